"""What becomes of one cell over many days, in closed form.

With Yule growth g and a chance p of passing, a cell's offspring law is linear-fractional, with
mean m = g·p and b = 1 − 1/g. So is the law of its descendants after K days. With M for the
product of the means, and B = Σ b ÷ (M of the days before), the cell has descendants with
probability 1 ÷ (1/M + B), and then their number is geometric with mean 1 + B·M.
"""

import math
from typing import Any

import numpy as np

from lenski_sim.model import Floats
from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel.compiling import compiled, inlined
from lenski_sim.strategies.kernel.fast_math import rough_exp
from lenski_sim.strategies.kernel.forecast import change_in
from lenski_sim.strategies.kernel.layout import Record

# Rows of the scratch space, which has a column for each cell: two inputs, two results, and two for
# intermediate values.
NET_RATE, FIRST_DAY, SURVIVAL, CLONE_SIZE, _DAYS, _LOG_MEAN = range(6)
ROWS = 6
#: B is summed in pieces of steady m, so many that log M is nowhere wrong by more than this.
_MAX_LOG_ERROR = 0.04
_MAX_INVERSE_MEAN = 1e100


@inlined
def net_rate(flask: Record, rate: float, mutator: float) -> float:
    """A class's rate, less the cells that it loses to mutation."""
    return float(rate - mutator * (flask.loss_per_rate * rate + flask.loss))


@inlined
def log_mean(forecast: Floats, net: float, first: int, last: int) -> float:
    """The logarithm of M between two days of the step."""
    time = change_in(forecast, at.GROWING_TIME, first, last)
    return net * time - change_in(forecast, at.LOG_DILUTION, first, last)


@inlined
def mean_passing(forecast: Floats, end: int) -> float:
    return math.exp(-forecast[at.LOG_DILUTION, end] / end)


@inlined
def mean_b(flask: Record, forecast: Floats, end: int) -> float:
    """Half the variance of an average cell's offspring."""
    return (1 - mean_passing(forecast, end)) * (1.0 if flask.yule else 0.5)


@inlined
def _piece(first_day: float, end: int, low: float, high: float) -> tuple[Any, Any]:
    span = end - first_day
    return np.uint32(first_day + low * span), np.uint32(first_day + high * span)


@compiled
def descendant_law(
    flask: Record, forecast: Floats, lanes: Floats, count: int, start: int, end: int
) -> None:
    """Find each lane's SURVIVAL and CLONE_SIZE on day ``end`` of the step.

    If ``start`` is 0, all cells begin on day 0. Otherwise each begins on its own FIRST_DAY, which
    is ``start`` or later.
    """
    nets, first_days, days, logs = lanes[NET_RATE], lanes[FIRST_DAY], lanes[_DAYS], lanes[_LOG_MEAN]
    inverse_means, sums = lanes[SURVIVAL], lanes[CLONE_SIZE]
    passing, least_share = mean_passing(forecast, end), 1.0 if flask.yule else 0.5
    curvature = abs(
        change_in(forecast, at.MEAN_RATE, start, end)
        * change_in(forecast, at.GROWING_TIME, start, end)
    )
    pieces = min(1 + int(math.sqrt(curvature / (8 * _MAX_LOG_ERROR))), end - start)
    for lane in range(count):
        inverse_means[lane], sums[lane] = 1.0, 0.0
    for piece in range(pieces):
        low, high = piece / pieces, (piece + 1) / pieces
        if start:
            for lane in range(count):
                first, last = _piece(first_days[lane], end, low, high)
                days[lane] = np.int32(last - first)
                logs[lane] = log_mean(forecast, nets[lane], first, last)
        else:
            first, last = _piece(0.0, end, low, high)
            time, dilution = (
                change_in(forecast, at.GROWING_TIME, first, last),
                change_in(forecast, at.LOG_DILUTION, first, last),
            )
            for lane in range(count):
                days[lane], logs[lane] = last - first, nets[lane] * time - dilution
        for lane in range(count):
            # A tiny offset keeps the geometric series off its pole at m = 1.
            daily = logs[lane] / max(days[lane], 1.0)
            daily += math.copysign(1e-9, daily)
            inverse, inverse_daily = rough_exp(min(-daily * days[lane], 200.0)), rough_exp(-daily)
            b = max(1 - passing * inverse_daily, 0.0)
            # With deterministic growth the offspring law is binomial. Half of b matches its
            # variance, and the term in the daily advantage matches its chance of survival.
            share = min(least_share + max(daily, 0.0) * (1 / 6), 1.0)
            b = max(b * share, 1 - inverse_daily)
            sums[lane] += b * inverse_means[lane] * (1 - inverse) / (1 - inverse_daily)
            inverse_means[lane] = min(inverse_means[lane] * inverse, _MAX_INVERSE_MEAN)
    for lane in range(count):
        odds = inverse_means[lane] + sums[lane]
        sums[lane] = 1 + sums[lane] / inverse_means[lane]
        inverse_means[lane] = min(1 / odds, 1.0)
