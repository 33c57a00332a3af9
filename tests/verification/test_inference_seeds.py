"""``infer`` with its default budget gives the same answer from other simulations."""

import numpy as np
import pytest

import lenski_sim as ls
from lenski_sim.inference.bayes.priors import Tabulated
from tests.manual import write_table
from tests.support import public_data

SEEDS = 8

pytestmark = pytest.mark.filterwarnings("ignore::lenski_sim.LenskiWarning")


def mock():
    flask = {"bottleneck": 1e4, "dilution": "1:1024"}
    design = ls.Design(
        populations=12, generations=[250, 500, 750], assays=3, assay_noise=0.02, depth=100
    )
    yeast = ls.protocol(**flask, Ub=1e-5, s=0.02, Un=1e-3, g=4)
    return {"model": ls.protocol(**flask), **ls.simulate_data(yeast, design, seed=1)}


def ltee():
    assays, reads = map(public_data, ("wiser2013_competitions.csv", "good2017"))
    return {
        "model": ls.preset(founders=5e6),
        "fitness": ls.read_fitness(assays, where="Mutator.Ever=No"),
        "frequencies": ls.read_frequencies(reads),
        "until": 10_000,
    }


@pytest.mark.parametrize("data", [mock, ltee])
def test_medians_agree_between_seeds(data):
    given = data()
    each = [ls.infer(**given, seed=seed)._impl.estimates[0] for seed in range(1, 1 + SEEDS)]
    unknowns = [[*found.parameters, *found.spreads] for found in each]
    low, median, high = np.moveaxis([list(map(on_the_priors_scale, x)) for x in unknowns], 2, 0)
    errors = median.std(axis=0, ddof=1) / np.mean(high - low, axis=0)
    reported = np.mean([[one.monte_carlo_error for one in own] for own in unknowns], axis=0)
    cells = [[f"{x:.1%}" for x in row] for row in (errors, reported)]
    write_table(
        "verification-inference.md",
        f"stability, {data.__name__}",
        ["", *(one.name for one in each[0].parameters), "Spread"],
        [["Measured", *cells[0]], ["Reported", *cells[1]]],
    )
    assert errors.max() < 0.05


def on_the_priors_scale(parameter):
    """The ends of its 95% interval, and between them its median."""
    values = np.quantile(parameter.draws, [0.025, 0.5, 0.975])
    return Tabulated(parameter.prior_quantiles, parameter.prior).cdf(values)
