"""A population's lineages through time, and the forms in which they can be read."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import attrs
import numpy as np

from lenski_sim import display, files
from lenski_sim.engine.randomness import Stream, stream
from lenski_sim.facade import Facade, implementation
from lenski_sim.model import Floats
from lenski_sim.observers.census import Census
from lenski_sim.observers.clades import ROOT, parents_first
from lenski_sim.observers.repair import repaired
from lenski_sim.simulation import Simulation
from lenski_sim.validation import number, whole

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_THRESHOLD = 0.01


@attrs.frozen
class Censuses:
    """One replicate's long tables of counts, and their wide forms."""

    tables: Callable[[], Mapping[str, "pd.DataFrame"]]
    seed: int
    replicate: int

    @classmethod
    def of_tables(
        cls, tables: Mapping[str, "pd.DataFrame"], seed: int, replicate: int
    ) -> "Censuses":
        """From the records of a run, which an earlier release may have written."""
        sound = repaired(tables)
        return cls(lambda: sound, seed, replicate)

    def cells(self, table: str, key: str) -> "pd.DataFrame":
        return self._wide(table, key).fillna(0).astype(np.int64)

    def carriers(self) -> "pd.DataFrame":
        """Days × ids. A fixed mutation is recorded once, and stays fixed until a later row."""
        recorded, cells = self._wide("carriers", "id"), self._totals()
        is_fixed = self.shares(recorded).ffill() == 1
        return (recorded.fillna(0) * ~is_fixed + is_fixed.mul(cells, axis=0)).astype(np.int64)

    def shares(self, cells: "pd.DataFrame") -> "pd.DataFrame":
        return cells.div(self._totals().clip(lower=1), axis=0)

    def sequencer(self, depth: int | None) -> Callable[[Floats], Floats]:
        """From shares of the cells to shares of so many reads."""
        if depth is None:
            return lambda shares: shares
        reads = whole("depth", depth, least=1, most=1e15)
        rng = stream(self.seed, self.replicate, Stream.SEQUENCING, reads)
        return lambda shares: rng.binomial(reads, shares) / reads

    def _wide(self, table: str, key: str) -> "pd.DataFrame":
        tables = self.tables()
        wide = tables[table].pivot(index="day", columns=key, values="cells")
        return wide.reindex(tables["census"]["day"])

    def _totals(self) -> "pd.Series[int]":
        return self.tables()["census"].set_index("day")["cells"]


class Lineages(Facade[Censuses], display.Facts):
    """Takes a census ``every`` so many days. Not for the heuristics.

    A mutation is followed from the first census at which its share of the cells reaches
    ``threshold``. Until then its carriers count as cells of its nearest followed ancestor.
    """

    def __init__(
        self, sim: Simulation, *, every: int = 1, threshold: float = DEFAULT_THRESHOLD
    ) -> None:
        every = whole("every", every, least=1)
        threshold = number("threshold", threshold, least=0, most=1)
        census = Census(implementation(sim), every, threshold)
        super().__init__(Censuses(census.tables, sim.seed, sim.replicate))

    def tables(self) -> dict[str, "pd.DataFrame"]:
        """All that was recorded: ``census``, ``markers``, ``carriers`` and ``genealogy``."""
        return {name: table.copy() for name, table in self._impl.tables().items()}

    @property
    def census(self) -> "pd.DataFrame":
        """A row for each census.

        It has the ``day``, ``generation``, ``fitness``, ``cells``, ``genotypes`` and ``shannon``
        diversity (in nats), and over cells the mean, standard deviation and maximum of the
        growth ``rate`` and the number of ``mutations``, as ``rate_mean``, ``rate_sd`` and so on.
        """
        return self._impl.tables()["census"].copy()

    @property
    def genealogy(self) -> "pd.DataFrame":
        """A row for each followed genotype, parents first. The first day's have parent −1.

        So have immigrants. In a model with genes or named sources, ``source`` has the name.
        ``genes`` lists those that a first day's genotype or an immigrant came with, if any did.
        """
        return parents_first(self._impl.tables()["genealogy"])

    @property
    def markers(self) -> "pd.DataFrame":
        """The share of each marker: a row for each day and a column for each marker."""
        return self._impl.shares(self._impl.cells("markers", "marker"))

    @property
    def marker_ratios(self) -> "pd.DataFrame":
        """As :attr:`markers`, each marker's cells ÷ all others'; infinite once it is fixed."""
        cells = self._impl.cells("markers", "marker")
        return cells / cells.rsub(cells.sum(axis=1), axis=0)

    def frequencies(self, *, depth: int | None = None) -> "pd.DataFrame":
        """The share of cells with each mutation: a row for each day and a column for each id.

        :param depth: give instead the share of so many reads, as sequencing would.
        """
        genealogy = self.genealogy
        mutations = genealogy["id"][genealogy["parent"] != ROOT]
        shares = self._impl.shares(self._impl.carriers()[mutations])
        if depth is not None:
            shares.iloc[:, :] = self._impl.sequencer(depth)(shares.to_numpy())
        return shares

    @property
    def abundances(self) -> "pd.DataFrame":
        """The cells of each followed genotype, rare descendants included. Rows sum to all cells."""
        cells = self._impl.carriers()
        cells.insert(0, ROOT, self.census.set_index("day")["cells"])
        parents = self.genealogy.set_index("id")["parent"]
        in_children = cells[parents.index].T.groupby(parents).sum().T
        return cells - in_children.reindex(columns=cells.columns, fill_value=0)

    def newick(self) -> str:
        """The genealogy in Newick's format, with ids for names and days between arrivals."""
        genealogy = self.genealogy
        arrival = {ROOT: 0, **dict(zip(genealogy["id"], genealogy["arrival_day"], strict=True))}
        subtrees: defaultdict[int, list[str]] = defaultdict(list)

        def clade(id: int) -> str:
            return f"({','.join(reversed(subtrees.pop(id)))})" if id in subtrees else ""

        for id, parent in genealogy[["id", "parent"]].to_numpy()[::-1].tolist():
            subtrees[parent].append(f"{clade(id)}{id}:{arrival[id] - arrival[parent]}")
        return f"{clade(ROOT)}root;"

    def write_ggmuller(self, folder: files.PathLike, *, overwrite: bool = False) -> None:
        """Write ``edges.csv`` and ``populations.csv``, the arguments of ``get_Muller_df``.

        An ``Identity`` is an id plus 2, so that the root is 1.
        """
        paths = [Path(folder, name) for name in ("edges.csv", "populations.csv")]
        for path in () if overwrite else paths:
            files.refuse_existing(path)
        edges = self.genealogy[["parent", "id"]].set_axis(["Parent", "Identity"], axis=1) + 2
        populations = self.abundances.rename_axis(index="Generation", columns="Identity")
        populations = populations.melt(value_name="Population", ignore_index=False).reset_index()
        generations = self.census.set_index("day")["generation"]
        populations["Generation"] = populations["Generation"].map(generations)
        populations["Identity"] += 2
        for path, table in zip(paths, [edges, populations], strict=True):
            with files.atomic(path) as file:
                file.write(files.csv_bytes(table))

    def _facts(self) -> dict[str, object]:
        days = self.census["day"]
        return {
            "censuses": f"{len(days):,}, from day {days.min():,} to {days.max():,}",
            "followed": f"{len(self.genealogy):,} genotypes",
        }
