"""Four curves through fitness 1 at generation 0, and their least-squares fits.

Each has positive parameters, which the solver sees as logarithms.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np

from lenski_sim.model import Floats

POWER_LAW = "power law"
#: How far outside the sampled times a curve's bend is sought, as a factor.
_SEARCH_FACTOR = 1e4
_GRID_POINTS = 40


class Means(NamedTuple):
    """Assays pooled by generation, which leaves every least-squares estimate as it is."""

    generations: Floats
    fitness: Floats
    weights: Floats


@attrs.frozen
class Curve:
    """``shape(k, *parameters)`` with ``size`` parameters, the last a rate per generation."""

    size: int
    shape: Callable[..., Floats]
    #: Rough values of the parameters at a given rate, to start the solver from.
    guess: Callable[[Means, float], tuple[float, ...]]

    def solve(self, means: Means, start: Floats | None = None) -> Floats:
        """The parameters of least squares."""
        from scipy.optimize import leastsq

        slowest, fastest = np.log(rate_range(means))
        lower = np.array([-30.0] * (self.size - 1) + [slowest])
        upper = np.array([30.0] * (self.size - 1) + [fastest])
        root_weights = np.sqrt(means.weights)

        def parameters(logs: Floats) -> Floats:
            return np.asarray(np.exp(logs.clip(lower, upper)))

        def residuals(logs: Floats) -> Floats:
            return root_weights * (self.shape(means.generations, *parameters(logs)) - means.fitness)

        if start is None:
            rates = np.exp(np.linspace(slowest, fastest, _GRID_POINTS))
            guesses = np.log(np.maximum([self.guess(means, rate) for rate in rates], 1e-300))
            logs = min(guesses, key=lambda logs: float(np.sum(residuals(logs) ** 2)))
        else:
            logs = np.log(start)
        # With full output the solver does not warn of a flat valley, which the bootstrap reports.
        with np.errstate(all="ignore"):
            found = leastsq(residuals, logs, full_output=True, ftol=1e-13, xtol=1e-11)[0]
        return parameters(found if np.isfinite(found).all() else logs)


def rate_range(means: Means) -> tuple[float, float]:
    """Beyond these rates, a curve's shape over the sampled times hardly changes any more."""
    return 1 / (_SEARCH_FACTOR * means.generations.max()), _SEARCH_FACTOR / means.generations.min()


def bic(rss: float, n: int, parameters: int) -> float:
    """The Bayesian information criterion for normal errors, up to a constant."""
    rounding = 1e-24  # So that a perfect fit still has a number.
    return n * math.log(max(rss / n, rounding)) + parameters * math.log(n)


def log_power_law(generations: Floats, g: Floats | float, beta: Floats | float) -> Floats:
    return np.log1p(beta * generations) / (2 * g)


def _power_law(generations: Floats, g: float, beta: float) -> Floats:
    return np.exp(np.minimum(log_power_law(generations, g, beta), 100))


def _slope(x: Floats, y: Floats, weights: Floats) -> float:
    """Of a line through the origin, kept positive."""
    return max(float(np.sum(weights * x * y) / np.sum(weights * x * x)), 1e-12)


def _guess_power_law(means: Means, beta: float) -> tuple[float, ...]:
    log_fitness = np.log(np.maximum(means.fitness, 1e-3))
    return 0.5 / _slope(np.log1p(beta * means.generations), log_fitness, means.weights), beta


def _guess_hyperbola(means: Means, rate: float) -> tuple[float, ...]:
    saturation = means.generations / (means.generations + 1 / rate)
    return _slope(saturation, means.fitness - 1, means.weights), rate


CURVES = {
    POWER_LAW: Curve(2, _power_law, _guess_power_law),
    "hyperbola": Curve(2, lambda k, a, rate: 1 + a * k / (k + 1 / rate), _guess_hyperbola),
    "square root": Curve(1, lambda k, beta: np.sqrt(1 + beta * k), lambda _, rate: (rate,)),
    "line": Curve(1, lambda k, beta: 1 + beta * k, lambda _, rate: (rate,)),
}
