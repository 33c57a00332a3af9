"""An exponential that the compiler can vectorise, which the C library's is not."""

import math

import numpy as np

from lenski_sim.strategies.kernel.compiling import float_from_bits, inlined

# log 2 in two parts, the first short enough that its multiples are exact.
_LOG2_HIGH, _LOG2_LOW = 0.693145751953125, 1.4286068203094173e-06
_TAYLOR = tuple(1 / math.factorial(order) for order in range(13, -1, -1))


@inlined
def vector_exp(x: float) -> float:
    """exp(x) to the last two bits; saturates past ±700."""
    x = min(max(x, -700.0), 700.0)
    doublings = np.rint(x * (1 / math.log(2)))
    rest = x - doublings * _LOG2_HIGH - doublings * _LOG2_LOW
    series = 0.0
    for coefficient in _TAYLOR:
        series = series * rest + coefficient
    power_of_two: float = float_from_bits((np.int64(np.int32(doublings)) + 1023) << 52)
    return series * power_of_two
