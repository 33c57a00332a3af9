"""Writing a run directory so that no crash loses a finished replicate."""

import contextlib
import os
import shutil
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs

from lenski_sim import files
from lenski_sim.errors import StorageError
from lenski_sim.model.plain import from_plain, to_plain
from lenski_sim.storage import shards
from lenski_sim.storage.manifest import MANIFEST, Manifest, differences

#: Holds a shard for each finished replicate, and checkpoints, until the run is whole.
UNFINISHED = "unfinished"
TRAJECTORIES_FIGURE, MULLER_FIGURE, SWEEP_FIGURE = "trajectories.png", "muller.png", "sweep.png"
_FILES = (
    *(shards.SUMMARY, shards.FITNESS, shards.MEAN, shards.EVENTS),
    *(TRAJECTORIES_FIGURE, MULLER_FIGURE, SWEEP_FIGURE),
)
_LOCK = ".lock"


def finished_shards(folder: Path) -> dict[int, Path]:
    found = (path for path in (folder / UNFINISHED).glob("*.zip") if path.stem.isdecimal())
    return dict(sorted((int(path.stem), path) for path in found))


def checkpoint_path(folder: Path, task: int) -> Path:
    return folder / UNFINISHED / f"{task:06}.checkpoint.npz"


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The operating system holds the lock, so a killed writer leaves none behind."""
    import filelock

    lock = filelock.FileLock(folder / _LOCK, timeout=0)
    with files.writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except filelock.Timeout:
            raise StorageError(
                f"another run is writing to {folder}; wait for it, or choose another directory"
            ) from None
    try:
        yield
    finally:
        lock.release()


class Writer:
    """Use it while the folder is :func:`locked`."""

    def __init__(self, folder: Path, wanted: Manifest, *, resume: bool, overwrite: bool) -> None:
        self._folder = folder
        if resume and (folder / MANIFEST).exists():
            self._manifest = self._continued(wanted)
        else:
            self._make_room(overwrite)
            self._manifest = wanted
        with files.writing(folder):
            for left in folder.rglob(f".*{files.UNFINISHED_SUFFIX}"):
                if left.parent in (folder, folder / UNFINISHED, folder / shards.TABLES):
                    left.unlink()
        if not self._manifest.is_complete:
            self._manifest.write(folder)

    def missing(self, tasks: int) -> list[int]:
        if self._manifest.is_complete:
            return []
        done = {
            task for task, shard in finished_shards(self._folder).items() if shards.is_sound(shard)
        }
        return [task for task in range(tasks) if task not in done]

    def add(self, task: int, shard: bytes) -> None:
        with files.atomic(self._folder / UNFINISHED / f"{task:06}.zip") as file:
            file.write(shard)
        checkpoint_path(self._folder, task).unlink(missing_ok=True)

    def finish(self, failures: list[dict[str, Any]]) -> None:
        """Join the shards. They stay until the manifest vouches for the whole."""
        if not self._manifest.is_complete:
            assembly, written = assemble(self._folder, self._manifest), {}
            for name, text_columns in assembly.files.items():
                size = checksum = 0
                with files.atomic(self._folder / name) as file:
                    for chunk in assembly.chunks(name):
                        size, checksum = size + file.write(chunk), zlib.crc32(chunk, checksum)
                written[name] = {"bytes": size, "crc32": checksum, "text_columns": text_columns}
            attrs.evolve(self._manifest, files=written, failures=failures).write(self._folder)
        if not failures:
            shutil.rmtree(self._folder / UNFINISHED, ignore_errors=True)

    def abandon_if_empty(self) -> None:
        """A run that never began should not stand in the way of its corrected self."""
        if not self._manifest.is_complete and not any((self._folder / UNFINISHED).glob("*")):
            (self._folder / MANIFEST).unlink(missing_ok=True)
            shutil.rmtree(self._folder / UNFINISHED, ignore_errors=True)

    def _continued(self, wanted: Manifest) -> Manifest:
        stored = Manifest.read(self._folder)
        with files.reading(self._folder / MANIFEST):
            settings = to_plain(from_plain(stored.settings))  # Gives newer fields their defaults.
        changes = differences(settings, wanted.settings)
        if stored.kind != wanted.kind:
            changes = [f"it holds a {stored.kind}"]
        if changes:
            raise StorageError(
                f"cannot resume {self._folder} with other settings: {'; '.join(changes[:5])}. "
                "Give the first ones, or choose another directory"
            )
        if stored.is_complete:
            return stored
        stored.warn_of_other_versions()
        return attrs.evolve(stored, files={}, failures=[])

    def _make_room(self, overwrite: bool) -> None:
        """Remove an earlier run if asked to, and never a file that is not a run's."""
        folder = self._folder
        names = (MANIFEST, *_FILES, UNFINISHED, shards.TABLES)
        present = [name for name in names if os.path.lexists(folder / name)]
        if not present:
            return
        try:
            earlier = Manifest.read(folder)
        except StorageError as error:
            raise StorageError(
                f"{folder} already has {present[0]}, and no run that could be replaced ({error}); "
                "choose another directory"
            ) from error
        if not overwrite:
            raise StorageError(
                f"{folder} already holds a {earlier.kind}; choose another directory, or ask for "
                "`resume` or `overwrite`"
            )
        with files.writing(folder):
            # In this order, a crash leaves an unfinished run with the earlier settings.
            attrs.evolve(earlier, files={}, failures=[]).write(folder)
            for name in (*_FILES, *earlier.files):
                (folder / name).unlink(missing_ok=True)
            if (folder / UNFINISHED).exists():
                shutil.rmtree(folder / UNFINISHED)
            with contextlib.suppress(OSError):
                (folder / shards.TABLES).rmdir()


def assemble(folder: Path, manifest: Manifest) -> shards.Assembly:
    return shards.Assembly(
        list(finished_shards(folder).values()),
        series=manifest.kind == "run",
        days=manifest.settings["days"],
    )
