"""Mutation during growth, creating only the mutants that can matter tomorrow.

Call a cell of a mutant clone *marked* if it passes the transfer or if its birth brought a further
mutation. A clone without a marked cell leaves no trace. Clones that have one are a Poisson
process, drawn here by thinning under a constant envelope; the further mutations, which are few,
are all created. Nothing is approximated, a mutant's own growth on its first day included.
"""

import math

import numpy as np

from lenski_sim.model import Floats
from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel.compiling import compiled, inlined
from lenski_sim.strategies.kernel.layout import Record, Records
from lenski_sim.strategies.kernel.mutants import add_class, mutate, next_effect
from lenski_sim.strategies.kernel.variates import (
    Random,
    binomial,
    exponential,
    failures,
    round_randomly,
    uniform,
)


@compiled
def add_surviving_mutants(
    flask: Record,
    table: Floats,
    lineages: Records,
    channels: Records,
    effects: Floats,
    random: Random,
    passing: float,
) -> bool:
    """Append the day's mutants, each cell ``passing`` with that chance. False if room runs out."""
    intensity = _set_envelopes(flask, channels, passing)
    gap = exponential(random)
    for parent in range(flask.classes):
        births = table[at.GROWN, parent] - table[at.CELLS, parent]
        if births == 0:
            continue
        growth, rate = table[at.GROWTH, parent], table[at.RATE, parent]
        mutator = table[at.MUTATOR, parent]
        # Births per unit of time at the end of the day; `age` earlier they were fewer.
        gap -= intensity * mutator * rate * births * growth / (growth - 1)
        while gap < 0:
            gap += exponential(random)
            if flask.end == len(lineages):
                return False
            index = _pick(channels, uniform(random) * intensity)
            age = uniform(random) * flask.sigma
            fewer = math.exp(_net_rate(flask, rate, mutator) * age)
            luck = uniform(random) * channels[index].envelope * fewer
            if luck < 1:
                effect = next_effect(flask, channels, effects, index)
                category = channels[index].category
                _try_clone(
                    flask, table, lineages, random, passing, parent, category, effect, age, luck
                )
    return _add_further_mutants(flask, table, lineages, channels, effects, random, passing)


@compiled
def _set_envelopes(flask: Record, channels: Records, passing: float) -> float:
    """Bound, for each channel, P(a clone is marked) ÷ its parent's growth since its birth."""
    intensity = 0.0
    for index in range(1, len(channels)):
        channel = channels[index]
        mutator, lead = flask.top_mutator, 0.0
        if channel.category == at.BENEFICIAL and flask.top_leverage > 0:
            lead = channel.largest * channel.size * flask.top_leverage
        elif channel.category == at.MUTATOR_ALLELE:
            mutator = max(mutator, channel.size)
            lead = 2 * flask.mutation_rate * flask.top_mutator * flask.top_rate
        marking = _marking(passing, _branching(flask, mutator))
        channel.envelope = min(1.0, marking * flask.newborn * math.exp(lead * flask.sigma))
        channel.intensity = 2 * channel.rate * flask.sigma * channel.envelope
        intensity += channel.intensity
    return intensity


@inlined
def _pick(channels: Records, place: float) -> int:
    index = 1
    for other in range(1, len(channels) - 1):
        place -= channels[other].intensity
        index += place >= 0
    return index


@inlined
def _net_rate(flask: Record, rate: float, mutator: float) -> float:
    return float(rate * (1 - 2 * flask.newborn * flask.mutation_rate * mutator))


@inlined
def _branching(flask: Record, mutator: float) -> float:
    """Mutants for each cell that a class gains."""
    per_division: float = 2 * flask.mutation_rate * mutator
    return float(per_division / (1 - flask.newborn * per_division))


@inlined
def _gained_part(flask: Record, size: float) -> float:
    """How much of a clone's first cell was gained by growth, and so could bring a mutant."""
    return float(1 - flask.newborn / min(size, 1.0))


@inlined
def _marking(passing: float, branching: float) -> float:
    return passing + branching * (1 - passing)


@inlined
def _clone_size(flask: Record, rate: float, mutator: float, age: float) -> float:
    """Expected at the end of the day. No clone outgrows the flask."""
    size = flask.newborn * math.exp(_net_rate(flask, rate, mutator) * age)
    return float(min(size, flask.expected_cells))


@inlined
def _try_clone(
    flask: Record,
    table: Floats,
    lineages: Records,
    random: Random,
    passing: float,
    parent: int,
    category: int,
    effect: float,
    age: float,
    luck: float,
) -> None:
    """Add the clone if ``luck`` is below its chance of having a marked cell."""
    rate, mutator = mutate(flask, table, parent, category, effect)
    size, branching = _clone_size(flask, rate, mutator, age), _branching(flask, mutator)
    marking = _marking(passing, branching)
    if luck >= marking * size:
        return
    before, after = _first_mark(flask, random, size, marking, luck)
    if after < 0:
        return
    outcome = uniform(random) * marking
    passes = outcome < passing
    branches = not passes or outcome < passing * branching
    if branches and before == 0:
        branches = uniform(random) < _gained_part(flask, size)
    cells = passes + binomial(random, after, passing)
    children = branches + binomial(random, after, branching)
    if cells + children > 0:
        table[at.AGE, flask.end], table[at.CHILDREN, flask.end] = age, children
        add_class(flask, table, lineages, parent, category, rate, mutator, cells)


@inlined
def _first_mark(
    flask: Record, random: Random, size: float, marking: float, luck: float
) -> tuple[float, float]:
    """The clone's cells before and after its first marked one; −1 after, if it has none."""
    if flask.yule:
        # The size is geometric, so cell by cell a mark races the end of the clone.
        stopping = marking + (1 - marking) / size
        if luck * stopping >= marking:
            return 0.0, -1.0
        return failures(random, min(stopping, 1.0)), failures(random, 1 / size)
    log_unmarked, whole = math.log1p(-marking), np.floor(size)
    before = np.floor(math.log1p(-luck) / log_unmarked)
    if before < whole:
        return before, round_randomly(random, size - before - 1)
    # The fraction of a cell that is left counts with that probability.
    in_last = luck < 1 - math.exp(whole * log_unmarked) * (1 - marking * (size - whole))
    return whole, 0.0 if in_last else -1.0


@compiled
def _add_further_mutants(
    flask: Record,
    table: Floats,
    lineages: Records,
    channels: Records,
    effects: Floats,
    random: Random,
    passing: float,
) -> bool:
    """Create the mutants of today's mutants, and theirs, working down the table as it grows."""
    for index in range(1, len(channels)):
        channels[index].intensity = channels[index].rate
    parent = flask.classes
    while parent < flask.end:
        for _ in range(int(table[at.CHILDREN, parent])):
            if flask.end == len(lineages):
                return False
            age = _age_of_a_birth(flask, table, random, parent)
            index = _pick(channels, uniform(random) * flask.mutation_rate)
            category = channels[index].category
            effect = next_effect(flask, channels, effects, index)
            rate, mutator = mutate(flask, table, parent, category, effect)
            size = _clone_size(flask, rate, mutator, age)
            grown = 1 + failures(random, 1 / size) if flask.yule else round_randomly(random, size)
            gained = max(grown - (uniform(random) >= _gained_part(flask, size)), 0.0)
            cells = binomial(random, grown, passing)
            children = binomial(random, gained, _branching(flask, mutator))
            if cells + children > 0:
                table[at.AGE, flask.end], table[at.CHILDREN, flask.end] = age, children
                add_class(flask, table, lineages, parent, category, rate, mutator, cells)
        parent += 1
    return True


@inlined
def _age_of_a_birth(flask: Record, table: Floats, random: Random, clone: int) -> float:
    """Births are evenly spread over the sizes that the clone passes through."""
    rate, mutator, age = table[at.RATE, clone], table[at.MUTATOR, clone], table[at.AGE, clone]
    size = _clone_size(flask, rate, mutator, age)
    size_then = flask.newborn + uniform(random) * (size - flask.newborn)
    return math.log(size / size_then) / _net_rate(flask, rate, mutator)
