"""Adding days to a finished run.

The longer run grows beside it, as in an overwrite. Each replicate goes on from its last state if
that was kept, and otherwise repeats its first days from the seed.
"""

import contextlib
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from lenski_sim import files, formats
from lenski_sim.storage import directory, shards
from lenski_sim.storage.manifest import Manifest
from lenski_sim.storage.run_reader import RunReader


def checkpoints(folder: Path, tasks: Iterable[int]) -> list[Path]:
    paths = (directory.checkpoint_path(folder, task) for task in sorted(tasks))
    return [path for path in paths if path.exists()]


def pack_states(folder: Path, last_checkpoints: list[Path]) -> None:
    with files.atomic(folder / formats.STATES) as file, zipfile.ZipFile(file, "w") as archive:
        for path in last_checkpoints:
            archive.writestr(zipfile.ZipInfo(path.name), path.read_bytes(), zipfile.ZIP_DEFLATED)


def unpack_states(home: Path, folder: Path) -> None:
    """A state that is missing or damaged is skipped, and that replicate starts from its seed."""
    if formats.STATES not in Manifest.read(home).owned:
        return
    for name, content in _readable_states(home / formats.STATES):
        with files.atomic(folder / directory.UNFINISHED / name) as file:
            file.write(content)


def _readable_states(path: Path) -> Iterator[tuple[str, bytes]]:
    # A damaged archive can fail in many ways, such as by seeming to be encrypted.
    with contextlib.suppress(Exception), zipfile.ZipFile(path) as archive:
        for name in filter(directory.WORK_FILE.fullmatch, archive.namelist()):
            yield name, archive.read(name)


def has_same_past(home: Path, assembly: shards.Assembly) -> bool:
    """Whether the first days came out as they are stored. A sweep keeps none to compare."""
    if formats.MEAN not in assembly.files:
        return True
    before = RunReader(home).mean_fitness()
    now = assembly.mean_fitness()[: len(before)]
    # Where replicates differ in their days, the longer run has more of them on the later days.
    is_shared = now["replicates"] <= before["replicates"]
    # The same draws can be rounded otherwise by another compiler or processor.
    means = before["mean"][is_shared], now["mean"][is_shared]
    return bool(np.allclose(*means, rtol=1e-13, atol=0, equal_nan=True))
