"""Learning the likelihood of one population's summaries from simulated populations.

Each member of the ensemble sees another part of the simulations, and stops where it predicts the
rest best. So the members differ by about as much as the learning is uncertain.
"""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from lenski_sim.inference.bayes import mixture_network as network
from lenski_sim.inference.bayes.mixture_network import Array, Examples, Weights
from lenski_sim.inference.bayes.training_set import TrainingSet
from lenski_sim.measurement.readings import Indices
from lenski_sim.model import Floats

#: Each member leaves out so many of these folds. An ensemble has a member for each fold.
FOLDS, FOLDS_LEFT_OUT = 6, 2
#: A mixture has a component for so many simulated populations, within this range. With more, its
#: tails would rest on a few of them, and data that lie there would get another answer by the seed.
_FOR_A_COMPONENT, _COMPONENTS = 3000, (2, 4)
_BATCH, _LEARNING_RATE = 128, 0.015
#: Weight decay acts as a prior, so it is this over the simulated populations, within this range.
#: It makes the answer from few of them steadier, and its intervals up to a fifth wider.
_DECAY, _DECAY_RANGE = 1200, (0.1, 0.25)
_CHECKS, _MOST_HELD_OUT = 12, 2000
#: The share of the simulations that counts as their bulk.
_BULK = 0.55
#: The parameters' scale is so many times their bulk. Small inputs make the networks start out
#: nearly linear over the bulk, so they bend only where the simulations ask for it.
_INPUT_WIDTH = 3
#: No summary is resolved more finely than this share of its range.
_FINEST = 0.004
#: Densities are computed in pieces of about so many numbers, which fit the processor's cache.
_PIECE = 100_000


@attrs.frozen(eq=False)
class Scaling:
    """Linear over the bulk of the simulations, and logarithmic beyond.

    So the networks resolve most finely where the later rounds were, and no runaway dominates.
    """

    centres: Floats
    scales: Floats

    @classmethod
    def of(cls, rows: Floats, width: float = 1) -> "Scaling":
        centres, scales = [], []
        for column in rows.T:
            values = column[~np.isnan(column)]
            centres.append(np.median(values) if len(values) else 0.0)
            gaps = np.abs(values - centres[-1])
            scales.append(np.quantile(gaps[gaps > 0], _BULK) if gaps.any() else 1.0)
        return cls(np.array(centres), width * np.array(scales))

    def forward(self, summaries: Floats) -> Floats:
        return np.arcsinh((summaries - self.centres) / self.scales)

    def backward(self, scaled: Floats) -> Floats:
        return np.asarray(np.sinh(scaled) * self.scales + self.centres)


@attrs.frozen(eq=False)
class Likelihood:
    weights: Weights
    scaling: Scaling
    resolution: Array
    input_scaling: Scaling

    @classmethod
    def joined(cls, parts: Sequence["Likelihood"]) -> "Likelihood":
        """One ensemble from several, which were learned from the same training set."""
        weights = {name: np.vstack([x.weights[name] for x in parts]) for name in parts[0].weights}
        return attrs.evolve(parts[0], weights=weights)

    @property
    def members(self) -> int:
        return len(self.weights["whitening"])

    def log_likelihood(self, quantiles: Floats, observed: Floats, shifts: Floats | None) -> Floats:
        """Members × particles, for all the populations together.

        :param quantiles: members × particles × parameters, as quantiles of their priors.
        :param observed: populations × summaries.
        :param shifts: members × particles × summaries, to be taken off the observed ones.
        """
        mixture = network.mixture_at(self.weights, self._inputs(quantiles))
        observed = observed[~np.isnan(observed).all(axis=1)]
        is_known: Any = ~np.isnan(observed).T[None, :, :, None]
        known: Any = np.ones((1, observed.shape[1], 1, 1)) if is_known.all() else is_known
        centres, scales = (x[:, None, None] for x in (self.scaling.centres, self.scaling.scales))
        linear = np.nan_to_num((observed.T[None, :, :, None] - centres) / scales).astype(np.float32)
        total: Any = np.zeros(quantiles.shape[:2])
        if shifts is not None:
            linear = linear - (shifts.mT[:, :, None] / scales).astype(np.float32)
            total -= np.sum(np.log1p(linear**2) * is_known, axis=(1, 2)) / 2  # The scaling's slope.
        summaries, known = np.arcsinh(linear), known.astype(np.float32)
        size = max(_PIECE // (mixture.centres[0].size * len(observed)), 1)
        for first in range(0, len(total), size):
            own = slice(first, first + size)
            part = network.Mixture(*(array[own] for array in mixture))
            seen = summaries if shifts is None else summaries[own]
            total[own] += network.log_densities(part, seen, known, self.resolution).sum(axis=1)
        return np.asarray(total)

    def of_simulations(self, training: TrainingSet, rows: Indices, steps: Floats) -> Floats:
        """Members × rows: the log-likelihood of each, so far from its own parameters."""
        scaled = self.scaling.forward(training.summaries[rows]).mT
        summaries, is_known = (
            np.ascontiguousarray(x, np.float32) for x in (np.nan_to_num(scaled), ~np.isnan(scaled))
        )
        inputs = self._inputs(training.quantiles[rows] + steps)
        examples = Examples(inputs, summaries, is_known, training.has_failed[rows])
        return -_losses(self.weights, examples, self.resolution).astype(float)

    def moments(self, quantiles: Floats) -> tuple[Floats, Floats]:
        """Rows × summaries: the ensemble's means and standard deviations, as they are scaled."""
        parts = []
        for piece in np.array_split(quantiles, 1 + len(quantiles) // 500):
            mixture = network.mixture_at(self.weights, self._inputs(piece[None]))
            parts.append(np.mean(network.moments(mixture), axis=1))
        means, variances = np.concatenate(parts, axis=2).astype(float)
        return means.T, np.sqrt(variances.T + self.resolution**2)

    def _inputs(self, quantiles: Floats) -> Array:
        return self.input_scaling.forward(quantiles).mT.astype(np.float32, order="C")


def learn(training: TrainingSet, steps: int, rng: np.random.Generator) -> Likelihood:
    """Maximise the likelihood of the simulations by Adam, with a rate that falls to 0."""
    scaling, quantiles = Scaling.of(training.summaries), training.quantiles
    resolution = np.maximum(training.resolution / scaling.scales, _FINEST).astype(np.float32)
    input_scaling = Scaling.of(quantiles, _INPUT_WIDTH)
    scaled = scaling.forward(training.summaries)
    columns = [input_scaling.forward(quantiles), np.nan_to_num(scaled), ~np.isnan(scaled)]
    columns = [part.astype(np.float32) for part in columns]

    def examples(rows: Indices) -> Examples:
        inputs, summaries, is_known = (np.ascontiguousarray(part[rows].mT) for part in columns)
        return Examples(inputs, summaries, is_known, training.has_failed[rows])

    is_left_out = left_out(training, FOLDS)
    seen, held_out = (_each_members_rows(mask, rng) for mask in (~is_left_out, is_left_out))
    unseen = examples(held_out[:, :_MOST_HELD_OUT])
    components = int(np.clip(round(training.populations / _FOR_A_COMPONENT), *_COMPONENTS))
    weights = network.initial_weights(FOLDS, components, quantiles.shape[1], len(resolution), rng)
    optimiser = _Adam(weights, float(np.clip(_DECAY / training.populations, *_DECAY_RANGE)))
    best = {name: values.copy() for name, values in optimiser.weights.items()}
    least_loss = np.full(FOLDS, np.inf)
    for step in range(steps):
        batch = examples(seen.take(np.arange(step * _BATCH, (step + 1) * _BATCH), 1, mode="wrap"))
        rate = _LEARNING_RATE * min((step + 1) / 20, 1, 1.25 * (1 - step / steps))
        optimiser.step(network.gradients(optimiser.weights, batch, resolution), rate)
        if (steps - 1 - step) % (steps // _CHECKS) == 0:
            loss = _losses(optimiser.weights, unseen, resolution).mean(axis=1)
            is_better, least_loss = loss < least_loss, np.fmin(loss, least_loss)
            for name, values in optimiser.weights.items():
                best[name][is_better] = values[is_better]
    return Likelihood(best, scaling, resolution, input_scaling)


def left_out(training: TrainingSet, members: int) -> NDArray[np.bool_]:
    """Members × rows: those that a member does not learn from."""
    return (training.simulations + np.arange(members)[:, None]) % FOLDS < FOLDS_LEFT_OUT


def _losses(weights: Weights, examples: Examples, resolution: Array) -> Array:
    pieces = zip(*(np.array_split(x, 1 + x.shape[-1] // _BATCH, -1) for x in examples), strict=True)
    return np.hstack([network.losses(weights, Examples(*piece), resolution) for piece in pieces])


def _each_members_rows(is_chosen: NDArray[np.bool_], rng: np.random.Generator) -> Indices:
    """In random order, and as many for each member."""
    fewest = is_chosen.sum(axis=1).min()
    return np.array([rng.permutation(np.flatnonzero(own))[:fewest] for own in is_chosen])


class _Adam:
    """Kingma and Ba's optimiser, with decoupled weight decay."""

    _MEMORY, _SQUARES_MEMORY = 0.9, 0.99

    def __init__(self, weights: Weights, decay: float) -> None:
        self.weights, self._decay, self._steps = weights, decay, 0
        self._means = {name: np.zeros_like(values) for name, values in weights.items()}
        self._squares = {name: np.zeros_like(values) for name, values in weights.items()}

    def step(self, gradients: Weights, rate: float) -> None:
        self._steps += 1
        unbiased = (1 - self._SQUARES_MEMORY**self._steps) ** 0.5 / (1 - self._MEMORY**self._steps)
        for name, gradient in gradients.items():
            mean, square, weights = self._means[name], self._squares[name], self.weights[name]
            mean += (1 - self._MEMORY) * (gradient - mean)
            square += (1 - self._SQUARES_MEMORY) * (gradient * gradient - square)
            if name.startswith("matrix"):
                weights *= 1 - rate * self._decay
            weights -= rate * unbiased * mean / (np.sqrt(square) + 1e-6)
