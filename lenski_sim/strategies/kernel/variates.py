"""Exact random variates, for counts up to 2⁵³.

Textbook rejection tests subtract log-factorials, which cancel to noise long before 10¹⁵. The
tests here take ratios first, through ``log1p``.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lenski_sim.strategies.kernel.compiling import compiled, inlined, outlined
from lenski_sim.strategies.kernel.fast_math import log_complement

#: The four words of an SFC64 generator, as NumPy's own keeps them.
Random: TypeAlias = NDArray[np.uint64]

#: Below this mean, walking up the distribution function beats rejection.
_INVERSION_MEAN = 20.0
#: 1/k for every count that such a walk can reach before its mass is lost in rounding.
RECIPROCALS = 1 / np.arange(1.0, 193)
_HALF_LOG_TAU = 0.5 * math.log(2 * math.pi)
_STIRLING_ERRORS = np.array(
    [math.lgamma(k) - (k - 0.5) * math.log(k) + k - _HALF_LOG_TAU for k in range(1, 33)]
)


def _ziggurat(layers: int = 256, tail: float = 3.6541528853610088) -> NDArray[np.float64]:
    """The widths of equal areas stacked under exp(−x²/2). The lowest stands for the tail too."""
    height = math.exp(-0.5 * tail**2)
    area = tail * height + math.sqrt(math.pi / 2) * math.erfc(tail / math.sqrt(2))
    widths = [area / height, tail]
    while len(widths) < layers:
        height += area / widths[-1]
        widths.append(math.sqrt(-2 * math.log(height)))
    return np.array([*widths, 0.0])


_WIDTHS = _ziggurat()


def seeded(rng: np.random.Generator) -> Random:
    return np.array(np.random.SFC64(rng.integers(2**63, size=4)).state["state"]["state"])


@inlined
def random_bits(random: Random) -> Any:
    a, b, c, counter = random[0], random[1], random[2], random[3]
    bits = a + b + counter
    random[0] = b ^ (b >> np.uint64(11))
    random[1] = c + (c << np.uint64(3))
    random[2] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + bits
    random[3] = counter + np.uint64(1)
    return bits


@inlined
def uniform(random: Random) -> float:
    """Uniform on [0, 1)."""
    return float(np.int64(random_bits(random) >> np.uint64(11))) * 2.0**-53


@inlined
def exponential(random: Random) -> float:
    return -math.log(1.0 - uniform(random))


@inlined
def round_randomly(random: Random, x: float) -> float:
    """One of the two whole numbers around ``x``, with mean ``x``."""
    whole: float = np.floor(x)
    return whole + (uniform(random) < x - whole)


@compiled
def failures(random: Random, chance: float) -> float:
    """Geometric: the failures before the first success."""
    return float(np.floor(exponential(random) / -log_complement(chance)))


@inlined
def _normal(random: Random) -> float:
    """Marsaglia and Tsang's ziggurat."""
    while True:
        layer = np.uint32(uniform(random) * (len(_WIDTHS) - 1))
        width, above = _WIDTHS[layer], _WIDTHS[layer + np.uint32(1)]
        x: float = (2 * uniform(random) - 1) * width
        if abs(x) < above:
            return x
        if layer == 0:
            excess = exponential(random) / above
            while 2 * exponential(random) < excess * excess:
                excess = exponential(random) / above
            return math.copysign(above + excess, x)
        low, high = math.exp(-0.5 * width * width), math.exp(-0.5 * above * above)
        if low + uniform(random) * (high - low) < math.exp(-0.5 * x * x):
            return x


@inlined
def gamma(random: Random, shape: float) -> float:
    """Marsaglia and Tsang's method, for a shape of at least 1."""
    d = shape - 1 / 3
    c = 1 / math.sqrt(9 * d)
    while True:
        x = _normal(random)
        t = c * x
        if t <= -1:
            continue
        u = 1.0 - uniform(random)
        # Above t = −¼ the log of the acceptance exceeds −d·t⁴, which is close for a large shape.
        squeeze = d * (t * t) * (t * t) if t > -0.25 else 0.0331 * (x * x) * (x * x)
        if u < 1 - squeeze or math.log(u) < 0.5 * x * x + d * (
            3 * (log_complement(-t) - t) - t * t * (3 + t)
        ):
            return d + d * t * (3 + t * (3 + t))


@inlined
def _stirling_error(k: float) -> float:
    """log k! minus Stirling's formula at k + 1."""
    if k < len(_STIRLING_ERRORS):
        return float(_STIRLING_ERRORS[int(k)])
    x = 1 / (k + 1)
    return x * (1 / 12 - x * x * (1 / 360 - x * x * (1 / 1260 - x * x / 1680)))


@compiled
def poisson(random: Random, mean: float) -> float:
    """Products of uniforms for a small mean, else Hörmann's transformed rejection (PTRS)."""
    if mean < 10:
        count, product, floor = 0.0, uniform(random), math.exp(-mean)
        while product > floor:
            count += 1
            product *= uniform(random)
        return count
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    whole = np.floor(mean)
    while True:
        u, v = uniform(random) - 0.5, uniform(random)
        edge = 0.5 - abs(u)
        k: float = whole + np.floor((2 * a / edge + b) * u + (mean - whole + 0.43))
        if edge >= 0.07 and v * (b - 2) <= 0.9277 * (b - 2) - 3.6224:
            return k
        if k < 0 or (edge < 0.013 and v > edge):
            continue
        hat = (1.1239 * (b - 3.4) + 1.1328) * edge * edge / ((b - 3.4) * (a + b * edge * edge))
        excess = k + 1 - mean
        log_mass = excess - k * log_complement(-excess / mean) - _HALF_LOG_TAU - _stirling_error(k)
        if math.log(v * hat * math.sqrt(k + 1)) <= log_mass:
            return k


@outlined
def yule(random: Random, cells: float, growth: float) -> float:
    """Grow ``cells`` in a Yule process of mean ``growth``: cells + NegBin(cells, 1/growth)."""
    if cells == 1:
        return 1 + failures(random, 1 / growth) if growth > 1 else 1.0
    return cells + poisson(random, gamma(random, cells) * (growth - 1))


@inlined
def binomial(random: Random, trials: float, chance: float) -> float:
    rarer = min(chance, 1 - chance)
    u = uniform(random)
    if u < 1 - trials * rarer:
        count = 0.0
    elif trials * rarer < _INVERSION_MEAN:
        none = math.exp(trials * log_complement(rarer))
        count = _binomial_by_inversion(random, u, trials, rarer / (1 - rarer), none)
    else:
        count = binomial_by_rejection(random, trials, rarer)
    return count if chance <= 0.5 else trials - count


@inlined
def _binomial_by_inversion(
    random: Random, u: float, trials: float, odds: float, none: float
) -> float:
    """The binomial quantile of ``u``, given the odds of a success and the chance of none."""
    top = (trials + 1) * odds
    while True:
        mass = none
        for count in range(len(RECIPROCALS)):
            if u < mass:
                return min(float(count), trials)
            u -= mass
            mass *= top * RECIPROCALS[count] - odds
        u = uniform(random)  # Rounding left u beyond the last of the mass.


@compiled
def binomial_by_rejection(random: Random, trials: float, chance: float) -> float:
    """Hörmann's transformed rejection (BTRS), for a chance up to ½ and a mean of at least 10."""
    while True:
        u, v = uniform(random) - 0.5, uniform(random)
        k, is_squeezed, hat = binomial_proposal(trials, chance, u, v)
        if is_squeezed or is_below_binomial_mass(math.log(v * hat), k, trials, chance):
            return k


@inlined
def binomial_proposal(
    trials: float, chance: float, u: float, v: float
) -> tuple[float, bool, float]:
    """A count, whether it is accepted outright, and the hat's height there over the mode's mass."""
    mean = trials * chance
    spread = math.sqrt(mean * (1 - chance))
    b = 1.15 + 2.53 * spread
    a = -0.0873 + 0.0248 * b + 0.01 * chance
    whole, edge = np.floor(mean), 0.5 - abs(u)
    k: float = whole + np.floor((2 * a / edge + b) * u + (mean - whole + 0.5))
    hat = (2.83 * b + 5.1) * spread * edge * edge / (b * (a + b * edge * edge))
    return k, (edge >= 0.07) & (v * b <= 0.92 * b - 4.2), hat


@inlined
def binomial_mass_bounds(k: float, trials: float, chance: float) -> tuple[float, float]:
    """Kachitvichyanukul and Schmeiser's bounds on the log of a mass over that of the mode."""
    distance = abs(k - np.floor((trials + 1) * chance))
    precision = 1 / (trials * chance * (1 - chance))
    normal = -0.5 * distance * distance * precision
    cubic = ((distance * (1 / 3) + 0.625) * distance + 1 / 6) * precision + 0.5
    margin = distance * precision * cubic if distance * precision < 0.4 else math.inf
    return normal - margin, normal + margin


@outlined
def is_below_binomial_mass(level: float, k: float, trials: float, chance: float) -> bool:
    """Whether ``level`` is at most the log of the mass at k over that of the mode."""
    if k < 0 or k > trials:
        return False
    low, high = binomial_mass_bounds(k, trials, chance)
    if not low <= level <= high:
        return level < low
    mode = np.floor((trials + 1) * chance)
    return bool(
        level
        <= (mode + 0.5) * log_complement((k - mode) / (k + 1))
        + (trials - mode + 0.5) * log_complement((mode - k) / (trials - k + 1))
        + (k - mode) * math.log(chance * (trials - k + 1) / ((1 - chance) * (k + 1)))
        + (_stirling_error(mode) + _stirling_error(trials - mode))
        - (_stirling_error(k) + _stirling_error(trials - k))
    )
