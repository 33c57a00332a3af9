"""A model in the units of papers is inferred in those units."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lenski_sim as ls
from lenski_sim.inference.bayes.priors import with_priors
from tests.support import command

pytestmark = pytest.mark.filterwarnings("ignore:.*(pressed against|unlikely to give)")

FLASK = ls.protocol(bottleneck=1000, dilution=1024)
ASSAYS = pd.DataFrame(
    {"generation": [0, 100, 200, 300, 400], "fitness": [1, 1.02, 1.06, 1.1, 1.13]}
)
QUICK = {"simulations": 200, "seed": 1, "workers": 1}


@pytest.mark.parametrize(
    ("model", "priors", "names"),
    [
        (FLASK, {}, "Ub s g Un"),
        (FLASK, {"Ub": 1e-6, "g": 0}, "s Un"),
        (FLASK, {"mean_effect": (0.01, 0.1), "neutral_rate": 0}, "Ub g mean_effect"),
        (ls.preset(), {"Ub": (1e-8, 1e-6)}, "Ub s q Un"),
        (ls.preset(), {"s": (0.01, 0.1), "mu": (1, 2)}, "mu q neutral_rate s"),
        (ls.preset(), {"Un": (1e-4, 1e-3)}, "mu phi q Un"),
        (ls.preset("ltee-wiser"), {}, "beneficial_rate mean_effect g neutral_rate"),
    ],
)
def test_each_quantity_has_one_prior(model, priors, names):
    model, free = with_priors(model, priors, with_sequencing=True)
    assert [prior.name for prior in free] == names.split()
    assert not (model.mu and "Ub" in names)


def test_a_protocols_own_values_are_not_passed_over_in_silence():
    model = FLASK.replace(Ub=1e-6, s=0.02, Un=1e-3, g=6)
    with pytest.warns(ls.LenskiWarning, match=r"Ub = 1e-06, s = 0.02, g = 6, Un = 0.001, which"):
        with_priors(model, {}, with_sequencing=True)


@pytest.mark.filterwarnings("ignore:the model has Ub")
@pytest.mark.usefixtures("in_a_hurry")
def test_a_stored_posterior_keeps_the_units(tmp_path):
    found = ls.infer(FLASK, fitness=ASSAYS, out=tmp_path, **QUICK)
    loaded = ls.load(tmp_path)
    (source,) = loaded.model(3).mutations
    assert (source.rate, source.mean_effect * math.log(2)) == pytest.approx(
        found.draws.loc[3, ["Ub", "s"]].tolist()
    )
    assert list(ls.infer(loaded.model().replace(g=0), fitness=ASSAYS, reuse=tmp_path).draws) == [
        "Ub",
        "s",
        "g",
    ]
    assert "approximately" not in repr(loaded)


@pytest.mark.usefixtures("in_a_hurry")
def test_a_posterior_of_mu_and_phi_also_prints_Ub_and_s():
    found = ls.infer(ls.preset(founders=1000, dilution=1024), fitness=ASSAYS, **QUICK)
    Ub, s = found.draws["mu"].median() / 10_000, found.draws["phi"].median() * math.log(2)
    assert f"approximately {float(f'{Ub:.3g}'):g} (95%" in repr(found)
    assert f"approximately {s:.3g} (95%" in repr(found)


@pytest.mark.parametrize("model", [FLASK, ls.Model(founders=1000, dilution=1024)])
def test_clones_give_the_gamma_posterior_of_Un_under_either_growth(model):
    counts, generations = [31, 22, 25, 28], 400
    clones = pd.DataFrame(
        {"population": list("abcd"), "generation": generations, "mutations": counts}
    )
    priors = {"Un": (0.03, 0.15)} | ({"Ub": 0, "s": 0.01, "g": 0} if model is FLASK else {})
    found = ls.infer(model, mutations=clones, priors=priors, **QUICK | {"simulations": 300})
    exact = stats.gamma(sum(counts), scale=1 / (len(counts) * generations))
    # About 100 simulated experiments lie behind the draws.
    assert found.draws["Un"].mean() == pytest.approx(exact.mean(), abs=4 * exact.std() / 100**0.5)
    forecast = found.forecast([generations], populations=100, workers=1)
    # One clone's count has a standard deviation of about 6, and this is the median of 100.
    assert forecast["mutations"][0] == pytest.approx(np.mean(counts), abs=4 * 1.25 * 6 / 10)


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ("--bottleneck 1000", "Ub s g"),
        ("--founders 1000 --Ub 1e-5 --g 0", "s"),
        ("--founders 1000", "mu phi q"),
    ],
)
@pytest.mark.usefixtures("in_a_hurry")
def test_the_command_answers_in_the_units_that_it_is_given(tmp_path, options, names):
    ASSAYS.to_csv(path := tmp_path / "assays.csv", index=False)
    line = f"--dilution 1:1024 --simulations 200 --seed 1 --workers 1 --json {options}"
    result = command("infer", "--fitness", path, *line.split())
    assert list(json.loads(result.stdout)["parameters"]) == names.split()
    assert "stays at" not in result.stderr
