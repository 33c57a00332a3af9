"""The structure of a stored directory, and putting new results in the place of earlier ones.

Results that are to replace others grow in a folder of their own. They count from the moment that
their manifest says they are complete, and are then moved into place in steps that can be repeated.
"""

import contextlib
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from lenski_sim import files, formats
from lenski_sim.errors import StorageError
from lenski_sim.storage.manifest import MANIFEST, Manifest

#: Holds a shard for each finished replicate, and checkpoints, until a run is complete.
UNFINISHED = "unfinished"
#: A stored directory of its own, in which new results grow beside the earlier ones.
REPLACEMENT = f"{UNFINISHED}/replacement"
#: The name of a shard or of a checkpoint.
WORK_FILE = re.compile(r"\d{6,}\.(zip|checkpoint\.npz)")

#: The key in a manifest's notes that lists its nested folders, if it has made any.
NESTED = "nested"

_LOCK = ".lock"
#: The workers of a killed writer hold its lock for a moment longer.
_LOCK_SECONDS = 1


def finished_shards(folder: Path) -> dict[int, Path]:
    found = (path for path in _work_files(folder) if path.suffix == ".zip")
    return dict(sorted((int(path.stem), path) for path in found))


def shard_path(folder: Path, task: int) -> Path:
    return folder / UNFINISHED / f"{task:06}.zip"


def checkpoint_path(folder: Path, task: int) -> Path:
    return folder / UNFINISHED / f"{task:06}.checkpoint.npz"


def begun(folder: Path) -> list[Path]:
    """The places with a manifest, the latest first. There are two during a replacement."""
    return [place for place in (folder / REPLACEMENT, folder) if (place / MANIFEST).exists()]


def active(folder: Path) -> Path:
    """The place of the manifest that counts. Complete results never give way to incomplete ones."""
    if len(places := begun(folder)) < 2:
        return places[0] if places else folder
    new = Manifest.read(folder / REPLACEMENT)
    is_better = new.is_complete or (new.files and not Manifest.read(folder).is_complete)
    return folder / REPLACEMENT if is_better else folder


def current(folder: Path, *, resume: bool) -> Path:
    """The place that a user means: the active one or, for resuming, the one begun last."""
    return places[0] if resume and (places := begun(folder)) else active(folder)


def locate(folder: Path, name: str) -> Path:
    """A file of the active results, which a crash may or may not have left in the replacement."""
    return path if (path := active(folder) / name).exists() else folder / name


def commit(folder: Path) -> None:
    """Move an active replacement into place. After a crash, this can be done again."""
    if (source := active(folder)) != folder:
        with files.writing(folder):
            move(source, folder)
            prune(folder)


def move(source: Path, target: Path) -> None:
    """Move stored results over those in ``target``. The manifest goes last."""
    new = Manifest.read(source)
    owned = Manifest.read(target).owned if target in begun(target) else []
    coming = [name for name in new.owned if (source / name).exists()]
    refuse_foreign(target, coming, owned)
    for nested in filter(begun, new.layout.nested_in(source)):
        move(nested, target / nested.name)
    if kept := new.notes.get(NESTED):  # The earlier results may have had more.
        for nested in new.layout.nested_in(target):
            for place in () if nested.name in kept else begun(nested):
                discard(place)
    remove(target, [name for name in owned if name not in new.owned])
    work = [f"{UNFINISHED}/{path.name}" for path in _work_files(source)]
    for name in (*coming, *work, MANIFEST):
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        (source / name).replace(target / name)
    _remove_folder(source)


def discard(folder: Path) -> None:
    """Delete the results in a folder, and the folder too unless the user has files in it."""
    manifest = Manifest.read(folder)
    for nested in manifest.layout.nested_in(folder):
        for place in begun(nested):
            discard(place)
    remove(folder, manifest.owned)
    (folder / MANIFEST).unlink()
    _remove_folder(folder)


def refuse_foreign(folder: Path, wanted: Iterable[str], owned: Iterable[str]) -> None:
    """Refuse to write over a file that is the user's."""
    for name in sorted({*wanted} - {*owned}):
        if os.path.lexists(folder / name):
            raise StorageError(
                f"{folder} already has {name}, which no run wrote; move it, or choose another "
                "directory"
            )


def remove(folder: Path, owned: Iterable[str]) -> None:
    """Delete these files, all shards and checkpoints, and the folders that this empties."""
    for path in (*(folder / name for name in owned), *_work_files(folder)):
        path.unlink(missing_ok=True)
    remove_temporary_files(folder)
    prune(folder)


def remove_temporary_files(folder: Path) -> None:
    """Delete what a crash left of the files that were being written."""
    for part in ("", f"{formats.TABLES}/", f"{UNFINISHED}/"):
        for path in (folder / part).glob(".*"):
            name = files.intended_name(path.name) or ""
            is_work = part == f"{UNFINISHED}/" and WORK_FILE.fullmatch(name)
            is_result = any(layout.allows(part + name) for layout in formats.LAYOUTS.values())
            if is_work or is_result or part + name == MANIFEST:
                path.unlink(missing_ok=True)


def prune(folder: Path) -> None:
    """Delete those of our subfolders that are empty."""
    for name in (formats.TABLES, REPLACEMENT, UNFINISHED):
        with contextlib.suppress(OSError):  # It is not there, or not empty.
            (folder / name).rmdir()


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


def _work_files(folder: Path) -> list[Path]:
    return [path for path in (folder / UNFINISHED).glob("*") if WORK_FILE.fullmatch(path.name)]


def _remove_folder(folder: Path) -> None:
    remove(folder, [_LOCK])
    with contextlib.suppress(OSError):  # The user has put a file in it.
        folder.rmdir()
