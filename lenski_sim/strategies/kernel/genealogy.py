"""After each transfer: who arrived, contended, died or took over, and which classes remain."""

import math

import numpy as np
from numpy.typing import NDArray

from lenski_sim.model import Floats
from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel.compiling import compiled, inlined, summing
from lenski_sim.strategies.kernel.layout import Record, Records
from lenski_sim.strategies.kernel.sampling import total

Columns = NDArray[np.int32]
_MANY_CONTENDERS = 500


@compiled
def review(
    flask: Record, table: Floats, lineages: Records, notes: Records, columns: Columns
) -> None:
    """Make the sampled cells today's founders, and note what that means for each mutation."""
    flask.cells = total(table[at.SAMPLED, : flask.end])
    first = sum_clades(flask, table, lineages, columns)
    _name_arrivals(flask, table, lineages, notes)
    _judge(flask, table, lineages, notes, columns[first : flask.end], columns[:first])
    listened_to = flask.noted >> at.DRIFT_LOSS & 1
    if listened_to:
        _note_the_lost(flask, table, lineages, notes)
    lost = _compact(flask, table, lineages, columns)
    flask.counts[at.DRIFT_LOSS] += 0 if listened_to else lost
    _survey(flask, table)


@inlined
def sum_clades(flask: Record, table: Floats, lineages: Records, columns: Columns) -> int:
    """Count each mutation's carriers. List, at the end of ``columns``, all that are not rare."""
    clade, half, leeway = table[at.CARRIERS], max(flask.cells / 2, 1.0), flask.leeway
    first: int = flask.end
    for j in range(flask.end):
        clade[j] = table[at.SAMPLED, j]
    for j in range(flask.end - 1, -1, -1):
        lineage = lineages[j]
        if lineage.parent != at.NO_PARENT:
            clade[lineage.parent] += clade[j]
        size = clade[j]
        if leeway and 4 * size > lineage.threshold:
            size = (math.sqrt(size) + leeway) ** 2
        if lineage.status > at.RARE or size >= min(lineage.threshold, half):
            first -= 1
            columns[first] = j
    return first


@inlined
def _name_arrivals(flask: Record, table: Floats, lineages: Records, notes: Records) -> None:
    for j in range(flask.classes, flask.end):
        if table[at.CARRIERS, j] > 0:
            lineage = lineages[j]
            lineage.id, lineage.arrival_day = flask.next_id, flask.day - lineage.arrival_day
            if lineage.parent != at.NO_PARENT:  # An immigrant brings its own.
                parent = lineages[lineage.parent]
                lineage.parent_id = parent.id
                lineage.mutations, lineage.marker = parent.mutations + 1, parent.marker
            lineage.status = at.RARE
            flask.next_id += 1
            _note(flask, notes, at.MUTATION, lineage, table[at.RATE, j])


@inlined
def _judge(
    flask: Record,
    table: Floats,
    lineages: Records,
    notes: Records,
    notable: Columns,
    spare: Columns,
) -> None:
    clade, rates = table[at.CARRIERS], table[at.RATE]
    for j in notable:
        if lineages[j].status == at.RARE:
            lineages[j].status = at.CONTENDING
            _note(flask, notes, at.CONTENDER, lineages[j], rates[j])
    favourites = spare[: _list_favourites(table, lineages, notable, spare)]
    for j in notable:
        if lineages[j].status == at.CONTENDING and clade[j] == 0:
            killer = -1
            if not flask.disturbed:  # A bottleneck takes the fit and the unfit alike.
                killer = _strongest_rival(table, lineages, favourites, j)
                killer = _strongest_rival(table, lineages, notable, j) if killer < 0 else killer
            if killer < 0:
                _note(flask, notes, at.DRIFT_LOSS, lineages[j], rates[j])
            elif _note(flask, notes, at.KILL, lineages[j], rates[j]):
                note, rival = notes[flask.notes - 1], lineages[killer]
                note.killer, note.killer_effect = rival.id, rival.effect
                note.killer_source = rival.source
                lag = rival.arrival_day - note.arrival_day
                note.killer_is_later = lag > 0 if lag else rival.id > note.id
    for j in notable:
        if lineages[j].status == at.CONTENDING and clade[j] == flask.cells > 0:
            lineages[j].status = at.ESTABLISHED
            _note(flask, notes, at.ESTABLISHMENT, lineages[j], rates[j])
        if clade[j] == flask.cells > 0 and table[at.SAMPLED, j] == 0:
            _note(flask, notes, at.RETIRED, lineages[j], rates[j])
            clade[j] = 0


@inlined
def _list_favourites(table: Floats, lineages: Records, notable: Columns, spare: Columns) -> int:
    """List in ``spare`` the strong among many contenders. Nearly every killer is one of them."""
    count, least = 0, 0.0
    if len(notable) < _MANY_CONTENDERS:
        return 0
    for j in notable:
        least = max(least, table[at.CARRIERS, j] * lineages[j].effect / 1000)
    for j in notable:
        if table[at.CARRIERS, j] * lineages[j].effect > least:
            if count == len(spare):
                return 0
            spare[count] = j
            count += 1
    return count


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
def _note_the_lost(flask: Record, table: Floats, lineages: Records, notes: Records) -> None:
    """Rare mutations that died today. The caller counts them itself when nobody listens."""
    for j in range(flask.end):
        if table[at.CARRIERS, j] == 0 and lineages[j].status == at.RARE:
            _note(flask, notes, at.DRIFT_LOSS, lineages[j], table[at.RATE, j])


@inlined
def _compact(flask: Record, table: Floats, lineages: Records, moved_to: Columns) -> int:
    """Close the gaps that lost classes leave, and return how many of those were rare."""
    cells, sampled, carriers = table[at.CELLS], table[at.SAMPLED], table[at.CARRIERS]
    rates, mutators, leverages = table[at.RATE], table[at.MUTATOR], table[at.LEVERAGE]
    kept, rare_lost = np.uint32(0), 0
    moved_to[0] = 0  # A class without a parent looks here, and must find nothing below −1.
    # Whether a class lives is a coin toss, so copying it regardless is quicker than asking.
    for j in range(flask.end):
        alive, parent = carriers[j] > 0, lineages[j].parent
        rare_lost += (lineages[j].status == at.RARE) & (not alive)
        cells[kept], carriers[kept], rates[kept] = sampled[j], carriers[j], rates[j]
        mutators[kept], leverages[kept] = mutators[j], leverages[j]
        lineages[kept] = lineages[j]
        lineages[kept].parent = min(parent, moved_to[np.uint32(max(parent, 0))])
        moved_to[j] = (np.int32(kept) + 1) * alive - 1
        kept = np.uint32(kept + alive)
    flask.classes = flask.end = kept
    return rare_lost


@summing
def _survey(flask: Record, table: Floats) -> None:
    cells, rates = table[at.CELLS, : flask.classes], table[at.RATE]
    mutators, leverages = table[at.MUTATOR], table[at.LEVERAGE]
    everyone, common = flask.cells, 0
    top_rate = top_mutator = top_leverage = 0.0
    for j in range(len(cells)):
        common += 5 * cells[j] >= everyone
        top_rate = max(top_rate, rates[j] * min(cells[j], 1.0))
        top_mutator, top_leverage = max(top_mutator, mutators[j]), max(top_leverage, leverages[j])
    flask.common_classes = common
    flask.top_rate, flask.top_mutator, flask.top_leverage = top_rate, top_mutator, top_leverage
    flask.top_speed, flask.top_factor = top_rate, 1.0  # Until an environment says otherwise.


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
    note.mutations, note.marker, note.source = lineage.mutations, lineage.marker, lineage.source
    flask.notes += 1
    if flask.awaited >> what & 1:
        flask.interrupted = True
    return True
