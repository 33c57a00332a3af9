"""The population on a day within a long step, drawn so that it leads to the step's own end.

The end is drawn first, from the same random numbers as when the run gets there. Each class is then
bridged back to today. What is still missing are the mutants that are alive today and die before the
end. They are drawn apart, have no ids, and are other ones on each day.
"""

from lenski_sim.model import Floats
from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel.bridge import size_on
from lenski_sim.strategies.kernel.compiling import compiled, inlined
from lenski_sim.strategies.kernel.fast_math import log_complement, rough_exp
from lenski_sim.strategies.kernel.genealogy import Indices
from lenski_sim.strategies.kernel.genes import Genes, undo_second_hits
from lenski_sim.strategies.kernel.hashing import Key, derived, reseed
from lenski_sim.strategies.kernel.layout import Record, Records
from lenski_sim.strategies.kernel.sampling import rescale, total
from lenski_sim.strategies.kernel.step_mutants import add_mutants_of
from lenski_sim.strategies.kernel.survival import (
    CLONE_SIZE,
    FIRST_DAY,
    NET_RATE,
    SURVIVAL,
    descendant_law,
    net_rate,
)
from lenski_sim.strategies.kernel.variates import Random, uniform

#: Classes below this share of the flask are most of the work, and too rare for their path to be
#: seen. Those that survive the step are bridged directly.
_RARE = 1e-4


@compiled
def go_back_to_today(
    flask: Record,
    table: Floats,
    lineages: Records,
    columns: Indices,
    channels: Records,
    effects: Floats,
    random: Random,
    genes: Genes | None,
    lanes: Floats,
    forecast: Floats,
) -> bool:
    """Turn the drawn end of the step into today's classes. Returns False if room runs out."""
    state, key = (random[0], random[1], random[2], random[3]), derived(random[0], random[1])
    sampled, final_carriers = table[at.SAMPLED], table[at.CARRIERS]
    count_carriers(sampled[: flask.end], lineages, final_carriers)
    flask.bridged, flask.reserved_ids = flask.end, 0
    for j in range(flask.classes, flask.end):
        table[at.CELLS, j] = 0.0
        if final_carriers[j] > 0:  # These are the ids that the end of the step will give.
            lineages[j].id = flask.next_id + flask.reserved_ids
            flask.reserved_ids += 1
    for first, last in ((at.ZERO, flask.classes), (flask.classes, flask.end)):
        _bridge(flask, table, lineages, random, lanes, forecast, first, last, key)
    _keep_ancestors_alive(flask, table, lineages)

    reseed(random, derived(key, -1 - flask.days_into_step))
    first, last = at.ZERO, flask.end
    while first < last:
        if not add_mutants_of(
            flask, table, lineages, columns, channels, effects, random, genes, lanes, forecast,
            first, last, flask.days_into_step,
        ):  # fmt: skip
            return False
        first, last = last, flask.end
        _drop_survivors(flask, table, random, lanes, forecast, first, last)
    if genes is not None:
        undo_second_hits(flask, table, lineages, genes, flask.bridged)
    _rescale_living(random, sampled[: flask.end], table[at.SPARE], flask.founders)
    random[0], random[1], random[2], random[3] = state
    return True


@compiled
def _bridge(
    flask: Record,
    table: Floats,
    lineages: Records,
    random: Random,
    lanes: Floats,
    forecast: Floats,
    first: int,
    last: int,
    key: Key,
) -> None:
    """Replace these classes' sizes at the end of the step by today's."""
    today, end, are_new = flask.days_into_step, flask.step_days, first > 0
    for start in range(first, last, lanes.shape[1]):
        count = min(lanes.shape[1], last - start)
        for lane in range(count):
            j = start + lane
            lanes[NET_RATE, lane] = net_rate(flask, table[at.RATE, j], table[at.MUTATOR, j])
            lanes[FIRST_DAY, lane] = end - lineages[j].arrival_day if are_new else 0
        descendant_law(flask, forecast, lanes, count, min(first, 1), end)
        for lane in range(count):
            j, born = start + lane, int(lanes[FIRST_DAY, lane])
            after = table[at.SAMPLED, j]
            before = min(after, 1.0) if are_new else table[at.CELLS, j]
            # Scaling to N, and second hits, can have changed the cells since they were drawn.
            ancestors = min(1.0 if are_new else max(table[at.ANCESTORS, j], 1.0), after)
            b_sum = (1 - 1 / lanes[CLONE_SIZE, lane]) / lanes[SURVIVAL, lane]
            size = 0.0
            if born <= today:
                size = size_on(
                    today, forecast, lanes[NET_RATE, lane], b_sum, (born, end),
                    (max(before, ancestors), ancestors, after), random, derived(key, j),
                    after > 0 and max(before, after) < _RARE * flask.founders,
                )  # fmt: skip
            table[at.SAMPLED, j] = size
            if are_new:
                lineages[j].arrival_day = today - born


@inlined
def _keep_ancestors_alive(flask: Record, table: Floats, lineages: Records) -> None:
    """A clade that lives on through a mutant which is yet to be born needs a cell until then."""
    sampled, carriers = table[at.SAMPLED], table[at.SPARE]
    for j in range(flask.end):
        carriers[j] = sampled[j]
    for j in range(flask.end - 1, -1, -1):
        is_born = j < flask.classes or lineages[j].arrival_day >= 0
        if is_born and carriers[j] == 0 and table[at.CARRIERS, j] > 0:
            sampled[j] = carriers[j] = 1.0
        if lineages[j].parent != at.NO_PARENT:
            carriers[lineages[j].parent] += carriers[j]


@compiled
def _drop_survivors(
    flask: Record,
    table: Floats,
    random: Random,
    lanes: Floats,
    forecast: Floats,
    first: int,
    last: int,
) -> None:
    """Keep each of these mutants with its chance of dying before the end of the step."""
    today = flask.days_into_step
    for start in range(first, last, lanes.shape[1]):
        count = min(lanes.shape[1], last - start)
        for lane in range(count):
            j = start + lane
            lanes[NET_RATE, lane] = net_rate(flask, table[at.RATE, j], table[at.MUTATOR, j])
            lanes[FIRST_DAY, lane] = today
        descendant_law(flask, forecast, lanes, count, today, flask.step_days)
        for lane in range(count):
            cells = table[at.SAMPLED, start + lane]
            if uniform(random) >= rough_exp(cells * log_complement(lanes[SURVIVAL, lane])):
                table[at.SAMPLED, start + lane] = 0.0


@inlined
def _rescale_living(random: Random, cells: Floats, spare: Floats, wanted: float) -> None:
    """Scale to so many cells, but leave each living class its first one, if that is possible."""
    for j in range(len(cells)):
        spare[j] = min(cells[j], 1.0)
    living = total(spare[: len(cells)])
    share = 1.0 if living < min(wanted, total(cells)) else 0.0
    for j in range(len(cells)):
        cells[j] -= share * spare[j]
    rescale(random, cells, wanted - share * living)
    for j in range(len(cells)):
        cells[j] += share * spare[j]


@compiled
def count_carriers(cells: Floats, lineages: Records, carriers: Floats) -> None:
    for j in range(len(cells)):
        carriers[j] = cells[j]
    for j in range(len(cells) - 1, -1, -1):
        if lineages[j].parent != at.NO_PARENT:
            carriers[lineages[j].parent] += carriers[j]


@compiled
def finish_preview(flask: Record, table: Floats, lineages: Records) -> None:
    """Count the previewed classes' carriers. The table's own must have been counted again."""
    sampled, carriers = table[at.SAMPLED, : flask.end], table[at.PREVIEWED_CARRIERS]
    count_carriers(sampled, lineages, carriers)
    # Mutants without ids are other ones each day, so they must not bring a lost clade back.
    bridged = table[at.BIRTH]
    count_carriers(sampled[: flask.bridged], lineages, bridged)
    for j in range(flask.bridged):
        carriers[j] = carriers[j] if bridged[j] else 0.0
    # Only the end of a step can establish a mutation. If the preview gives one to all cells,
    # count one carrier fewer.
    line, is_fixed = 0, False
    for j in range(flask.end):
        line = j if sampled[j] > sampled[line] else line
        is_fixed |= carriers[j] == flask.founders and _is_unfixed(flask, table, j)
    while is_fixed and line != at.NO_PARENT and _is_unfixed(flask, table, line):
        carriers[line] = max(carriers[line] - 1, 0.0)
        line = lineages[line].parent
    flask.previewed = flask.end


@inlined
def _is_unfixed(flask: Record, table: Floats, j: int) -> bool:
    """Whether some cells lacked this class's mutation when the step began."""
    return bool(j >= flask.classes or table[at.CARRIERS, j] < flask.cells)
