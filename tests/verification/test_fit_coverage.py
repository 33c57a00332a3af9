"""The fit's 95% intervals hold the truth in about 95% of simulated experiments.

Run with ``-s`` to see the shares.
"""

import numpy as np
import pytest

from tests.test_fit import coverage, experiment, nominal

EXPERIMENTS = 500


def with_dropouts(table):
    """As in the LTEE, three populations cannot be measured to the end."""
    last = table["population"].map({0: 4000, 1: 30_000, 2: 30_000}).fillna(np.inf)
    return table[table["generation"] <= last]


DESIGNS = {
    "1 population": lambda rng: experiment(rng, 1, spread=0),
    "2 populations": lambda rng: experiment(rng, 2),
    "3 populations": lambda rng: experiment(rng, 3),
    "6 populations": lambda rng: experiment(rng, 6),
    "12 populations, 3 cut short": lambda rng: with_dropouts(experiment(rng, 12, noise=0.08)),
}


@pytest.mark.filterwarnings("ignore::lenski_sim.LenskiWarning")
@pytest.mark.parametrize("design", DESIGNS)
def test_coverage(design):
    rng = np.random.default_rng(list(DESIGNS).index(design))
    shares = coverage((DESIGNS[design](rng) for _ in range(EXPERIMENTS)), resamples=50)
    print(design, shares)
    assert shares == dict.fromkeys(shares, nominal(EXPERIMENTS))
