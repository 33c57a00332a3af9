"""Lists today's genotypes with their ancestors, and records a census of them in arrays."""

import math

import numpy as np
from numpy.typing import NDArray

from lenski_sim.model import Floats
from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel.compiling import entry_point, inlined
from lenski_sim.strategies.kernel.genealogy import Indices
from lenski_sim.strategies.kernel.hashing import HashTable, slot_of
from lenski_sim.strategies.kernel.layout import Record, Records


@entry_point
def list_genotypes(
    flasks: Records,
    table: Floats,
    lineages: Records,
    rows: Indices,
    trunk: Records,
    genotypes: Records,
) -> int:
    """Write the trunk and today's classes, parents first, and return how many they are.

    Within a long step, today's classes are those of the last preview. ``rows`` is scratch.
    """
    flask = flasks[0]
    cells, carriers, end = table[at.CELLS], table[at.CARRIERS], flask.classes
    if flask.days_into_step:
        cells, carriers, end = table[at.SAMPLED], table[at.PREVIEWED_CARRIERS], flask.previewed
    # The trunk is left out once immigrants have replaced its last descendant. The classes decide
    # that and not their cells, since a class can be empty in a preview and have cells later.
    on_trunk, has_descendants = 0.0, end == 0
    for j in range(end):
        on_trunk += cells[j]
        if lineages[j].parent == at.NO_PARENT:
            is_root = lineages[j].parent_id == at.NO_PARENT
            on_trunk -= carriers[j] if is_root else 0.0
            has_descendants |= not is_root
    count = last_of_trunk = len(trunk) if has_descendants else 0
    for row in range(count):
        own = genotypes[row]
        _copy_mutation(trunk[row], own)
        own.rate, own.mutator, own.parent = trunk[row].rate, trunk[row].mutator, row - 1
        own.cells, own.carriers, own.column = 0.0, on_trunk, -1

    for j in range(end):  # A class is listed if it is the ancestor of any cell.
        rows[j] = j < flask.classes or cells[j] > 0
    for j in range(end - 1, flask.classes - 1, -1):
        rows[lineages[j].parent] |= rows[j]
    for j in range(end):
        if not rows[j]:
            continue
        lineage, own, rows[j] = lineages[j], genotypes[count], count
        _copy_mutation(lineage, own)
        own.rate, own.mutator = table[at.RATE, j], table[at.MUTATOR, j]
        own.cells, own.carriers, own.column = cells[j], carriers[j], j
        if lineage.parent != at.NO_PARENT:
            own.parent = rows[lineage.parent]
            own.parent_id = genotypes[own.parent].id
        else:
            own.parent = at.NO_PARENT if own.parent_id == at.NO_PARENT else last_of_trunk - 1
        if j >= flask.classes:
            own.arrival_day = flask.day + flask.days_into_step - lineage.arrival_day
        count += 1
    return count


@inlined
def _copy_mutation(source: Record, target: Record) -> None:
    target.id, target.parent_id, target.effect = source.id, source.parent_id, source.effect
    target.arrival_day, target.category = source.arrival_day, source.category
    target.mutations, target.marker, target.source = source.mutations, source.marker, source.source


@entry_point
def record_census(
    censuses: Records,
    flasks: Records,
    genotypes: Records,
    cells_by_genotype: Records,
    followed: HashTable,
    fixed: NDArray[np.int64],
    by_marker: Floats,
    statistics: Floats,
    counts: NDArray[np.int64],
    genealogy: Records,
) -> int:
    """Append today's rows and return 0, or else return how many free rows each array needs.

    The mutations are those of ``genotypes``, and the statistics those of ``cells_by_genotype``.
    In ``followed``, a mutation has twice the number of the last census that followed it, plus 1 if
    all cells carried it then. ``fixed`` lists those that all cells carried at the last census.
    """
    census, flask = censuses[0], flasks[0]
    day, number = flask.day + flask.days_into_step, census.statistics + 1
    cells, markers = 0.0, 0
    for own in cells_by_genotype:
        cells, markers = cells + own.cells, max(markers, own.marker + 1)
    least, needed = census.threshold * cells, census.followed + markers + 1
    for own in genotypes:
        needed += own.carriers >= least
    if needed > min(
        len(followed) // 2 - census.keys,
        len(fixed),
        len(by_marker),
        len(statistics) - census.statistics,
        len(counts) - census.counts,
        len(genealogy) - census.genealogy,
    ):
        return int(needed)

    _summarise(cells_by_genotype, cells, by_marker[:markers], statistics[census.statistics])
    statistics[census.statistics, 0], statistics[census.statistics, 1] = day, flask.fitness
    for marker in range(markers):
        if by_marker[marker]:
            _add_count(census, counts, at.OF_MARKER, day, marker, by_marker[marker])
    census.statistics, census.followed = number, 0
    for own in genotypes:
        if own.id == at.NO_ID:
            continue
        entry, is_fixed = followed[slot_of(followed, own.id)], own.carriers == cells
        is_new = entry[0] == at.NO_KEY
        was_followed = not is_new and entry[1] // 2 == number - 1
        if not (was_followed or own.carriers >= least):
            continue
        # What all cells carry is recorded once, or records would grow as the square of time.
        if not (is_fixed and was_followed and entry[1] % 2):
            _add_count(census, counts, at.OF_MUTATION, day, own.id, own.carriers)
        if is_new:
            genealogy[census.genealogy] = own
            census.genealogy, census.keys = census.genealogy + 1, census.keys + 1
        entry[0], entry[1] = own.id, 2 * number + is_fixed
        census.followed += 1
    # Immigrants can replace even what all cells carried, and its record must then say so.
    for id in fixed[: census.fixed if cells else 0]:
        if followed[slot_of(followed, id), 1] // 2 != number:
            _add_count(census, counts, at.OF_MUTATION, day, id, 0.0)
    census.fixed = 0
    for own in genotypes:
        if own.carriers == cells and own.id != at.NO_ID:
            fixed[census.fixed] = own.id
            census.fixed += 1
    return 0


@inlined
def _add_count(
    census: Record, counts: NDArray[np.int64], table: int, day: int, key: int, cells: float
) -> None:
    row = counts[census.counts]
    row[0], row[1], row[2], row[3] = table, day, key, int(cells)
    census.counts += 1


@inlined
def _summarise(genotypes: Records, cells: float, by_marker: Floats, row: Floats) -> None:
    """Fill the row from its third column on, in the order of ``CENSUS_STATISTICS``."""
    for marker in range(len(by_marker)):
        by_marker[marker] = 0.0
    living, shannon, rate, mutations, top_rate, top_mutations = 0, 0.0, 0.0, 0.0, 0.0, 0.0
    for own in genotypes:
        if own.cells:
            share = own.cells / cells
            living, shannon = living + 1, shannon - share * math.log(share)
            rate, mutations = rate + share * own.rate, mutations + share * own.mutations
            top_rate, top_mutations = max(top_rate, own.rate), max(top_mutations, own.mutations)
            by_marker[own.marker] += own.cells
    rate_squares = mutation_squares = 0.0
    for own in genotypes:
        rate_squares += own.cells * (own.rate - rate) ** 2
        mutation_squares += own.cells * (own.mutations - mutations) ** 2
    row[2], row[3], row[4] = cells, living, shannon
    row[5], row[6], row[7] = rate, math.sqrt(rate_squares / cells), top_rate
    row[8], row[9], row[10] = mutations, math.sqrt(mutation_squares / cells), top_mutations
    for column in range(5, 5 if cells else len(row)):
        row[column] = math.nan
