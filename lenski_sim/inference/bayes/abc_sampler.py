"""From simulated experiments to a posterior: keep those that resemble the data, and correct them.

This is approximate Bayesian computation with learned summaries (Fearnhead and Prangle 2012) and a
regression adjustment (Beaumont, Zhang and Balding 2002). Every regression is judged on experiments
that it has not seen, so too few simulations make a posterior wider, not falsely narrow.
"""

import math

import attrs
import numpy as np

from lenski_sim.inference.bayes.observation_models import Indices
from lenski_sim.inference.bayes.reference_table import ReferenceTable
from lenski_sim.model import Floats

DRAWS = 1000
_HALVINGS = 4
_FEWEST_EXPERIMENTS = 20
_FOLDS = 10
_BASIS_FUNCTIONS = 300
#: The check measures a row against so many neighbours, and compares the data with so many rows.
_NEIGHBOURS, _REFERENCE_ROWS = 400, 200
_PENALTIES = (1e-5, 1e-3, 0.03, 0.3, 3)
#: Added to variances, since a summary may not vary at all.
_FLOOR = 1e-8


@attrs.frozen(eq=False)
class Match:
    #: Draws from the posterior, as quantiles of the priors.
    quantiles: Floats
    #: Their medians before those outside the priors were moved back inside.
    raw_medians: Floats
    #: For each draw, the summaries of a repeated experiment.
    predicted: Floats
    check_p: float


def match(table: ReferenceTable, observed: Floats, rng: np.random.Generator) -> Match:
    # Like a logarithm for large values, so that an experiment that ran away does not dominate.
    units = np.array([np.median(x[x > 0]) if x.any() else 1 for x in abs(table.summaries.T)])
    summaries, seen = np.arcsinh(table.summaries / units), np.arcsinh(observed / units)
    folds = table.experiments % _FOLDS
    emulator = _Emulator(table.quantiles, summaries, folds, rng)

    offsets, targets = summaries - seen, np.hstack([table.quantiles, table.noise])
    sources = np.arange(len(offsets))
    while len(sources) > 12 * math.sqrt(len(summaries)):  # More simulations: nearer, and more.
        sources = sources[_nearer_half(offsets[sources], targets[sources])]

    check_p = _check(offsets, _projection(offsets[sources], targets[sources]), table.experiments)

    # Simulations are expensive, so each is copied to nearby parameters, with the change in its
    # summaries that the emulator predicts.
    sources = np.resize(rng.permutation(sources), DRAWS << _HALVINGS)
    count = table.quantiles.shape[1]
    # With one or two parameters, copies that near would all be of a handful of experiments.
    gap = len(np.unique(table.experiments)) ** (-1 / max(count, 3))
    quantiles = _reflected(table.quantiles[sources] + rng.normal(0, gap, (len(sources), count)))
    offsets = emulator.at(quantiles) + emulator.residuals[sources] - seen
    targets = np.hstack([quantiles, table.noise[sources]])
    for _ in range(_HALVINGS):
        kept = _nearer_half(offsets, targets)
        # Where the emulator is flat, an experiment's copies are alike, and stay or go together.
        if _effective_count(table.experiments[sources[kept]]) < _FEWEST_EXPERIMENTS:
            break
        sources, offsets, targets = sources[kept], offsets[kept], targets[kept]
    kept = rng.choice(len(sources), DRAWS, replace=False)
    sources, offsets, targets = sources[kept], offsets[kept], targets[kept]

    adjusted = _adjusted(offsets, targets[:, :count], folds[sources])
    draws = _within_prior(adjusted, targets[:, :count])
    expected = emulator.at(draws)
    repeated = (
        expected + emulator.residuals[_neighbours(summaries - emulator.residuals, expected, rng)]
    )
    repeated = repeated.clip(summaries.min(axis=0), summaries.max(axis=0))
    return Match(draws, np.median(adjusted, axis=0), np.sinh(repeated) * units, check_p)


class _Emulator:
    """The mean summaries as a smooth function of the parameters."""

    def __init__(
        self, quantiles: Floats, summaries: Floats, folds: Indices, rng: np.random.Generator
    ):
        from sklearn.kernel_approximation import Nystroem

        count = min(_BASIS_FUNCTIONS, len(quantiles) // 12)
        self._basis = Nystroem(
            gamma=8 / quantiles.shape[1], n_components=count, random_state=rng.integers(2**32)
        )
        features = self._basis.fit_transform(quantiles)
        self._mean = summaries.mean(axis=0)
        self._weights, self.residuals = _cross_fitted(features, summaries - self._mean, folds)

    def at(self, quantiles: Floats) -> Floats:
        from scipy.spatial.distance import cdist

        centres, gamma = self._basis.components_, self._basis.gamma
        weights = self._basis.normalization_.T @ self._weights
        parts = np.array_split(
            quantiles, 1 + len(quantiles) // 200
        )  # Each fits the processor's cache.
        means = [np.exp(-gamma * cdist(part, centres, "sqeuclidean")) @ weights for part in parts]
        return np.asarray(np.vstack(means) + self._mean)


def _cross_fitted(x: Floats, y: Floats, folds: Indices, unit: float = 1) -> tuple[Floats, Floats]:
    """Ridge regression: the weights, and each row's error under those fitted without its fold.

    Each column gets the penalty that predicts it best. Under a smaller one, chance would pass for
    an effect of a parameter, and the posterior would be too narrow.
    """
    grams = x.T @ x + np.multiply.outer(_PENALTIES, unit * np.eye(x.shape[1]))
    moments, errors = x.T @ y, np.empty((len(grams), *y.shape))
    for fold in np.unique(folds):
        own_x, own_y = x[folds == fold], y[folds == fold]
        weights = np.linalg.solve(grams - own_x.T @ own_x, (moments - own_x.T @ own_y)[None])
        errors[:, folds == fold] = own_y - own_x @ weights
    best, columns = np.mean(errors**2, axis=1).argmin(axis=0), np.arange(y.shape[1])
    all_weights = np.asarray(np.linalg.solve(grams, moments[None]), float)
    return all_weights[best, :, columns].T, errors[best, :, columns].T


def _adjusted(offsets: Floats, quantiles: Floats, folds: Indices) -> Floats:
    """The quantiles as if their offsets were 0."""
    # The intercept is so large that its weight escapes the penalty.
    x = np.column_stack([np.full(len(offsets), 1e3), _standardised(offsets)])
    weights, errors = _cross_fitted(x, quantiles, folds, unit=len(x))
    return np.asarray(x[0, 0] * weights[0] + errors)


def _nearer_half(offsets: Floats, targets: Floats) -> Indices:
    """Near to the data in the parameters that they suggest, and near in all else."""
    views = offsets @ _projection(offsets, targets), _standardised(offsets)
    balanced = np.hstack([view / np.linalg.norm(view).clip(_FLOOR) for view in views])
    return _nearest(balanced, len(offsets) // 2)


def _effective_count(labels: Indices) -> float:
    """How many labels there would be, were all as common as that of a typical row."""
    return float(len(labels) ** 2 / np.sum(np.bincount(labels) ** 2))


def _standardised(offsets: Floats) -> Floats:
    return np.asarray(offsets / np.sqrt(offsets.var(axis=0) + _FLOOR))


def _projection(offsets: Floats, targets: Floats) -> Floats:
    """Turns summaries into the parameters that they suggest, in units of that guess's error."""
    x, y = offsets - offsets.mean(axis=0), targets - targets.mean(axis=0)
    slopes = np.linalg.solve(x.T @ x + 1e-6 * np.eye(x.shape[1]), x.T @ y)
    return slopes @ _whitening(y - x @ slopes)


def _whitening(centred: Floats) -> Floats:
    """Turns points into standard deviations of this cloud."""
    covariance = centred.T @ centred / len(centred) + _FLOOR * np.eye(centred.shape[1])
    return np.asarray(np.linalg.inv(np.linalg.cholesky(covariance)).T)


def _nearest(points: Floats, count: int) -> Indices:
    """Those nearest to 0."""
    return np.argpartition(np.einsum("ij,ij->i", points, points), count - 1)[:count]


def _check(offsets: Floats, projection: Floats, experiments: Indices) -> float:
    """A p-value: the share of simulations that lie further from their neighbours than the data do.

    Data and simulations are treated alike, so it is uniform for data that come from the model.
    """
    count = min(_NEIGHBOURS, len(offsets) // 4)
    near = _nearest(offsets @ projection, 4 * count)
    offsets, experiments, guesses = offsets[near], experiments[near], offsets[near] @ projection

    def mahalanobis(point: Floats, experiment: int) -> float:
        others = np.flatnonzero(experiments != experiment)
        neighbours = offsets[others[_nearest(guesses[others] - point @ projection, count)]]
        centre = neighbours.mean(axis=0)
        # Within one standard deviation nothing is an outlier, however few the summaries.
        return max(float(np.linalg.norm((point - centre) @ _whitening(neighbours - centre))), 1)

    own = mahalanobis(np.zeros(offsets.shape[1]), -1)
    references = _nearest(guesses, min(_REFERENCE_ROWS, count))
    further = sum(mahalanobis(offsets[row], experiments[row]) >= own for row in references)
    return (further + 1) / (len(references) + 1)


def _reflected(quantiles: Floats) -> Floats:
    return np.abs((quantiles + 1) % 2 - 1)


def _within_prior(adjusted: Floats, before: Floats) -> Floats:
    """Reflect a draw that the adjustment pushed outside the prior, at most to where it began."""
    return np.where(
        adjusted < 0,
        np.minimum(-adjusted, before),
        np.where(adjusted > 1, np.maximum(2 - adjusted, before), adjusted),
    )


def _neighbours(among: Floats, points: Floats, rng: np.random.Generator) -> Indices:
    """For each point, one of the nearest, at random."""
    from sklearn.neighbors import NearestNeighbors

    nearest = NearestNeighbors(n_neighbors=30).fit(among).kneighbors(points, return_distance=False)
    return np.asarray(rng.permuted(nearest, axis=1)[:, 0])
