"""Functions that are quicker here than in the C library."""

import math

import numpy as np

from lenski_sim.strategies.kernel.compiling import bits_of_float, float_from_bits, inlined

# log 2 in two parts, the first short enough that its multiples are exact.
_LOG2_HIGH, _LOG2_LOW = 0.693145751953125, 1.4286068203094173e-06
# The coefficients of orders 2 to 13, in threes, the highest first.
_TAYLOR = tuple(tuple(1 / math.factorial(low + k) for k in range(3)) for low in (11, 8, 5, 2))
# Those of artanh(z) ÷ z, from z²⁰ down to z².
_ARTANH = tuple(1 / order for order in range(21, 1, -2))
SMALL_EXPONENT = 0.03


@inlined
def vector_exp(x: float) -> float:
    """exp(x) to the last two bits, in a form that vectorises. Saturates past ±700."""
    x = min(max(x, -700.0), 700.0)
    doublings = np.rint(x * (1 / math.log(2)))
    rest = x - doublings * _LOG2_HIGH - doublings * _LOG2_LOW
    square = rest * rest
    cube, series = square * rest, 0.0
    # The groups of three are independent, so the processor overlaps them, unlike Horner's steps.
    for low, middle, high in _TAYLOR:
        series = series * cube + (low + middle * rest + high * square)
    series = 1 + (rest + square * series)
    power_of_two: float = float_from_bits((np.int64(np.int32(doublings)) + 1023) << 52)
    return float(series * power_of_two)


@inlined
def small_exp(x: float) -> float:
    """exp(x) to the last bit for x within ``SMALL_EXPONENT`` of 0."""
    high = 1 / 24 + x * (1 / 120 + x * (1 / 720 + x * (1 / 5040)))
    return 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * high)))


@inlined
def vector_log(x: float) -> float:
    """log(x) to the last two bits for a positive, normal x, in a form that vectorises."""
    doublings = (bits_of_float(x * math.sqrt(2)) >> 52) - 1023
    rest = float_from_bits(bits_of_float(x) - (doublings << 52))
    z = (rest - 1) / (rest + 1)
    square, series = z * z, 0.0
    for coefficient in _ARTANH:
        series = (series + coefficient) * square
    whole = float(np.int32(doublings))
    return float(whole * _LOG2_HIGH + (2 * z + (2 * z * series + whole * _LOG2_LOW)))


@inlined
def vector_log_complement(x: float) -> float:
    """log(1 − x) for x in [0, 1), in a form that vectorises. The last term undoes the rounding."""
    rest = 1 - x
    return vector_log(rest) + ((1 - rest) - x)


@inlined
def rough_exp(x: float) -> float:
    """exp(x) to seven digits, and to full precision near 0, in half the time of ``vector_exp``."""
    x = min(max(x, -700.0), 700.0)
    doublings = np.rint(x * (1 / math.log(2)))
    rest = x - doublings * math.log(2)
    square = rest * rest
    high = 1 / 24 + rest * (1 / 120) + square * (1 / 720)
    series = 1 + rest + square * (1 / 2 + rest * (1 / 6) + square * high)
    return float(series * float_from_bits((np.int64(np.int32(doublings)) + 1023) << 52))


@inlined
def rough_log(x: float) -> float:
    """log(x) to eight digits for a positive x, in a form that vectorises."""
    doublings = (bits_of_float(x * math.sqrt(2)) >> 52) - 1023
    rest = float_from_bits(bits_of_float(x) - (doublings << 52))
    z = (rest - 1) / (rest + 1)
    square = z * z
    series = 2 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7 + square * (2 / 9))))
    return float(np.int32(doublings) * math.log(2) + z * series)


@inlined
def log_complement(x: float) -> float:
    """log(1 − x) for x up to 1, in a fraction of the time that ``log1p`` takes."""
    if abs(x) > 1 / 32:
        return math.log(1 - x)
    square = x * x
    odd = 1 + square * (
        1 / 3 + square * (1 / 5 + square * (1 / 7 + square * (1 / 9 + square * (1 / 11))))
    )
    even = 1 / 2 + square * (1 / 4 + square * (1 / 6 + square * (1 / 8 + square * 0.1)))
    return -(x * odd + square * even)
