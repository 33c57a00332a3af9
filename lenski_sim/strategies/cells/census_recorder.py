"""A series of censuses, in the arrays that the kernel fills."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lenski_sim.strategies.kernel import census, hashing
from lenski_sim.strategies.kernel import layout as at

Arrays = dict[str, NDArray[Any]]
_FIRST_ROWS = 256


class CensusRecorder:
    """Follows a mutation from the first census that finds it at the threshold, until its end."""

    def __init__(self, every: int, threshold: float, first_day: int) -> None:
        self.every, self.threshold = every, threshold
        self.next_day, self.last_day = first_day, -1
        self._records = np.zeros(1, at.CENSUS)
        self._used = self._records[0]
        self._used["threshold"] = threshold
        #: The ids that were ever followed, and the branches of the neutral overlay that led to any.
        self.keys = np.full((2 * _FIRST_ROWS, 2), at.NO_KEY)
        self._arrays: dict[str, NDArray[Any]] = {
            "fixed": np.empty(_FIRST_ROWS, np.int64),
            "by_marker": np.empty(_FIRST_ROWS),
            "statistics": np.empty((_FIRST_ROWS, len(at.CENSUS_STATISTICS))),
            "counts": np.empty((8 * _FIRST_ROWS, 4), np.int64),
            "genealogy": np.empty(2 * _FIRST_ROWS, at.GENOTYPE),
        }
        #: By id, the genes that genotypes without a parent came with.
        self._genes: dict[int, str] = {}

    @property
    def spare_keys(self) -> int:
        return len(self.keys) // 2 - int(self._used["keys"])

    def count_keys(self, added: int) -> None:
        self._used["keys"] += added

    def record(
        self,
        day: int,
        flasks: at.Records,
        genotypes: at.Records,
        cells_by_genotype: at.Records,
        genes_brought: Callable[[int], list[str]] | None,
    ) -> None:
        listed = self._used["genealogy"]
        while needed := census.record_census(
            self._records, flasks, genotypes, cells_by_genotype, self.keys, *self._arrays.values()
        ):
            self._make_room(needed)
        self.last_day, self.next_day = day, (day // self.every + 1) * self.every
        if genes_brought and listed < self._used["genealogy"]:
            new = self._arrays["genealogy"][listed : self._used["genealogy"]]
            for id in new["id"][new["parent_id"] == at.NO_PARENT].tolist():
                self._genes[id] = " ".join(genes_brought(id))

    def _make_room(self, rows: int) -> None:
        self.make_room_for_keys(rows)
        for name, array in self._arrays.items():
            used = 0 if name == "by_marker" else int(self._used[name])
            if used + rows > len(array):
                self._arrays[name] = np.empty((2 * (used + rows), *array.shape[1:]), array.dtype)
                self._arrays[name][:used] = array[:used]

    def make_room_for_keys(self, count: int) -> None:
        if count > self.spare_keys:
            entries = self.keys[self.keys[:, 0] != at.NO_KEY]
            self.keys = np.full((2 << (len(entries) + count).bit_length(), 2), at.NO_KEY)
            hashing.insert_all(self.keys, entries)

    def _rows(self, name: str) -> NDArray[Any]:
        return self._arrays[name][: self._used[name]]

    def tables(self, source_names: tuple[str, ...]) -> dict[str, Arrays]:
        """The columns of each table, which share no memory with the recorder."""
        statistics = dict(zip(at.CENSUS_STATISTICS, self._rows("statistics").T.copy(), strict=True))
        for name in ("day", "cells", "genotypes"):
            statistics[name] = statistics[name].astype(np.int64)
        tables, counts = {"census": statistics}, self._rows("counts")
        for table, kind, key in [
            ("markers", at.OF_MARKER, "marker"),
            ("carriers", at.OF_MUTATION, "id"),
        ]:
            _, days, keys, cells = counts[counts[:, 0] == kind].T
            tables[table] = {"day": days, key: keys, "cells": cells}
        rows = self._rows("genealogy")
        tables["genealogy"] = {
            "id": rows["id"].copy(),
            "parent": rows["parent_id"].copy(),
            "arrival_day": rows["arrival_day"].astype(np.int64),
            "category": np.array(at.CATEGORIES)[rows["category"]],
            "effect": rows["effect"].copy(),
            "rate": rows["rate"].copy(),
            "mutations": rows["mutations"].astype(np.int64),
            "marker": rows["marker"].astype(np.int64),
            "source": np.array(source_names)[rows["source"]],
            "genes": np.array([self._genes.get(id, "") for id in rows["id"].tolist()], str),
        }
        return tables

    def state(self) -> dict[str, Any]:
        """What :meth:`restore` needs beside the tables."""
        keys, values = self.keys[self.keys[:, 0] != at.NO_KEY].T
        return {
            "followed": np.sort(keys[(keys >= 0) & (values // 2 == self._used["statistics"])]),
            "branches": np.sort(keys[keys < 0]),
            "fixed": self._rows("fixed").copy(),
            "last": self.last_day,
        }

    def restore(self, state: dict[str, Any], source_names: tuple[str, ...]) -> None:
        """Release 1.1 stored no branches and no genes, and 1.0 no sources either."""
        stored = state["genealogy"]
        genealogy = np.zeros(len(stored["id"]), at.GENOTYPE)
        for name in ("id", "arrival_day", "effect", "rate", "mutations", "marker"):
            genealogy[name] = stored[name]
        genealogy["parent_id"] = stored["parent"]
        genealogy["category"] = [at.CATEGORIES.index(name) for name in stored["category"]]
        if "source" in stored:
            numbers = {name: number for number, name in enumerate(source_names)}
            genealogy["source"] = [numbers[name] for name in stored["source"]]
        genes = zip(stored["id"].tolist(), map(str, stored.get("genes", ())), strict=False)
        self._genes = {id: names for id, names in genes if names}
        counts = [
            np.column_stack([np.full(len(own["day"]), kind), own["day"], own[key], own["cells"]])
            for own, kind, key in [
                (state["markers"], at.OF_MARKER, "marker"),
                (state["carriers"], at.OF_MUTATION, "id"),
            ]
        ]
        statistics = np.column_stack([state["census"][name] for name in at.CENSUS_STATISTICS])
        for name, rows in {
            "fixed": state["fixed"],
            "statistics": statistics,
            "counts": np.concatenate(counts),
            "genealogy": genealogy,
        }.items():
            self._arrays[name] = np.array(rows, self._arrays[name].dtype, order="C")
            self._used[name] = len(rows)

        keys = np.unique([*stored["id"], *state.get("branches", ())]).astype(np.int64)
        values = 2 * len(statistics) * np.isin(keys, state["followed"]) + np.isin(
            keys, state["fixed"]
        )
        self.make_room_for_keys(len(keys))
        hashing.insert_all(self.keys, np.column_stack([keys, values]))
        self._used["keys"], self._used["followed"] = len(keys), len(state["followed"])
        self.last_day = int(state["last"])
        self.next_day = (self.last_day // self.every + 1) * self.every
