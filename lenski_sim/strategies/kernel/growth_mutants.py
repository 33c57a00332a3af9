"""Mutation during growth, creating only the mutants that can matter tomorrow.

Call a cell of a mutant clone *marked* if it passes the transfer or if its birth brought a further
mutation. A clone without a marked cell leaves no trace. Clones that have one are a Poisson process,
drawn here by thinning under a constant envelope; the further mutations, which are few, are all
created. Nothing is approximated, a mutant's own growth on its first day included.

A plain environment's factor holds for a class and for its mutants of that day. It is applied by
multiplying a clone's age by that factor.
"""

import math
from typing import Any

import numpy as np

from lenski_sim.model import Floats
from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel.compiling import as_indices, compiled, inlined
from lenski_sim.strategies.kernel.fast_math import (
    log_complement,
    vector_exp,
    vector_log,
    vector_log_complement,
)
from lenski_sim.strategies.kernel.genes import Genes, rate_after_hit, undo_second_hits
from lenski_sim.strategies.kernel.lane_uniforms import fill_uniform
from lenski_sim.strategies.kernel.layout import Record, Records
from lenski_sim.strategies.kernel.mutants import add_class, mutate, next_effect
from lenski_sim.strategies.kernel.variates import (
    Random,
    binomial,
    failures,
    round_randomly,
    uniform,
)

# Rows of the working space, which has a column for each proposed clone.
_PARENT, _AGE, _VARIATE, _RATE, _MUTATOR, _SIZE, _PARENT_RATE, _HAZARD, _KEPT = range(9)


@compiled
def add_surviving_mutants(
    flask: Record,
    table: Floats,
    lineages: Records,
    channels: Records,
    effects: Floats,
    random: Random,
    lanes: Floats,
    genes: Genes | None,
    passing: float,
) -> bool:
    """Append the day's mutants, each cell ``passing`` with that chance. False if room runs out."""
    _accumulate_exposure(flask, table)
    exposure = table[at.EXPOSURE, : flask.classes]
    for index in range(1, len(channels)):
        if not channels[index].rate:
            continue
        envelope = _envelope(flask, channels[index], passing)
        spacing = 1 / (2 * channels[index].rate * flask.sigma * envelope)
        place, parent, proposed = 0.0, 0, lanes.shape[1]
        while proposed == lanes.shape[1]:
            place, parent, proposed = _propose(
                flask, exposure, random, lanes, spacing, place, parent
            )
            if flask.end + proposed > len(lineages):
                return False
            _give_genotypes(flask, table, channels, effects, index, random, lanes, proposed)
            label = channels[index].label
            if genes is not None:
                for lane in range(proposed):
                    own, usual = int(lanes[_PARENT, lane]), lanes[_RATE, lane]
                    lanes[_RATE, lane] = rate_after_hit(table, lineages, genes, own, label, usual)
            kept = _screen(flask, lanes, proposed, envelope, passing)
            _add_marked_clones(flask, table, lineages, random, passing, label, lanes, kept)
    fitted = _add_further_mutants(flask, table, lineages, channels, effects, random, genes, passing)
    if genes is not None:
        undo_second_hits(flask, table, lineages, genes, flask.classes)
    return fitted


@inlined
def _accumulate_exposure(flask: Record, table: Floats) -> None:
    """Sum, class by class, births per unit time at the end of the day × mutator factor."""
    cells, grown = table[at.CELLS], table[at.GROWN]
    rates, mutators = table[flask.effective_rate_row], table[at.MUTATOR]
    exposure, running = table[at.EXPOSURE, : flask.classes], 0.0
    for j in range(len(exposure)):
        births, factor = grown[j] - cells[j], exposure[j]  # The row held the growth factors.
        exposure[j] = mutators[j] * rates[j] * births * factor / max(factor - 1, 1e-300)
    for j in range(len(exposure)):
        running += exposure[j]
        exposure[j] = running


@inlined
def _envelope(flask: Record, channel: Record, passing: float) -> float:
    """A bound on P(a clone is marked) ÷ its parent class's growth since the clone's birth."""
    mutator, lead = flask.top_mutator, channel.largest_gain * flask.top_effective_rate
    if channel.category == at.BENEFICIAL and channel.size * flask.top_epistasis_factor > 0:
        lead = channel.largest * channel.size * flask.top_epistasis_factor * flask.top_factor
    elif channel.category == at.MUTATOR_ALLELE:
        mutator = max(mutator, channel.size)
        lead = 2 * flask.mutation_rate * flask.top_mutator * flask.top_effective_rate
    marking = _marking(passing, _branching(flask, mutator))
    return float(min(1.0, marking * flask.newborn_value * math.exp(lead * flask.sigma)))


@compiled
def _propose(
    flask: Record,
    exposure: Floats,
    random: Random,
    lanes: Floats,
    spacing: float,
    place: float,
    parent: int,
) -> tuple[float, int, int]:
    """Go on from ``place`` with a Poisson process along the classes, until the lanes are full."""
    parents, proposed = lanes[_PARENT], 0
    while proposed < len(parents):
        expected = (exposure[-1] - place) / spacing
        wanted = int(min(expected, len(parents))) if flask.draws_version > 1 and expected > 1 else 0
        gaps = parents[proposed : proposed + wanted + 1]
        fill_uniform(random, gaps, flask.draws_version)
        for lane in range(len(gaps)):
            gaps[lane] = -vector_log(1 - gaps[lane])
        for lane in range(len(gaps)):
            place += gaps[lane] * spacing
            gaps[lane] = place
            proposed += place < exposure[-1]
        if not place < exposure[-1]:
            break
    column = np.uint64(parent)
    for lane in range(proposed):
        while exposure[column] <= parents[lane]:
            column += np.uint64(1)
        parents[lane] = column
    return place, int(column), proposed


@compiled
def _give_genotypes(
    flask: Record,
    table: Floats,
    channels: Records,
    effects: Floats,
    index: int,
    random: Random,
    lanes: Floats,
    proposed: int,
) -> None:
    category, sigma = channels[index].category, flask.sigma
    if flask.draws_version > 1:
        fill_uniform(random, lanes[_AGE, :proposed], flask.draws_version)
        fill_uniform(random, lanes[_VARIATE, :proposed], flask.draws_version)
    for lane in range(np.uint64(proposed)):
        parent: Any = np.uint32(lanes[_PARENT, lane])
        effect = next_effect(flask, channels, effects, index)
        lanes[_RATE, lane], lanes[_MUTATOR, lane] = mutate(flask, table, parent, category, effect)
        lanes[_PARENT_RATE, lane] = net_rate(
            flask, table[at.RATE, parent], table[at.MUTATOR, parent]
        )
        if flask.draws_version == 1:
            lanes[_AGE, lane], lanes[_VARIATE, lane] = uniform(random), uniform(random)
        lanes[_AGE, lane] *= sigma
        if flask.has_environment:
            lanes[_AGE, lane] *= table[at.EFFECTIVE_RATE, parent] / table[at.RATE, parent]


@compiled
def _screen(flask: Record, lanes: Floats, proposed: int, envelope: float, passing: float) -> int:
    """Find the clones' sizes, list those that a cheap bound lets pass, and return how many."""
    ages, uniforms, sizes = lanes[_AGE], lanes[_VARIATE], lanes[_SIZE]
    rates, mutators, parent_rates = lanes[_RATE], lanes[_MUTATOR], lanes[_PARENT_RATE]
    hazards, kept = lanes[_HAZARD], as_indices(lanes[_KEPT])
    for lane in range(proposed):
        uniforms[lane] *= envelope * vector_exp(parent_rates[lane] * ages[lane])
    for lane in range(proposed):
        sizes[lane] = _clone_size(flask, rates[lane], mutators[lane], ages[lane])
    for lane in range(proposed):
        bound = min(_marking(passing, _branching(flask, mutators[lane])) * sizes[lane], 1.0)
        hazards[lane] = 1.0 if uniforms[lane] < bound else 0.0
    count = np.uint64(0)
    for lane in range(proposed):
        kept[count] = lane
        count += np.uint64(hazards[lane] > 0)
    if not flask.yule:
        for lane in range(np.int64(count)):
            hazards[lane] = uniforms[kept[lane]]
        for lane in range(np.int64(count)):
            hazards[lane] = -vector_log_complement(hazards[lane])
    return int(count)


@inlined
def pick_channel(channels: Records, place: float) -> int:
    """The channel at ``place`` along the sum of their rates."""
    index = 1
    for other in range(1, len(channels) - 1):
        place -= channels[other].rate
        index += place >= 0
    return index


@inlined
def net_rate(flask: Record, rate: float, mutator: float) -> float:
    return float(rate * (1 - 2 * flask.newborn_value * flask.mutation_rate * mutator))


@inlined
def _branching(flask: Record, mutator: float) -> float:
    """Mutants for each cell that a class gains."""
    per_division: float = 2 * flask.mutation_rate * mutator
    return float(per_division / (1 - flask.newborn_value * per_division))


@inlined
def _gained_part(flask: Record, size: float) -> float:
    """The part of a clone's first cell that was gained by growth, and so could bring a mutant."""
    return float(1 - flask.newborn_value / min(size, 1.0))


@inlined
def _marking(passing: float, branching: float) -> float:
    return passing + branching * (1 - passing)


@inlined
def _clone_size(flask: Record, rate: float, mutator: float, age: float) -> float:
    """Expected at the end of the day. No clone outgrows the flask."""
    size = flask.newborn_value * vector_exp(net_rate(flask, rate, mutator) * age)
    return float(min(size, flask.largest_clone))


@compiled
def _add_marked_clones(
    flask: Record,
    table: Floats,
    lineages: Records,
    random: Random,
    passing: float,
    label: int,
    lanes: Floats,
    count: int,
) -> None:
    """Add each listed clone whose uniform variate is below its chance of having a marked cell."""
    kept, mutator = as_indices(lanes[_KEPT]), -1.0
    branching = marking = hazard_per_cell = 0.0
    for place in range(count):
        lane = kept[place]
        if lanes[_MUTATOR, lane] != mutator:  # Most clones have the factor of the one before.
            mutator = lanes[_MUTATOR, lane]
            branching = _branching(flask, mutator)
            marking = _marking(passing, branching)
            hazard_per_cell = -log_complement(marking)
        size, variate = lanes[_SIZE, lane], lanes[_VARIATE, lane]
        if flask.yule:
            before, after = _first_mark_of_yule(random, size, marking, variate)
        else:
            before = np.floor(lanes[_HAZARD, place] / hazard_per_cell)
            before, after = _first_mark(random, size, marking, variate, before)
        if after < 0:
            continue
        outcome = uniform(random) * marking
        passes = outcome < passing
        branches = not passes or outcome < passing * branching
        if branches and before == 0:
            branches = uniform(random) < _gained_part(flask, size)
        cells, children = _fates(random, after, passing, branching)
        cells, children = cells + passes, children + branches
        if cells + children > 0:
            parent: Any = np.uint32(lanes[_PARENT, lane])
            column = np.uint64(flask.end)
            table[at.AGE, column], table[at.CHILDREN, column] = lanes[_AGE, lane], children
            add_class(flask, table, lineages, parent, label, lanes[_RATE, lane], mutator, cells)


@inlined
def _fates(random: Random, cells: float, passing: float, branching: float) -> tuple[float, float]:
    """How many of these cells pass the transfer, and how many brought a mutant."""
    marking = _marking(passing, branching)
    marked = binomial(random, cells, marking)
    if marked == 0:
        return 0.0, 0.0
    passed = binomial(random, marked, min(passing / marking, 1.0))
    return passed, marked - passed + binomial(random, passed, branching)


@inlined
def _first_mark(
    random: Random, size: float, marking: float, variate: float, unmarked: float
) -> tuple[float, float]:
    """The clone's cells before and after its first marked one; −1 after, if it has none.

    ``unmarked`` is the number before, as the variate gives it for a clone without end.
    """
    whole = np.floor(size)
    if unmarked < whole:
        return unmarked, round_randomly(random, size - unmarked - 1)
    # The fraction of a cell that is left counts with that probability.
    none_before = math.exp(whole * log_complement(marking)) if whole else 1.0
    in_last = variate < 1 - none_before * (1 - marking * (size - whole))
    return whole, 0.0 if in_last else -1.0


@inlined
def _first_mark_of_yule(
    random: Random, size: float, marking: float, variate: float
) -> tuple[float, float]:
    """The size is geometric, so at each cell the clone either gets a mark, ends, or goes on."""
    stopping = marking + (1 - marking) / size
    if variate * stopping >= marking:
        return 0.0, -1.0
    return failures(random, min(stopping, 1.0)), failures(random, 1 / size)


@compiled
def _add_further_mutants(
    flask: Record,
    table: Floats,
    lineages: Records,
    channels: Records,
    effects: Floats,
    random: Random,
    genes: Genes | None,
    passing: float,
) -> bool:
    """Create the mutants of today's mutants, and theirs, working down the table as it grows."""
    parent = flask.classes
    while parent < flask.end:
        for _ in range(int(table[at.CHILDREN, parent])):
            if flask.end == len(lineages):
                return False
            age = _age_of_a_birth(flask, table, random, parent)
            index = pick_channel(channels, uniform(random) * flask.mutation_rate)
            category, label = channels[index].category, channels[index].label
            effect = next_effect(flask, channels, effects, index)
            rate, mutator = mutate(flask, table, parent, category, effect)
            if genes is not None:
                rate = rate_after_hit(table, lineages, genes, parent, label, rate)
            size = _clone_size(flask, rate, mutator, age)
            grown = 1 + failures(random, 1 / size) if flask.yule else round_randomly(random, size)
            gained = max(grown - (uniform(random) >= _gained_part(flask, size)), 0.0)
            cells = binomial(random, grown, passing)
            children = binomial(random, gained, _branching(flask, mutator))
            if cells + children > 0:
                table[at.AGE, flask.end], table[at.CHILDREN, flask.end] = age, children
                add_class(flask, table, lineages, parent, label, rate, mutator, cells)
        parent += 1
    return True


@inlined
def _age_of_a_birth(flask: Record, table: Floats, random: Random, clone: int) -> float:
    """Births are evenly spread over the sizes that the clone passes through."""
    rate, mutator, age = table[at.RATE, clone], table[at.MUTATOR, clone], table[at.AGE, clone]
    size = _clone_size(flask, rate, mutator, age)
    size_then = flask.newborn_value + uniform(random) * (size - flask.newborn_value)
    return math.log(size / size_then) / net_rate(flask, rate, mutator)
