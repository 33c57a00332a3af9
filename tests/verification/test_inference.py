"""``infer`` on data from Cannings: its intervals cover, and its check detects wrong models."""

import functools

import numpy as np
import pandas as pd
import pytest

import lenski_sim as ls
from lenski_sim.inference.bayes.verdicts import PRESSED, verdict
from tests.inference import amortised, experiments
from tests.inference.experiments import LARGE, LTEE, SMALL
from tests.manual import write_table
from tests.support import SIGMAS
from tests.verification.data_sets import from_the_prior, kept

PAGE = "verification-inference.md"
DATA_SETS, WRONG_SETS, WHOLE_CALLS = 300, 40, 24
#: The method was settled on data sets with lower indices.
FIRST_INDEX = 3000
#: Sixteen places, spread evenly over the middle third of the data sets.
MIDDLE_RANKS = slice(105, 196, 6)
#: Each design, with the populations that are simulated from the priors to learn from.
DESIGNS = {"small": (SMALL, 30_000), "large": (LARGE, None), "LTEE": (LTEE, 16_000)}
#: So many data sets of 72 populations share the rounds of one call, with the least default budget.
GROUP, BUDGET = 20, 1200
KINDS = {
    "all four": ("fitness", "mutations", "marker_ratios", "frequencies"),
    "fitness and frequencies": ("fitness", "frequencies"),
    "frequencies": ("frequencies",),
}
#: The design, the populations, the tables, and whether the populations differ.
CASES = [
    ("small", 6, "all four", True),
    ("small", 6, "all four", False),
    ("small", 6, "frequencies", True),
    ("small", 72, "fitness and frequencies", False),
    ("LTEE", 6, "fitness and frequencies", True),
    ("large", 72, "fitness and frequencies", True),
]
NAMES = {"mu": "μ", "phi": "φ", "q": "q", "neutral_rate": "Neutral rate", "spread of phi": "Spread"}
#: Parameters under which populations of the small design clearly adapt.
ADAPTING = {"mu": 1.0, "phi": 0.05, "q": 4.2, "neutral_rate": 1e-3}

pytestmark = pytest.mark.filterwarnings("ignore::lenski_sim.LenskiWarning")


@functools.cache
def simulations(name, differ):
    design, count = DESIGNS[name]
    return kept(
        (design, count, differ),
        lambda: amortised.from_the_priors(amortised.template(design, spread=differ), count, 11),
    )


@functools.cache
def from_the_priors(name, kinds, differ):
    """One likelihood for all data sets. A call of `infer` would add rounds for its own."""
    treatment = amortised.template(DESIGNS[name][0], KINDS[kinds], spread=differ)
    return amortised.learned_from(treatment, simulations(name, differ))


def measured(design, kinds, populations, index):
    tables = experiments.tables(design, populations, np.random.default_rng([3, index]))
    return {kind: tables[kind] for kind in KINDS[kinds]}


def scores(draws, truth):
    """Whether the central 50% and 95% hold the truth."""
    off_centre = abs(np.mean(draws < truth) - 0.5)
    assert np.isfinite(draws).all()
    return off_centre < 0.25, off_centre < 0.475


def scored(learned, checker, tables, truth, index):
    own, rng = amortised.with_data(learned, tables), np.random.default_rng(index)
    (draws,) = amortised.posteriors([own], rng)
    values = amortised.values(own, draws)
    row = {"alarm": checker.p_value(own, draws, rng) < 0.05}
    row["span"] = np.divide(*np.quantile(values["mu"], [0.975, 0.025]))
    for parameter in truth:
        row[parameter, 0.5], row[parameter, 0.95] = scores(values[parameter], truth[parameter])
    return row


def with_one_likelihood(name, count, kinds, differ):
    design, learned = DESIGNS[name][0], from_the_priors(name, kinds, differ)
    checker = amortised.Checker(learned)
    for index in range(FIRST_INDEX, FIRST_INDEX + DATA_SETS):
        truth, populations = from_the_prior(
            design._replace(populations=count), index, differ=differ
        )
        yield scored(learned, checker, measured(design, kinds, populations, index), truth, index)


def group(name, count, kinds, differ, first):
    """Data sets whose truths are draws from the posterior of another, and that use its rounds.

    That one's truth is from the priors, and so, over all groups, theirs are too.
    """
    design, rng = DESIGNS[name][0]._replace(populations=count), np.random.default_rng([5, first])
    tables = measured(design, kinds, from_the_prior(design, first, differ=differ)[1], first)
    learned = amortised.with_rounds(design, tables, first, BUDGET, spread=differ)
    (draws,) = amortised.posteriors([learned], rng)
    truths = pd.DataFrame(amortised.values(learned, rng.choice(draws, GROUP, replace=False)))
    checker = amortised.Checker(learned)
    for index, truth in enumerate(truths.to_dict("records"), 100 * first):
        tables = measured(design, kinds, experiments.experiment(design, truth, index), index)
        yield scored(learned, checker, tables, truth, index)


@functools.cache
def results(case):
    """Many populations resolve more than simulations from all over the priors can teach."""
    if case[1] == SMALL.populations:
        return pd.DataFrame(with_one_likelihood(*case))
    firsts = range(FIRST_INDEX, FIRST_INDEX + DATA_SETS // GROUP)
    return pd.DataFrame(row for first in firsts for row in group(*case, first))


def nominal(share, count=DATA_SETS):
    return pytest.approx(share, abs=SIGMAS * np.sqrt(share * (1 - share) / count))


def held(table, name):
    is_there = (name, 0.5) in table
    return f"{table[name, 0.5].mean():.0%}, {table[name, 0.95].mean():.0%}" if is_there else ""


def assert_nominal(table):
    shares = {key: table[key].mean() for key in table if isinstance(key, tuple)}
    assert shares == {key: nominal(key[1], len(table)) for key in shares}


def case_name(case):
    return "-".join(map(str, case))


@pytest.mark.parametrize("case", CASES, ids=case_name)
def test_intervals_cover(case):
    assert_nominal(results(case))


@pytest.mark.parametrize("case", CASES, ids=case_name)
def test_false_alarms_are_rare(case):
    assert results(case)["alarm"].mean() == nominal(0.05)


def span_of_a_whole_call(index):
    _, populations = from_the_prior(LTEE, index, differ=True)
    tables = measured(LTEE, "fitness and frequencies", populations, index)
    rate = ls.infer(ls.preset(founders=LTEE.founders), **tables, seed=index).parameters.loc["mu"]
    return rate["high"] / rate["low"]


def test_frequencies_determine_the_rate():
    """The shared likelihood only ranks the data sets, so that a few calls can find the median."""
    shared = results(("LTEE", 6, "fitness and frequencies", True))["span"].sort_values()
    shared = shared.iloc[MIDDLE_RANKS]
    own = pd.Series([span_of_a_whole_call(FIRST_INDEX + k) for k in shared.index], shared.index)
    cells = ["{:.1f} ({:.1f} to {:.1f})".format(*x.quantile([0.5, 0, 1])) for x in (shared, own)]
    ratios = np.log(own / shared)
    cells.append(f"{np.exp(ratios.mean()):.2f} ± {np.exp(ratios.mean()) * ratios.sem():.2f}")
    write_table(PAGE, "span", ["Shared likelihood", "Whole calls", "Mean ratio"], [cells])
    assert own.median() <= 15


def test_the_rate_is_better_known_with_more_populations():
    rows = [
        [*case[:3], "yes" if case[3] else "no", *(held(results(case), x) for x in NAMES)]
        for case in CASES
    ]
    for row, case in zip(rows, CASES, strict=True):
        row += [f"{results(case)['span'].median():,.0f}", f"{results(case)['alarm'].mean():.0%}"]
    header = ["Design", "Populations", "Tables", "Differ", *NAMES.values(), "Span of μ", "Alarms"]
    write_table(PAGE, "coverage", header, rows)
    few, many = (results(CASES[k])["span"].median() for k in (1, 3))
    assert many < few / 10


def test_ratios_between_treatments_cover():
    rows, kinds = [], "fitness and frequencies"
    learned = from_the_priors("small", kinds, differ=True)
    for index in range(FIRST_INDEX, FIRST_INDEX + DATA_SETS):
        first = from_the_prior(SMALL, 10_000 + index, differ=True)
        second = from_the_prior(SMALL, 20_000 + index, differ=True, q=first[0]["q"])
        each = [
            amortised.with_data(learned, measured(SMALL, kinds, populations, 2 * index + k))
            for k, (_, populations) in enumerate((first, second))
        ]
        draws = amortised.posteriors(each, np.random.default_rng(index), shared=["q"])
        ours, theirs = map(amortised.values, each, draws)
        found = {x: (ours[x] / theirs[x], first[0][x] / second[0][x]) for x in NAMES}
        found["q"] = ours["q"], first[0]["q"]
        del found["spread of phi"]
        rows.append(
            {
                (name, level): is_held
                for name, pair in found.items()
                for level, is_held in zip((0.5, 0.95), scores(*pair), strict=True)
            }
        )
    table = pd.DataFrame(rows)
    header = ["Ratio of μ", "Ratio of φ", "Shared q", "Ratio of neutral rates"]
    write_table(PAGE, "ratios", header, [[held(table, name) for name in list(NAMES)[:4]]])
    assert_nominal(table)


def test_whole_calls_cover_and_their_bands_are_those_of_fresh_simulations():
    rows, model = [], ls.preset(founders=SMALL.founders)
    for index in range(30_000 + FIRST_INDEX, 30_000 + FIRST_INDEX + WHOLE_CALLS):
        truth, populations = from_the_prior(SMALL, index, differ=True)
        tables = experiments.tables(SMALL, populations, rng := np.random.default_rng(index))
        tables = {kind: tables[kind] for kind in ("fitness", "mutations")}
        found = ls.infer(model, **tables, simulations=200, seed=index, progress=False)
        row = {}
        for name, draws in found.draws.items():
            row[name, 0.5], row[name, 0.95] = scores(draws, truth[name])
        spreads = found._impl.estimates[0].spreads[0].draws
        finals = [
            np.mean(np.log([one[0][-1] for one in fresh])) + rng.normal(0, SMALL.noise[1] / 12**0.5)
            for k in range(60)
            for drawn in [dict(found.draws.iloc[k]) | {"spread of phi": spreads[k]}]
            for fresh in [
                experiments.experiment(
                    SMALL._replace(reads=(), markers=[], clones=[]), drawn | {"neutral_rate": 0}, k
                )
            ]
        ]
        band = found._impl.estimates[0].summaries[len(SMALL.assays) - 2].predicted
        row["ratio"] = np.divide(
            *(np.ptp(np.quantile(x, [0.1, 0.9])) for x in (np.log(band), finals))
        )
        rows.append(row)
    table = pd.DataFrame(rows)
    ratios = "{:.2f} ({:.2f} to {:.2f})".format(*table["ratio"].quantile([0.5, 0.1, 0.9]))
    cells = [*(held(table, name) for name in list(NAMES)[:4]), ratios]
    write_table(PAGE, "whole calls", [*list(NAMES.values())[:4], "Band ÷ fresh band"], [cells])
    assert_nominal(table)
    logs = np.log(table["ratio"])
    assert abs(logs.mean()) < np.log(1.1) + SIGMAS * logs.sem()


def half_of_them(**changes):
    def make(index):
        half = SMALL._replace(populations=3)
        usual = experiments.experiment(half, ADAPTING, 2 * index)
        return usual + experiments.experiment(half, ADAPTING | changes, 2 * index + 1)

    return make


def new_medium(index):
    def change(sim):
        yield sim.at(experiments.day_of(SMALL.assays[-1] / 2))
        sim.change(phi=10 * sim.model.phi)

    return experiments.experiment(SMALL, ADAPTING, index, script=change)


WRONG = {
    "the model is right": half_of_them(),
    "half the populations are 30-fold mutators": half_of_them(mu=30, neutral_rate=0.03),
    "halfway, a new medium makes effects ten times as large": new_medium,
    "half the populations cannot adapt": half_of_them(mu=0),
}


def share_warned(make):
    """All data sets use the rounds of one more of their kind."""
    indices = range(FIRST_INDEX, FIRST_INDEX + WRONG_SETS + 1)
    first, *others = (measured(SMALL, "all four", make(index), index) for index in indices)
    learned = amortised.with_rounds(SMALL, first, seed=1)
    checker = amortised.Checker(learned)
    return np.mean([scored(learned, checker, x, {}, k)["alarm"] for k, x in enumerate(others)])


def test_the_check_catches_wrong_models():
    warned = {kind: share_warned(make) for kind, make in WRONG.items()}
    rows = [[kind, f"{share:.0%}"] for kind, share in warned.items()]
    write_table(PAGE, "wrong models", ["In truth", "Warned"], rows)
    # In a short experiment the model can itself give populations that do not adapt.
    right, mutators, medium, _ = warned.values()
    assert right == nominal(0.05, WRONG_SETS)
    assert min(mutators, medium) >= 0.8


def test_a_prior_that_excludes_the_truth_is_reported():
    rows, truth = [], ADAPTING | {"neutral_rate": 5e-3}
    for name, span in {"phi": (0.002, 0.01), "neutral_rate": (1e-5, 1e-4)}.items():
        treatment = amortised.template(SMALL, KINDS["fitness and frequencies"], priors={name: span})
        usual = amortised.learned_from(treatment, amortised.from_the_priors(treatment, 4000, 12))
        checker, reported = amortised.Checker(usual), []
        for index in range(WRONG_SETS):
            populations, rng = (
                experiments.experiment(SMALL, truth, index),
                np.random.default_rng(index),
            )
            own = amortised.with_data(usual, experiments.tables(SMALL, populations, rng))
            (draws,) = amortised.posteriors([own], rng)
            is_pressed = any(verdict(x) in PRESSED.values() for x in draws.T[:4])
            reported.append(is_pressed or checker.p_value(own, draws, rng) < 0.05)
        rows.append([name, truth[name], "{:g} to {:g}".format(*span), np.mean(reported)])
    cells = [[*row[:-1], f"{row[-1]:.0%}"] for row in rows]
    write_table(PAGE, "excluded truth", ["Parameter", "Truth", "Prior", "Warned"], cells)
    assert min(row[-1] for row in rows) >= 0.8
