"""Reading a run directory, finished or not. A file is read only when it is asked for."""

import contextlib
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, cast

import numpy as np

from lenski_sim import files, formats, memory
from lenski_sim.engine.events import EVENT_TYPES
from lenski_sim.engine.history import MAX_DAYS
from lenski_sim.errors import StorageError
from lenski_sim.messages import argument, plural
from lenski_sim.model import Floats
from lenski_sim.observers.log import parse_lines
from lenski_sim.observers.table import as_table
from lenski_sim.storage import shards
from lenski_sim.storage.manifest import MANIFEST
from lenski_sim.storage.reader import Reader, warn
from lenski_sim.validation import whole

if TYPE_CHECKING:
    import pandas as pd

_ROWS_AT_ONCE = 500_000
#: Memory for each byte of a log that becomes a table.
_LOG_EXPANSION = 8
_COUNTED = ("replicate", "days", "extinct", "killed_by_earlier", "killed_by_later", *EVENT_TYPES)
_MEASURED = ("generations", "final_fitness")
_OPTIONAL = re.compile("final_mutations|polymorphism_[1-4]")


class RunReader(Reader):
    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.manifest.require_run(folder)
        with files.reading(folder / MANIFEST):
            self._days = whole("days", self.manifest.settings["days"], most=MAX_DAYS)
        self._assembly: shards.Assembly | None = None
        self._text_columns = {name: f["text_columns"] for name, f in self.manifest.files.items()}
        if not self.manifest.files:
            finished = len(own := shards.of_run(self.folder, self.manifest))
            message = (
                f"{folder} is unfinished, with {plural(finished, 'replicate')} "
                f"done; {argument('resume')} does the rest"
            )
            if not finished:
                raise StorageError(message)
            warn(message)
            self._assembly = shards.Assembly(own, self.manifest)
            self._text_columns = self._assembly.files

    def summary(self) -> "pd.DataFrame":
        table = self._table(formats.SUMMARY)
        with files.reading(self.folder / formats.SUMMARY):
            for name in (*_COUNTED, *_MEASURED, *filter(_OPTIONAL.fullmatch, table.columns)):
                if table[name].dtype.kind not in ("bi" if name in _COUNTED else "f"):
                    raise ValueError(f"its {name} column has values that do not belong there")
        return table

    def fitness(self, rows: int) -> Floats:
        import pandas as pd

        memory.require(
            8 * rows * (self._days + 1),
            f"the trajectories of {rows:,} replicates",
            f"use mean_fitness, or read {formats.FITNESS} in chunks",
        )
        summary = self.summary()[:rows]
        replicates, ends = summary["replicate"].to_numpy(), np.cumsum(summary["days"].array + 1)
        fitness, read = np.full((len(summary), self._days + 1), np.nan), 0
        options: dict[str, Any] = {"chunksize": _ROWS_AT_ONCE, **files.exact_floats()}
        with self.open(formats.FITNESS) as file:
            for chunk in pd.read_csv(file, nrows=ends[-1], dtype=float, **options):
                lines = np.arange(read, read := read + len(chunk))
                row = np.searchsorted(ends, lines, "right")
                day = lines - np.append(0, ends)[row]
                if (chunk["replicate"] != replicates[row]).any() or (chunk["day"] != day).any():
                    raise ValueError(f"its rows do not match those of {formats.SUMMARY}")
                fitness[row, day] = chunk["fitness"]
            if read < ends[-1]:
                raise ValueError("it lacks rows")
        return fitness

    def mean_fitness(self) -> "pd.DataFrame":
        return self._table(formats.MEAN)

    def events(self) -> "pd.DataFrame":
        size = self.manifest.files.get(formats.EVENTS, {}).get("bytes", 0)
        memory.require(size * _LOG_EXPANSION, "this event log", "filter it with read_events")
        with files.reading(self.folder / formats.EVENTS):
            return as_table(self.event_records())

    def event_records(self) -> Iterator[dict[str, Any]]:
        with self.open(formats.EVENTS) as file:
            yield from parse_lines(file, self.folder / formats.EVENTS)

    def tables(self) -> dict[str, "pd.DataFrame"]:
        stored = [name for name in self._text_columns if name.startswith(f"{formats.TABLES}/")]
        return {Path(name).stem: self._table(name) for name in stored}

    def generations(self) -> dict[int, "pd.DataFrame"]:
        if self.manifest.identity is None and self._has_uneven_days():
            warn(
                f"{self.folder} has no record of generations by day, so they are spread evenly "
                "over each replicate's days, whatever its scripts did; repeat it for the true ones"
            )
        if formats.GENERATIONS not in self._text_columns:
            return {}
        table = self._table(formats.GENERATIONS)
        with files.reading(self.folder / formats.GENERATIONS):
            by_replicate = table.astype(float).groupby("replicate")[["day", "generation"]]
            return {int(cast(float, replicate)): rows for replicate, rows in by_replicate}

    def _has_uneven_days(self) -> bool:
        actions = (record.get("action") for record in self.event_records())
        return any(action in ("change", "bottleneck") for action in actions)

    def _table(self, name: str) -> "pd.DataFrame":
        with self.open(name) as file:
            return files.read_csv(file, self._text_columns[name])

    @contextlib.contextmanager
    def open(self, name: str) -> Iterator[IO[bytes]]:
        if name not in self._text_columns:
            raise StorageError(f"{self.folder} holds a {self.manifest.layout.noun}, without {name}")
        if self._assembly is None:
            with super().open(name) as file:
                yield file
            return
        self.unchanged_manifest()
        with files.reading(self.folder / name):
            yield io.BytesIO(b"".join(self._assembly.chunks(name)))
