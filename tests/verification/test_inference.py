"""``infer`` on data from Cannings: its intervals cover, and its check detects wrong models."""

import functools

import numpy as np
import pandas as pd
import pytest
from loky import get_reusable_executor

import lenski_sim as ls
from lenski_sim.inference.bayes.verdicts import PRESSED
from tests.inference import experiments
from tests.manual import write_table
from tests.support import SIGMAS

PAGE = "verification-inference.md"
DATA_SETS, WRONG_SETS = 300, 40
DESIGNS = {"small": experiments.SMALL, "LTEE": experiments.LTEE}
KINDS = {
    "fitness": ["fitness"],
    "mutations": ["mutations"],
    "markers": ["marker_ratios"],
    "all three": ["fitness", "mutations", "marker_ratios"],
}
#: Parameters under which populations clearly adapt, in either design.
ADAPTING = {"mu": 0.7, "phi": 0.04, "q": 4.2, "neutral_rate": 1e-3}

pytestmark = pytest.mark.filterwarnings("ignore::lenski_sim.LenskiWarning")


def infer(design, tables, **settings):
    found = ls.infer(ls.preset(founders=design.founders), **tables, progress=False, **settings)
    # A NaN would count as no false alarm, and a share of 0 is within the tolerance.
    assert np.isfinite(found.check_p)
    assert np.isfinite(found.draws).all(axis=None)
    return found


def measured(design, populations, index, kinds=KINDS["all three"]):
    tables = experiments.tables(design, populations, np.random.default_rng([3, index]))
    return {kind: tables[kind] for kind in kinds}


@functools.cache
def simulations(name, **priors):
    design = DESIGNS[name]
    tables = measured(design, experiments.experiment(design, ADAPTING, seed=0), 0)
    return infer(design, tables, priors=priors, seed=1)


def from_the_prior(name, index):
    design = DESIGNS[name]
    return experiments.experiment(design, experiments.truth(design, index), 1000 + index)


def scores(name, kind, index, populations):
    design = DESIGNS[name]
    tables = measured(design, populations, index, KINDS[kind])
    found, truth = (
        infer(design, tables, reuse=simulations(name), seed=index),
        experiments.truth(design, index),
    )
    for parameter, draws in found.draws.items():
        ends = np.searchsorted(
            np.sort(found.prior_draws[parameter]), draws.quantile([0.025, 0.975])
        )
        off_centre = abs(np.mean(draws < truth[parameter]) - 0.5)
        yield {
            "Data": kind,
            "Parameter": parameter,
            "50%": off_centre < 0.25,
            "95%": off_centre < 0.475,
            "Width": np.ptp(ends) / len(draws),
            "Pressed": found.parameters["verdict"][parameter] in PRESSED.values(),
            "False alarms": found.check_p < 0.05,
        }


def nominal(share):
    return pytest.approx(share, abs=SIGMAS * np.sqrt(share * (1 - share) / DATA_SETS))


@pytest.mark.parametrize("name", DESIGNS)
def test_intervals_cover_and_false_alarms_are_rare(name):
    truths = get_reusable_executor().map(from_the_prior, [name] * DATA_SETS, range(DATA_SETS))
    rows = [
        row
        for index, populations in enumerate(list(truths))
        for kind in KINDS
        for row in scores(name, kind, index, populations)
    ]
    shares = pd.DataFrame(rows).groupby(["Data", "Parameter"], sort=False).mean()
    cells = [[*key, *(f"{x:.0%}" for x in row)] for key, row in shares.iterrows()]
    write_table(PAGE, f"coverage, {name}", [*shares.index.names, *shares], cells)
    for column, share in {"50%": 0.5, "95%": 0.95, "False alarms": 0.05}.items():
        assert shares[column].tolist() == [nominal(share)] * len(shares)


def half_of_them(**changes):
    def make(design, index):
        half = design._replace(populations=design.populations // 2)
        usual = experiments.experiment(half, ADAPTING, 2 * index)
        return usual + experiments.experiment(half, ADAPTING | changes, 2 * index + 1)

    return make


def new_medium(design, index):
    def change(sim):
        yield sim.at(experiments.day_of(design.assays[-1] / 2))
        sim.change(phi=10 * sim.model.phi)

    return experiments.experiment(design, ADAPTING, index, script=change)


WRONG = {
    "half the populations are 100-fold mutators": half_of_them(mu=70, neutral_rate=0.1),
    "half the populations cannot adapt": half_of_them(mu=0),
    "halfway, a new medium makes effects ten times as large": new_medium,
}


def test_the_check_catches_wrong_models():
    def caught(name, kind, index):
        design = DESIGNS[name]._replace(simulates_neutral=False)
        tables = measured(design, WRONG[kind](design, index), index)
        return infer(design, tables, reuse=simulations(name), seed=index).check_p < 0.05

    power = {
        kind: [np.mean([caught(name, kind, k) for k in range(WRONG_SETS)]) for name in DESIGNS]
        for kind in WRONG
    }
    rows = [[kind, *(f"{share:.0%}" for share in shares)] for kind, shares in power.items()]
    write_table(PAGE, "wrong models", ["In truth", *DESIGNS], rows)
    # In a short experiment the model can do this itself, with rare mutations of large effect.
    del power["half the populations cannot adapt"][0]
    assert min(map(min, power.values())) >= 0.8


def test_a_prior_that_excludes_the_truth_is_reported():
    design, rows = experiments.SMALL._replace(simulates_neutral=False), []
    for priors in ({"phi": (0.002, 0.01)}, {"neutral_rate": (1e-5, 1e-4)}):
        ((name, (low, high)),) = priors.items()
        truth, reported = ADAPTING | {"neutral_rate": 5e-3}, []
        for index in range(WRONG_SETS):
            tables = measured(design, experiments.experiment(design, truth, index), index)
            reference_table = simulations("small", **priors)
            reported.append(
                bool(
                    infer(design, tables, priors=priors, reuse=reference_table, seed=index).caveats
                )
            )
        rows.append([name, truth[name], f"{low:g} to {high:g}", np.mean(reported)])
    cells = [[*row[:-1], f"{row[-1]:.0%}"] for row in rows]
    write_table(PAGE, "excluded truth", ["Parameter", "Truth", "Prior", "Warned"], cells)
    assert min(row[-1] for row in rows) >= 0.8
