"""Integrals over a distribution of fitness effects, on a grid of its quantiles.

The grid is even in the log-odds of the share of larger effects. On that scale a light tail, a
heavy tail and a bounded one are all smooth, and the killer factors rise from 0 to 1 over a few
units wherever the mutation rate puts the rise.
"""

import functools
import warnings

import attrs
import numpy as np
from numpy.typing import ArrayLike

from lenski_sim.errors import InputError
from lenski_sim.model import EffectLaw, Floats
from lenski_sim.theory.inputs import UnsupportedModel

_STEP = 1 / 40
_LOG_ODDS = np.arange(-25, 70, _STEP)
_TAIL_PROBABILITY = 1 / (1 + np.exp(_LOG_ODDS))
_WEIGHT = _STEP * _TAIL_PROBABILITY / (1 + np.exp(-_LOG_ODDS))
_IS_CENTRAL = np.abs(_LOG_ODDS) < 3


@attrs.frozen(eq=False)
class EffectGrid:
    """Effects ``x`` in rising order, each standing for the probability ``weight``."""

    x: Floats
    weight: Floats
    second_moment: float

    def mean(self, values: Floats) -> float:
        """E[f(X)], from the values of f on the grid."""
        return float(np.sum(values * self.weight))

    def mean_below(self, values: Floats) -> Floats:
        """E[f(X); X < x] at each x of the grid."""
        return _running_integral(values * self.weight)

    def mean_above(self, values: Floats) -> Floats:
        """E[f(X); X > x] at each x of the grid."""
        terms = (values * self.weight)[::-1]
        # The tail past the grid falls about e-fold per unit. Counting it keeps the result positive.
        return _running_integral(terms)[::-1] + float(terms[0]) / _STEP

    @functools.cached_property
    def larger_contenders(self) -> Floats:
        """E[X; X > x], the share of contenders whose effect is above each x.

        The weight is X because a mutant's chance to survive drift is proportional to its effect.
        """
        return self.mean_above(self.x)

    def mean_of_square_times(self, factor: Floats) -> float:
        """E[X²·f(X)], for an f that has levelled off by the end of the grid."""
        return self.mean(self.x**2 * factor) + float(factor[-1]) * self._tail_second_moment

    @functools.cached_property
    def _tail_second_moment(self) -> float:
        """The part of E[X²] beyond the grid, from the distribution's own second moment.

        For a Pareto distribution of shape near 2, that is most of it.
        """
        if self.x[-1] ** 2 * self.weight[-1] < 1e-14:
            return 0.0  # The difference would be rounding error.
        return max(0.0, self.second_moment - self.mean(self.x**2))

    def interpolate(self, values: Floats, x: ArrayLike) -> Floats:
        """The values of a tabulated function between the grid's points, constant outside."""
        from scipy.interpolate import PchipInterpolator

        # Quantiles crowd together at the ends of a bounded law.
        knots, kept = np.unique(self.x.round(13), return_index=True)
        curve = PchipInterpolator(knots, values[kept])
        return np.asarray(curve(np.clip(x, knots[0], knots[-1])), float)


def _running_integral(terms: Floats) -> Floats:
    """Cumulative trapezoids, raised to fourth order by the Euler–Maclaurin end correction."""
    slope = np.gradient(terms)
    total = np.cumsum(terms) - (terms + terms[0]) / 2 - (slope - slope[0]) / 12
    # The correction overshoots just before a kink.
    return np.asarray(np.maximum(total, 0.0), float)


@functools.lru_cache(maxsize=32)
def effect_grid(effects: EffectLaw) -> EffectGrid:
    """Tabulate a continuous law, as far into its tail as it can give its quantiles."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # SciPy complains in the far tail; the checks are below.
        x = effects.upper_quantile(_TAIL_PROBABILITY)
        if _is_discrete(effects, x):
            raise UnsupportedModel(
                f"effects: {effects} is discrete, and the theory of interference needs a "
                "continuous law or Fixed()"
            )
        usable = np.isfinite(x) & (x >= np.fmax.accumulate(x) * (1 - 1e-6))
    # Some of SciPy's laws break down in the far tail. Nothing after the first failure is trusted.
    usable &= np.logical_and.accumulate(usable | (_LOG_ODDS < 0))
    grid = EffectGrid(np.maximum(x[usable], 0.0), _WEIGHT[usable], effects.second_moment)
    if not abs(grid.mean(grid.x) - 1) < 0.01:
        raise InputError(
            f"effects: the quantiles of {effects} cannot be integrated accurately (they give a "
            f"mean of {grid.mean(grid.x):.4g}, not 1); choose a smoother law"
        )
    return grid


def _is_discrete(effects: EffectLaw, quantiles: Floats) -> bool:
    try:
        effects.density(1.0)
    except InputError:
        return True
    # SciPy's newer discrete laws answer for a density too, but their quantiles repeat.
    return bool(np.mean(np.diff(quantiles[_IS_CENTRAL]) == 0) > 0.5)
