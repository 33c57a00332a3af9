"""Conversions between the experimenter's units and the model's."""

import math

from numpy.typing import ArrayLike

from lenski_sim.model import Floats
from lenski_sim.theory.inputs import nonnegative_array
from lenski_sim.validation import dilution_factor, number


def generations_from_days(days: ArrayLike, dilution: float) -> Floats:
    """The doublings in that many days, log₂γ for each."""
    return nonnegative_array("days", days) * _doublings(dilution)


def days_from_generations(generations: ArrayLike, dilution: float) -> Floats:
    """The days that hold that many doublings."""
    return nonnegative_array("generations", generations) / _doublings(dilution)


def from_power_law(*, g: float, beta: float, dilution: float) -> tuple[float, float]:
    """(q, Γ) of the curve (1 + β·generations)^(1/2g).

    A ``g`` below 1 gives a negative q: effects that grow with fitness, which no model takes.
    """
    g = number("g", g, above=0)
    return g - 1, number("beta", beta, least=0) * _doublings(dilution) / (2 * g)


def to_power_law(*, q: float, Gamma: float, dilution: float) -> tuple[float, float]:
    """(g, β) of the limit law with these q and Γ; the inverse of :func:`from_power_law`."""
    g = number("q", q, above=-1) + 1
    return g, 2 * g * number("Gamma", Gamma, least=0) / _doublings(dilution)


def _doublings(dilution: float) -> float:
    return math.log2(dilution_factor(dilution))
