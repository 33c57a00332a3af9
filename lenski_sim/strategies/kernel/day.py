"""The day of the paper's Algorithm 1, with each step open to the model's other choices."""

import math

from lenski_sim.model import Floats
from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel.compiling import announced, entry_point, inlined
from lenski_sim.strategies.kernel.genealogy import Indices, begin_day
from lenski_sim.strategies.kernel.genes import Genes
from lenski_sim.strategies.kernel.growth import grow, solve_day
from lenski_sim.strategies.kernel.growth_mutants import add_surviving_mutants
from lenski_sim.strategies.kernel.layout import Record, Records
from lenski_sim.strategies.kernel.mutants import add_class, mutate_founders
from lenski_sim.strategies.kernel.pausing import (
    must_pause,
    restore_random_state,
    save_random_state,
    take_due_censuses,
)
from lenski_sim.strategies.kernel.sampling import draw_exactly, thin, total
from lenski_sim.strategies.kernel.variates import Random, poisson, uniform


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
    arrival_times: Floats,
    arrival_effects: Floats,
    daily_output: Floats,
) -> int:
    """Simulate a day for each row of ``daily_output``, or fewer, and return why it stopped.

    ``lanes`` is None for a model that never samples cells binomially, and ``genes`` for one without
    genes. Numba then leaves out the code that needs them.
    """
    flask = flasks[0]
    if flask.changed_from_outside:
        begin_day(flask, table, lineages, events, columns)
        flask.changed_from_outside = False
    status, work = solve_day(flask, table), 0
    for today in range(len(daily_output)):
        if status != at.RUNNING or must_pause(flask, lineages, events, work):
            break
        take_due_censuses(flask)
        first = last = flask.arrivals_used
        while last < len(arrival_times) and arrival_times[last] <= flask.day + 1:
            last += 1
        arrivals = arrival_effects[first:last]
        if not _try_day(flask, table, lineages, channels, effects, random, lanes, genes, arrivals):
            return at.NEEDS_ROOM
        flask.day, flask.arrivals_used = flask.day + 1, last
        flask.last_sigma = flask.sigma
        began_with = flask.cells if flask.time_limit else flask.intended_cells
        daily_output[today, at.RELATIVE_GROWTH] = flask.expected_cells / (
            began_with * flask.dilution
        )
        flask.intended_cells = min(flask.founders, flask.expected_cells)
        begin_day(flask, table, lineages, events, columns)
        status = solve_day(flask, table)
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
def _try_day(
    flask: Record,
    table: Floats,
    lineages: Records,
    channels: Records,
    effects: Floats,
    random: Random,
    lanes: Floats | None,
    genes: Genes | None,
    arrivals: Floats,
) -> bool:
    """Draw tomorrow's founders, or return False if the table is too small.

    The random state is then restored, so that the table's capacity never changes a result.
    """
    saved = save_random_state(channels, random)
    grow(flask, table, random)
    fitted = _transfer(flask, table, lineages, channels, effects, random, lanes, genes)
    count = poisson(random, flask.mu) if flask.draws_arrivals else float(len(arrivals))
    if lanes is not None and flask.time_limit and count:
        # μ is the supply of N founders, and a dwindling flask has its share of that.
        share = total(table[at.SAMPLED, : flask.end]) / flask.founders
        for _ in range(int(count)):
            count -= uniform(random) >= share
    if fitted and (count > 0 or (flask.mu > 0 and flask.top_mutator > 1)):
        fitted = mutate_founders(flask, table, lineages, channels, effects, random, count, arrivals)

    if not fitted:
        restore_random_state(flask, channels, random, saved)
    return fitted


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
    if lanes is not None:
        passing = 1 / flask.dilution if flask.time_limit else flask.founders / flask.expected_cells
        if flask.exact_transfer:
            # Ten standard deviations to spare: fewer than N pass less than once in 10²⁰ days.
            ample = flask.founders + 10 * math.sqrt(flask.founders) + 100
            passing = ample / total(grown[: flask.classes])
        passing = min(passing, 1.0)
        thin(random, grown[: flask.classes], passing, sampled, lanes)
        if flask.mutation_rate > 0 and not add_surviving_mutants(
            flask, table, lineages, channels, effects, random, lanes, genes, passing
        ):
            return False
        if not flask.exact_transfer:
            return True
        for j in range(flask.end):
            grown[j] = sampled[j]
    draw_exactly(random, grown[: flask.end], flask.founders, sampled)
    return True
