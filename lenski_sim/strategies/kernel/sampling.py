"""Sampling exactly so many cells from the classes."""

import math

import numpy as np

from lenski_sim.model import Floats
from lenski_sim.strategies.kernel.compiling import compiled, inlined, outlined, reassociated
from lenski_sim.strategies.kernel.variates import (
    Random,
    binomial,
    exponential,
    is_below_binomial_mass,
    uniform,
)

#: So few cells are quicker drawn one by one than by another round over all classes.
_ONE_BY_ONE = 8
#: A remainder is accepted about as often as the square root of its class's share.
_LARGEST_SHARE = 0.3


@reassociated
def total(cells: Floats) -> float:
    result = 0.0
    for j in range(len(cells)):
        result += cells[j]
    return result


@inlined
def ample_sample(wanted: float) -> float:
    """The mean of a binomial sample that has fewer cells than are wanted less than once in 10²⁰."""
    return wanted + 10 * math.sqrt(wanted) + 100


@inlined
def draw_with_remainder(random: Random, cells: Floats, wanted: float, drawn: Floats) -> bool:
    """Like ``draw_exactly`` and quicker, if one class is most of the flask. Otherwise False.

    The other classes are thinned, and the largest gives the remainder. That is accepted in
    proportion to its binomial mass, which leaves binomial counts given their sum.
    """
    largest, available = 0, 0.0
    for j in range(len(cells)):
        largest, available = j if cells[j] > cells[largest] else largest, available + cells[j]
    chance, trials = wanted / available, cells[largest]
    if not (chance <= 0.5 and trials >= _LARGEST_SHARE * available and trials * chance >= 100):
        return False
    while True:
        remainder = wanted
        for j in range(len(cells)):
            drawn[j] = binomial(random, cells[j], chance) if j != largest else 0.0
            remainder -= drawn[j]
        if is_below_binomial_mass(-exponential(random), remainder, trials, chance):
            drawn[largest] = remainder
            return True


@outlined
def draw_exactly(random: Random, cells: Floats, wanted: float, drawn: Floats) -> None:
    """Draw ``wanted`` cells without replacement, or all if there are fewer.

    Thinning gives about the right number; thinning the sample or the rest then corrects it, and
    so on. No round favours any cell, so the result is multivariate hypergeometric.
    """
    available = total(cells)
    wanted = min(wanted, available)
    lacking = wanted
    for j in range(len(cells)):
        drawn[j] = 0.0
    while lacking != 0:
        adding = lacking > 0
        step = 1.0 if adding else -1.0
        held = wanted - lacking
        eligible = available - held if adding else held
        if abs(lacking) > _ONE_BY_ONE:
            chance = abs(lacking) / eligible
            for j in range(len(cells)):
                moved = binomial(random, cells[j] - drawn[j] if adding else drawn[j], chance)
                drawn[j] += step * moved
                lacking -= step * moved
        else:
            place = uniform(random) * eligible
            for j in range(len(cells)):
                place -= cells[j] - drawn[j] if adding else drawn[j]
                if place < 0:
                    drawn[j] += step
                    lacking -= step
                    break


@compiled
def rescale(random: Random, cells: Floats, wanted: float) -> None:
    """Scale the classes to ``wanted`` cells in all, by systematic rounding, which is unbiased."""
    scale, exact, given = wanted / total(cells), 0.01 + 0.98 * uniform(random), 0.0
    for j in range(len(cells)):
        exact += cells[j] * scale
        due = np.floor(exact)
        cells[j], given = due - given, due
