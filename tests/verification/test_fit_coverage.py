"""The fit's 95% intervals hold the truth in about 95% of simulated experiments.

Run with ``-s`` to see the shares.
"""

import numpy as np
import pandas as pd
import pytest

import lenski_sim as ls
from tests.inference.test_fit import TIMES, coverage, experiment, nominal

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


def test_coverage_on_the_exact_model():
    """The truth here is the power law nearest to the mean of all the populations."""
    experiments, populations = 100, 12
    days = np.rint(TIMES / np.log2(100)).astype(int)
    model = ls.preset("ltee-exponential")
    replicates = experiments * populations
    runs = ls.simulate(model, days=days[-1], replicates=replicates, seed=0, workers=1)
    exact = runs.fitness[:, days]
    truth = ls.fit(pd.DataFrame({"day": days, "fitness": exact.mean(axis=0)}))
    measured = exact * np.random.default_rng(0).normal(1, 0.03, exact.shape)
    hits = []
    for seed, fitness in enumerate(np.split(measured, experiments)):
        table = pd.DataFrame(fitness.T).add_prefix("flask ").assign(day=days)
        intervals = ls.fit(table, resamples=50, seed=seed).intervals
        hit = {key: low < getattr(truth, key) < high for key, (low, high) in intervals.items()}
        hits.append(hit | {"the model's q": intervals["q"][0] < 4.2 < intervals["q"][1]})
    shares = pd.DataFrame(hits).mean()
    print(f"exact model: q {truth.q:.3f}, Gamma {truth.Gamma:.3g}", shares.to_dict())
    assert shares[list(truth.intervals)].tolist() == [nominal(experiments)] * 4
