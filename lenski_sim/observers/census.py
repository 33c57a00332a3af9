"""The process that counts a population's lineages at intervals."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from lenski_sim.engine.clock import Priority, Process, TimeoutAt
from lenski_sim.engine.experiment import Experiment
from lenski_sim.engine.population import NO_ID
from lenski_sim.model import Floats
from lenski_sim.observers.clades import ROOT

if TYPE_CHECKING:
    import pandas as pd

Arrays = dict[str, NDArray[Any]]

TABLES = ("census", "markers", "carriers", "genealogy")
_GENEALOGY = ("id", "parent", "arrival_day", "category", "effect", "rate", "mutations", "marker")


class Census:
    """Follows a mutation from the first census that finds it at the threshold, until its end."""

    def __init__(self, experiment: Experiment, every: int, threshold: float) -> None:
        self._experiment, self._every, self._threshold = experiment, every, threshold
        self._population = experiment.cell_population("record lineages")
        self._chunks: dict[str, list[Arrays]] = {name: [] for name in TABLES}
        # What all cells carry is recorded once, or records would grow as the square of time.
        self._followed = self._fixed = np.empty(0, np.int64)
        self._last_day: int | None = None
        experiment.clock.process(self._watch())

    def tables(self) -> dict[str, "pd.DataFrame"]:
        import pandas as pd

        if self._last_day is None:
            self.take()
        tables = {name: pd.DataFrame(self._joined(name)) for name in TABLES}
        sources = tables["genealogy"].pop("source")
        if any(sources) or any(source.name for source in self._experiment.model.mutations):
            tables["genealogy"]["source"] = sources.where(sources != "")
        if any(genes := tables["genealogy"].pop("genes")):
            tables["genealogy"]["genes"] = genes.where(genes != "")
        return tables

    def take(self) -> None:
        """Count today's founders, unless that is done."""
        day = self._experiment.history.day
        if day == self._last_day:
            return
        self._last_day = day
        classes = self._population.classes()
        cells, ids, carriers = classes["cells"], classes["id"], classes["carriers"]
        known = np.isin(ids, self._followed)
        is_common = carriers >= self._threshold * cells.sum()
        followed = known | (is_common & (ids != NO_ID))
        is_fixed = carriers == cells.sum()
        changing = followed & ~(is_fixed & np.isin(ids, self._fixed))
        # Immigrants can replace even what all cells carried, and its record must then say so.
        replaced = self._fixed[~np.isin(self._fixed, ids)][: None if cells.any() else 0]
        self._followed, self._fixed = ids[followed], ids[is_fixed & followed]
        by_marker = np.bincount(classes["marker"], cells)
        markers = np.flatnonzero(by_marker)

        statistics = {"day": day, "generation": self._experiment.history.generations}
        statistics |= {"fitness": self._experiment.population.fitness, **_statistics(classes)}
        self._chunks["census"].append({name: np.array([v]) for name, v in statistics.items()})
        self._add("markers", day, marker=markers, cells=by_marker[markers])
        self._add("carriers", day, id=ids[changing], cells=carriers[changing])
        if len(replaced):
            self._add("carriers", day, id=replaced, cells=np.zeros(len(replaced)))
        new = followed & ~known
        if new.any() or not self._chunks["genealogy"]:
            rows = {name: classes[name][new] for name in (*_GENEALOGY, "source")}
            genes = [
                " ".join(self._population.genes_brought(id)) if parent == ROOT else ""
                for id, parent in zip(rows["id"].tolist(), rows["parent"].tolist(), strict=True)
            ]
            self._chunks["genealogy"].append(rows | {"genes": np.array(genes, str)})

    def _watch(self) -> Process:
        experiment, every = self._experiment, self._every
        while True:
            day = (
                experiment.clock.now
                if self._last_day is None
                else (experiment.history.day // every + 1) * every
            )
            yield TimeoutAt(experiment.clock, day, Priority.RECORD)
            self.take()

    def _add(self, table: str, day: int, **columns: NDArray[Any]) -> None:
        whole = {name: column.astype(np.int64) for name, column in columns.items()}
        self._chunks[table].append({"day": np.full(len(whole["cells"]), day), **whole})

    def _joined(self, table: str) -> Arrays:
        chunks = self._chunks[table]
        chunks[:] = [{name: np.concatenate([c[name] for c in chunks]) for name in chunks[0]}]
        return chunks[0]

    def state(self) -> dict[str, Any]:
        tables: dict[str, Any] = {name: self._joined(name) for name in TABLES}
        return tables | {"followed": self._followed, "fixed": self._fixed, "last": self._last_day}

    def restore(self, state: dict[str, Any]) -> None:
        self._chunks = {name: [state[name]] for name in TABLES}
        for name in ("source", "genes"):  # Earlier releases did not record these.
            state["genealogy"].setdefault(name, np.full(len(state["genealogy"]["id"]), ""))
        self._followed, self._fixed = state["followed"], state["fixed"]
        self._last_day = state["last"]


def _statistics(classes: Arrays) -> dict[str, float]:
    """Summaries of one census. They avoid dot products, whose last digit depends on the threads."""
    alive = classes["cells"] > 0
    cells = classes["cells"][alive]
    shares = cells / max(cells.sum(), 1)
    result = {"cells": int(cells.sum()), "genotypes": len(cells)}
    return {
        **result,
        "shannon": 0.0 - float(np.sum(shares * np.log(shares))),
        **_moments("rate", classes["rate"][alive], shares),
        **_moments("mutations", classes["mutations"][alive], shares),
    }


def _moments(name: str, values: NDArray[Any], shares: Floats) -> dict[str, float]:
    mean = sd = top = math.nan
    if len(values):
        mean, top = float(np.sum(shares * values)), float(values.max())
        sd = math.sqrt(np.sum(shares * (values - mean) ** 2))
    return {f"{name}_mean": mean, f"{name}_sd": sd, f"{name}_max": top}
