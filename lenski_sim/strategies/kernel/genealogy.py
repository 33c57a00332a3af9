"""Updates the genealogy after a transfer: new mutations, their fates, and the surviving classes."""

import math

import numpy as np
from numpy.typing import NDArray

from lenski_sim.model import Floats
from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel.compiling import (
    bits_of_float,
    call_python,
    compiled,
    float_from_bits,
    inlined,
    reassociated,
)
from lenski_sim.strategies.kernel.layout import Record, Records
from lenski_sim.strategies.kernel.sampling import total

Indices = NDArray[np.int32]
_MANY_CONTENDERS = 500


@inlined
def begin_day(
    flask: Record, table: Floats, lineages: Records, events: Records, columns: Indices
) -> None:
    """Make the sampled cells today's founders, and record the events that follow from that.

    Python then applies the environment, and keeps the genes of retired classes.
    """
    retired = flask.counts[at.RETIRED]
    flask.cells = total(table[at.SAMPLED, : flask.end])
    first = sum_clades(flask, table, lineages, columns)
    _assign_ids(flask, table, lineages, events)
    _update_statuses(flask, table, lineages, events, columns[first : flask.end], columns[:first])
    is_recorded = flask.recorded_kinds >> at.DRIFT_LOSS & 1
    if is_recorded:
        _record_drift_losses(flask, table, lineages, events)
    lost = _compact(flask, table, lineages, columns)
    flask.counts[at.DRIFT_LOSS] += 0 if is_recorded else lost
    _summarise(flask, table)
    if flask.has_environment or (flask.has_genes and flask.counts[at.RETIRED] > retired):
        call_python(flask.daily_callback, 0.0)


@inlined
def sum_clades(flask: Record, table: Floats, lineages: Records, columns: Indices) -> int:
    """Count each mutation's carriers, and list those that are not rare at the end of ``columns``.

    Returns the index at which that list starts.
    """
    clade, half, continuity_correction = (
        table[at.CARRIERS],
        max(flask.cells / 2, 1.0),
        flask.continuity_correction,
    )
    first: int = flask.end
    for j in range(flask.end):
        clade[j] = table[at.SAMPLED, j]
    for j in range(flask.end - 1, -1, -1):
        lineage = lineages[j]
        if lineage.parent != at.NO_PARENT:
            clade[lineage.parent] += clade[j]
        size = clade[j]
        if continuity_correction and 4 * size > lineage.threshold:
            size = (math.sqrt(size) + continuity_correction) ** 2
        if lineage.status > at.RARE or size >= min(lineage.threshold, half):
            first -= 1
            columns[first] = j
    return first


@inlined
def _assign_ids(flask: Record, table: Floats, lineages: Records, events: Records) -> None:
    for j in range(flask.classes, flask.end):
        if table[at.CARRIERS, j] > 0:
            lineage = lineages[j]
            lineage.arrival_day = flask.day - lineage.arrival_day
            if lineage.id == at.NO_ID:  # A preview may have given it one.
                lineage.id, flask.next_id = flask.next_id, flask.next_id + 1
            if lineage.parent != at.NO_PARENT:  # An immigrant comes with its own count and marker.
                parent = lineages[lineage.parent]
                lineage.parent_id = parent.id
                lineage.mutations, lineage.marker = parent.mutations + 1, parent.marker
            lineage.status = at.RARE
            _record_event(flask, events, at.MUTATION, lineage, table[at.RATE, j])


@inlined
def _update_statuses(
    flask: Record,
    table: Floats,
    lineages: Records,
    events: Records,
    notable: Indices,
    spare: Indices,
) -> None:
    clade, rates = table[at.CARRIERS], table[at.RATE]
    for j in notable:
        if lineages[j].status == at.RARE:
            lineages[j].status = at.CONTENDING
            _record_event(flask, events, at.CONTENDER, lineages[j], rates[j])
    strongest = spare[: _list_strongest(table, lineages, notable, spare)]
    for j in notable:
        if lineages[j].status == at.CONTENDING and clade[j] == 0:
            killer = -1
            if not flask.changed_from_outside:  # A loss in a bottleneck is not a kill.
                killer = _strongest_rival(table, lineages, strongest, j)
                killer = _strongest_rival(table, lineages, notable, j) if killer < 0 else killer
            if killer < 0:
                _record_event(flask, events, at.DRIFT_LOSS, lineages[j], rates[j])
            elif _record_event(flask, events, at.KILL, lineages[j], rates[j]):
                event, rival = events[flask.events - 1], lineages[killer]
                event.killer, event.killer_effect = rival.id, rival.effect
                event.killer_source = rival.source
                lag = rival.arrival_day - event.arrival_day
                event.killer_is_later = lag > 0 if lag else rival.id > event.id
    for j in notable:
        if lineages[j].status == at.CONTENDING and clade[j] == flask.cells > 0:
            lineages[j].status = at.ESTABLISHED
            _record_event(flask, events, at.ESTABLISHMENT, lineages[j], rates[j])
        if clade[j] == flask.cells > 0 and table[at.SAMPLED, j] == 0:
            if _record_event(flask, events, at.RETIRED, lineages[j], rates[j]):
                events[flask.events - 1].mutator = table[at.MUTATOR, j]
            clade[j] = 0


@inlined
def _list_strongest(table: Floats, lineages: Records, notable: Indices, spare: Indices) -> int:
    """If there are many contenders, list the strongest in ``spare``, and return their number.

    Nearly every killer is one of them, which spares a search of all contenders for each victim.
    """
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
def _strongest_rival(table: Floats, lineages: Records, notable: Indices, victim: int) -> int:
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
def _record_drift_losses(flask: Record, table: Floats, lineages: Records, events: Records) -> None:
    """Record the rare mutations that died today. If nobody listens, they are only counted."""
    for j in range(flask.end):
        if table[at.CARRIERS, j] == 0 and lineages[j].status == at.RARE:
            _record_event(flask, events, at.DRIFT_LOSS, lineages[j], table[at.RATE, j])


@inlined
def _compact(flask: Record, table: Floats, lineages: Records, moved_to: Indices) -> int:
    """Close the gaps that lost classes leave, and return how many of those were rare."""
    cells, sampled, carriers = table[at.CELLS], table[at.SAMPLED], table[at.CARRIERS]
    rates, mutators, epistasis_factors = (
        table[at.RATE],
        table[at.MUTATOR],
        table[at.EPISTASIS_FACTOR],
    )
    kept, rare_lost = np.uint32(0), 0
    moved_to[0] = 0  # Classes without a parent read this element, so it must be at least −1.
    # Whether a class survives is unpredictable, so copying all of them is quicker than a branch.
    for j in range(flask.end):
        alive, parent = carriers[j] > 0, lineages[j].parent
        rare_lost += (lineages[j].status == at.RARE) & (not alive)
        cells[kept], carriers[kept], rates[kept] = sampled[j], carriers[j], rates[j]
        mutators[kept], epistasis_factors[kept] = mutators[j], epistasis_factors[j]
        lineages[kept] = lineages[j]
        lineages[kept].parent = min(parent, moved_to[np.uint32(max(parent, 0))])
        moved_to[j] = (np.int32(kept) + 1) * alive - 1
        kept = np.uint32(kept + alive)
    flask.classes = flask.end = kept
    return rare_lost


@reassociated
def _summarise(flask: Record, table: Floats) -> None:
    cells, rates = table[at.CELLS, : flask.classes], table[at.RATE]
    mutators, epistasis_factors = table[at.MUTATOR], table[at.EPISTASIS_FACTOR]
    all_cells, common = flask.cells, 0
    # Floats that are not negative are in the order of their bits, whose maximum vectorises.
    top_rate = top_mutator = top_epistasis_factor = 0
    for j in range(len(cells)):
        common += 5 * cells[j] >= all_cells
        top_rate = max(top_rate, bits_of_float(rates[j] * min(cells[j], 1.0)))
        top_mutator = max(top_mutator, bits_of_float(mutators[j]))
        top_epistasis_factor = max(top_epistasis_factor, bits_of_float(epistasis_factors[j]))
    flask.common_classes, flask.top_rate = common, float_from_bits(top_rate)
    flask.top_mutator = float_from_bits(top_mutator)
    flask.top_epistasis_factor = float_from_bits(top_epistasis_factor)
    # An environment overwrites these.
    flask.top_effective_rate, flask.top_factor = flask.top_rate, 1.0


@inlined
def _record_event(flask: Record, events: Records, kind: int, lineage: Record, rate: float) -> bool:
    """Count an event. If anyone listens, write it to the buffer and return True."""
    flask.counts[kind] += 1
    if not flask.recorded_kinds >> kind & 1:
        return False
    event = events[flask.events]
    event.kind, event.day, event.rate = kind, flask.day, rate
    event.id, event.parent_id, event.effect = lineage.id, lineage.parent_id, lineage.effect
    event.category, event.arrival_day = lineage.category, lineage.arrival_day
    event.mutations, event.marker, event.source = lineage.mutations, lineage.marker, lineage.source
    flask.events += 1
    if flask.awaited_kinds >> kind & 1:
        flask.interrupted = True
    return True
