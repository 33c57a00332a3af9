"""Which genes a class carries, and what a hit in one does.

Genes are read off the genealogy. A class has those that were hit along its line of descent, and
those that the root of that line came with. So genes cost no memory for each class.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lenski_sim.model import Floats
from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel.compiling import compiled, entry_point, inlined
from lenski_sim.strategies.kernel.layout import Record, Records

Ids: TypeAlias = NDArray[np.int64]
#: Four arrays: whether each source is a gene; the sorted ids of the roots that came with any gain;
#: each such root's gain from each source, NaN for none; and a landscape's rates, indexed by a bit
#: mask of genes.
Genes: TypeAlias = tuple[NDArray[np.bool_], Ids, Floats, Floats]

#: Marks a second hit whose cells have been returned to the parent class.
_UNDONE = -1


@inlined
def _gain_of_root(top: Record, root_ids: Ids, root_gains: Floats, source: int) -> float:
    """The gain that a class without a parent in the table had before its own mutation, or NaN."""
    root_id = top.id if top.parent_id == at.NO_PARENT else at.TRUNK
    low, high = 0, len(root_ids) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if root_ids[middle] < root_id else (low, middle)
    return float(root_gains[low, source]) if root_ids[low] == root_id else math.nan


@compiled
def _carries(lineages: Records, genes: Genes, j: int, source: int) -> bool:
    while lineages[j].source != source and lineages[j].parent != at.NO_PARENT:
        j = lineages[j].parent
    top = lineages[j]
    return top.source == source or not math.isnan(_gain_of_root(top, genes[1], genes[2], source))


@inlined
def is_new_hit(lineages: Records, genes: Genes, parent: int, label: int) -> bool:
    source = label // at.LABELS_PER_SOURCE
    return bool(genes[0][source] and not _carries(lineages, genes, parent, source))


@compiled
def rate_after_hit(
    table: Floats, lineages: Records, genes: Genes, parent: int, label: int, usual: float
) -> float:
    """A mutant's rate: the ``usual``, unless its gene was hit before or lies on the landscape."""
    source, (is_gene, _, _, landscape) = label // at.LABELS_PER_SOURCE, genes
    rate: float = table[at.RATE, parent]
    if not is_gene[source]:
        return usual
    if _carries(lineages, genes, parent, source):
        return rate
    own = carried = 0
    gene, bit = 1, 1
    while bit < len(landscape):
        own += bit * (gene == source)
        gene, bit = gene + 1, 2 * bit
    if not own:
        return usual
    for other in range(1, gene):
        carried += _carries(lineages, genes, parent, other) << (other - 1)
    return float(landscape[carried + own] * (rate / landscape[carried]))


@compiled
def undo_second_hits(
    flask: Record, table: Floats, lineages: Records, genes: Genes, first: int
) -> None:
    """Give back to its parent each clone from ``first`` on whose gene had been hit already.

    Every class thus loses the same share of its daughters to mutation, and none is the slower.
    """
    for j in range(first, flask.end):
        lineage = lineages[j]
        if lineages[lineage.parent].source == _UNDONE:
            lineage.parent = lineages[lineage.parent].parent
        lineage.mutations = lineages[lineage.parent].mutations + 1
        if not genes[0][lineage.source]:
            continue
        parent: Any = np.int64(lineage.parent)
        source: Any = np.int64(lineage.source)
        if _carries(lineages, genes, parent, source):
            table[at.SAMPLED, parent] += table[at.SAMPLED, j]
            table[at.SAMPLED, j], lineage.source = 0.0, _UNDONE
        elif lineage.effect:  # On a landscape, only now is the sign known.
            lineage.category = at.BENEFICIAL if lineage.effect > 0 else at.DELETERIOUS


@entry_point
def trace_gains(
    lineages: Records, root_ids: Ids, root_gains: Floats, source: int, gains: Floats
) -> None:
    """Write each class's gain from one source, or NaN if it has no such mutation."""
    for j in range(len(gains)):
        lineage = lineages[j]
        is_top = lineage.parent == at.NO_PARENT
        gain = (
            _gain_of_root(lineage, root_ids, root_gains, source)
            if is_top
            else gains[lineage.parent]
        )
        if lineage.source == source:
            gain = lineage.effect + (0.0 if math.isnan(gain) else gain)
        gains[j] = gain
