"""Binomial sampling of many classes at once, in loops that vectorise and seldom branch."""

import numpy as np
from numpy.typing import NDArray

from lenski_sim.model import Floats
from lenski_sim.strategies.kernel.compiling import as_indices, compiled, inlined
from lenski_sim.strategies.kernel.fast_math import log_complement, vector_exp, vector_log
from lenski_sim.strategies.kernel.lane_uniforms import fill_uniform
from lenski_sim.strategies.kernel.variates import (
    RECIPROCALS,
    Random,
    binomial,
    binomial_by_rejection,
    binomial_mass_bounds,
    binomial_proposal,
    is_below_binomial_mass,
)

Places = NDArray[np.uint64]

#: So many masses are subtracted in one pass over the lanes.
_STRIDE = 12
#: Above these means, rejection is quicker than inversion: in lanes, and one class at a time.
_LANE_REJECTION_MEAN, _REJECTION_MEAN = 40.0, 80.0


@compiled
def thin(
    random: Random, cells: Floats, chance: float, kept: Floats, lanes: Floats, draws_version: int
) -> None:
    """Keep each cell with the given chance. ``lanes`` is working space."""
    rarer, batch = min(chance, 1 - chance), lanes.shape[1]
    least = _LANE_REJECTION_MEAN if draws_version > 1 else _REJECTION_MEAN
    small_ones, large_ones = as_indices(lanes[0]), as_indices(lanes[1])
    for start in range(0, len(cells), batch):
        small = large = np.uint64(0)
        for j in range(np.uint64(start), np.uint64(min(start + batch, len(cells)))):
            is_small = np.uint64(cells[j] * rarer < least)
            small_ones[small] = large_ones[large] = j
            small, large = small + is_small, large + (np.uint64(1) - is_small)
        if draws_version > 1:
            _by_rejection(random, cells, large_ones[:large], rarer, kept, lanes, draws_version)
        else:
            for j in large_ones[:large]:
                kept[j] = binomial_by_rejection(random, cells[j], rarer)
        _by_inversion(random, cells, small_ones[:small], rarer, kept, lanes, draws_version)
    if chance > 0.5:
        for j in range(len(cells)):
            kept[j] = cells[j] - kept[j]


@compiled
def _by_rejection(
    random: Random,
    cells: Floats,
    places: Places,
    chance: float,
    kept: Floats,
    lanes: Floats,
    draws_version: int,
) -> None:
    """Each pass makes one proposal for each class that is left. Bounds settle nearly all."""
    trials, counts, levels, verdicts = lanes[2], lanes[3], lanes[4], lanes[5]
    left = len(places)
    while left:
        fill_uniform(random, counts[:left], draws_version)
        fill_uniform(random, levels[:left], draws_version)
        for lane in range(left):
            trials[lane] = cells[places[lane]]
        for lane in range(left):
            v = 1 - levels[lane]
            k, _, hat = binomial_proposal(trials[lane], chance, counts[lane] - 0.5, v)
            counts[lane], levels[lane] = k, v * hat
        for lane in range(left):
            levels[lane] = vector_log(levels[lane])
        for lane in range(left):
            low, high = binomial_mass_bounds(counts[lane], trials[lane], chance)
            verdicts[lane] = 1.0 if levels[lane] < low else -1.0 if levels[lane] > high else 0.0
        still = np.uint64(0)
        for lane in range(left):
            is_accepted = verdicts[lane] > 0
            if verdicts[lane] == 0:
                is_accepted = is_below_binomial_mass(
                    levels[lane], counts[lane], trials[lane], chance
                )
            kept[places[lane]], places[still] = counts[lane], places[lane]
            still += np.uint64(not is_accepted)
        left = int(still)


@compiled
def _by_inversion(
    random: Random,
    cells: Floats,
    places: Places,
    chance: float,
    kept: Floats,
    lanes: Floats,
    draws_version: int,
) -> None:
    trials, u, mass, count = lanes[2], lanes[3], lanes[4], lanes[5]
    odds, log_miss, left = chance / (1 - chance), log_complement(chance), len(places)
    fill_uniform(random, u[:left], draws_version)
    for lane in range(left):
        trials[lane] = cells[places[lane]]
    for lane in range(left):
        mass[lane] = vector_exp(trials[lane] * log_miss)

    for first in range(0, len(RECIPROCALS), _STRIDE):
        _walk(trials[:left], u, mass, count, odds, RECIPROCALS[first : first + _STRIDE])
        still = np.uint64(0)
        for lane in range(left):
            kept[places[lane]] = first + count[lane]
            places[still], trials[still] = places[lane], trials[lane]
            u[still], mass[still] = u[lane], mass[lane]
            still += np.uint64(count[lane] == _STRIDE)
        left = int(still)
        if left == 0:
            break
    for lane in range(left):  # Rounding left u beyond the last of the mass.
        kept[places[lane]] = binomial(random, trials[lane], chance)


@inlined
def _walk(
    trials: Floats, u: Floats, mass: Floats, count: Floats, odds: float, reciprocals: Floats
) -> None:
    """Subtract the next few binomial masses from each lane's u, and count those that it exceeds."""
    for lane in range(len(trials)):
        top, left, here, steps = (trials[lane] + 1) * odds, u[lane], mass[lane], 0.0
        for step in range(_STRIDE):
            left -= here
            steps += 1.0 if left >= 0 else 0.0
            here *= top * reciprocals[step] - odds
        u[lane], mass[lane], count[lane] = left, here, steps
