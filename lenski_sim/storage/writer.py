"""Writing a run directory so that no crash loses a finished replicate, or an earlier run."""

import os
import warnings
import zlib
from pathlib import Path
from typing import Any

import attrs

from lenski_sim import files
from lenski_sim.errors import LenskiWarning, StorageError
from lenski_sim.messages import argument
from lenski_sim.serialization.values import user_code_in
from lenski_sim.storage import directory, extending, names, shards
from lenski_sim.storage.manifest import Manifest, differences
from lenski_sim.storage.names import MANIFEST, REPLACEMENT
from lenski_sim.storage.reader import RunReader


class RunWriter:
    """Use it while the folder is locked."""

    def __init__(self, home: Path, wanted: Manifest, *, resume: bool, overwrite: bool) -> None:
        self._home = home
        directory.settle(home)
        #: Where the run is written: its home, or apart while an earlier run lives there.
        self.folder, self.manifest = (
            _continued(home, wanted)
            if resume and directory.begun(home)
            else (_room(home, wanted, overwrite), wanted)
        )
        self._done: dict[int, Path] = {}
        if self.manifest.is_complete:
            RunReader(self.folder).require_intact()
            return
        with files.writing(self.folder):
            directory.sweep_up(self.folder)
        if self.folder not in directory.begun(home):
            self.manifest.write(self.folder)
            if self.manifest.extended_from is not None:
                extending.unpack_states(home, self.folder)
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
            self._join(failures)
        if not failures:
            with files.writing(self.folder):
                directory.remove(self.folder, [])
        directory.settle(self._home)
        if self.folder == self._home or not directory.begun(self.folder):
            return RunReader(self._home)
        warnings.warn(
            f"{self._home} still holds the earlier run, which is whole; this one waits in "
            f"{self.folder} until {argument('resume')} has made up for its failures",
            LenskiWarning,
            stacklevel=4,
        )
        return RunReader(self.folder)

    def abandon_if_empty(self) -> None:
        """A run that never began should not stand in the way of its corrected self."""
        if not (self.manifest.owned or any((self.folder / names.UNFINISHED).glob("*"))):
            directory.remove(self.folder, [MANIFEST])
            if self.folder != self._home:
                directory.prune(self._home)

    def _join(self, failures: list[dict[str, Any]]) -> None:
        """The shards stay until the manifest vouches for the whole."""
        assembly, written = shards.Assembly(self._done, self.manifest), {}
        if not failures:
            self._require_same_past(assembly)
        states = extending.checkpoints(self.folder, self._done)
        coming = [*assembly.files, *[names.STATES] * bool(states)]
        if self.manifest.identity:  # An unfinished run of format 1 has no list of its tables.
            for folder in {self.folder, self._home}:
                directory.refuse_foreign(folder, coming, Manifest.read(folder).owned)
        self.manifest = _owning(self.folder, attrs.evolve(self.manifest, files={}), *coming)
        if states:
            extending.pack_states(self.folder, states)
        for name, text_columns in assembly.files.items():
            size = checksum = 0
            with files.atomic(self.folder / name) as file:
                for chunk in assembly.chunks(name):
                    size, checksum = size + file.write(chunk), zlib.crc32(chunk, checksum)
            written[name] = {"bytes": size, "crc32": checksum, "text_columns": text_columns}
        attrs.evolve(self.manifest, files=written, failures=failures).write(self.folder)

    def _require_same_past(self, assembly: shards.Assembly) -> None:
        days, home = self.manifest.extended_from, self._home
        if days is None or self.folder == home or extending.has_same_past(home, assembly):
            return
        with files.writing(self.folder):
            directory.remove(self.folder, [*self.manifest.owned, MANIFEST])
            directory.prune(home)
        raise StorageError(
            f"cannot extend {home}: its first {days:,} days no longer come out as they are stored, "
            "because a library has changed or your code has chance of its own. It is left as it was"
        )


def add_figure(run: RunReader, name: str, content: bytes) -> None:
    """Keep a figure with a finished run, unless a file of the user's has that name."""
    with directory.locked(run.folder.parents[1] if run.folder.match(REPLACEMENT) else run.folder):
        manifest = run.unchanged_manifest()
        if name not in manifest.owned:
            if os.path.lexists(run.folder / name):
                message = f"{run.folder / name} is not this run's, so it stays and is not redrawn"
                warnings.warn(message, LenskiWarning, stacklevel=2)
                return
            if not manifest.is_edited:  # A new checksum would vouch for the edit.
                _owning(run.folder, manifest, name)
        with files.atomic(run.folder / name) as file:
            file.write(content)


def _owning(folder: Path, manifest: Manifest, *more: str) -> Manifest:
    """Claim files before they are written, so that a crash leaves none unaccounted for."""
    manifest = attrs.evolve(manifest, owned=sorted({*manifest.owned, *more}))
    manifest.write(folder)
    return manifest


def _continued(home: Path, wanted: Manifest) -> tuple[Path, Manifest]:
    refusals: list[str] = []
    for folder in directory.begun(home):
        stored = Manifest.read(folder)
        with files.reading(folder / MANIFEST):
            changes = differences(stored, wanted)
            is_extension = changes and folder == home and extending.only_adds_days(stored, wanted)
        if is_extension and not refusals:
            stored.warn_of_other_versions()
            with files.writing(home):  # Pieces that a crash left would pass for this run's.
                directory.remove(home / REPLACEMENT, [])
            return home / REPLACEMENT, extending.longer(stored, wanted)
        if changes:
            refusals.append("; ".join(changes[:5]))
            continue
        is_unchecked = not stored.can_compare_code and user_code_in(stored.settings)
        if is_unchecked or not stored.is_complete:
            stored.warn_of_other_versions()
        return folder, stored
    raise StorageError(
        f"cannot resume {home} with other settings: {refusals[0]}. Give the first ones, or "
        "choose another directory"
    )


def _room(home: Path, wanted: Manifest, overwrite: bool) -> Path:
    """Where a new run can begin without harm to an earlier one, or to a file of the user's."""
    if not os.path.lexists(home / MANIFEST):
        if (home / names.POSTERIOR).exists() and (home / names.DRAWS).exists():
            raise StorageError(f"{home} holds a posterior; choose another directory")
        pieces = [f"{names.UNFINISHED}/{p.name}" for p in directory.finished_shards(home).values()]
        directory.refuse_foreign(home, [*names.ALWAYS[wanted.kind], *pieces], [])
        return home
    try:
        earlier = Manifest.read(home)
    except StorageError as error:
        raise StorageError(
            f"{home} already has {MANIFEST}, and no run that could be replaced ({error}); "
            "choose another directory"
        ) from error
    if not overwrite:
        raise StorageError(
            f"{home} already holds a {earlier.kind}; choose another directory, or ask for "
            f"{argument('resume')} or {argument('overwrite')}"
        )
    directory.refuse_foreign(home, names.ALWAYS[wanted.kind], earlier.owned)
    if directory.begun(folder := home / REPLACEMENT):
        with files.writing(folder):
            directory.remove(folder, [*Manifest.read(folder).owned, MANIFEST])
    return folder
