"""The fit, its intervals, its figure and its command."""

import json
import math
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import optimize, stats

import lenski_sim as ls
from lenski_sim import InputError, LenskiWarning, theory
from lenski_sim.inference.fitting import fit
from lenski_sim.plots.curves import fit as plot_fit
from lenski_sim.tables.ltee import ltee_fitness
from tests.support import SIGMAS, command, public_data

G, BETA = 5.2, 0.0051
TRUTH = {"g": G, "beta": BETA, "q": G - 1, "Gamma": BETA * math.log2(100) / (2 * G)}
TIMES = np.array([0, 500, 1000, 1500, 2000, 3000, 5000, 10_000, 20_000, 30_000, 40_000, 50_000])
FAR = 100_000


def power_law(generations, g=G, beta=BETA):
    return (1 + beta * generations) ** (0.5 / g)


def experiment(rng, populations, *, times=TIMES, noise=0.03, spread=0.1):
    """Each population gains more or less than the power law, which is their exact mean."""
    gains = np.outer(rng.normal(1, spread, populations), power_law(times) - 1)
    fitness = (1 + gains) * rng.normal(1, noise, gains.shape)
    return pd.DataFrame(
        {
            "population": np.repeat(range(populations), len(times)),
            "generation": np.tile(times, populations),
            "fitness": fitness.ravel(),
        }
    )


def coverage(tables, resamples):
    """The share of experiments whose intervals hold the truth, for each quantity."""
    hits = []
    for seed, table in enumerate(tables):
        found = fit(table, resamples=resamples, seed=seed)
        band = found.forecast(FAR).iloc[0]
        hit = {name: low < TRUTH[name] < high for name, (low, high) in found.intervals.items()}
        hits.append(hit | {"forecast": band["low"] < power_law(FAR) < band["high"]})
    return pd.DataFrame(hits).mean().to_dict()


def nominal(experiments):
    return pytest.approx(0.95, abs=SIGMAS * math.sqrt(0.95 * 0.05 / experiments))


@pytest.fixture(scope="module")
def table():
    return experiment(np.random.default_rng(1), 12)


@pytest.fixture(scope="module")
def fitted(table):
    return fit(table, resamples=200)


@pytest.fixture
def file(table, tmp_path):
    table.to_csv(tmp_path / "fitness.csv", index=False)
    return tmp_path / "fitness.csv"


@pytest.mark.parametrize(("g", "beta"), [(G, BETA), (1.5, 1e-4), (20, 0.5)])
def test_exact_data_give_their_parameters(g, beta):
    exact = pd.DataFrame({"day": TIMES / 3, "fitness": power_law(TIMES, g, beta)})
    found = fit(exact, dilution=8, resamples=50)
    assert [found.g, found.beta, found.q] == pytest.approx([g, beta, g - 1])
    assert found.Gamma == pytest.approx(3 * beta / (2 * g))


def test_agrees_with_scipy(table, fitted):
    curves = {
        "power law": (power_law, [5, 0.005]),
        "hyperbola": (lambda k, a, b: 1 + a * k / (k + b), [0.7, 4000]),
        "square root": (lambda k, beta: np.sqrt(1 + beta * k), [5e-5]),
        "line": (lambda k, beta: 1 + beta * k, [1e-5]),
    }
    for name, (curve, start) in curves.items():
        best, _ = optimize.curve_fit(curve, table["generation"], table["fitness"], start)
        assert fitted.predict(TIMES, name) == pytest.approx(curve(TIMES, *best), rel=1e-5)


@pytest.mark.filterwarnings("ignore:these data cannot determine g")
def test_intervals_cover_with_four_populations():
    rng = np.random.default_rng(2)
    shares = coverage((experiment(rng, 4) for _ in range(120)), resamples=50)
    assert shares == dict.fromkeys(shares, nominal(120))


def test_the_seed_moves_only_the_intervals(table, fitted):
    assert fit(table, resamples=200).intervals == fitted.intervals
    other = fit(table, resamples=200, seed=1)
    assert other.g == fitted.g
    assert other.intervals != fitted.intervals


def test_repeating_assays_does_not_stand_in_for_populations(table, fitted):
    repeated = fit(pd.concat([table] * 4), resamples=200)
    assert repeated.intervals["g"] == pytest.approx(fitted.intervals["g"], rel=1e-4)


@pytest.mark.parametrize(
    "fitness",
    [[1.01, 1.02, 1.03, 1.042, 1.055], [1.31, 1.3, 1.29, 1.3, 1.3], [1.03, 1.1, 1.04, 1.13, 1.1]],
    ids=["never bends", "flat after a jump", "noisy"],
)
def test_says_when_g_is_not_determined(fitness):
    with pytest.warns(LenskiWarning, match="cannot determine g"):
        found = fit(pd.DataFrame({"day": [10, 20, 30, 40, 50], "fitness": fitness}), resamples=50)
    assert not found.determines_g
    assert "cannot determine g" in repr(found)
    assert np.isfinite(found.forecast([0, 1e4]).to_numpy()).all()


@pytest.mark.parametrize(
    ("times", "fitness", "message"),
    [
        ([0, 500, 1000], [1, 1.1, 1.2], "3 or more times"),
        ([500, 1000, 2000], [0.9, 0.85, 0.8], "does not rise"),
        ([40_000, 50_000, 60_000], [1, 1.03, 1.05], "relative to the ancestor"),
    ],
)
def test_data_without_a_curve(times, fitness, message):
    with pytest.raises(InputError, match=message):
        fit(pd.DataFrame({"generation": times, "fitness": fitness}))


def test_warns_of_a_start_that_is_not_1(table):
    with pytest.warns(LenskiWarning, match="every curve starts at 1"):
        fit(table.assign(fitness=table["fitness"] + 0.2), resamples=50)


def test_says_what_it_took_for_populations(table, fitted):
    assert "12: '0', '1'" in repr(fitted)
    assert "give it as `population`" in repr(fit(table.drop(columns="population"), resamples=50))
    with pytest.warns(LenskiWarning, match="set `population` to 'shaker'"):
        found = fit(table.rename(columns={"population": "shaker"}), resamples=50)
    assert "'shaker' tells apart" in found.caveats[0]


def test_says_what_it_understood(file, fitted):
    expected = {
        "layout": "long",
        "columns": {"time": ["generation"], "fitness": ["fitness"], "population": ["population"]},
        "used": ["population", "generation", "fitness"],
        "ignored": [],
        "unit": "generations",
        "scale": "relative",
        "reference": "the ancestor",
        "dilution": 100,
        "dilution_from": "default",
        "populations": 12,
        "warnings": [],
    }
    assert fitted.understood == fitted.data.attrs["understood"] == expected
    printed = command("fit", file, "--resamples=50", "--json").stdout
    assert json.loads(printed)["understood"] == expected
    assert "time 'generation'; fitness 'fitness'; population 'population'" in repr(fitted)
    assert "100 at each transfer, assumed" in repr(fitted)


def test_takes_the_dilution_from_the_table():
    exact = pd.DataFrame({"generation": TIMES, "dilution": 16, "fitness": power_law(TIMES)})
    found = fit(exact, resamples=50)
    assert (found.dilution, found.Gamma) == pytest.approx((16, 4 * BETA / (2 * G)))


def test_selection_coefficients_are_named_as_the_cause(table, fitted, tmp_path):
    gains = table.assign(fitness=table["fitness"] - 1)
    gains.to_csv(path := tmp_path / "gains.csv", index=False, header=False)
    arguments = ["fit", path, "--names=line,generation,fitness", "--resamples=50"]
    for refused in (command(*arguments), command(*arguments, "--where=generation>0")):
        assert refused.exit_code == 2
        assert "set --scale to selection" in refused.stderr.splitlines()[-1]
    printed = command(*arguments, "--scale=selection", "--json").stdout
    assert json.loads(printed)["g"] == pytest.approx(fitted.g)


def test_per_population(table):
    some = table[: 2 * len(TIMES) + 2]
    each = fit(some, resamples=50).per_population()
    alone = some[some["population"] == 1]
    best, _ = optimize.curve_fit(power_law, alone["generation"], alone["fitness"], [G, BETA])
    assert each.loc[1, ["g", "beta"]].tolist() == pytest.approx(best, rel=1e-3)
    assert "3 or more times" in each["note"][2]


def test_calibration_carries_the_interval(fitted):
    found = fitted.calibrate(first_effect=0.17)
    assert found.model.epistasis.q == fitted.q
    for Gamma, mu in zip(fitted.intervals["Gamma"], found.intervals["mu"], strict=True):
        assert theory.calibrate(Gamma=Gamma, mu=mu).first_effect == pytest.approx(0.17)
    assert found.intervals["phi"][0] < found.phi < found.intervals["phi"][1]
    assert "<table>" in found._repr_html_() + fitted._repr_html_()


@pytest.mark.filterwarnings("ignore:the calibration is past the validity")
def test_calibration_says_where_the_interval_has_no_solution(fitted):
    effect = 1.05 * theory.feasible_first_effects(Gamma=fitted.Gamma)[0]
    with pytest.warns(LenskiWarning, match="no upper bound on mu"):
        found = fitted.calibrate(first_effect=effect)
    assert found.intervals["mu"][1] == math.inf
    least, _ = theory.feasible_first_effects(Gamma=found.largest_Gamma)
    assert least == pytest.approx(effect, rel=1e-3)


def test_figure(fitted):
    ax = Figure().add_subplot()
    assert plot_fit(fitted, ax=ax, time="days", until=FAR) is ax
    assert ax.get_xlabel() == "Time (days)"
    (curve,) = [line for line in ax.lines if line.get_label().startswith("Power law")]
    end = [FAR / math.log2(100), power_law(FAR, fitted.g, fitted.beta)]
    assert curve.get_xydata()[-1] == pytest.approx(end)


def test_command(file, fitted):
    result = command("fit", file, "--json", "--resamples=50", "--forecast=1e5", "--per-population")
    content = json.loads(result.stdout)
    assert {name: content[name] for name in TRUTH} == pytest.approx(
        {name: getattr(fitted, name) for name in TRUTH}
    )
    assert (content["n"], len(content["populations"])) == (144, 12)
    assert content["forecast"][0]["fitness"] == pytest.approx(fitted.predict(FAR))
    text = command("fit", file, "--resamples=50", "--forecast=1e5", "--per-population").stdout
    assert "generation 100,000" in text


def test_from_file_to_simulation(file):
    figure = file.with_name("fit.svg")
    options = ["--first-effect=0.17", "--replicates=2", "--resamples=50", "--figure", figure]
    content = json.loads(
        command("fit", file, "--where=generation<=5000", "--json", *options).stdout
    )
    assert content["intervals"]["mu"][0] < content["mu"]
    assert "Simulated mean" in figure.read_text()
    assert "exists already" in command("fit", file, *options).stderr


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--first-effect=0.1", "no solution"),
        ("--first-effect=0.1", "give mu in its place"),
        ("--founders=1e5", "no effect without --first-effect"),
        ("--dilution=1", "dilution must be greater than 1"),
        ("--forecast=-1", "generations"),
        ("--seed=-1", "seed must be at least 0"),
    ],
)
def test_command_refusals(file, option, message):
    result = command("fit", file, "--resamples=50", option)
    assert result.exit_code == 2
    assert message in result.stderr


def test_the_commands_load_no_heavy_library():
    code = (
        "import sys, lenski_sim.cli.counts\n"
        "assert not {'pandas', 'scipy', 'matplotlib', 'numba', 'openpyxl'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def assert_estimates(found, n, g, beta, Gamma):
    assert found.n == n
    assert [found.g, 1e3 * found.beta, 1e3 * found.Gamma] == pytest.approx(
        [g, beta, Gamma], abs=1e-4
    )


def test_ltee_assays():
    path = public_data("wiser2013_competitions.csv")
    found = fit(path, resamples=50)
    assert_estimates(found, 922, 5.2571, 5.1139, 3.2314)
    assert found.curves["rss"].tolist() == pytest.approx([19.416, 20.283, 45.396, 55.691], abs=5e-4)
    assert found.curves["delta_bic"]["hyperbola"] == pytest.approx(40.3, abs=0.05)
    assert len(found.skipped["no fitness"]) == 6
    assert_estimates(fit(path, where="Mutator.Ever=No", resamples=50), 508, 6.0221, 8.7084, 4.8037)


def test_ltee_means():
    assert_estimates(fit(ltee_fitness(), resamples=50), 41, 5.2446, 5.0729, 3.2132)


def test_ltee_means_come_from_the_assays():
    assays = pd.read_csv(public_data("wiser2013_competitions.csv")).dropna(subset="Fitness")
    means = assays.groupby(["Generation", "Population"])["Fitness"].mean()
    expected = [
        [generation, values.mean(), *stats.ttest_1samp(values, 1).confidence_interval()]
        for generation, values in means.groupby("Generation")
    ]
    np.testing.assert_allclose(ltee_fitness(), expected, rtol=0, atol=6e-5)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("wiser2013_40k_vs_50k.csv", "needs fitness relative to the ancestor"),
        ("lenski2015_40k_to_60k.csv", "holds colony counts"),
        ("leon2018_citT.csv", "no column of generations"),
        ("ltee_mutation_counts.csv", "no fitness column"),
    ],
)
def test_other_public_files_say_what_they_lack(name, message):
    with pytest.raises(InputError, match=message):
        fit(public_data(name))


def test_a_fit_calibrates_to_a_given_mu():
    found = ls.fit(ltee_fitness(), resamples=50)
    tuned = found.calibrate(mu=0.5)
    assert tuned.intervals["mu"] == (0.5, 0.5)
    assert ls.theory.adaptation_rate(tuned.model) == pytest.approx(found.Gamma, rel=1e-4)
    ends = [tuned.model.replace(phi=phi) for phi in tuned.intervals["phi"]]
    assert list(map(ls.theory.adaptation_rate, ends)) == pytest.approx(
        found.intervals["Gamma"], rel=1e-4
    )
    assert "mu is taken as exact" in repr(tuned)


def test_runs_and_their_directory_fit_as_their_table_does(tmp_path):
    runs = ls.simulate(ls.preset(dilution=30), days=3000, replicates=8, seed=1, out=tmp_path)
    table = ls.fit(tmp_path / "fitness.csv", dilution=30, resamples=50)
    for source in (runs, tmp_path, tmp_path / "fitness.csv"):
        found = ls.fit(source, resamples=50)
        assert (found.g, found.Gamma, found.n) == pytest.approx((table.g, table.Gamma, table.n))
    with pytest.raises(ls.InputError, match="sweep keeps no trajectories"):
        ls.fit(ls.sweep(ls.preset(), days=1))


def test_runs_are_fitted_at_the_generations_that_they_had():
    model = ls.preset(transfer=ls.ExactTransfer(after=4))
    runs = ls.simulate(model, days=2000, replicates=8, seed=1)
    data = ls.fit(runs, resamples=50).data
    last = data.groupby("population")["generation"].max().tolist()
    assert last == pytest.approx(runs.summary["generations"].tolist())
