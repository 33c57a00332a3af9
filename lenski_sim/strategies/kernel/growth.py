"""Steps 1 and 2 of the day: how long the flask grows, and what each class grows to."""

import math

import numpy as np

from lenski_sim.model import Floats
from lenski_sim.model.epistasis import HIGHEST_RATE
from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel.compiling import compiled, inlined, reassociated
from lenski_sim.strategies.kernel.fast_math import SMALL_EXPONENT, small_exp, vector_exp
from lenski_sim.strategies.kernel.lane_uniforms import fill_uniform
from lenski_sim.strategies.kernel.layout import Record
from lenski_sim.strategies.kernel.variates import Random, gamma, poisson, yule

MAX_CELLS = 4e15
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
    if not flask.expected_cells <= MAX_CELLS:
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
    step = math.inf
    for _ in range(200):
        if _is_small_change(flask, sigma, step):
            for j in range(len(cells)):
                growth[j] *= small_exp(rates[j] * step)
            size, first, second = _moments(cells, rates, growth)
        else:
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


@inlined
def _is_small_change(flask: Record, time: float, change: float) -> bool:
    """Whether the growth factors can be adjusted for that change of time, and not computed anew."""
    rate = flask.top_effective_rate
    return bool(
        flask.draws_version > 1 and abs(change) * rate < SMALL_EXPONENT and time * rate < 99
    )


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


@inlined
def grow(flask: Record, table: Floats, random: Random, lanes: Floats | None) -> None:
    """Grow each class for σ. ``lanes`` is None only for Yule growth without mutation."""
    cells, growth, grown = table[at.CELLS, : flask.classes], table[at.GROWTH], table[at.GROWN]
    if lanes is not None:
        if flask.mutation_rate > 0:
            _deduct_mutants(flask, table)
        if not flask.yule:
            fill_uniform(random, grown[: len(cells)], flask.draws_version)
            for j in range(len(cells)):
                whole = np.floor(cells[j] * growth[j])
                grown[j] = whole + (1.0 if grown[j] < cells[j] * growth[j] - whole else 0.0)
            return
    if flask.draws_version == 1:
        for j in range(len(cells)):
            grown[j] = yule(random, cells[j], growth[j]) if cells[j] > 0 else 0.0
        return
    # The two stages of ``yule`` have a loop each, so that no draw waits for the one before.
    for j in range(len(cells)):
        grown[j] = gamma(random, cells[j]) * (growth[j] - 1) if cells[j] > 0 else 0.0
    for j in range(len(cells)):
        grown[j] = cells[j] + poisson(random, grown[j])


@inlined
def _deduct_mutants(flask: Record, table: Floats) -> None:
    """Make the growth factors net of the daughter cells that a class loses to mutation."""
    growth, rates = table[at.GROWTH, : flask.classes], table[flask.effective_rate_row]
    mutators, sigma = table[at.MUTATOR], flask.sigma
    loss = 2 * flask.newborn_value * flask.mutation_rate
    if _is_small_change(flask, sigma, sigma * loss * flask.top_mutator):
        for j in range(len(growth)):
            growth[j] *= small_exp(-sigma * loss * rates[j] * mutators[j])
    else:
        for j in range(len(growth)):
            growth[j] = vector_exp(min(rates[j] * (1 - loss * mutators[j]) * sigma, 100.0))
