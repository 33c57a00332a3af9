"""How far a learned likelihood can be trusted: the power that it is raised to.

For a true likelihood, the variance of the log's slope equals its mean curvature. A learned one
counts some evidence twice, and has a bias that adds up over populations. Both raise that variance.
So both sides are measured on whole experiments of simulated populations that the learning has not
seen, near the posterior, and their ratio is the power. This is the magnitude adjustment of a
composite likelihood (Ribatet, Cooley and Davison 2012).
"""

import numpy as np

from lenski_sim.inference.bayes.learning import Likelihood, left_out
from lenski_sim.inference.bayes.training_set import TrainingSet
from lenski_sim.measurement.readings import Indices
from lenski_sim.model import Floats

LEAST_POWER = 0.2
#: An experiment's populations lie some way apart, so they share only part of the bias that they
#: would at one point. The variance that comes from it counts so many times.
_BIAS_FACTOR = 2
#: For each member: so many populations in all, in at least so many experiments.
_POPULATIONS, _EXPERIMENTS = 2400, 40
#: An experiment is drawn from at least so many populations nearest to a draw.
_NEIGHBOURS = 60
#: A step is this share of the difference between two draws.
_STEP = 0.15


def calibrated_power(
    likelihood: Likelihood,
    training: TrainingSet,
    draws: Floats,
    size: int,
    rng: np.random.Generator,
) -> float:
    """``draws`` is rows × the likelihood's inputs, and ``size`` the populations of the data."""
    size = min(size, training.populations // 10)
    count = max(_POPULATIONS // size, _EXPERIMENTS)
    whitening = np.linalg.cholesky(
        np.linalg.inv(np.atleast_2d(np.cov(draws.T)) + 1e-4 * np.eye(draws.shape[1]))
    )
    rows = np.array(
        [
            _experiments(training, np.flatnonzero(own), draws, whitening, (count, size), rng)
            for own in left_out(training, likelihood.members)
        ]
    )
    first, second = draws[rng.integers(len(draws), size=(2, len(rows), count))]
    steps = np.repeat(_STEP * (first - second), size, axis=1)
    below, at, above = (
        likelihood.of_simulations(training, rows, sign * steps).reshape(-1, size)
        for sign in (-1, 0, 1)
    )
    curvature, slopes = np.mean(2 * at - below - above) * size, (above - below) / 2
    if_unbiased = np.mean(slopes**2) * size
    variance = if_unbiased + _BIAS_FACTOR * max(np.mean(slopes.sum(axis=1) ** 2) - if_unbiased, 0)
    return float(np.clip(curvature / max(variance, 1e-12), LEAST_POWER, 1))


def _experiments(
    training: TrainingSet,
    rows: Indices,
    draws: Floats,
    whitening: Floats,
    shape: tuple[int, int],
    rng: np.random.Generator,
) -> Indices:
    """Rows for experiments × populations, flattened. No population is in one experiment twice."""
    count, size = shape
    rows = rng.permutation(rows)
    rows = rows[np.unique(training.simulations[rows], return_index=True)[1]]
    points = training.quantiles[rows] @ whitening
    centres = draws[rng.integers(len(draws), size=_EXPERIMENTS)] @ whitening
    distances = np.sum(points**2, axis=1) - 2 * centres @ points.T
    nearest = min(max(_NEIGHBOURS, 2 * size), len(rows))
    near = np.argpartition(distances, nearest - 1, axis=1)[:, :nearest]
    chosen = rng.permuted(near[np.arange(count) % _EXPERIMENTS], axis=1)
    return np.asarray(rows[chosen.take(np.arange(size), axis=1, mode="wrap").ravel()])
