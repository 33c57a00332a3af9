"""The names of genes and sources, and the genes that the table of classes cannot tell.

A class has the mutations along its line of descent in the table. The top class of that line may
have more: those that it came with from a sample, or those of its ancestors that have left the
table. These are kept here.
"""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lenski_sim import memory
from lenski_sim.errors import InputError
from lenski_sim.model import Floats, Gene, Genotype, Landscape, Model
from lenski_sim.model.environment import unknown_name
from lenski_sim.model.landscape import by_bits
from lenski_sim.strategies.cells.class_table import ClassColumns, ClassTable
from lenski_sim.strategies.kernel import genes
from lenski_sim.strategies.kernel import layout as at

#: A gain for each source that has left a mutation, by its number.
Gains = dict[int, float]


class GeneState:
    def __init__(self, model: Model) -> None:
        #: Each name's number. A name is never forgotten, for cells may still carry it.
        self.numbers = {"": at.UNNAMED_SOURCE}
        self._is_gene = np.zeros(1, bool)
        self._root_ids, self._root_gains = np.array([at.TRUNK]), np.full((1, 1), np.nan)
        self._landscape = np.ones(1)
        if isinstance(model.epistasis, Landscape):
            self._register_names(dict.fromkeys(model.epistasis.genes, True))
            self._landscape = by_bits(model.epistasis)
        self.register_sources(model)
        self.register_roots(0, model.start.genotypes)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.numbers)

    @property
    def has_names(self) -> bool:
        return len(self.numbers) > 1

    @property
    def for_kernel(self) -> genes.Genes:
        return self._is_gene, self._root_ids, self._root_gains, self._landscape

    def register_sources(self, model: Model) -> None:
        self._register_names({s.name: isinstance(s, Gene) for s in model.mutations if s.name})

    def gains_in(self, genotype: Genotype) -> Gains:
        """A genotype's gains by the number of their source. New names are registered."""
        if not (genotype.genes or genotype.gains):
            return {}
        self._register_names(dict.fromkeys(genotype.genes, True))
        self._register_names({name: False for name in genotype.gains if name not in self.numbers})
        named = dict.fromkeys(genotype.genes, 0.0) | genotype.gains
        return {self.numbers[name]: gain for name, gain in named.items()}

    def register_roots(self, first_id: int, genotypes: Sequence[Genotype]) -> None:
        """Keep the gains that new roots come with. Their ids must be the highest so far."""
        brought = enumerate(map(self.gains_in, genotypes), first_id)
        if not (root_ids := {id: gains for id, gains in brought if gains}):
            return
        if (size := 16 * len(root_ids) * len(self.numbers)) > memory.NEGLIGIBLE:
            memory.require(size, "the genes of so many genotypes", "take a smaller sample")
        root_gains = np.full((len(root_ids), len(self.numbers)), np.nan)
        for row, gains in zip(root_gains, root_ids.values(), strict=True):
            row[list(gains)] = list(gains.values())
        self._root_ids = np.append(self._root_ids, list(root_ids))
        self._root_gains = np.concatenate([self._root_gains, root_gains])

    def keep_only_roots(self, ids: NDArray[np.int64]) -> None:
        kept = np.isin(self._root_ids, ids) | (self._root_ids == at.TRUNK)
        self._root_ids, self._root_gains = self._root_ids[kept], self._root_gains[kept]

    def retire(self, events: at.Records) -> None:
        """Add retired classes' gains to the trunk's, in place, since the kernel holds the array."""
        if not self.has_names:
            return
        trunk = self._root_gains[0]
        for id, parent, source, effect in events[["id", "parent_id", "source", "effect"]].tolist():
            if parent == at.NO_PARENT:
                row = self._root_gains[self._root_ids == id]
                trunk[:] = row[0] if len(row) else np.nan
            elif source:
                trunk[source] = effect + np.nan_to_num(trunk[source])

    def trace_gains(self, table: ClassTable, name: str, count: int) -> Floats:
        """So many columns' gain from one source, or NaN where there is no such mutation."""
        if not (isinstance(name, str) and name and name in self.numbers):
            raise unknown_name(name, self.names[1:])
        gains = np.empty(count)
        genes.trace_gains(
            table.lineages, self._root_ids, self._root_gains, self.numbers[name], gains
        )
        return gains

    def of_classes(self, classes: ClassColumns) -> list[Gains]:
        """Each class's gains from all sources. Classes with the same share one dict."""
        if not self.has_names:
            return [{}] * len(classes["cells"])
        rows, result = {id: row for row, id in enumerate(self._root_ids.tolist())}, list[Gains]()
        columns = (classes[n].tolist() for n in ("parent", "id", "parent_id", "source", "effect"))
        for parent, id, parent_id, source, effect in zip(*columns, strict=True):
            if parent != at.NO_PARENT:
                gains = result[parent]
            else:
                gains = self._gains_of_root(rows.get(id if parent_id == at.NO_PARENT else at.TRUNK))
            result.append(gains | {source: effect + gains.get(source, 0.0)} if source else gains)
        return result

    def with_names(self, all_gains: Iterable[Gains]) -> Iterable[dict[str, Any]]:
        """Each as the ``genes`` and ``gains`` of a genotype."""
        names, is_gene = self.names, self._is_gene.tolist()
        for gains in all_gains:
            yield gains and {  # type: ignore[misc]
                "genes": [names[source] for source in gains if is_gene[source]],
                "gains": {names[s]: gains[s] for s in sorted(gains) if gains[s] or not is_gene[s]},
            }

    def gene_carriers(self, classes: ClassColumns) -> dict[str, float]:
        """The cells that have each gene."""
        if not self._is_gene.any():
            return {}
        parents, sizes = classes["parent"].tolist(), [*classes["cells"].tolist(), 0.0]
        for j in range(len(parents) - 1, -1, -1):  # Classes without a parent add to the spare last.
            sizes[parents[j]] += sizes[j]
        # A line of descent has each gene once, so the clades of one gene do not overlap.
        clades, is_top = np.array(sizes[:-1]), classes["parent"] == at.NO_PARENT
        carriers = np.bincount(np.maximum(classes["source"], 0), clades, len(self.numbers))
        roots = np.where(classes["parent_id"] == at.NO_PARENT, classes["id"], at.TRUNK)[is_top]
        rows = np.minimum(self._root_ids.searchsorted(roots), len(self._root_ids) - 1)
        of_roots = clades[is_top] * (self._root_ids[rows] == roots)
        carriers = carriers + np.bincount(rows, of_roots, len(self._root_ids)) @ ~np.isnan(
            self._root_gains
        )
        return {name: carriers[n] for name, n in self.numbers.items() if self._is_gene[n]}

    def genes_brought(self, id: int, without: Collection[int] = ()) -> list[str]:
        row = int(self._root_ids.searchsorted(id))
        sources = self._gains_of_root(row if id in self._root_ids[row : row + 1] else None)
        return sorted(self.names[s] for s in sources if self._is_gene[s] and s not in without)

    def _gains_of_root(self, row: int | None) -> Gains:
        if row is None:
            return {}
        sources = np.flatnonzero(~np.isnan(self._root_gains[row]))
        return dict(zip(sources.tolist(), self._root_gains[row, sources].tolist(), strict=True))

    def _register_names(self, kinds: dict[str, bool]) -> None:
        """Give numbers to new names. ``kinds`` says of each whether it is a gene."""
        for name in kinds.keys() & self.numbers.keys():
            if kinds[name] != self._is_gene[self.numbers[name]]:
                raise InputError(f"{name} names both a gene and another source; rename one")
        if not (new := [name for name in kinds if name not in self.numbers]):
            return
        if (count := len(self.numbers) - 1 + len(new)) > at.MAX_NAMES:
            raise InputError(f"{count:,} genes and names are past the limit of {at.MAX_NAMES:,}")
        self.numbers |= {name: number for number, name in enumerate(new, len(self.numbers))}
        self._is_gene = np.append(self._is_gene, [kinds[name] for name in new])
        self._root_gains = np.pad(self._root_gains, ((0, 0), (0, len(new))), constant_values=np.nan)

    def state(self) -> dict[str, Any]:
        arrays = {"is_gene": self._is_gene, "heirs": self._root_ids, "legacies": self._root_gains}
        return {"names": list(self.numbers), **arrays}

    def restore(self, state: dict[str, Any], table: ClassTable) -> None:
        self.numbers = {str(name): number for number, name in enumerate(state["names"])}
        self._is_gene = np.array(state["is_gene"], bool)
        self._root_ids = np.array(state["heirs"], np.int64)
        self._root_gains = np.array(state["legacies"], float, order="C")
        # Compiled code trusts these shapes, and they may come from a file.
        count, sources = len(self.numbers), table["source"]
        shapes = self._is_gene.shape, self._root_ids[:1].tolist(), self._root_gains.shape
        is_sound = shapes == ((count,), [at.TRUNK], (len(self._root_ids), count))
        if not (is_sound and np.all((sources >= 0) & (sources < count))):
            raise InputError("its genes do not match its classes")
