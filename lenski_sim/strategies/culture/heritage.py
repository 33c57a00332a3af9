"""The genes, and the gains from named sources, that classes have from outside their table.

A class has the mutations on its way down the table. The top of its line has a legacy besides:
what it brought from the freezer, or what its retired ancestors had gathered.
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
from lenski_sim.strategies.culture.classes import Classes, Columns
from lenski_sim.strategies.kernel import genes
from lenski_sim.strategies.kernel import layout as at

#: A gain for each source that has left a mutation, by its number.
Gains = dict[int, float]
_TRIFLE = 1e7


class Heritage:
    def __init__(self, model: Model) -> None:
        #: Each name's number. A name is never forgotten, for cells may still carry it.
        self.numbers = {"": at.NAMELESS}
        self._is_gene = np.zeros(1, bool)
        self._heirs, self._legacies = np.array([at.TRUNK]), np.full((1, 1), np.nan)
        self._landscape = np.ones(1)
        if isinstance(model.epistasis, Landscape):
            self._learn(dict.fromkeys(model.epistasis.genes, True))
            self._landscape = by_bits(model.epistasis)
        self.learn_of(model)
        self.bequeath(0, model.start.genotypes)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.numbers)

    @property
    def for_kernel(self) -> genes.Genes:
        return self._is_gene, self._heirs, self._legacies, self._landscape

    def learn_of(self, model: Model) -> None:
        self._learn({s.name: isinstance(s, Gene) for s in model.mutations if s.name})

    def gains_in(self, genotype: Genotype) -> Gains:
        """By our numbers, which any new names are given."""
        if not (genotype.genes or genotype.gains):
            return {}
        self._learn(dict.fromkeys(genotype.genes, True))
        self._learn({name: False for name in genotype.gains if name not in self.numbers})
        named = dict.fromkeys(genotype.genes, 0.0) | genotype.gains
        return {self.numbers[name]: gain for name, gain in named.items()}

    def bequeath(self, first_id: int, genotypes: Sequence[Genotype]) -> None:
        """Keep what new classes without a parent bring along. Their ids are the highest yet."""
        brought = enumerate(map(self.gains_in, genotypes), first_id)
        if not (heirs := {id: gains for id, gains in brought if gains}):
            return
        if (size := 16 * len(heirs) * len(self.numbers)) > _TRIFLE:
            memory.require(size, "the genes of so many genotypes", "take a smaller sample")
        legacies = np.full((len(heirs), len(self.numbers)), np.nan)
        for row, gains in zip(legacies, heirs.values(), strict=True):
            row[list(gains)] = list(gains.values())
        self._heirs = np.append(self._heirs, list(heirs))
        self._legacies = np.concatenate([self._legacies, legacies])

    def forget_all_but(self, ids: NDArray[np.int64]) -> None:
        kept = np.isin(self._heirs, ids) | (self._heirs == at.TRUNK)
        self._heirs, self._legacies = self._heirs[kept], self._legacies[kept]

    def retire(self, notes: at.Records) -> None:
        """Add to the trunk, in place: the kernel may be reading it."""
        trunk = self._legacies[0]
        for id, parent, source, effect in notes[["id", "parent_id", "source", "effect"]].tolist():
            if parent == at.NO_PARENT:
                row = self._legacies[self._heirs == id]
                trunk[:] = row[0] if len(row) else np.nan
            elif source:
                trunk[source] = effect + np.nan_to_num(trunk[source])

    def trace(self, table: Classes, name: str) -> Floats:
        """Each class's gain from one source, or NaN if it has no such mutation."""
        if not (isinstance(name, str) and name and name in self.numbers):
            raise unknown_name(name, self.names[1:])
        gains = np.empty(len(table))
        genes.trace(table.lineages, self._heirs, self._legacies, self.numbers[name], gains)
        return gains

    def of_classes(self, classes: Columns) -> list[Gains]:
        """Each class's gains from all sources. Classes with the same share one dict."""
        if len(self.numbers) == 1:
            return [{}] * len(classes["cells"])
        rows, result = {id: row for row, id in enumerate(self._heirs.tolist())}, list[Gains]()
        columns = (classes[n].tolist() for n in ("parent", "id", "parent_id", "source", "effect"))
        for parent, id, parent_id, source, effect in zip(*columns, strict=True):
            if parent != at.NO_PARENT:
                gains = result[parent]
            else:
                gains = self._legacy(rows.get(id if parent_id == at.NO_PARENT else at.TRUNK))
            result.append(gains | {source: effect + gains.get(source, 0.0)} if source else gains)
        return result

    def in_words(self, all_gains: Iterable[Gains]) -> Iterable[dict[str, Any]]:
        """Each as the ``genes`` and ``gains`` of a genotype."""
        names, is_gene = self.names, self._is_gene.tolist()
        for gains in all_gains:
            yield gains and {  # type: ignore[misc]
                "genes": [names[source] for source in gains if is_gene[source]],
                "gains": {names[s]: gains[s] for s in sorted(gains) if gains[s] or not is_gene[s]},
            }

    def gene_carriers(self, classes: Columns) -> dict[str, float]:
        """The cells that have each gene."""
        if not self._is_gene.any():
            return {}
        carriers = np.zeros(len(self.numbers))
        for cells, gains in zip(classes["cells"].tolist(), self.of_classes(classes), strict=True):
            for source in gains:
                carriers[source] += cells
        return {name: carriers[n] for name, n in self.numbers.items() if self._is_gene[n]}

    def genes_brought(self, id: int, without: Collection[int] = ()) -> list[str]:
        row = int(self._heirs.searchsorted(id))
        sources = self._legacy(row if id in self._heirs[row : row + 1] else None)
        return sorted(self.names[s] for s in sources if self._is_gene[s] and s not in without)

    def _legacy(self, row: int | None) -> Gains:
        if row is None:
            return {}
        sources = np.flatnonzero(~np.isnan(self._legacies[row]))
        return dict(zip(sources.tolist(), self._legacies[row, sources].tolist(), strict=True))

    def _learn(self, kinds: dict[str, bool]) -> None:
        """Take names, each with whether it is a gene's."""
        for name in kinds.keys() & self.numbers.keys():
            if kinds[name] != self._is_gene[self.numbers[name]]:
                raise InputError(f"{name} names both a gene and another source; rename one")
        if not (new := [name for name in kinds if name not in self.numbers]):
            return
        if (count := len(self.numbers) - 1 + len(new)) > at.MOST_NAMES:
            raise InputError(f"{count:,} genes and names are past the limit of {at.MOST_NAMES:,}")
        self.numbers |= {name: number for number, name in enumerate(new, len(self.numbers))}
        self._is_gene = np.append(self._is_gene, [kinds[name] for name in new])
        self._legacies = np.pad(self._legacies, ((0, 0), (0, len(new))), constant_values=np.nan)

    def state(self) -> dict[str, Any]:
        arrays = {"is_gene": self._is_gene, "heirs": self._heirs, "legacies": self._legacies}
        return {"names": list(self.numbers), **arrays}

    def restore(self, state: dict[str, Any], table: Classes) -> None:
        self.numbers = {str(name): number for number, name in enumerate(state["names"])}
        self._is_gene = np.array(state["is_gene"], bool)
        self._heirs = np.array(state["heirs"], np.int64)
        self._legacies = np.array(state["legacies"], float, order="C")
        # Compiled code trusts these shapes, and they may come from a file.
        count, sources = len(self.numbers), table["source"]
        shapes = self._is_gene.shape, self._heirs[:1].tolist(), self._legacies.shape
        is_sound = shapes == ((count,), [at.TRUNK], (len(self._heirs), count))
        if not (is_sound and np.all((sources >= 0) & (sources < count))):
            raise InputError("its genes do not match its classes")
