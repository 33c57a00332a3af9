"""Steps 1 and 2 of the day: how long the flask grows, and what each class grows to."""

import math

import numpy as np

from lenski_sim.model import Floats
from lenski_sim.model.epistasis import HIGHEST_RATE
from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel.compiling import compiled, reassociated
from lenski_sim.strategies.kernel.fast_math import vector_exp
from lenski_sim.strategies.kernel.layout import Record
from lenski_sim.strategies.kernel.variates import Random, round_randomly, yule

_MAX_CELLS = 4e15
#: The solver stops at a step that changes no growth factor by more than this. log Σ is then right
#: to 10⁻¹³.
_CONVERGED = 5e-5


@compiled
def solve_day(flask: Record, table: Floats) -> int:
    """Find σ, each class's growth factor and the fitness of today's founders."""
    cells, rates = table[at.CELLS, : flask.classes], table[flask.effective_rate_row]
    # A day without growth is no extinction, unless the transfer waits for a full flask.
    is_timed = flask.fixed_time > 0 or flask.time_limit > 0
    if (flask.top_rate if is_timed else flask.top_effective_rate) < 1 / HIGHEST_RATE:
        flask.fitness = math.nan
        return at.EXTINCT
    if flask.top_effective_rate > HIGHEST_RATE:
        return at.OVERFLOWED
    mean_rate = _dot(cells, rates) / flask.cells
    full = flask.founders * flask.dilution
    is_full = flask.cells >= full
    if is_timed or is_full:
        flask.sigma = flask.fixed_time if is_full else max(flask.fixed_time, flask.time_limit)
        flask.expected_cells = _project(cells, rates, flask.sigma, table[at.GROWTH])[0]
    if not is_full and (not is_timed or (flask.time_limit > 0 and flask.expected_cells > full)):
        _solve_sigma(flask, table, full)
    flask.largest_clone = full if flask.time_limit else flask.expected_cells
    if not flask.expected_cells <= _MAX_CELLS:
        return at.OVERFLOWED
    if flask.mean_as_fitness or flask.sigma == 0:
        flask.fitness = mean_rate
    else:
        # Only rounding could put it outside these bounds.
        fitness = math.log(flask.expected_cells / flask.cells) / flask.sigma
        flask.fitness = min(max(fitness, mean_rate), flask.top_effective_rate)
    return at.RUNNING


@compiled
def _solve_sigma(flask: Record, table: Floats, full: float) -> None:
    """Solve Σ n·exp(r·σ) = γN, starting from yesterday's σ. The logarithm of the sum is convex."""
    cells, rates, growth = (
        table[at.CELLS, : flask.classes],
        table[flask.effective_rate_row],
        table[at.GROWTH],
    )
    longest = math.log(full) / flask.top_effective_rate
    sigma = min(flask.last_sigma, longest)
    for _ in range(200):
        size, first, second = _project(cells, rates, sigma, growth)
        excess, slope = math.log(size / full), first / size
        curvature = 0.5 * excess * (second / size - slope * slope) / slope
        halley = abs(curvature) < 0.1 * slope
        step = min(-excess / (slope - curvature if halley else slope), longest - sigma)
        sigma += step
        if abs(step) * flask.top_effective_rate < _CONVERGED:
            for j in range(len(cells)):
                x = rates[j] * step
                growth[j] *= 1 + x * (1 + x * (1 / 2 + x * (1 / 6)))
            size = full
            break
    flask.sigma, flask.expected_cells = sigma, size


@compiled
def _project(
    cells: Floats, rates: Floats, time: float, growth: Floats
) -> tuple[float, float, float]:
    """The expected size of the flask at ``time``, and its first two derivatives."""
    for j in range(len(cells)):
        growth[j] = vector_exp(min(rates[j] * time, 100.0))
    return _moments(cells, rates, growth)


@reassociated
def _moments(cells: Floats, rates: Floats, growth: Floats) -> tuple[float, float, float]:
    size = first = second = 0.0
    for j in range(len(cells)):
        grown = cells[j] * growth[j]
        size += grown
        first += grown * rates[j]
        second += grown * rates[j] * rates[j]
    return size, first, second


@reassociated
def _dot(left: Floats, right: Floats) -> float:
    result = 0.0
    for j in range(len(left)):
        result += left[j] * right[j]
    return result


@compiled
def grow(flask: Record, table: Floats, random: Random) -> None:
    """Grow each class for σ, net of the daughter cells that it loses to mutation."""
    cells, growth, grown = table[at.CELLS, : flask.classes], table[at.GROWTH], table[at.GROWN]
    if flask.mutation_rate > 0:
        rates, mutators = table[flask.effective_rate_row], table[at.MUTATOR]
        sigma, loss = flask.sigma, 2 * flask.newborn_value * flask.mutation_rate
        for j in range(len(cells)):
            growth[j] = vector_exp(np.minimum(rates[j] * (1 - loss * mutators[j]) * sigma, 100.0))
    if flask.yule:
        for j in range(len(cells)):
            grown[j] = yule(random, cells[j], growth[j]) if cells[j] > 0 else 0.0
    else:
        for j in range(len(cells)):
            grown[j] = round_randomly(random, cells[j] * growth[j])
