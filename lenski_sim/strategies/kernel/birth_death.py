"""The linear birth–death process of one class or clone, and when its divisions took place."""

import math

import numpy as np

from lenski_sim.strategies.kernel.compiling import compiled, inlined
from lenski_sim.strategies.kernel.variates import (
    Random,
    binomial,
    failures,
    round_randomly,
    uniform,
    yule,
)


@compiled
def cell_time(net: float, time: float) -> float:
    """The expected time lived by one cell and its descendants, at this net rate of growth."""
    return math.expm1(net * time) / net if abs(net * time) > 1e-12 else time


@compiled
def draw_size(
    random: Random, is_yule: bool, cells: float, birth: float, net: float, time: float
) -> float:
    """Each cell's line dies out, or else has a geometric size (Kendall 1948)."""
    growth = math.exp(net * time)
    if not is_yule:
        return round_randomly(random, cells * growth)
    if_alive = 1 + birth * cell_time(net, time)
    lines = binomial(random, cells, min(growth / if_alive, 1.0)) if net < birth else cells
    return yule(random, lines, if_alive) if lines else 0.0


@inlined
def draw_size_biased(
    random: Random, is_yule: bool, cells: float, birth: float, net: float, time: float
) -> float:
    """The size of a new clone, drawn in proportion to that size."""
    if is_yule:
        chance = 1 / (1 + birth * cell_time(net, time))
        return 1 + failures(random, chance) + failures(random, chance) if chance < 1 else 1.0
    size = cells * math.exp(net * time)
    whole: float = np.floor(size)
    return whole + (uniform(random) * size < (size - whole) * (whole + 1))


@inlined
def size_between(first: float, last: float, net: float, time: float, age: float) -> float:
    """The size at this age, given those at the ages 0 and ``time``.

    This is the best linear prediction, so its mean and its covariance with the last size are exact.
    """
    return first + (last - first) * cell_time(net, age) / cell_time(net, time)


@inlined
def time_of_last_size(net: float, time: float) -> float:
    """The area under :func:`size_between` is last × this + first × (time − this)."""
    if abs(net * time) < 1e-4:
        return time / 2
    return (1 - time / cell_time(net, time)) / net
