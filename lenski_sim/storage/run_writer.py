"""Writing a run or a sweep: a shard as each replicate finishes, and its tables at the end."""

import warnings
from pathlib import Path
from typing import Any

from lenski_sim import files, formats
from lenski_sim.errors import LenskiWarning, StorageError
from lenski_sim.messages import argument
from lenski_sim.storage import directory, extending, shards
from lenski_sim.storage.manifest import Manifest
from lenski_sim.storage.run_reader import RunReader
from lenski_sim.storage.writer import Content, Writer


class RunWriter(Writer):
    def __init__(self, home: Path, wanted: Manifest, **options: bool) -> None:
        super().__init__(home, wanted, **options)
        self._done = shards.of_run(self.folder, self.manifest, thoroughly=True)

    def missing(self, tasks: int) -> list[int]:
        if self.manifest.is_complete:
            return []
        return [task for task in range(tasks) if task not in self._done]

    def add(self, task: int, shard: bytes) -> None:
        with files.atomic(path := directory.shard_path(self.folder, task)) as file:
            file.write(shard)
        self._done[task] = path

    def finish(self, failures: list[dict[str, Any]]) -> RunReader:
        if not self.manifest.is_complete:
            self._join_shards(failures)
        if not failures:  # Otherwise the shards stay, so that `resume` repeats only the failures.
            with files.writing(self.folder):
                directory.remove(self.folder, [])
        if (place := self.commit()) != self.home:
            warnings.warn(
                f"{self.home} still holds the earlier run, which is whole; this one waits in "
                f"{place} until {argument('resume')} has made up for its failures",
                LenskiWarning,
                stacklevel=4,
            )
        return RunReader(place)

    def _begin(self) -> None:
        super()._begin()
        if self.manifest.extended_from is not None:
            extending.unpack_states(self.home, self.folder)

    def _join_shards(self, failures: list[dict[str, Any]]) -> None:
        assembly = shards.Assembly(self._done, self.manifest)
        if not failures:
            self._require_same_past(assembly)
        if states := extending.checkpoints(self.folder, self._done):
            self.own([formats.STATES])
            extending.pack_states(self.folder, states)
        contents = {
            name: Content(assembly.chunks(name), text) for name, text in assembly.files.items()
        }
        self.write(contents, failures=failures)

    def _require_same_past(self, assembly: shards.Assembly) -> None:
        days, home = self.manifest.extended_from, self.home
        if days is None or self.folder == home or extending.has_same_past(home, assembly):
            return
        with files.writing(self.folder):
            directory.discard(self.folder)
            directory.prune(home)
        raise StorageError(
            f"cannot extend {home}: its first {days:,} days no longer come out as they are stored, "
            "because a library has changed or your code has chance of its own. It is left as it was"
        )
