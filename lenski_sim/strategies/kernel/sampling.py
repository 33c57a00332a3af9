"""Sampling cells from classes: each independently, or exactly so many."""

import numpy as np

from lenski_sim.model import Floats
from lenski_sim.strategies.kernel.compiling import compiled, inlined, reassociated
from lenski_sim.strategies.kernel.fast_math import log_complement, vector_exp
from lenski_sim.strategies.kernel.variates import (
    RECIPROCALS,
    Random,
    binomial,
    binomial_by_rejection,
    uniform,
)

#: So few cells are quicker drawn one by one than by another round over all classes.
_ONE_BY_ONE = 8
_STRIDE = 16
#: Above this mean, rejection is quicker even than vectorised inversion.
_LANE_MEAN = 80.0


@reassociated
def total(cells: Floats) -> float:
    result = 0.0
    for j in range(len(cells)):
        result += cells[j]
    return result


@compiled
def thin(random: Random, cells: Floats, chance: float, kept: Floats, lanes: Floats) -> None:
    """Keep each cell with the given chance. ``lanes`` is working space."""
    rarer, batch = min(chance, 1 - chance), lanes.shape[1]
    for start in range(0, len(cells), batch):
        _thin_batch(random, cells[start : start + batch], rarer, kept[start:], lanes)
    if chance > 0.5:
        for j in range(len(cells)):
            kept[j] = cells[j] - kept[j]


@compiled
def _thin_batch(random: Random, cells: Floats, chance: float, kept: Floats, lanes: Floats) -> None:
    """Binomial inversion for many classes at once, so that it vectorises and seldom branches."""
    place, trials, u, mass, count = lanes[0], lanes[1], lanes[2], lanes[3], lanes[4]
    odds, log_miss = chance / (1 - chance), log_complement(chance)
    walking = large = 0
    for j in range(len(cells)):
        small = cells[j] * chance < _LANE_MEAN
        place[walking], trials[walking], count[large] = j, cells[j], j
        walking, large = walking + small, large + (not small)
    for lane in range(large):
        column = np.uint32(count[lane])
        kept[column] = binomial_by_rejection(random, cells[column], chance)
    for lane in range(walking):
        u[lane] = uniform(random)
    for lane in range(walking):
        mass[lane] = vector_exp(trials[lane] * log_miss)

    for first in range(0, len(RECIPROCALS), _STRIDE):
        _walk(trials[:walking], u, mass, count, odds, RECIPROCALS[first : first + _STRIDE])
        still = 0
        for lane in range(walking):
            kept[np.uint32(place[lane])] = first + count[lane]
            place[still], trials[still] = place[lane], trials[lane]
            u[still], mass[still] = u[lane], mass[lane]
            still += count[lane] == _STRIDE
        walking = still
        if walking == 0:
            break
    for lane in range(walking):  # Rounding left u beyond the last of the mass.
        kept[np.uint32(place[lane])] = binomial(random, trials[lane], chance)


@inlined
def _walk(
    trials: Floats, u: Floats, mass: Floats, count: Floats, odds: float, reciprocals: Floats
) -> None:
    """Subtract the next few binomial masses from each lane's u, and count those that it exceeds."""
    for lane in range(len(trials)):
        top, left, here, steps = (trials[lane] + 1) * odds, u[lane], mass[lane], 0.0
        for step in range(_STRIDE):
            left -= here
            steps += 1.0 if left >= 0 else 0.0
            here *= max(top * reciprocals[step] - odds, 0.0)
        u[lane], mass[lane], count[lane] = left, here, steps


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


@compiled
def rescale(random: Random, cells: Floats, wanted: float) -> None:
    """Scale the classes to ``wanted`` cells in all, by systematic rounding, which is unbiased."""
    scale, exact, given = wanted / total(cells), 0.01 + 0.98 * uniform(random), 0.0
    for j in range(len(cells)):
        exact += cells[j] * scale
        due = np.floor(exact)
        cells[j], given = due - given, due
