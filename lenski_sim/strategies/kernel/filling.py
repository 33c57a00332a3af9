"""How long a day lasts when cells lag, die or differ in yield, and what its fitness is."""

import math

from lenski_sim.model import Floats
from lenski_sim.model.environment import LONGEST_WAIT
from lenski_sim.model.epistasis import HIGHEST_RATE
from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel.compiling import compiled, inlined
from lenski_sim.strategies.kernel.growth import MAX_CELLS
from lenski_sim.strategies.kernel.layout import Record

#: Newton's method stops at this error in the logarithm of the size, and then has about its square.
_CONVERGED = 1e-7
_LARGEST_EXPONENT = 600.0


@compiled
def solve_conditions(flask: Record, table: Floats, conditions: Floats) -> int:
    """As ``solve_day``. Where nothing lags, dies or differs in yield, the two agree."""
    cells, rates = table[at.CELLS, : flask.classes], table[at.EFFECTIVE_RATE]
    if flask.top_effective_rate > HIGHEST_RATE:
        return at.OVERFLOWED
    for j in range(len(cells)):
        conditions[at.RESOURCE, j] = cells[j] / conditions[at.YIELD, j] if cells[j] else 0.0
        conditions[at.NET_RATE, j] = rates[j] - conditions[at.DEATH, j]
    full, time = flask.founders * flask.dilution, flask.fixed_time
    if not time:
        limit = flask.time_limit if flask.time_limit else LONGEST_WAIT
        time = time_to_fill(conditions, at.ZERO, flask.classes, full, limit)
    if flask.top_rate < 1 / HIGHEST_RATE or (time == LONGEST_WAIT and not flask.time_limit):
        flask.fitness = math.nan
        return at.EXTINCT
    flask.sigma = time
    return _summarise(flask, cells, conditions)


@inlined
def _summarise(flask: Record, cells: Floats, conditions: Floats) -> int:
    """Find the fitness, the generations, and how many cells should live to the transfer."""
    time, nets, deaths = flask.sigma, conditions[at.NET_RATE], conditions[at.DEATH]
    # Each sum is taken relative to its largest term, since all may be far below the least float.
    top_net = top_spared = -math.inf
    for j in range(len(cells)):
        if cells[j]:
            awake = max(time - conditions[at.START, j], 0.0)
            top_net, top_spared = max(top_net, nets[j] * awake), max(top_spared, -deaths[j] * awake)
    grown = spared = surviving = mean_rate = 0.0
    for j in range(len(cells)):
        if cells[j]:
            lag = conditions[at.START, j]
            awake = max(time - lag, 0.0)
            own = cells[j] * math.exp(nets[j] * awake - top_net)
            grown, surviving = grown + own, surviving + own * conditions[at.SURVIVAL, j]
            spared += cells[j] * math.exp(-deaths[j] * awake - top_spared)
            mean_rate += cells[j] * nets[j] * (awake / time if time else 1.0 * (lag == 0))
    if not math.log(grown) + top_net <= math.log(MAX_CELLS):
        return at.OVERFLOWED
    flask.survivors = surviving * math.exp(top_net)
    flask.largest_clone = max(flask.founders * flask.dilution, grown * math.exp(top_net))
    # Generations count divisions, so they compare the flask with what it would be without any.
    divided = min(math.log(grown / spared) + top_net - top_spared, _LARGEST_EXPONENT)
    flask.expected_cells = flask.cells * math.exp(divided)
    if flask.mean_as_fitness or time == 0:
        flask.fitness = mean_rate / flask.cells
    else:
        flask.fitness = (math.log(grown / flask.cells) + top_net) / time
    return at.RUNNING


@compiled
def time_to_fill(conditions: Floats, first: int, last: int, full: float, limit: float) -> float:
    """The first time at which these columns use up the flask, or ``limit`` if that is sooner.

    Their sum may fall before it rises. So the growing ones are asked to fill what the others leave
    at the time found so far. Those only shrink, so the times approach the first root from below.
    """
    used, nets, starts = conditions[at.RESOURCE], conditions[at.NET_RATE], conditions[at.START]
    time, before = 0.0, -math.inf
    for _ in range(10_000):
        left = full
        for j in range(first, last):
            if used[j] and nets[j] <= 0:
                left -= used[j] * math.exp(nets[j] * max(time - starts[j], 0.0))
        if left <= before + 1e-13 * full or time == limit:
            break
        time, before = _time_to_grow(conditions, first, last, left, limit), left
    return time


@compiled
def _time_to_grow(conditions: Floats, first: int, last: int, wanted: float, limit: float) -> float:
    """The logarithm of the growing columns' sum is convex, so Newton's steps come from above."""
    used, nets, starts = conditions[at.RESOURCE], conditions[at.NET_RATE], conditions[at.START]
    time, at_first = limit, 0.0
    for j in range(first, last):
        if used[j] and nets[j] > 0:
            at_first += used[j]
            time = min(time, starts[j] + math.log(wanted / used[j]) / nets[j])
    if at_first >= wanted:
        return 0.0
    for _ in range(200):
        size, slope = _size_and_slope(conditions, first, last, time)
        if not (size > wanted and slope):
            break
        excess = math.log(size / wanted)
        time -= excess * size / slope
        if excess < _CONVERGED:
            break
    return time


@compiled
def _size_and_slope(conditions: Floats, first: int, last: int, time: float) -> tuple[float, float]:
    used, nets, starts = conditions[at.RESOURCE], conditions[at.NET_RATE], conditions[at.START]
    size, slope = 0.0, 0.0
    for j in range(first, last):
        if used[j] and nets[j] > 0:
            grown = used[j] * math.exp(nets[j] * max(time - starts[j], 0.0))
            size += grown
            slope += grown * nets[j] if time > starts[j] else 0.0
    return size, slope
