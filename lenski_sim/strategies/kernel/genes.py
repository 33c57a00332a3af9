"""Which genes a class carries, and what a hit in one does.

The genealogy is the record: a class has whatever arose on the way down to it, and what the top of
its line inherited. So a gene costs a class no memory, and any number of them can be had.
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
#: Whether each source is a gene; the sorted ids of the classes that came with any gain; for each
#: of those its gain from each source, NaN for none; and a landscape's rates, by bits.
Genes: TypeAlias = tuple[NDArray[np.bool_], Ids, Floats, Floats]

#: The source of a second hit, once its cells are back with their parent.
_UNDONE = -1


@compiled
def _inherited(top: Record, heirs: Ids, legacies: Floats, source: int) -> float:
    """The gain that the top of a line had before its own mutation, or NaN."""
    heir = top.id if top.parent_id == at.NO_PARENT else at.TRUNK
    low, high = 0, len(heirs) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if heirs[middle] < heir else (low, middle)
    return float(legacies[low, source]) if heirs[low] == heir else math.nan


@compiled
def _carries(lineages: Records, genes: Genes, j: int, source: int) -> bool:
    while lineages[j].source != source and lineages[j].parent != at.NO_PARENT:
        j = lineages[j].parent
    top = lineages[j]
    return top.source == source or not math.isnan(_inherited(top, genes[1], genes[2], source))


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


@inlined
def undo_second_hits(flask: Record, table: Floats, lineages: Records, genes: Genes) -> None:
    """Give back to its parent each of today's clones whose gene had been hit already.

    Every class thus loses the same share of its daughters to mutation, and none is the slower.
    """
    for j in range(flask.classes, flask.end):
        lineage = lineages[j]
        if lineages[lineage.parent].source == _UNDONE:
            lineage.parent = lineages[lineage.parent].parent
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
def trace(lineages: Records, heirs: Ids, legacies: Floats, source: int, gains: Floats) -> None:
    """Write each class's gain from one source, or NaN if it has no such mutation."""
    for j in range(len(gains)):
        lineage = lineages[j]
        is_top = lineage.parent == at.NO_PARENT
        gain = _inherited(lineage, heirs, legacies, source) if is_top else gains[lineage.parent]
        if lineage.source == source:
            gain = lineage.effect + (0.0 if math.isnan(gain) else gain)
        gains[j] = gain
