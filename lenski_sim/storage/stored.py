"""Reading a run directory, finished or not. A file is read only when it is asked for."""

import contextlib
import io
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from lenski_sim import files, memory
from lenski_sim.checks import whole
from lenski_sim.engine.events import EVENT_TYPES
from lenski_sim.engine.simulation import MAX_DAYS
from lenski_sim.errors import LenskiWarning, StorageError
from lenski_sim.model import Floats
from lenski_sim.observers.log import parse_lines
from lenski_sim.observers.table import as_table
from lenski_sim.storage import directory, shards
from lenski_sim.storage.manifest import MANIFEST, Manifest

if TYPE_CHECKING:
    import pandas as pd

_ROWS_AT_ONCE = 500_000
#: Memory for each byte of a log that becomes a table.
_LOG_EXPANSION = 8


class Stored:
    def __init__(self, folder: Path) -> None:
        self.folder, self.manifest = folder.absolute(), Manifest.read(folder)
        with files.reading(folder / MANIFEST):
            self._days = whole("days", self.manifest.settings["days"], most=MAX_DAYS)
        if self.manifest.is_edited:
            _warn(f"{folder / MANIFEST} has been edited, and may not describe the stored results")
        self._assembly: shards.Assembly | None = None
        self._text_columns = {name: f["text_columns"] for name, f in self.manifest.files.items()}
        if not self.manifest.files:
            finished = len(directory.finished_shards(folder))
            message = (
                f"{folder} is unfinished, with {finished:,} replicate{'s' * (finished != 1)} "
                "done; `resume` does the rest"
            )
            if not finished:
                raise StorageError(message)
            _warn(message)
            self._assembly = directory.assemble(self.folder, self.manifest)
            self._text_columns = self._assembly.files

    def summary(self) -> "pd.DataFrame":
        table = self._table(shards.SUMMARY)
        with files.reading(self.folder / shards.SUMMARY):
            for name in ("replicate", "days", "extinct", "final_fitness", *EVENT_TYPES):
                if table[name].dtype.kind not in ("f" if name == "final_fitness" else "bi"):
                    raise ValueError(f"its {name} column has values that do not belong there")
        return table

    def fitness(self, rows: int) -> Floats:
        import pandas as pd

        memory.require(
            8 * rows * (self._days + 1),
            f"the trajectories of {rows:,} replicates",
            f"use mean_fitness, or read {shards.FITNESS} in chunks",
        )
        summary = self.summary()[:rows]
        replicates, ends = summary["replicate"].to_numpy(), np.cumsum(summary["days"].array + 1)
        fitness, read = np.full((len(summary), self._days + 1), np.nan), 0
        options: dict[str, Any] = {"chunksize": _ROWS_AT_ONCE, **files.exact_floats()}
        with self._open(shards.FITNESS) as file:
            for chunk in pd.read_csv(file, nrows=ends[-1], dtype=float, **options):
                lines = np.arange(read, read := read + len(chunk))
                row = np.searchsorted(ends, lines, "right")
                day = lines - np.append(0, ends)[row]
                if (chunk["replicate"] != replicates[row]).any() or (chunk["day"] != day).any():
                    raise ValueError(f"its rows do not match those of {shards.SUMMARY}")
                fitness[row, day] = chunk["fitness"]
            if read < ends[-1]:
                raise ValueError("it lacks rows")
        return fitness

    def mean_fitness(self) -> "pd.DataFrame":
        return self._table(shards.MEAN)

    def events(self) -> "pd.DataFrame":
        size = self.manifest.files.get(shards.EVENTS, {}).get("bytes", 0)
        memory.require(size * _LOG_EXPANSION, "this event log", "filter it with read_events")
        with files.reading(self.folder / shards.EVENTS):
            return as_table(self.event_records())

    def event_records(self) -> Iterator[dict[str, Any]]:
        with self._open(shards.EVENTS) as file:
            yield from parse_lines(file, self.folder / shards.EVENTS)

    def tables(self) -> dict[str, "pd.DataFrame"]:
        names = [name for name in self._text_columns if name.startswith(f"{shards.TABLES}/")]
        return {Path(name).stem: self._table(name) for name in names}

    def _table(self, name: str) -> "pd.DataFrame":
        with self._open(name) as file:
            return files.read_csv(file, self._text_columns[name])

    @contextlib.contextmanager
    def _open(self, name: str) -> Iterator[IO[bytes]]:
        path = self.folder / name
        if Manifest.read(self.folder) != self.manifest:
            raise StorageError(f"{self.folder} has changed since it was loaded; load it again")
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
            if name != shards.EVENTS:
                raise ValueError(shortfall)
            _warn(f"{self.folder / name} is cut off: {shortfall}")
        elif checksum != written["crc32"]:
            _warn(f"{self.folder / name} has been changed since it was written")


def _warn(message: str) -> None:
    warnings.warn(message, LenskiWarning, stacklevel=3)
