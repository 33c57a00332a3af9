"""Growth, mutation and transfer on a day when cells lag, die, or differ in yield or survival.

A class and a clone of today's mutants are treated alike: each has a start, an end, rates of birth
and death, and a final size, given which its own mutants are a Poisson process. They are handled in
waves: the founders, then their mutants, then the mutants of those.

A new hit in a gene is always created, since only the environment knows how it will fare. Other
mutants have their parent's conditions, so most can be skipped. Call it a *mark* when a cell of a
clone passes the transfer, or the clone has a mutant of its own. Marks are proposed in place of
clones, and the clone of each is kept with the chance of one over its marks. That creates exactly
the clones that have any.
"""

import math
from typing import Any

import numpy as np

from lenski_sim.model import Floats
from lenski_sim.strategies.kernel import birth_death
from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel.compiling import call_python, compiled, inlined
from lenski_sim.strategies.kernel.filling import time_to_fill
from lenski_sim.strategies.kernel.genes import Genes, is_new_hit, rate_after_hit, undo_second_hits
from lenski_sim.strategies.kernel.growth_mutants import net_rate, pick_channel
from lenski_sim.strategies.kernel.layout import Record, Records
from lenski_sim.strategies.kernel.mutants import add_class, mutate, next_effect
from lenski_sim.strategies.kernel.sampling import ample_sample, draw_exactly
from lenski_sim.strategies.kernel.variates import Random, binomial, exponential, poisson, uniform

#: In place of a column's number of mutants: they have not been drawn yet.
_UNDRAWN = -1.0
#: In place of a channel: any of the genes, which may be thousands.
_ANY_GENE = 0
#: A class that has died out was gone once it had shrunk to e to the minus this of one cell.
_GONE = 30.0


@compiled
def grow_and_transfer(
    flask: Record,
    table: Floats,
    conditions: Floats,
    lineages: Records,
    channels: Records,
    effects: Floats,
    random: Random,
    genes: Genes | None,
) -> bool:
    """Steps 2 and 3 of the day. Returns False if the table is too small."""
    sampled, grown, alive = table[at.SAMPLED], table[at.GROWN], 0.0
    for j in range(flask.classes):
        conditions[at.FIRST_SIZE, j], conditions[at.END_TIME, j] = table[at.CELLS, j], flask.sigma
        conditions[at.MUTANTS, j], grown[j] = 0.0, 0.0
        if table[at.CELLS, j]:
            conditions[at.MUTANTS, j] = _UNDRAWN
            alive += _grow(flask, table, conditions, random, j) * conditions[at.SURVIVAL, j]
    if flask.time_limit:
        passing = 1 / flask.dilution
    elif flask.exact_transfer:
        passing = min(ample_sample(flask.founders) / alive, 1.0)
    else:
        passing = min(flask.founders / flask.survivors, 1.0)
    for j in range(flask.classes):
        chance = passing * conditions[at.SURVIVAL, j]
        sampled[j] = binomial(random, grown[j], chance) if grown[j] else 0.0

    first, last, more_survivors = at.ZERO, flask.classes, 0.0
    while flask.mutation_rate > 0 and first < last:
        if not _add_mutants(
            flask, table, conditions, lineages, channels, effects, random, genes, passing, first,
            last,
        ):  # fmt: skip
            return False
        first, last = last, flask.end
        more_survivors += _grow_clones(
            flask, table, conditions, lineages, random, passing, first, last
        )
    if genes is not None:
        undo_second_hits(flask, table, lineages, genes, flask.classes)

    flask.survivors += more_survivors
    if flask.exact_transfer:
        for j in range(flask.end):
            grown[j] = sampled[j]
        draw_exactly(random, grown[: flask.end], flask.founders, sampled)
    elif more_survivors and not flask.time_limit:  # Still N on average, if mutants have taken over.
        chance = min(flask.founders / (flask.survivors * passing), 1.0)
        for j in range(flask.end):
            sampled[j] = binomial(random, sampled[j], chance)
    return True


@inlined
def _birth_rate(flask: Record, table: Floats, conditions: Floats, j: int) -> float:
    """Less the daughter cells that the column loses to mutation."""
    rate = table[at.RATE, j] * conditions[at.GROWTH_FACTOR, j]
    return net_rate(flask, rate, table[at.MUTATOR, j])


@inlined
def _time_awake(conditions: Floats, j: int) -> float:
    return float(max(conditions[at.END_TIME, j] - conditions[at.START, j], 0.0))


@compiled
def _grow(flask: Record, table: Floats, conditions: Floats, random: Random, j: int) -> float:
    birth, cells = _birth_rate(flask, table, conditions, j), conditions[at.FIRST_SIZE, j]
    net, time = birth - conditions[at.DEATH, j], _time_awake(conditions, j)
    table[at.GROWN, j] = size = birth_death.draw_size(random, flask.yule, cells, birth, net, time)
    return size


@compiled
def _grow_clones(
    flask: Record,
    table: Floats,
    conditions: Floats,
    lineages: Records,
    random: Random,
    passing: float,
    first: int,
    last: int,
) -> float:
    """Grow and transfer those of one wave that are not drawn yet.

    Returns how many more cells are expected to survive for the sake of new hits in genes.
    """
    if flask.has_new_hits:
        call_python(flask.mutants_callback, float(first))
        flask.has_new_hits = False
    for j in range(first, last):
        is_undrawn = conditions[at.MUTANTS, j] == _UNDRAWN
        conditions[at.RESOURCE, j] = is_undrawn * flask.newborn_value / conditions[at.YIELD, j]
        conditions[at.NET_RATE, j] = (
            _birth_rate(flask, table, conditions, j) - conditions[at.DEATH, j]
        )
    # The day's length goes by its founders. Its mutants stop once they alone would fill the flask.
    end, gained = time_to_fill(conditions, first, last, flask.largest_clone, flask.sigma), 0.0
    for j in range(first, last):
        if conditions[at.MUTANTS, j] == _UNDRAWN:
            latest = _latest_end(conditions[at.START, j], conditions[at.NET_RATE, j])
            conditions[at.END_TIME, j] = min(conditions[at.END_TIME, j], end, latest)
            size, survival = _grow(flask, table, conditions, random, j), conditions[at.SURVIVAL, j]
            table[at.SAMPLED, j] = binomial(random, size, passing * survival)
        if conditions[at.IS_NEW_HIT, j]:
            parent: Any = np.int64(lineages[j].parent)
            usual = _birth_rate(flask, table, conditions, parent) - conditions[at.DEATH, parent]
            time = _time_awake(conditions, j)
            gained += math.exp(conditions[at.NET_RATE, j] * time) * conditions[at.SURVIVAL, j]
            gained -= math.exp(usual * time) * conditions[at.SURVIVAL, parent]
    return float(flask.newborn_value * max(gained, 0.0))


@inlined
def _latest_end(start: float, net: float) -> float:
    """Whatever its yield, a clone stops while its cells can still be counted exactly."""
    return start + 33 / net if net > 0 else math.inf


@compiled
def _add_mutants(
    flask: Record,
    table: Floats,
    conditions: Floats,
    lineages: Records,
    channels: Records,
    effects: Floats,
    random: Random,
    genes: Genes | None,
    passing: float,
    first: int,
    last: int,
) -> bool:
    """Append the mutants of these columns, by thinning proposals that are even in time."""
    wait, gene_rate, plain = exponential(random), 0.0, 0
    for index in range(1, len(channels)):
        gene_rate += channels[index].rate * channels[index].is_gene
        plain = plain if channels[index].is_gene else index
    for j in range(first, last):
        cells, size, known = (
            conditions[at.FIRST_SIZE, j],
            table[at.GROWN, j],
            conditions[at.MUTANTS, j],
        )
        time = _time_awake(conditions, j) if known else 0.0
        if not time:
            continue
        net = _birth_rate(flask, table, conditions, j) - conditions[at.DEATH, j]
        if size == 0 and net < 0:
            time = min(time, (math.log(cells) + _GONE) / -net)
        most = max(cells, size)
        supply = (
            2 * table[at.MUTATOR, j] * table[at.RATE, j] * conditions[at.GROWTH_FACTOR, j] * time
        )
        for turn in range(int(known) if known > 0 else plain + 1):
            if known > 0:  # Its mutants were counted when it was created.
                index, envelope = pick_channel(channels, uniform(random) * flask.mutation_rate), 0.0
                proposals = 1.0
            else:
                index, envelope, rate = turn, most, gene_rate
                if index != _ANY_GENE:
                    envelope = _envelope(flask, table, conditions, channels[index], j, passing)
                    rate = 0.0 if channels[index].is_gene else channels[index].rate
                wait -= supply * envelope * rate
                proposals = 0.0
                if wait < 0:
                    proposals, wait = 1 + poisson(random, -wait), exponential(random)
            for _ in range(int(proposals)):
                age = uniform(random) * time
                then = birth_death.size_between(cells, size, net, time, age)
                while known > 0 and uniform(random) * most >= then:
                    age = uniform(random) * time
                    then = birth_death.size_between(cells, size, net, time, age)
                level = uniform(random) * envelope / then
                if then > 0 and level < 1:
                    if flask.end == len(lineages):
                        return False
                    own = index if index != _ANY_GENE else _pick_gene(channels, random, gene_rate)
                    _add_clone(
                        flask, table, conditions, lineages, channels, effects, random, genes,
                        passing, j, own, age, level,
                    )  # fmt: skip
    return True


@inlined
def _pick_gene(channels: Records, random: Random, gene_rate: float) -> int:
    place, found = uniform(random) * gene_rate, 0
    for index in range(1, len(channels)):
        if channels[index].is_gene and place >= 0:
            place, found = place - channels[index].rate, index
    return found


@compiled
def _envelope(
    flask: Record, table: Floats, conditions: Floats, channel: Record, j: int, passing: float
) -> float:
    """A bound on the column's size at any age × the chance that a clone of that age is proposed."""
    cells, size = conditions[at.FIRST_SIZE, j], table[at.GROWN, j]
    rate, mutator, most = table[at.RATE, j], table[at.MUTATOR, j], max(cells, size)
    if channel.category == at.BENEFICIAL and channel.size * table[at.EPISTASIS_FACTOR, j] > 0:
        rate += channel.largest * channel.size * table[at.EPISTASIS_FACTOR, j]
    elif channel.category == at.MUTATOR_ALLELE:
        mutator = max(mutator, channel.size)
    fastest, awake = rate * conditions[at.GROWTH_FACTOR, j], _time_awake(conditions, j)
    lead = (fastest - _birth_rate(flask, table, conditions, j)) * awake
    grown = max(
        cells * math.exp((fastest - conditions[at.DEATH, j]) * awake), size * math.exp(lead)
    )
    branching = 2 * flask.mutation_rate * mutator * fastest * awake
    marks = grown * (passing * conditions[at.SURVIVAL, j] + branching) + most * branching
    bound = flask.newborn_value * marks
    return float(bound if bound < most else most)  # Without a largest effect, the bound is NaN.


@compiled
def _add_clone(
    flask: Record,
    table: Floats,
    conditions: Floats,
    lineages: Records,
    channels: Records,
    effects: Floats,
    random: Random,
    genes: Genes | None,
    passing: float,
    parent: int,
    index: int,
    age: float,
    level: float,
) -> None:
    """Create a mutant of that age of its parent, if its expected marks exceed ``level``.

    At a level of 0 it is known to exist, and is created whether or not it has a mark.
    """
    label, effect = channels[index].label, next_effect(flask, channels, effects, index)
    rate, mutator = mutate(flask, table, parent, channels[index].category, effect)
    is_hit = False
    if genes is not None:
        rate = rate_after_hit(table, lineages, genes, parent, label, rate)
        is_hit = is_new_hit(lineages, genes, parent, label)
    start, newborn = conditions[at.START, parent] + age, flask.newborn_value
    dividing = rate * conditions[at.GROWTH_FACTOR, parent]
    birth = net_rate(flask, dividing, mutator)
    net = birth - conditions[at.DEATH, parent]
    end = min(conditions[at.END_TIME, parent], _latest_end(start, net))
    time, chance = end - start, passing * conditions[at.SURVIVAL, parent]
    # The clone is expected to have so many mutants, and so many more for each of its final cells.
    branching, late = (
        2 * flask.mutation_rate * mutator * dividing,
        birth_death.time_of_last_size(net, time),
    )
    early, each = branching * newborn * (time - late), branching * late
    expected_size = newborn * math.exp(net * time)
    marks = early + (chance + each) * expected_size
    size, passed, mutants = 0.0, 0.0, _UNDRAWN
    if is_hit:
        end, flask.has_new_hits = conditions[at.END_TIME, parent], True
    elif level and marks < 1:
        if level >= marks:
            return
        mark = uniform(random) * marks
        if mark < early:
            size = birth_death.draw_size(random, flask.yule, newborn, birth, net, time)
        else:
            size = birth_death.draw_size_biased(random, flask.yule, newborn, birth, net, time)
        is_cell = mark >= early + each * expected_size
        passed = is_cell + binomial(random, size - is_cell, chance)
        mutants = (not is_cell) + poisson(random, early + each * size)
        if uniform(random) * (passed + mutants) >= 1:
            return
    column: Any = np.int64(flask.end)
    add_class(flask, table, lineages, parent, label, rate, mutator, passed)
    lineages[column].marker, table[at.GROWN, column] = lineages[parent].marker, size
    for row in range(at.GIVEN_ROWS):
        conditions[row, column] = conditions[row, parent]
    conditions[at.START, column], conditions[at.END_TIME, column] = start, end
    conditions[at.FIRST_SIZE, column], conditions[at.MUTANTS, column] = newborn, mutants
    conditions[at.IS_NEW_HIT, column] = is_hit
