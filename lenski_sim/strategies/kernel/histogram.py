"""Counts one class's cells by their number of overlaid neutral mutations."""

import math

from lenski_sim.model import Floats
from lenski_sim.strategies.kernel.compiling import compiled, inlined
from lenski_sim.strategies.kernel.layout import Record
from lenski_sim.strategies.kernel.variates import Random, binomial, poisson


@inlined
def add_cells(overlay: Record, histogram: Floats, extra: int, cells: float) -> bool:
    """Returns False if the histogram is too short."""
    if extra >= len(histogram):
        return False
    histogram[extra] += cells
    overlay.fewest, overlay.most = min(overlay.fewest, extra), max(overlay.most, extra)
    return True


@compiled
def add_poisson(
    overlay: Record, histogram: Floats, random: Random, cells: float, extra: int, mean: float
) -> bool:
    """Count these cells by their mutations: ``extra``, and a Poisson number each."""
    deviation = math.sqrt(mean)
    if cells <= 2 + 8 * deviation:
        for _ in range(int(cells)):
            if not add_cells(overlay, histogram, extra + int(poisson(random, mean)), 1.0):
                return False
        return True
    count, remaining = int(max(mean - 8 * deviation, 0.0)), 1.0
    mass = math.exp(-mean)
    if count:  # By Stirling's series, which is right to three digits from 1 on.
        log_factorial = (count + 0.5) * math.log(count) - count + 0.9189385332 + 1 / (12 * count)
        mass = math.exp(count * math.log(mean) - mean - log_factorial)
    while cells:
        is_last = remaining <= mass or (count > mean and mass < 1e-15)
        these = cells if is_last else binomial(random, cells, mass / remaining)
        if these and not add_cells(overlay, histogram, extra + count, these):
            return False
        cells, remaining, count = cells - these, remaining - mass, count + 1
        mass *= mean / count
    return True
