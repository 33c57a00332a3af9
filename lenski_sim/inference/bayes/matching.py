"""From simulated experiments to a posterior: keep those that resemble the data, and correct them.

This is approximate Bayesian computation with learned summaries (Fearnhead and Prangle 2012) and a
regression adjustment (Beaumont, Zhang and Balding 2002). Every regression is judged on experiments
that it has not seen, so too few simulations make a posterior wider, not falsely narrow.
"""

import attrs
import numpy as np

from lenski_sim.inference.bayes.bank import Trials
from lenski_sim.model import Floats

DRAWS = 1000
_HALVINGS = 5
_FOLDS = 10
_BUMPS = 300
#: How far a copy strays from its experiment, in gaps between neighbouring experiments.
_STRAY = 0.3


@attrs.frozen(eq=False)
class Match:
    #: Draws from the posterior, as shares of the priors.
    shares: Floats
    noise: Floats
    #: For each draw, the summaries of a repeated experiment.
    predicted: Floats
    check_p: float


def match(trials: Trials, observed: Floats, rng: np.random.Generator) -> Match:
    # Like a logarithm for large values, so that an experiment that ran away does not dominate.
    units = np.array(
        [np.quantile(x[x > 0], 0.25) if x.any() else 1 for x in abs(trials.summaries.T)]
    )
    summaries, seen = np.arcsinh(trials.summaries / units), np.arcsinh(observed / units)
    folds = trials.experiments.astype(int) % _FOLDS
    trend = _Trend(trials.shares, summaries, folds, rng)

    # Experiments are dear, so each is copied to nearby parameters, along the trend.
    sources = np.resize(rng.permutation(len(folds)), DRAWS << _HALVINGS)
    shares = trials.shares[sources]
    gap = len(np.unique(trials.experiments)) ** (-1 / shares.shape[1])
    shares = _reflected(shares + rng.normal(0, _STRAY * gap, shares.shape))
    offsets = trend.at(shares) + trend.misses[sources] - seen
    targets = np.hstack([shares, trials.noise[sources]])

    for _ in range(_HALVINGS):
        kept = _nearer_half(offsets, targets)
        sources, offsets, targets = sources[kept], offsets[kept], targets[kept]

    estimate, errors = _regress(offsets, targets, folds[sources])
    count = trials.shares.shape[1]
    draws = _within_prior(estimate[:count] + errors[:, :count], targets[:, :count])
    repeated = trend.at(draws) + trend.misses[_neighbours(trials.shares, draws, rng)]
    check_p = _check(offsets, folds[sources])
    return Match(draws, targets[:, count:], np.sinh(repeated) * units, check_p)


class _Trend:
    """The mean summaries as a smooth function of the parameters."""

    def __init__(self, shares: Floats, summaries: Floats, folds: Floats, rng: np.random.Generator):
        from sklearn.kernel_approximation import Nystroem

        count = min(_BUMPS, len(shares) // 12)
        self._bumps = Nystroem(
            gamma=8 / shares.shape[1], n_components=count, random_state=rng.integers(2**32)
        )
        features = self._bumps.fit_transform(shares)
        self._mean = summaries.mean(axis=0)
        self._weights, self.misses = _cross_fitted(features, summaries - self._mean, folds, 1e-5)

    def at(self, shares: Floats) -> Floats:
        from sklearn.metrics.pairwise import rbf_kernel

        bumps = self._bumps
        weights = bumps.normalization_.T @ self._weights
        parts = np.array_split(shares, 1 + len(shares) // 2000)
        return (
            np.vstack([rbf_kernel(p, bumps.components_, bumps.gamma) @ weights for p in parts])
            + self._mean
        )


def _cross_fitted(x: Floats, y: Floats, folds: Floats, ridge: float) -> tuple[Floats, Floats]:
    """The least-squares weights, and each row's error under those fitted without its fold."""
    gram, moments, errors = x.T @ x + ridge * np.eye(x.shape[1]), x.T @ y, np.empty_like(y)
    for fold in np.unique(folds):
        own_x, own_y = x[folds == fold], y[folds == fold]
        weights = np.linalg.solve(gram - own_x.T @ own_x, moments - own_x.T @ own_y)
        errors[folds == fold] = own_y - own_x @ weights
    return np.linalg.solve(gram, moments), errors


def _regress(offsets: Floats, targets: Floats, folds: Floats) -> tuple[Floats, Floats]:
    """The targets' estimate where the offsets are 0, and its errors."""
    x = np.column_stack([np.ones(len(offsets)), offsets])
    weights, errors = _cross_fitted(x, targets, folds, 1e-6)
    return weights[0], errors


def _nearer_half(offsets: Floats, targets: Floats) -> Floats:
    """Near are those whose summaries suggest the same parameters as the data's do."""
    x, y = offsets - offsets.mean(axis=0), targets - targets.mean(axis=0)
    slopes = np.linalg.solve(x.T @ x + 1e-6 * np.eye(x.shape[1]), x.T @ y)
    distances = _squared_lengths(offsets @ slopes, y - x @ slopes)
    return np.argpartition(distances, len(x) // 2)[: len(x) // 2]


def _squared_lengths(points: Floats, centred: Floats) -> Floats:
    """In standard deviations of the centred cloud."""
    covariance = centred.T @ centred / len(centred) + 1e-12 * np.eye(centred.shape[1])
    return np.sum((points @ np.linalg.inv(np.linalg.cholesky(covariance)).T) ** 2, axis=1)


def _check(offsets: Floats, folds: Floats) -> float:
    """The share of matches that lie further from the others than the data do."""
    further = 0
    for fold in np.unique(folds):
        others, own = offsets[folds != fold], offsets[folds == fold]
        centre = others.mean(axis=0)
        lengths = _squared_lengths(np.vstack([-centre, own - centre]), others - centre)
        further += np.count_nonzero(lengths[1:] >= lengths[0])
    return (further + 1) / (len(offsets) + 1)


def _reflected(shares: Floats) -> Floats:
    return np.abs((shares + 1) % 2 - 1)


def _within_prior(adjusted: Floats, before: Floats) -> Floats:
    """What is pushed out bounces back, but no further than where it came from."""
    return np.where(
        adjusted < 0,
        np.minimum(-adjusted, before),
        np.where(adjusted > 1, np.maximum(2 - adjusted, before), adjusted),
    )


def _neighbours(among: Floats, points: Floats, rng: np.random.Generator) -> Floats:
    from scipy.spatial import KDTree

    nearest = KDTree(among).query(points, k=20)[1]
    return nearest[np.arange(len(points)), rng.integers(20, size=len(points))]
