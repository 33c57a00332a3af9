"""Repeats of the experiment, put together from simulated populations.

For given parameters, each population of a repeat is one that was really simulated and measured in
that population's way, under parameters that predict nearly the same. What difference remains in the
learned mean and scale is taken out of it. So a repeat of any size needs no further simulation.
"""

import attrs
import numpy as np

from lenski_sim.inference.bayes.treatment import Learned
from lenski_sim.measurement.readings import Indices
from lenski_sim.model import Floats

#: A population is one of so many nearest, or of so many for each real one with its design.
_NEIGHBOURS, _NEIGHBOURS_EACH = 320, 32
#: Of more simulated populations than this, only those near a few of the draws are searched.
_MOST_CANDIDATES, _SCOUTS = 12_000, 100
_BATCH, _HALVINGS = 250, 50


@attrs.frozen(eq=False)
class Repeats:
    """Summaries are scaled as for the likelihood, without the ancestor's fitness."""

    #: Draws × populations × summaries, with NaN where the real population has it.
    summaries: Floats
    #: The same as they were simulated, in standard deviations from their own learned means.
    residuals: Floats
    #: Draws × summaries: the learned mean and standard deviation of one population.
    means: Floats
    deviations: Floats


class Repeater:
    def __init__(self, learned: Learned) -> None:
        training, self._learned = learned.training, learned
        living = ~training.has_failed
        self._designs, self._simulations = training.designs[living], training.simulations[living]
        self._summaries = learned.likelihood.scaling.forward(training.summaries[living])
        self._means, self._deviations = learned.likelihood.moments(training.quantiles[living])
        self._ends = np.fmin.reduce(self._summaries), np.fmax.reduce(self._summaries)

    def repeat(self, inputs: Floats, rng: np.random.Generator) -> Repeats:
        """One for each row of the likelihood's inputs."""
        data = self._learned.treatment.data
        means, deviations = self._learned.likelihood.moments(inputs)
        chosen = np.empty((len(inputs), len(data.populations)), np.intp)
        unit = np.median(deviations, axis=0)
        for design, slots in enumerate(data.designs):
            is_measured = ~np.isnan(data.summaries[slots[0]])
            rows = np.flatnonzero(self._designs == design)
            if not len(rows):  # There are more designs than simulations.
                rows = np.flatnonzero(~np.isnan(self._summaries[:, is_measured]).any(axis=1))
            wanted, offered = (
                np.hstack([(m / unit)[:, is_measured], 2 * np.log(s[:, is_measured])])
                for m, s in [(means, deviations), (self._means[rows], self._deviations[rows])]
            )
            near = rows[_neighbours(wanted, offered, len(slots), rng)]
            # The simulations are a sample themselves. Taking each repeat from a random half of
            # them adds as much variance as that has.
            halves = rng.random((_HALVINGS, self._simulations.max() + 1)) < 0.5
            is_in_half = halves[np.arange(len(near))[:, None] % _HALVINGS, self._simulations[near]]
            first = np.argsort(~is_in_half, axis=1, kind="stable")[:, : len(slots)]
            chosen[:, slots] = np.take_along_axis(near, first, axis=1)
        own = np.where(np.isnan(data.summaries), np.nan, self._summaries[chosen])
        residuals = (own - self._means[chosen]) / self._deviations[chosen]
        moved = (means[:, None] + deviations[:, None] * residuals).clip(*self._ends)
        # No mutation at all, say, is an outcome of its own and not a point on a scale.
        return Repeats(np.where(own == self._ends[0], own, moved), residuals, means, deviations)


def _neighbours(wanted: Floats, offered: Floats, count: int, rng: np.random.Generator) -> Indices:
    """For each wanted point, three times so many random ones of the nearest that are offered."""
    candidates = np.arange(len(offered))
    if len(offered) > _MOST_CANDIDATES:
        distances = _distances(wanted[:: max(len(wanted) // _SCOUTS, 1)], offered)
        # Each scout ranks them by its own distances, so that none is left without neighbours.
        ranks = distances / np.partition(distances, _NEIGHBOURS, axis=1)[:, _NEIGHBOURS, None]
        candidates = np.argpartition(ranks.min(axis=0), _MOST_CANDIDATES)[:_MOST_CANDIDATES]
    nearest = min(max(_NEIGHBOURS, _NEIGHBOURS_EACH * count), 1 + len(candidates) // 8)
    found = []
    for batch in np.array_split(wanted, 1 + len(wanted) // _BATCH):
        near = np.argpartition(_distances(batch, offered[candidates]), nearest - 1, axis=1)
        found.append(
            np.take_along_axis(near, rng.integers(nearest, size=(len(batch), 3 * count)), 1)
        )
    return np.asarray(candidates[np.vstack(found)])


def _distances(first: Floats, second: Floats) -> Floats:
    """Squared."""
    squares = np.sum(first**2, axis=1)[:, None] + np.sum(second**2, axis=1)
    return np.asarray(np.maximum(squares - 2 * first @ second.T, 1e-12))
