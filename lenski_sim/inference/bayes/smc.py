"""Sampling a posterior by sequential Monte Carlo with tempering.

Each parameter is the normal score of its quantile under the prior, so the prior is standard normal.
Several independent swarms of particles run side by side, one for each member of the learned
ensemble. Arrays are swarms × particles × parameters.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from lenski_sim.measurement.readings import Indices
from lenski_sim.model import Floats

#: Each rise of the likelihood's power leaves this share of the particles effective.
_EFFECTIVE_SHARE = 0.5
_MOVES, _MOST_STAGES = 6, 60


class Factor(NamedTuple):
    """One treatment's part of the likelihood."""

    #: The parameters that it depends on, in the order in which it takes them.
    columns: Indices
    log_likelihood: Callable[[Floats], Floats]


class Swarms:
    """They begin as draws from the prior."""

    def __init__(self, factors: Sequence[Factor], shape: tuple[int, int], rng: np.random.Generator):
        self._factors, self._rng, self._powers = factors, rng, np.zeros(len(factors))
        uses = np.bincount(np.concatenate([factor.columns for factor in factors]))
        self._particles = rng.standard_normal((*shape, len(uses)))
        self._logs = np.stack([self._log_of(one, self._particles) for one in factors], axis=2)
        # Each treatment's own parameters move alone. Shared ones move with all the others, since
        # they may lie on a ridge with them.
        self._blocks = [own for one in factors if len(own := one.columns[uses[one.columns] == 1])]
        self._shared = np.flatnonzero(uses > 1)

    @property
    def quantiles(self) -> Floats:
        return _as_quantiles(self._particles)

    def temper(self, powers: Floats) -> None:
        """Make them draws from the prior times each factor to its power."""
        for stages_left in range(_MOST_STAGES, 0, -1):
            is_done = self._approach(powers, at_once=stages_left == 1)
            self.move(_MOVES)
            if is_done:
                return

    def move(self, times: int) -> None:
        for turn in range(times):
            for block in self._blocks:
                self._try(block, *(self._difference(block) if turn % 2 else self._fresh(block)))
            if len(self._shared):
                self._try(np.arange(self._particles.shape[2]), *self._along_regression())

    def _approach(self, powers: Floats, *, at_once: bool) -> bool:
        """Go part of the way and resample, and say whether that was the whole way."""
        logs = self._logs @ (powers - self._powers)
        logs -= logs.max(axis=1, keepdims=True)
        share, count = 1.0, logs.shape[1]
        while True:
            weights = np.exp(share * logs)
            weights /= weights.sum(axis=1, keepdims=True)
            if at_once or np.mean(np.sum(weights**2, axis=1)) * count * _EFFECTIVE_SHARE < 1:
                break
            share *= 0.8
        self._powers += share * (powers - self._powers)
        for swarm, own in enumerate(weights):
            points = (self._rng.random() + self._rng.permutation(count)) / count
            chosen = own.cumsum().searchsorted(points).clip(max=count - 1)
            self._particles[swarm] = self._particles[swarm, chosen]
            self._logs[swarm] = self._logs[swarm, chosen]
        return share == 1

    def _difference(self, block: Indices) -> tuple[Floats, Floats | float]:
        """Differential evolution: add a share of the difference between two other particles."""
        now, count = self._particles[:, :, block], self._particles.shape[1]
        shifts = 1 + self._rng.choice(count - 1, 2, replace=False)
        first, second = (np.roll(now, shift, axis=1) for shift in shifts)
        shares = np.exp(self._rng.uniform(np.log(0.1), np.log(0.8), (*now.shape[:2], 1)))
        return now + shares * (first - second) + self._rng.normal(0, 1e-5, now.shape), 0.0

    def _fresh(self, block: Indices) -> tuple[Floats, Floats | float]:
        """A step that leaves the swarm's own normal law unchanged, and the ratio to correct for."""
        now = self._particles[:, :, block]
        # A centre that includes the particle itself would draw the swarm together.
        centre = (now.sum(axis=1, keepdims=True) - now) / (now.shape[1] - 1)
        root = np.linalg.cholesky(_covariance(now, now) + 1e-10 * np.eye(len(block)))
        white = (now - centre) @ np.linalg.inv(root).T
        angles = self._rng.uniform(0.2, np.pi / 2, (*now.shape[:2], 1))
        new = np.cos(angles) * white + np.sin(angles) * self._rng.standard_normal(now.shape)
        return centre + new @ root.T, np.sum(new**2 - white**2, axis=2) / 2

    def _along_regression(self) -> tuple[Floats, Floats | float]:
        """Move the shared parameters, and the others by their regression on those."""
        shared = self._particles[:, :, self._shared]
        own = _covariance(shared, shared) + 1e-10 * np.eye(len(self._shared))
        slopes = np.linalg.solve(own, _covariance(shared, self._particles))
        return self._particles + 1.5 * (self._difference(self._shared)[0] - shared) @ slopes, 0.0

    def _try(self, block: Indices, values: Floats, log_ratio: Floats | float) -> None:
        """The rule of Metropolis and Hastings."""
        proposed, logs = self._particles.copy(), self._logs.copy()
        proposed[:, :, block] = values
        for place, factor in enumerate(self._factors):
            if np.isin(factor.columns, block).any():
                logs[:, :, place] = self._log_of(factor, proposed)
        log_ratio = log_ratio + (logs - self._logs) @ self._powers
        log_ratio += np.sum(self._particles**2 - proposed**2, axis=2) / 2
        is_taken = -self._rng.standard_exponential(log_ratio.shape) < log_ratio
        self._particles[is_taken], self._logs[is_taken] = proposed[is_taken], logs[is_taken]

    @staticmethod
    def _log_of(factor: Factor, particles: Floats) -> Floats:
        return factor.log_likelihood(_as_quantiles(particles[:, :, factor.columns]))


def _as_quantiles(scores: Floats) -> Floats:
    from scipy.special import ndtr

    return np.asarray(ndtr(scores))


def _covariance(first: Floats, second: Floats) -> Floats:
    """Within swarms, pooled over all. One swarm's own would favour where its particles are."""
    first, second = (x - x.mean(axis=1, keepdims=True) for x in (first, second))
    return np.asarray(np.mean(first.mT @ second, axis=0) / (first.shape[1] - 1))
