"""Sampling cells from classes: each independently, or exactly so many."""

import math

from lenski_sim.model import Floats
from lenski_sim.strategies.kernel.compiling import compiled, summing
from lenski_sim.strategies.kernel.variates import (
    INVERSION_MEAN,
    Random,
    binomial,
    binomial_by_inversion,
    binomial_by_rejection,
    uniform,
)
from lenski_sim.strategies.kernel.vectors import vector_exp

#: So few cells are quicker drawn one by one than by another round over all classes.
_ONE_BY_ONE = 8


@summing
def total(cells: Floats) -> float:
    result = 0.0
    for j in range(len(cells)):
        result += cells[j]
    return result


@compiled
def thin(random: Random, cells: Floats, chance: float, kept: Floats) -> None:
    """Keep each cell with the given chance."""
    rarer = min(chance, 1 - chance)
    odds, log_miss = rarer / (1 - rarer), math.log1p(-rarer)
    for j in range(len(cells)):
        kept[j] = vector_exp(cells[j] * log_miss)
    for j in range(len(cells)):
        if cells[j] * rarer < INVERSION_MEAN:
            count = binomial_by_inversion(random, uniform(random), cells[j], odds, kept[j])
        else:
            count = binomial_by_rejection(random, cells[j], rarer)
        kept[j] = count if chance <= 0.5 else cells[j] - count


@compiled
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
