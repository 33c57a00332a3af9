"""Calibration, from Python and from the command line."""

import json
import math
import subprocess
import sys

import pytest
from scipy import stats

from lenski_sim import theory
from lenski_sim.errors import InputError, LenskiWarning
from lenski_sim.model import Exponential, Fixed, Pareto, PowerLaw, Uniform, preset
from tests.support import command

GAMMA = 3.2e-3
past_validity = pytest.mark.filterwarnings("ignore:the calibration is past the validity")


def test_the_papers_exponential_model_is_recovered():
    found = theory.calibrate(Gamma=3.2011e-3, first_effect=0.0375 * 3.9922)
    assert (found.mu, found.phi) == pytest.approx((0.73, 0.0375), rel=5e-4)
    assert found.model == preset("ltee-exponential", mu=found.mu, phi=found.phi)


def test_equal_effects_follow_the_thinning_formula():
    found = theory.calibrate(Gamma=GAMMA, first_effect=0.11, effects=Fixed())
    room = 0.11**2 * math.log(100) - GAMMA * math.log(5e6 * 0.11)
    assert (
        found.mu == pytest.approx(GAMMA * 0.99 / room, rel=1e-9) == pytest.approx(0.2360, abs=5e-5)
    )
    assert found.phi == pytest.approx(0.11, rel=1e-9)
    slope = 2 * 0.11**2 * math.log(100) - GAMMA
    assert found.sensitivity_to_first_effect == pytest.approx(-slope / room, rel=1e-5)
    assert found.feasible_first_effects[0] == pytest.approx(0.0953, abs=5e-5)


@past_validity
def test_published_first_effects_along_one_rate():
    found = [theory.calibrate(Gamma=GAMMA, mu=mu) for mu in (0.1, 0.5, 1, 2, 5, 1000)]
    expected = [0.1919, 0.1538, 0.1470, 0.1426, 0.1391, 0.1343]
    assert [each.first_effect for each in found] == pytest.approx(expected, abs=5e-5)


@past_validity
@pytest.mark.parametrize("contenders", [1, 3, math.inf])
@pytest.mark.parametrize(
    "effects", [Fixed(), Exponential(), Uniform(), Pareto(2.01), stats.gamma(2, scale=0.5)]
)
def test_any_model_is_recovered_from_its_own_predictions(effects, contenders):
    settings = {"founders": 1e5, "dilution": 8, "effects": effects}
    model = preset(mu=0.2, phi=0.02, q=1, **settings)
    found = theory.calibrate(
        Gamma=theory.adaptation_rate(model),
        first_effect=model.phi * theory.first_winner_mean(model, contenders=contenders),
        contenders=contenders,
        q=1,
        **settings,
    )
    assert (found.mu, found.phi) == pytest.approx((0.2, 0.02))
    assert found.model.epistasis == PowerLaw(1)


def test_sensitivities_match_finite_differences():
    found, step = theory.calibrate(Gamma=GAMMA, first_effect=0.15), 1.0001
    for Gamma, first_effect, sensitivity in [
        (GAMMA, 0.15 * step, found.sensitivity_to_first_effect),
        (GAMMA * step, 0.15, found.sensitivity_to_Gamma),
    ]:
        moved = theory.calibrate(Gamma=Gamma, first_effect=first_effect)
        assert math.log(moved.mu / found.mu, step) == pytest.approx(sensitivity, rel=2e-3)


@pytest.mark.parametrize(("effects", "first_effect"), [("exponential", 0.15), ("fixed", 0.11)])
def test_the_ltee_is_valid_but_badly_conditioned(effects, first_effect):
    found = theory.calibrate(Gamma=GAMMA, first_effect=first_effect, effects=effects)
    assert found.caveats == ()
    for shown in (repr(found), found._repr_html_()):
        assert "badly conditioned" in shown
        assert ("0.1 measured in the LTEE" in shown) == (effects == "exponential")


def test_the_measured_first_effect_has_no_solution():
    with pytest.raises(InputError, match=r"no solution.*from 0\.134.*badly conditioned.*give mu"):
        theory.calibrate(Gamma=GAMMA, first_effect=0.1)


@past_validity
@pytest.mark.parametrize("effects", [Fixed(), Exponential(), Uniform(), Pareto(3)])
def test_solutions_exist_inside_the_feasible_range_only(effects):
    least, most = theory.feasible_first_effects(Gamma=GAMMA, effects=effects)
    for inside in (least * 1.00001, most * 0.99):
        found = theory.calibrate(Gamma=GAMMA, first_effect=inside, effects=effects)
        assert found.first_effect == pytest.approx(inside)
    for outside in (least * 0.9999, most * 1.01):
        with pytest.raises(InputError, match=r"first.effect"):
            theory.calibrate(Gamma=GAMMA, first_effect=outside, effects=effects)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"Gamma": GAMMA, "first_effect": 0.14}, "build on another"),
        ({"Gamma": GAMMA, "first_effect": 0.4}, "escaping drift"),
        ({"Gamma": GAMMA, "mu": 0.5, "effects": Pareto(2.1)}, "escaping drift"),
        ({"Gamma": 1e-5, "mu": 0.01, "founders": 100}, "drift rivals selection"),
    ],
)
def test_a_warning_past_the_validity_of_the_heuristics(settings, reason):
    with pytest.warns(LenskiWarning, match=reason):
        found = theory.calibrate(**settings)
    assert found.caveats == theory.caveats(found.model)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"Gamma": 0}, "Gamma"),
        ({"Gamma": math.nan}, "Gamma"),
        ({"first_effect": -0.1}, "first_effect"),
        ({"first_effect": None}, "first effect or mu"),
        ({"mu": 1}, "not both"),
        ({"first_effect": None, "mu": 0}, "mu"),
        ({"first_effect": None, "mu": 1e-12}, "raise mu"),
        ({"founders": 2.5}, "founders"),
        ({"dilution": 1}, "dilution"),
        ({"q": -1}, "q must"),
        ({"effects": "normal"}, "effects"),
        ({"contenders": 2.5}, "contenders"),
    ],
)
def test_bad_input_is_refused_by_name(changes, named):
    with pytest.raises(InputError, match=named):
        theory.calibrate(**{"Gamma": GAMMA, "first_effect": 0.15} | changes)


def test_the_command_prints_json():
    options = "--Gamma 3.2e-3 --first-effect 0.11 --effects fixed --founders 5e6 --dilution 100"
    printed = json.loads(command("calibrate", *options.split(), "--json").stdout)
    assert (printed["mu"], printed["phi"]) == pytest.approx((0.2360, 0.11), abs=5e-5)


def test_the_command_warns_beside_its_json():
    result = command("calibrate", "--Gamma", GAMMA, "--mu", 5, "--contenders", "inf", "--json")
    assert json.loads(result.stdout)["caveats"][0] in result.stderr


def test_the_command_says_how_to_simulate_its_answer():
    shown = command("calibrate", "--Gamma", GAMMA, "--first-effect", 0.15).stdout
    options = shown.partition("lenski-sim run")[2].split()
    settings = dict(zip(options[::2], options[1::2], strict=True))
    model = preset(mu=float(settings["--mu"]), phi=float(settings["--phi"]))
    assert theory.adaptation_rate(model) == pytest.approx(GAMMA, rel=1e-4)


def test_the_command_refuses_with_status_2():
    result = command("calibrate", "--Gamma", GAMMA, "--first-effect", 0.1, "--json")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "no solution" in result.stderr


def test_importing_the_command_loads_nothing_heavy():
    code = "import sys, lenski_sim.cli.calibrate; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"scipy", "pandas", "numba"} & set(loaded.stdout.split())
