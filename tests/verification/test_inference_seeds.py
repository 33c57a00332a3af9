"""``infer`` with its default budget gives the same answer from other simulations."""

import numpy as np
import pytest

import lenski_sim as ls
from lenski_sim.inference.bayes.priors import Tabulated
from tests.manual import write_table

SEEDS = 8

pytestmark = pytest.mark.filterwarnings("ignore::lenski_sim.LenskiWarning")


@pytest.mark.xfail(reason="the neutral rate's varies by 7%", strict=True)
def test_medians_agree_between_seeds():
    flask = {"bottleneck": 1e4, "dilution": "1:1024"}
    design = ls.Design(
        populations=12, generations=[250, 500, 750], assays=3, assay_noise=0.02, depth=100
    )
    yeast = ls.protocol(**flask, Ub=1e-5, s=0.02, Un=1e-3, g=4)
    tables, ends, reported = ls.simulate_data(yeast, design, seed=1), [], []
    for seed in range(1, 1 + SEEDS):
        (found,) = ls.infer(ls.protocol(**flask), **tables, seed=seed)._impl.estimates
        unknowns = [*found.parameters, *found.spreads]
        ends.append([on_the_priors_scale(one) for one in unknowns])
        reported.append([one.monte_carlo_error for one in unknowns])
    low, median, high = np.moveaxis(ends, 2, 0)
    errors = median.std(axis=0, ddof=1) / np.mean(high - low, axis=0)
    cells = [[f"{x:.1%}" for x in row] for row in (errors, np.mean(reported, axis=0))]
    header = ["", *(one.name for one in found.parameters), "Spread"]
    write_table(
        "verification-inference.md",
        "stability",
        header,
        [["Measured", *cells[0]], ["Reported", *cells[1]]],
    )
    assert errors.max() < 0.05


def on_the_priors_scale(parameter):
    """The ends of its 95% interval, and between them its median."""
    values = np.quantile(parameter.draws, [0.025, 0.5, 0.975])
    return Tabulated(parameter.prior_quantiles, parameter.prior).cdf(values)
