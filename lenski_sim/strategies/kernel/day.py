"""The day of the paper's Algorithm 1, with each step open to the model's other choices."""

from lenski_sim.model import Floats
from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel.binomial_lanes import thin
from lenski_sim.strategies.kernel.compiling import announced, entry_point, inlined
from lenski_sim.strategies.kernel.conditions_day import grow_and_transfer
from lenski_sim.strategies.kernel.filling import solve_conditions
from lenski_sim.strategies.kernel.genealogy import Indices, begin_day
from lenski_sim.strategies.kernel.genes import Genes
from lenski_sim.strategies.kernel.growth import grow, solve_day
from lenski_sim.strategies.kernel.growth_mutants import add_surviving_mutants
from lenski_sim.strategies.kernel.layout import Record, Records
from lenski_sim.strategies.kernel.mutants import add_class, change_traits, mutate_founders
from lenski_sim.strategies.kernel.pausing import (
    must_pause,
    restore_random_state,
    save_random_state,
    take_due_censuses,
)
from lenski_sim.strategies.kernel.sampling import (
    ample_sample,
    draw_exactly,
    draw_with_remainder,
    total,
)
from lenski_sim.strategies.kernel.variates import Random


@announced("this model's exact days")
def run_days(
    flasks: Records,
    table: Floats,
    lineages: Records,
    columns: Indices,
    lanes: Floats | None,
    events: Records,
    channels: Records,
    effects: Floats,
    random: Random,
    genes: Genes | None,
    conditions: Floats | None,
    arrival_times: Floats,
    arrival_effects: Floats,
    daily_output: Floats,
) -> int:
    """Simulate a day for each row of ``daily_output``, or fewer, and return why it stopped.

    ``lanes`` is None for the paper's own day, which draws nothing in vector lanes, ``genes`` for a
    model without genes or traits, and ``conditions`` until an environment gives any. Numba then
    leaves out the code that needs them.
    """
    flask = flasks[0]
    if flask.changed_from_outside:
        begin_day(flask, table, lineages, events, columns)
        flask.changed_from_outside = False
    status, work = _solve(flask, table, conditions), at.ZERO
    for today in range(len(daily_output)):
        if status != at.RUNNING or must_pause(flask, lineages, events, work):
            break
        take_due_censuses(flask)
        first = last = flask.arrivals_used
        while last < len(arrival_times) and arrival_times[last] <= flask.day + 1:
            last += 1
        arrivals = arrival_effects[first:last]
        saved = save_random_state(channels, random)
        if conditions is not None and flask.has_conditions:
            fitted = grow_and_transfer(
                flask, table, conditions, lineages, channels, effects, random, genes
            )
        else:
            grow(flask, table, random, lanes)
            fitted = _transfer(flask, table, lineages, channels, effects, random, lanes, genes)
        if genes is not None and fitted and flask.has_traits:
            change_traits(flask, lineages, channels, effects)
        if not (
            fitted and mutate_founders(flask, table, lineages, channels, effects, random, arrivals)
        ):
            # The day is drawn again in a larger table, so its capacity never changes a result.
            restore_random_state(flask, channels, random, saved)
            return at.NEEDS_ROOM
        flask.day, flask.arrivals_used = flask.day + 1, last
        flask.last_sigma = flask.sigma
        began_with = flask.cells if flask.time_limit else flask.intended_cells
        daily_output[today, at.RELATIVE_GROWTH] = flask.expected_cells / (
            began_with * flask.dilution
        )
        left = max(flask.survivors, 1.0) if flask.has_conditions else flask.expected_cells
        flask.intended_cells = min(flask.founders, left)
        begin_day(flask, table, lineages, events, columns)
        status = _solve(flask, table, conditions)
        daily_output[today, at.FITNESS], daily_output[today, at.SIZE] = flask.fitness, flask.cells
        flask.polymorphism[min(flask.common_classes, at.POLYMORPHISM_BINS - 1)] += 1
        work += flask.classes
    return status


@entry_point
def draw(random: Random, cells: Floats, wanted: float, drawn: Floats) -> None:
    draw_exactly(random, cells, wanted, drawn)


@entry_point
def add_mutant_class(
    flasks: Records,
    table: Floats,
    lineages: Records,
    parent: int,
    category: int,
    rate: float,
    mutator: float,
) -> None:
    add_class(flasks[0], table, lineages, parent, category, rate, mutator, 0.0)


@inlined
def _solve(flask: Record, table: Floats, conditions: Floats | None) -> int:
    if not flask.has_conditions:
        return solve_day(flask, table)
    if conditions is None:
        return at.NEEDS_CONDITIONS
    return solve_conditions(flask, table, conditions)


@inlined
def _transfer(
    flask: Record,
    table: Floats,
    lineages: Records,
    channels: Records,
    effects: Floats,
    random: Random,
    lanes: Floats | None,
    genes: Genes | None,
) -> bool:
    """Step 3, the transfer. Returns False if the table is too small.

    Mutants that arise during growth need a fixed chance for each cell to pass. An exact transfer is
    then made in two stages: a binomial sample of slightly more than N, and exactly N from that.
    """
    grown, sampled = table[at.GROWN], table[at.SAMPLED]
    if lanes is not None and (flask.mutation_rate > 0 or not flask.exact_transfer):
        passing = 1 / flask.dilution if flask.time_limit else flask.founders / flask.expected_cells
        if flask.exact_transfer:
            passing = ample_sample(flask.founders) / total(grown[: flask.classes])
        passing = min(passing, 1.0)
        thin(random, grown[: flask.classes], passing, sampled, lanes, flask.draws_version)
        if flask.mutation_rate > 0 and not add_surviving_mutants(
            flask, table, lineages, channels, effects, random, lanes, genes, passing
        ):
            return False
        if not flask.exact_transfer:
            return True
        for j in range(flask.end):
            grown[j] = sampled[j]
    grown, wanted = grown[: flask.end], flask.founders
    if not (flask.draws_version > 1 and draw_with_remainder(random, grown, wanted, sampled)):
        draw_exactly(random, grown, wanted, sampled)
    return True
