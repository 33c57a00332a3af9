"""A class's size on a day within a long step, given its sizes at both ends of the step.

For a linear-fractional branching process this conditional law has a closed form. Between two days,
let a cell have descendants with probability p = 1 ÷ (A + B), whose number is then geometric with
mean 1 + B/A, as in :mod:`.survival` with A = 1/M. Of n cells on the first day, let K have the m
descendants of the last. On a day between,

- the cells with descendants on the last day number L = K + Binomial(m − K, q), since the branching
  times of their genealogy are independent of each other;
- J = Binomial(n − K, ·) of the other first cells still have descendants, which will all die;
- and beside those L + J cells live NegBin(K + L + J, ·) more, which will die too.

The interval is halved again and again until the wanted day is reached, and each middle day has its
own key. So the sizes on all days are one path, whichever of them are asked for.
"""

import math

from lenski_sim.model import Floats
from lenski_sim.strategies.kernel.compiling import compiled, inlined
from lenski_sim.strategies.kernel.fast_math import rough_exp
from lenski_sim.strategies.kernel.hashing import Key, derived, reseed
from lenski_sim.strategies.kernel.survival import log_mean
from lenski_sim.strategies.kernel.variates import Random, binomial, yule

#: Logarithms of mean growth are cut off here, which keeps their products finite.
_MAX_LOG_MEAN = 100.0


@compiled
def size_on(
    day: int,
    forecast: Floats,
    net: float,
    b_sum: float,
    days: tuple[int, int],
    counts: tuple[float, float, float],
    random: Random,
    key: Key,
    is_direct: bool,
) -> float:
    """``b_sum`` is B between the two ``days``, and ``counts`` holds n, K and m.

    A direct bridge takes one draw. It has the same law on each day, but its days are independent.
    """
    (first, last), (before, ancestors, after) = days, counts
    while first < day < last and before > 0:
        middle = day if is_direct else (first + last) // 2
        a_early, early = _inverse_mean_and_sum(forecast, net, first, middle)
        a_late, late = _inverse_mean_and_sum(forecast, net, middle, last)
        # The halves must add up to the B with which the ends were drawn, or the mean would be off.
        scale = b_sum / (early + a_early * late)
        b_early, b_late = scale * early, scale * late
        p_early, p_late = min(1 / (a_early + b_early), 1.0), min(1 / (a_late + b_late), 1.0)
        p_whole = min(1 / (a_early * a_late + b_sum), p_early)

        reseed(random, derived(key, middle))
        branching = b_early * a_late * p_late / max(b_sum, 1e-300)
        lasting = ancestors + binomial(random, after - ancestors, min(branching, 1.0))
        lingering = (p_early - p_whole) / max(1 - p_whole, 1e-300)
        founders = ancestors + binomial(random, before - ancestors, lingering)
        size = 0.0
        if founders:
            dying = b_early / (a_early + b_early) * (1 - p_late)
            size = yule(random, lasting + founders, 1 / max(1 - dying, 1e-15)) - ancestors
        if day <= middle:
            last, ancestors, after, b_sum = middle, founders, size, b_early
        else:
            first, before, ancestors, b_sum = middle, size, lasting, b_late
    return after if day == last else before


@inlined
def _inverse_mean_and_sum(
    forecast: Floats, net: float, first: int, last: int
) -> tuple[float, float]:
    """A between two days, and B ÷ b if the daily mean were steady."""
    log = min(max(log_mean(forecast, net, first, last), -_MAX_LOG_MEAN), _MAX_LOG_MEAN)
    log += math.copysign(1e-7, log)  # This keeps the geometric series off its pole.
    inverse = rough_exp(-log)
    return inverse, (1 - inverse) / (1 - rough_exp(-log / (last - first)))
