"""Reading a run directory, finished or not. A file is read only when it is asked for."""

import contextlib
import io
import re
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, cast

import numpy as np

from lenski_sim import files, memory
from lenski_sim.engine.events import EVENT_TYPES
from lenski_sim.engine.history import MAX_DAYS
from lenski_sim.errors import LenskiWarning, StorageError
from lenski_sim.messages import argument
from lenski_sim.model import Floats
from lenski_sim.observers.log import parse_lines
from lenski_sim.observers.table import as_table
from lenski_sim.storage import directory, names, shards
from lenski_sim.storage.manifest import Manifest
from lenski_sim.storage.names import MANIFEST
from lenski_sim.validation import whole

if TYPE_CHECKING:
    import pandas as pd

_ROWS_AT_ONCE = 500_000
#: Memory for each byte of a log that becomes a table.
_LOG_EXPANSION = 8
_COUNTED = ("replicate", "days", "extinct", "killed_by_earlier", "killed_by_later", *EVENT_TYPES)
_MEASURED = ("generations", "final_fitness")
_OPTIONAL = re.compile("final_mutations|polymorphism_[1-4]")


class RunReader:
    def __init__(self, folder: Path) -> None:
        self.folder, self.manifest = folder.absolute(), Manifest.read(directory.active_run(folder))
        with files.reading(folder / MANIFEST):
            self._days = whole("days", self.manifest.settings["days"], most=MAX_DAYS)
        if self.manifest.is_edited:
            _warn(f"{folder / MANIFEST} has been edited, and may not describe the stored results")
        self._assembly: shards.Assembly | None = None
        self._text_columns = {name: f["text_columns"] for name, f in self.manifest.files.items()}
        if not self.manifest.files:
            finished = len(own := shards.of_run(self.folder, self.manifest))
            message = (
                f"{folder} is unfinished, with {finished:,} replicate{'s' * (finished != 1)} "
                f"done; {argument('resume')} does the rest"
            )
            if not finished:
                raise StorageError(message)
            _warn(message)
            self._assembly = shards.Assembly(own, self.manifest)
            self._text_columns = self._assembly.files

    def summary(self) -> "pd.DataFrame":
        table = self._table(names.SUMMARY)
        with files.reading(self.folder / names.SUMMARY):
            for name in (*_COUNTED, *_MEASURED, *filter(_OPTIONAL.fullmatch, table.columns)):
                if table[name].dtype.kind not in ("bi" if name in _COUNTED else "f"):
                    raise ValueError(f"its {name} column has values that do not belong there")
        return table

    def fitness(self, rows: int) -> Floats:
        import pandas as pd

        memory.require(
            8 * rows * (self._days + 1),
            f"the trajectories of {rows:,} replicates",
            f"use mean_fitness, or read {names.FITNESS} in chunks",
        )
        summary = self.summary()[:rows]
        replicates, ends = summary["replicate"].to_numpy(), np.cumsum(summary["days"].array + 1)
        fitness, read = np.full((len(summary), self._days + 1), np.nan), 0
        options: dict[str, Any] = {"chunksize": _ROWS_AT_ONCE, **files.exact_floats()}
        with self._open(names.FITNESS) as file:
            for chunk in pd.read_csv(file, nrows=ends[-1], dtype=float, **options):
                lines = np.arange(read, read := read + len(chunk))
                row = np.searchsorted(ends, lines, "right")
                day = lines - np.append(0, ends)[row]
                if (chunk["replicate"] != replicates[row]).any() or (chunk["day"] != day).any():
                    raise ValueError(f"its rows do not match those of {names.SUMMARY}")
                fitness[row, day] = chunk["fitness"]
            if read < ends[-1]:
                raise ValueError("it lacks rows")
        return fitness

    def mean_fitness(self) -> "pd.DataFrame":
        return self._table(names.MEAN)

    def events(self) -> "pd.DataFrame":
        size = self.manifest.files.get(names.EVENTS, {}).get("bytes", 0)
        memory.require(size * _LOG_EXPANSION, "this event log", "filter it with read_events")
        with files.reading(self.folder / names.EVENTS):
            return as_table(self.event_records())

    def event_records(self) -> Iterator[dict[str, Any]]:
        with self._open(names.EVENTS) as file:
            yield from parse_lines(file, self.folder / names.EVENTS)

    def tables(self) -> dict[str, "pd.DataFrame"]:
        stored = [name for name in self._text_columns if name.startswith(f"{names.TABLES}/")]
        return {Path(name).stem: self._table(name) for name in stored}

    def generations(self) -> dict[int, "pd.DataFrame"]:
        if self.manifest.identity is None and self._has_changes_of_pace():
            _warn(
                f"{self.folder} has no record of generations by day, so they are spread evenly "
                "over each replicate's days, whatever its scripts did; repeat it for the true ones"
            )
        if names.GENERATIONS not in self._text_columns:
            return {}
        table = self._table(names.GENERATIONS)
        with files.reading(self.folder / names.GENERATIONS):
            by_replicate = table.astype(float).groupby("replicate")[["day", "generation"]]
            return {int(cast(float, replicate)): rows for replicate, rows in by_replicate}

    def require_intact(self) -> None:
        for name, written in self.manifest.files.items():
            path = self.folder / name
            if not path.is_file() or path.stat().st_size < written["bytes"]:
                raise StorageError(
                    f"{path} is {'cut short' if path.is_file() else 'missing'}, so the finished "
                    f"run is damaged; ask for {argument('overwrite')} to make it again"
                )
            with self._open(name):  # Warns of any other change.
                pass

    def unchanged_manifest(self) -> Manifest:
        if (now := Manifest.read(directory.active_run(self.folder))) != self.manifest:
            raise StorageError(f"{self.folder} has changed since it was loaded; load it again")
        return now

    def _has_changes_of_pace(self) -> bool:
        actions = (record.get("action") for record in self.event_records())
        return any(action in ("change", "bottleneck") for action in actions)

    def _table(self, name: str) -> "pd.DataFrame":
        with self._open(name) as file:
            return files.read_csv(file, self._text_columns[name])

    @contextlib.contextmanager
    def _open(self, name: str) -> Iterator[IO[bytes]]:
        self.unchanged_manifest()
        path = directory.locate(self.folder, name)
        if name not in self._text_columns:
            raise StorageError(f"{self.folder} holds a {self.manifest.kind}, without {name}")
        with files.reading(path):
            if self._assembly:
                yield io.BytesIO(b"".join(self._assembly.chunks(name)))
                return
            with path.open("rb") as file:
                self._verify(name, file)
                yield file

    def _verify(self, name: str, file: IO[bytes]) -> None:
        """A cut can fall between two lines or inside a number, where no parser would notice."""
        written, size, checksum = self.manifest.files[name], 0, 0
        while block := file.read(1 << 20):
            size, checksum = size + len(block), zlib.crc32(block, checksum)
        file.seek(0)
        if size < written["bytes"]:
            shortfall = f"it has {size:,} of the {written['bytes']:,} bytes that were written"
            if name != names.EVENTS:
                raise ValueError(shortfall)
            _warn(f"{self.folder / name} is cut off: {shortfall}")
        elif checksum != written["crc32"]:
            _warn(f"{self.folder / name} has been changed since it was written")


def _warn(message: str) -> None:
    warnings.warn(message, LenskiWarning, stacklevel=3)
