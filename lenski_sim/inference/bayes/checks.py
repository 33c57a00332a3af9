"""Whether the model can give the data, and if not, which table or population it misses.

Under each draw, the data and a repeat of the experiment become residuals, in standard deviations of
one population. The data's discrepancies are then ranked among those of the repeats. Each table has
its own, since in one sum the many summaries that fit would hide the few that do not.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from lenski_sim.inference.bayes.repeats import Repeats
from lenski_sim.measurement.readings import Indices
from lenski_sim.model import Floats

#: Added to the correlations' diagonal, since the repeats share their simulated populations.
_RIDGE = 0.5
#: The least standard deviation of a residual, for a summary that hardly ever varies.
_FLOOR = 0.2
#: Fitting is taken to remove at most this share of the variance in any direction.
_MOST_FITTED = 0.9
#: How strongly a direction is discounted for varying between the posterior's draws.
_DISCOUNT = 2
#: How a summary is pooled over populations, with the fewest that it takes.
_POOLING: list[tuple[Callable[..., Floats], int]] = [(np.nanmean, 1), (np.nanstd, 2)]


class _Discrepancy(NamedTuple):
    """Squared Mahalanobis distances of some features."""

    #: Each feature's share of the data's.
    shares: Floats
    repeated: Floats

    @property
    def distances(self) -> Floats:
        """The repeats', and last the data's. Within one standard deviation none is an outlier."""
        return np.append(self.repeated, self.shares.sum()).clip(min=1)


@attrs.frozen(eq=False)
class Residuals:
    #: Draws × populations × summaries, with NaN for what was not measured.
    observed: Floats
    repeated: Floats

    @classmethod
    def of(cls, observed: Floats, repeats: Repeats) -> "Residuals":
        """``observed`` is scaled like the repeats. Large residuals count by their logarithm."""
        own = (observed - repeats.means[:, None]) / repeats.deviations[:, None]
        return cls(*(2 * np.arcsinh(x / 2) for x in (own, repeats.residuals)))

    def p_value(self, tables: Sequence[slice]) -> float:
        """Of these tables' summaries. It is about uniform for data from the model.

        It is the share of repeats whose worst discrepancy is as unlikely as the data's worst.
        """
        parts = [one for _, one in self._by_table(tables)]
        columns = np.r_[tuple(np.arange(self.observed.shape[2])[own] for own in tables)]
        observed, repeated = (_furthest(x[:, :, columns]) for x in self._both)
        parts.append(_discrepancy(observed, repeated, populations=1))
        distances = np.array([one.distances for one in parts])
        chances = np.min([_tail(own, own) for own in distances], axis=0)
        # Each discrepancy has a most extreme repeat, so equal chances go by the distance.
        excess = np.max(distances / distances.mean(axis=1, keepdims=True), axis=0)
        is_as_far = (chances == chances[-1]) & (excess >= excess[-1])
        return float(np.mean((chances < chances[-1]) | is_as_far))

    def most_to_blame(self, tables: Sequence[slice], count: int) -> list[int]:
        """The summaries that add most to the discrepancies."""
        shares = np.zeros(self.observed.shape[2])
        for summaries, discrepancy in self._by_table(tables):
            shares[summaries] += discrepancy.shares
        return [int(summary) for summary in np.argsort(-shares)[:count]]

    @property
    def _both(self) -> tuple[Floats, Floats]:
        return self.observed, self.repeated

    def _by_table(self, tables: Sequence[slice]) -> list[tuple[Indices, _Discrepancy]]:
        """One for a table's means over populations and one for its spreads, with the summaries."""
        counts, found = np.sum(~np.isnan(self.observed[0]), axis=0), []
        for table in tables:
            own = np.arange(len(counts))[table]
            for pool, least in _POOLING:
                if len(summaries := own[counts[own] >= least]):
                    observed, repeated = (pool(x[:, :, summaries], axis=1) for x in self._both)
                    discrepancy = _discrepancy(observed, repeated, counts[summaries].max())
                    found.append((summaries, discrepancy))
        return found

    def of_populations(self, designs: list[list[int]]) -> list[tuple[float, int]]:
        """For each, the chance of lying so far out, and the summary that lies furthest."""
        mean = self.observed.mean(axis=0)
        observed, repeated = (np.nanmean(x**2, axis=-1) for x in (mean, self.repeated))
        chances = np.empty(len(observed))
        for slots in designs:
            chances[slots] = _tail(observed[slots], repeated[:, slots].ravel())
        furthest = np.nanargmax(np.abs(mean), axis=1)
        return list(zip(chances.tolist(), furthest.tolist(), strict=True))


def _furthest(residuals: Floats) -> Floats:
    """Draws × 1: the root mean square of the population that lies furthest out."""
    residuals = residuals[:, ~np.isnan(residuals[0]).all(axis=1)]
    return np.asarray(np.sqrt(np.nanmean(residuals**2, axis=2).max(axis=1, keepdims=True)))


def _discrepancy(observed: Floats, repeated: Floats, populations: int) -> _Discrepancy:
    """Both are draws × features, each of which pools so many populations."""
    count, centre = len(repeated), repeated.mean(axis=0)
    scale = np.sqrt(repeated.var(axis=0) + _FLOOR**2 / populations)
    observed, repeated = (observed - centre) / scale, (repeated - centre) / scale
    covariance = repeated.T @ repeated / count + _RIDGE * np.eye(len(centre))
    whitening = np.linalg.inv(np.linalg.cholesky(covariance)).T
    # The parameters were fitted to these data, so in the directions that they can move, the data's
    # mean residual is smaller than a repeat's. It lacks the variance that it has between the
    # draws, which is taken out of the repeats too. That is only roughly right, so those directions
    # also count less.
    fitted, directions = np.linalg.eigh(np.atleast_2d(np.cov((observed @ whitening).T)))
    discounts = 1 + _DISCOUNT * fitted.clip(min=0)
    root = whitening @ directions / np.sqrt(discounts)
    squares = (repeated @ root) ** 2
    removed = fitted / discounts / np.maximum(squares.mean(axis=0), 1e-12)
    theirs = squares @ (1 - removed.clip(0, _MOST_FITTED))
    theirs /= 1 - theirs / (count + 1)  # As if each had been left out, like the data.
    mean = observed.mean(axis=0)
    return _Discrepancy(mean * (root @ root.T @ mean), theirs)


def _tail(values: Floats | float, among: Floats) -> Floats:
    """The share that is at least as large, counting the value itself."""
    return np.asarray((len(among) - np.sort(among).searchsorted(values) + 1) / (len(among) + 1))


def disagreement(first: Floats, second: Floats) -> tuple[float, int]:
    """Two posteriors' draws: a p-value of their differing so much, and where they differ most."""
    from scipy.stats import chi2

    gap = first.mean(axis=0) - second.mean(axis=0)
    covariance = np.atleast_2d(np.cov(first.T) + np.cov(second.T)) + 1e-12 * np.eye(len(gap))
    distance = gap @ np.linalg.solve(covariance, gap)
    return float(chi2.sf(distance, len(gap))), int(np.argmax(gap**2 / np.diag(covariance)))
