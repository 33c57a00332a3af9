"""What a day costs in an environment, and with many genes."""

import time

import numpy as np

import lenski_sim as ls
from tests.benchmarks.measuring import interleaved


def one_factor(flask):
    return 1.0


def a_factor_each(flask):
    return np.ones(len(flask.cells))


def by_gene(flask):
    return np.where(flask.carries("rpoB"), 0.9, 1.0)


def one_lag(flask):
    return ls.Conditions(lag=1.0)


def death_by_gene(flask):
    return ls.Conditions(death=np.where(flask.carries("rpoB"), 0.1, 0.0), lag=1.0)


def daily_costs(rounds, days=7600, replicates=4):
    """Microseconds of processor time for a day of the default preset, the function's included.

    Every factor that applies is 1, and a lag that all share changes no selection.
    """
    usual, hit = ls.preset(), ls.Gene("rpoB", rate=1e-8)
    genes = [ls.Gene(f"g{number}", rate=1e-10, effect=0.02) for number in range(256)]
    models = {
        "as usual": usual,
        "one factor for all": usual.replace(environment=one_factor),
        "a factor for each class": usual.replace(environment=a_factor_each),
        "a factor by gene": usual.replace(environment=by_gene, mutations=ls.Gene("rpoB", rate=0)),
        "one lag for all": usual.replace(environment=one_lag),
        "death by gene": usual.replace(
            environment=death_by_gene, mutations=ls.Gene("rpoB", rate=0)
        ),
        "a factor by gene, with daily hits": usual.replace(environment=by_gene, mutations=hit),
        "death by gene, with daily hits": usual.replace(environment=death_by_gene, mutations=hit),
        "256 genes, no environment": usual.replace(mutations=genes),
    }

    def timer(model):
        def timed():
            began = time.process_time()
            ls.simulate(model, days=days, replicates=replicates, seed=1, workers=1)
            return (time.process_time() - began) * 1e6 / (days * replicates)

        ls.simulate(model, days=1)
        return timed

    best = interleaved(rounds, *map(timer, models.values()))
    return dict(zip(models, best, strict=True))
