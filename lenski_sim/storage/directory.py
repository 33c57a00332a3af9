"""Finding one's way in a run directory, and putting one run in another's place."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from lenski_sim import files
from lenski_sim.errors import StorageError
from lenski_sim.storage import names
from lenski_sim.storage.manifest import Manifest
from lenski_sim.storage.names import MANIFEST, REPLACEMENT, UNFINISHED

_LOCK = ".lock"
#: The workers of a killed writer hold its lock for a moment longer.
_LOCK_SECONDS = 1


def finished_shards(folder: Path) -> dict[int, Path]:
    found = (path for path in _pieces(folder) if path.suffix == ".zip")
    return dict(sorted((int(path.stem), path) for path in found))


def shard_path(folder: Path, task: int) -> Path:
    return folder / UNFINISHED / f"{task:06}.zip"


def checkpoint_path(folder: Path, task: int) -> Path:
    return folder / UNFINISHED / f"{task:06}.checkpoint.npz"


def begun(folder: Path) -> list[Path]:
    """The runs in the folder, the latest first: two, while one is to replace the other."""
    return [run for run in (folder / REPLACEMENT, folder) if (run / MANIFEST).exists()]


def active_run(folder: Path) -> Path:
    """Where the manifest lies that counts. A whole run never yields to one that is not."""
    if len(runs := begun(folder)) < 2:
        return runs[0] if runs else folder
    new = Manifest.read(folder / REPLACEMENT)
    has_won = new.is_complete or (new.files and not Manifest.read(folder).is_complete)
    return folder / REPLACEMENT if has_won else folder


def current(folder: Path, *, resume: bool) -> Path:
    """The run that is meant: the one in force or, for resuming, the one that was begun last."""
    return runs[0] if resume and (runs := begun(folder)) else active_run(folder)


def locate(folder: Path, name: str) -> Path:
    """A file of the run in force, which a crash may have left on its way up."""
    return path if (path := active_run(folder) / name).exists() else folder / name


def settle(folder: Path) -> None:
    """Move a replacement that is in force into place. After a crash, this can be done again."""
    if (source := active_run(folder)) == folder:
        return
    owned, new = (
        Manifest.read(folder).owned if folder in begun(folder) else [],
        Manifest.read(source),
    )
    coming = [name for name in new.owned if (source / name).exists()]
    refuse_foreign(folder, coming, owned)
    with files.writing(folder):
        remove(folder, [name for name in owned if name not in new.owned])
        pieces = [f"{UNFINISHED}/{piece.name}" for piece in _pieces(source)]
        for name in (*coming, *pieces, MANIFEST):
            (folder / name).parent.mkdir(exist_ok=True)
            (source / name).replace(folder / name)
        remove(source, [])
        prune(folder)


def refuse_foreign(folder: Path, wanted: Iterable[str], owned: Iterable[str]) -> None:
    for name in sorted({*wanted} - {*owned}):
        if os.path.lexists(folder / name):
            raise StorageError(
                f"{folder} already has {name}, which no run wrote; move it, or choose another "
                "directory"
            )


def remove(folder: Path, owned: Iterable[str]) -> None:
    """Delete these files, all shards and checkpoints, and the folders that this empties."""
    for path in (*(folder / name for name in owned), *_pieces(folder)):
        path.unlink(missing_ok=True)
    sweep_up(folder)
    prune(folder)


def sweep_up(folder: Path) -> None:
    """Delete the halves of a run's files that a crash left."""
    for part in ("", f"{names.TABLES}/", f"{UNFINISHED}/"):
        for path in (folder / part).glob(".*"):
            name = files.intended_name(path.name) or ""
            is_piece = part == f"{UNFINISHED}/" and names.PIECE.fullmatch(name)
            if is_piece or part + name == MANIFEST or names.RESULT.fullmatch(part + name):
                path.unlink(missing_ok=True)


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The operating system holds the lock, so a killed writer leaves none behind."""
    import filelock

    lock = filelock.FileLock(folder / _LOCK, timeout=_LOCK_SECONDS)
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


def _pieces(folder: Path) -> list[Path]:
    return [path for path in (folder / UNFINISHED).glob("*") if names.PIECE.fullmatch(path.name)]


def prune(folder: Path) -> None:
    for name in (names.TABLES, REPLACEMENT, UNFINISHED):
        with contextlib.suppress(OSError):  # It is not there, or not empty.
            (folder / name).rmdir()
