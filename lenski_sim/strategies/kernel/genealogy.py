"""After each transfer: who arrived, contended, died or took over, and which classes remain."""

from numpy.typing import NDArray
import numpy as np

from lenski_sim.model import Floats
from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel.compiling import compiled, inlined
from lenski_sim.strategies.kernel.layout import Record, Records
from lenski_sim.strategies.kernel.sampling import total

Columns = NDArray[np.int32]


@compiled
def review(
    flask: Record, table: Floats, lineages: Records, notes: Records, columns: Columns
) -> None:
    """Make the sampled cells today's founders, and note what that means for each mutation."""
    flask.cells = total(table[at.SAMPLED, : flask.end])
    notable = columns[_sum_clades(flask, table, lineages, columns) : flask.end]
    _name_arrivals(flask, table, lineages, notes)
    _judge(flask, table, lineages, notes, notable)
    _compact(flask, table, lineages, notes, columns)


@inlined
def _sum_clades(flask: Record, table: Floats, lineages: Records, columns: Columns) -> int:
    """Count each mutation's carriers. List, at the end of ``columns``, all that are not rare."""
    clade, half = table[at.CARRIERS], flask.cells / 2
    first: int = flask.end
    for j in range(flask.end):
        clade[j] = table[at.SAMPLED, j]
    for j in range(flask.end - 1, -1, -1):
        lineage = lineages[j]
        if lineage.parent != at.NO_PARENT:
            clade[lineage.parent] += clade[j]
        if lineage.status > at.RARE or clade[j] >= max(min(lineage.threshold, half), 1.0):
            first -= 1
            columns[first] = j
    return first


@inlined
def _name_arrivals(flask: Record, table: Floats, lineages: Records, notes: Records) -> None:
    for j in range(flask.classes, flask.end):
        if table[at.CARRIERS, j] > 0:
            lineage = lineages[j]
            parent = lineages[lineage.parent]
            lineage.id, lineage.parent_id = flask.next_id, parent.id
            lineage.arrival_day = flask.day
            lineage.mutations, lineage.marker = parent.mutations + 1, parent.marker
            lineage.status = at.RARE
            flask.next_id += 1
            _note(flask, notes, at.MUTATION, lineage, table[at.RATE, j])


@inlined
def _judge(
    flask: Record, table: Floats, lineages: Records, notes: Records, notable: Columns
) -> None:
    clade, rates = table[at.CARRIERS], table[at.RATE]
    for j in notable:
        if lineages[j].status == at.RARE:
            lineages[j].status = at.CONTENDING
            _note(flask, notes, at.CONTENDER, lineages[j], rates[j])
    for j in notable:
        if lineages[j].status == at.CONTENDING and clade[j] == 0:
            killer = _strongest_rival(table, lineages, notable, j)
            if killer < 0:
                _note(flask, notes, at.DRIFT_LOSS, lineages[j], rates[j])
            elif _note(flask, notes, at.KILL, lineages[j], rates[j]):
                notes[flask.notes - 1].killer = lineages[killer].id
                notes[flask.notes - 1].killer_effect = lineages[killer].effect
    for j in notable:
        if lineages[j].status == at.CONTENDING and clade[j] == flask.cells > 0:
            lineages[j].status = at.ESTABLISHED
            _note(flask, notes, at.ESTABLISHMENT, lineages[j], rates[j])


@compiled
def _strongest_rival(table: Floats, lineages: Records, notable: Columns, victim: int) -> int:
    """Of the contenders that the victim does not carry, the one with most carriers × effect."""
    strongest, strength = -1, 0.0
    for j in notable:
        weight = table[at.CARRIERS, j] * lineages[j].effect
        if weight > strength:
            ancestor = victim
            while ancestor > j:
                ancestor = lineages[ancestor].parent
            if ancestor != j:
                strongest, strength = j, weight
    return strongest


@inlined
def _compact(
    flask: Record, table: Floats, lineages: Records, notes: Records, moved_to: Columns
) -> None:
    """Close the gaps that lost classes leave, and survey those that have cells."""
    everyone, kept, common = flask.cells, 0, 0
    top_rate = top_mutator = top_leverage = 0.0
    for j in range(flask.end):
        cells, clade, rate = table[at.SAMPLED, j], table[at.CARRIERS, j], table[at.RATE, j]
        if clade == 0:
            if lineages[j].status == at.RARE:
                _note(flask, notes, at.DRIFT_LOSS, lineages[j], rate)
            continue
        if clade == everyone and cells == 0:
            _note(flask, notes, at.RETIRED, lineages[j], rate)
            moved_to[j] = at.NO_PARENT
            continue
        mutator, leverage, parent = table[at.MUTATOR, j], table[at.LEVERAGE, j], lineages[j].parent
        table[at.CELLS, kept], table[at.CARRIERS, kept], table[at.RATE, kept] = cells, clade, rate
        table[at.MUTATOR, kept], table[at.LEVERAGE, kept] = mutator, leverage
        lineages[kept] = lineages[j]
        lineages[kept].parent = at.NO_PARENT if parent == at.NO_PARENT else moved_to[parent]
        moved_to[j] = kept
        kept += 1
        common += 5 * cells >= everyone
        top_rate = max(top_rate, rate if cells > 0 else 0.0)
        top_mutator, top_leverage = max(top_mutator, mutator), max(top_leverage, leverage)
    flask.classes = flask.end = kept
    flask.common_classes = common
    flask.top_rate, flask.top_mutator, flask.top_leverage = top_rate, top_mutator, top_leverage


@inlined
def _note(flask: Record, notes: Records, what: int, lineage: Record, rate: float) -> bool:
    """Count an event, and write it down if anyone listens."""
    flask.counts[what] += 1
    if not flask.noted >> what & 1:
        return False
    note = notes[flask.notes]
    note.what, note.day, note.rate = what, flask.day, rate
    note.id, note.parent_id, note.effect = lineage.id, lineage.parent_id, lineage.effect
    note.category, note.arrival_day = lineage.category, lineage.arrival_day
    note.mutations, note.marker = lineage.mutations, lineage.marker
    flask.notes += 1
    if flask.awaited >> what & 1:
        flask.interrupted = True
    return True
