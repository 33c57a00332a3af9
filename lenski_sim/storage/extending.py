"""Adding days to a finished run.

The longer run grows beside it, as in an overwrite. Each replicate goes on from its last state if
that was kept, and otherwise lives its first days again from the seed.
"""

import contextlib
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import attrs
import numpy as np

from lenski_sim import files
from lenski_sim.storage import directory, names, shards
from lenski_sim.storage.manifest import Manifest, differences
from lenski_sim.storage.reader import RunReader


def only_adds_days(stored: Manifest, wanted: Manifest) -> bool:
    days = stored.settings["days"]
    as_short = attrs.evolve(wanted, settings=wanted.settings | {"days": days})
    return (
        stored.is_complete and days < wanted.settings["days"] and not differences(stored, as_short)
    )


def longer(stored: Manifest, wanted: Manifest) -> Manifest:
    """It is the same run, so the earlier checkpoints carry its stamp."""
    identity = stored.identity or wanted.identity
    return attrs.evolve(wanted, identity=identity, extended_from=stored.settings["days"])


def checkpoints(folder: Path, tasks: Iterable[int]) -> list[Path]:
    paths = (directory.checkpoint_path(folder, task) for task in sorted(tasks))
    return [path for path in paths if path.exists()]


def pack_states(folder: Path, last_checkpoints: list[Path]) -> None:
    with files.atomic(folder / names.STATES) as file, zipfile.ZipFile(file, "w") as archive:
        for path in last_checkpoints:
            archive.writestr(zipfile.ZipInfo(path.name), path.read_bytes(), zipfile.ZIP_DEFLATED)


def unpack_states(home: Path, folder: Path) -> None:
    """What is missing or damaged costs only time."""
    if names.STATES not in Manifest.read(home).owned:
        return
    for name, content in _readable_states(home / names.STATES):
        with files.atomic(folder / names.UNFINISHED / name) as file:
            file.write(content)


def _readable_states(path: Path) -> Iterator[tuple[str, bytes]]:
    # A damaged archive can fail in many ways, such as by seeming to be encrypted.
    with contextlib.suppress(Exception), zipfile.ZipFile(path) as archive:
        for name in filter(names.PIECE.fullmatch, archive.namelist()):
            yield name, archive.read(name)


def has_same_past(home: Path, assembly: shards.Assembly) -> bool:
    """Whether the first days came out as they are stored. A sweep keeps none to compare."""
    if names.MEAN not in assembly.files:
        return True
    before = RunReader(home).mean_fitness()["mean"]
    now = assembly.mean_fitness()["mean"][: len(before)]
    return bool(np.array_equal(before, now, equal_nan=True))
