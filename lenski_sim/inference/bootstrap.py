"""How far the power law would move if the experiment were done again."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal

import attrs
import numpy as np

from lenski_sim.inference.curves import CURVES, POWER_LAW, Means, rate_range
from lenski_sim.model import Floats

if TYPE_CHECKING:
    import pandas as pd

CONFIDENCE = 0.95
_CURVE = CURVES[POWER_LAW]


@attrs.frozen(eq=False)
class Bootstrap:
    """The power law fitted to each resample.

    Plain percentiles of these are too narrow when there are few populations: the resamples
    vary less than fresh experiments would, and their spread is itself uncertain. So an interval
    is the estimate ± ``multiplier`` standard deviations of the resampled logarithm. That
    corrects for both, as Bessel's factor and Student's t do for a mean.
    """

    unit: Literal["populations", "assays"]
    g: Floats
    beta: Floats
    multiplier: float

    def interval(self, estimate: Floats | float, logs: Floats) -> tuple[Floats, Floats]:
        """The interval of a positive quantity, given its logarithm in each resample."""
        factor = np.exp(np.minimum(self.multiplier * logs.std(axis=-1, ddof=1), 300))
        return estimate / factor, estimate * factor


def pool(data: "pd.DataFrame") -> Means:
    """Generation 0 is left out: every curve passes through 1 there, whatever its parameters."""
    groups = data[data["generation"] > 0].groupby("generation")["fitness"].agg(["mean", "size"])
    return Means(*groups.reset_index().to_numpy(dtype=float).T)


def is_at_bound(means: Means, beta: float) -> tuple[bool, bool]:
    """Whether least squares wants β to be 0, and whether it wants it to be infinite."""
    slowest, fastest = rate_range(means)
    return beta < 2 * slowest, beta > fastest / 2


def bootstrap(data: "pd.DataFrame", estimate: Floats, resamples: int, seed: int) -> Bootstrap:
    """Resample whole populations, or the residuals of the assays where there is only one."""
    from scipy.special import stdtrit

    rng = np.random.default_rng(seed)
    means = pool(data)
    later = data[data["generation"] > 0]
    fitness = later["fitness"].to_numpy()
    moment = np.searchsorted(means.generations, later["generation"].to_numpy())
    population, names = later["population"].factorize()

    def of_populations() -> Iterator[Means]:
        while True:
            copies = np.bincount(rng.integers(len(names), size=len(names)), minlength=len(names))
            weights = np.bincount(moment, copies[population])
            sums = np.bincount(moment, copies[population] * fitness)
            yield Means(means.generations, sums / np.maximum(weights, 1), weights.astype(float))

    def of_assays() -> Iterator[Means]:
        fitted = _CURVE.shape(means.generations, *estimate)
        residuals = fitness - fitted[moment]
        residuals -= residuals.mean()
        while True:
            noise = np.bincount(moment, rng.choice(residuals, len(residuals))) / means.weights
            yield means._replace(fitness=fitted + noise)

    several = len(names) > 1
    units, freedom = (len(names), len(names) - 1) if several else (len(later), len(later) - 2)
    samples = of_populations() if several else of_assays()
    # From the edge of its range the solver could not move, so there it must search afresh.
    start = None if any(is_at_bound(means, estimate[1])) else estimate
    g, beta = np.transpose([_CURVE.solve(next(samples), start) for _ in range(resamples)])
    multiplier = math.sqrt(units / freedom) * float(stdtrit(freedom, (1 + CONFIDENCE) / 2))
    return Bootstrap("populations" if several else "assays", g, beta, multiplier)
