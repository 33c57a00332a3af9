"""Whether the model can give the data, and if not, which table or population it misses.

Under each draw, the data and a repeat of the experiment become residuals, in standard deviations of
one population. A discrepancy of the data's is then ranked among those of the repeats.
"""

import attrs
import numpy as np

from lenski_sim.inference.bayes.repeats import Repeats
from lenski_sim.model import Floats

#: Added to the correlations' diagonal, since the repeats share their simulated populations.
_RIDGE = 0.5
#: The least standard deviation of a residual, for a summary that hardly ever varies.
_FLOOR = 0.2
#: How strongly a direction is discounted for varying between the posterior's draws.
_DISCOUNT = 4
_ALL = slice(None)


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

    def p_value(self, columns: slice = _ALL) -> float:
        """Of these summaries of all populations. It is about uniform for data from the model."""
        shares, theirs = self._discrepancies(columns)
        # Within one standard deviation nothing is an outlier, however few the summaries.
        return float(_tail(max(shares.sum(), 1), theirs.clip(min=1)))

    def most_to_blame(self, count: int) -> list[int]:
        """The summaries that add most to the discrepancy."""
        counts = np.sum(~np.isnan(self.observed[0]), axis=0)
        summaries = np.concatenate([np.flatnonzero(counts > 0), np.flatnonzero(counts > 1)])
        shares = np.bincount(summaries, self._discrepancies(_ALL)[0][:-1])
        return [int(summary) for summary in np.argsort(-shares)[:count]]

    def _discrepancies(self, columns: slice) -> tuple[Floats, Floats]:
        """Squared Mahalanobis distances: each feature's share of the data's, and the repeats'."""
        observed, repeated = (_features(x[:, :, columns]) for x in (self.observed, self.repeated))
        count, populations = self.observed.shape[:2]
        centre = repeated.mean(axis=0)
        scale = np.sqrt(repeated.var(axis=0) + _FLOOR**2 / populations)
        observed, repeated = (observed - centre) / scale, (repeated - centre) / scale
        covariance = repeated.T @ repeated / count + _RIDGE * np.eye(len(centre))
        whitening = np.linalg.inv(np.linalg.cholesky(covariance)).T
        # The parameters were fitted to these data, so in the directions that they can move, the
        # data are nearer than a repeat. With those directions discounted, the two are alike.
        fitted, directions = np.linalg.eigh(np.cov((observed @ whitening).T))
        root = whitening @ directions / np.sqrt(1 + _DISCOUNT * fitted.clip(0, 1))
        mean, theirs = observed.mean(axis=0), np.sum((repeated @ root) ** 2, axis=1)
        theirs /= 1 - theirs / (count + 1)  # As if each had been left out, like the data.
        return mean * (root @ root.T @ mean), theirs

    def of_populations(self, designs: list[list[int]]) -> list[tuple[float, int]]:
        """For each, the chance of lying so far out, and the summary that lies furthest."""
        mean = self.observed.mean(axis=0)
        observed, repeated = (np.nanmean(x**2, axis=-1) for x in (mean, self.repeated))
        chances = np.empty(len(observed))
        for slots in designs:
            chances[slots] = _tail(observed[slots], repeated[:, slots].ravel())
        furthest = np.nanargmax(np.abs(mean), axis=1)
        return list(zip(chances.tolist(), furthest.tolist(), strict=True))


def _features(residuals: Floats) -> Floats:
    """For each summary the mean and the spread over populations, and the furthest population."""
    counts = np.sum(~np.isnan(residuals[0]), axis=0)
    residuals = residuals[:, ~np.isnan(residuals[0]).all(axis=1)]
    means = np.nanmean(residuals[:, :, counts > 0], axis=1)
    spreads = np.nanstd(residuals[:, :, counts > 1], axis=1)
    furthest = np.sqrt(np.nanmean(residuals**2, axis=2).max(axis=1))
    return np.column_stack([means, spreads, furthest])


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
