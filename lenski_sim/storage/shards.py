"""A finished replicate as one small zip file, a shard; and a run's files, joined from its shards.

A shard holds its share of each file already as text, so that workers do the formatting.
"""

import io
import json
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from lenski_sim import files
from lenski_sim.engine.events import unpacked
from lenski_sim.formats import EVENTS, FITNESS, GENERATIONS, MEAN, SUMMARY, TABLES
from lenski_sim.observers.log import as_line
from lenski_sim.storage.directory import finished_shards
from lenski_sim.storage.manifest import Manifest
from lenski_sim.storage.records import MeanFitness, Outcome

if TYPE_CHECKING:
    import pandas as pd

_INDEX, _TRAJECTORY = "index.json", "fitness.f8"


def stamp_of(identity: str | None, task: int) -> str | None:
    """What ties a task's shard and checkpoint to their run. Those of format 1 have none."""
    return identity and f"{identity}/{task}"


def pack(outcome: Outcome, stamp: str | None) -> bytes:
    members, tables = {}, {}
    if outcome.fitness is not None:
        prefix = outcome.summary["replicate"]
        rows = [f"{prefix},{day},{value!r}\n" for day, value in enumerate(outcome.fitness.tolist())]
        members[FITNESS] = "".join(rows).replace("nan", "").encode()
        members[EVENTS] = "".join(map(as_line, unpacked(outcome.events))).encode()
        members[_TRAJECTORY] = outcome.fitness.astype("<f8").tobytes()
    named = {f"{TABLES}/{name}.csv": table for name, table in outcome.tables.items()}
    if outcome.generations is not None:
        named[GENERATIONS] = outcome.generations
    for name, table in named.items():
        members[name] = files.csv_bytes(table)
        tables[name] = {"columns": list(table), "text": _text_columns(table)}
    index = {"stamp": stamp, "summary": outcome.summary, "tables": tables}
    members[_INDEX] = json.dumps(index).encode()
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def of_run(folder: Path, manifest: Manifest, *, thoroughly: bool = False) -> dict[int, Path]:
    """The shards by task, without any that another run left or that is damaged."""

    def is_own(task: int, shard: Path) -> bool:
        try:
            with zipfile.ZipFile(shard) as archive:
                stamp = json.loads(archive.read(_INDEX)).get("stamp")
                return stamp == stamp_of(manifest.identity, task) and not (
                    thoroughly and archive.testzip()
                )
        except Exception:
            return False

    return {task: shard for task, shard in finished_shards(folder).items() if is_own(task, shard)}


class Assembly:
    """Joins shards, with one in memory at a time."""

    def __init__(self, shards: Mapping[int, Path], manifest: Manifest) -> None:
        import pandas as pd

        self._shards = [shards[task] for task in sorted(shards)]
        self._days, series, rows = manifest.settings["days"], manifest.kind == "run", []
        self._columns: dict[str, dict[str, None]] = {}
        #: The columns that hold text, for each file of the run.
        self.files: dict[str, list[str]] = {FITNESS: [], MEAN: [], EVENTS: []} if series else {}
        for shard in self._shards:
            with files.reading(shard):
                index = json.loads(_member(shard, _INDEX))
                rows.append(index["summary"])
                for name, table in index["tables"].items():
                    self._columns.setdefault(name, {}).update(dict.fromkeys(table["columns"]))
                    self.files[name] = sorted({*self.files.get(name, ()), *table["text"]})
        self._summary = pd.DataFrame(rows)
        self.files[SUMMARY] = _text_columns(self._summary)

    def chunks(self, name: str) -> Iterator[bytes]:
        """The contents of one of the run's files."""
        if name == SUMMARY:
            yield files.csv_bytes(self._summary)
        elif name == MEAN:
            yield files.csv_bytes(self.mean_fitness())
        elif name in (FITNESS, EVENTS):
            yield b"replicate,day,fitness\n" if name == FITNESS else b""
            yield from (_member(shard, name) for shard in self._shards)
        else:
            yield from self._table(name)

    def mean_fitness(self) -> "pd.DataFrame":
        mean = MeanFitness(self._days)
        for shard in self._shards:
            mean.add(np.frombuffer(_member(shard, _TRAJECTORY), "<f8"))
        return mean.table()

    def _table(self, name: str) -> Iterator[bytes]:
        import pandas as pd

        header = files.csv_bytes(pd.DataFrame(columns=list(self._columns[name])))
        yield header
        for shard in self._shards:
            content = _member(shard, name)
            yield content[len(header) :] if content.startswith(header) else _widen(content, header)


def _member(shard: Path, name: str) -> bytes:
    with files.reading(shard), zipfile.ZipFile(shard) as archive:
        return archive.read(name) if name in archive.namelist() else b""


def _widen(content: bytes, header: bytes) -> bytes:
    """The rows of a replicate whose table lacks some columns, or has them in another order."""
    import pandas as pd

    if not content:
        return b""
    rows, wanted = (
        pd.read_csv(io.BytesIO(b), dtype=str, na_filter=False) for b in (content, header)
    )
    return files.as_csv(rows.reindex(columns=wanted.columns), header=False)


def _text_columns(table: "pd.DataFrame") -> list[Any]:
    from pandas.api.types import infer_dtype

    kinds = {name: infer_dtype(column) for name, column in table.items()}
    return [name for name, kind in kinds.items() if kind in ("string", "mixed", "categorical")]
