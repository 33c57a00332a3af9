"""How a mutation's effect depends on the genotype that it arises in."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import attrs

from lenski_sim.errors import InputError
from lenski_sim.validation import number_field


@attrs.frozen
class PowerLaw:
    """Additive effects that shrink as η(r) = r^−q. Below the ancestor's rate, η stays 1."""

    q: float = number_field(least=0)

    def __call__(self, rate: float) -> float:
        return math.pow(max(rate, 1.0), -self.q)


@attrs.frozen
class NoEpistasis:
    """Additive effects of the same size in every genotype, η ≡ 1."""

    def __call__(self, rate: float) -> float:
        return 1.0


@attrs.frozen
class Multiplicative:
    """Effects that multiply the rate, with the diminishing returns of Wiser et al. (2013).

    A beneficial effect s divides the mean of later ones by 1 + g·s; a deleterious one
    multiplies it by 1 + g·s / (1 − s). With ``g=0`` there is no epistasis.
    """

    g: float = number_field(0.0, least=0)


#: A growth rate above this counts as having diverged.
HIGHEST_RATE = 1e100

#: A function η(r) makes effects additive: a mutant's rate is r + effect·η(r).
Epistasis: TypeAlias = Callable[[float], float] | Multiplicative


def as_epistasis(value: Any) -> Epistasis:
    if value is None:
        return NoEpistasis()
    if isinstance(value, Multiplicative) or (callable(value) and not isinstance(value, type)):
        return value
    raise InputError(
        "epistasis must be PowerLaw(q), NoEpistasis(), Multiplicative(g), Landscape(rates) or a "
        f"function of the growth rate, not {value!r}"
    )


def checked_eta(epistasis: Callable[[float], float], rate: float) -> float:
    """η(rate), refused unless it is a finite number of at least 0."""
    try:
        eta = float(epistasis(rate))
    except OverflowError:
        raise InputError(
            f"with this epistasis the growth rate runs away: η overflows at rate {rate:g}; give "
            "an η that grows more slowly, or run fewer days"
        ) from None
    if not 0 <= eta < math.inf:
        raise InputError(f"epistasis must be finite and at least 0, but is {eta} at rate {rate:g}")
    return eta
