"""A replicate's state on disk: JSON and plain arrays in a NumPy archive, with no pickle."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import attrs

from lenski_sim import files
from lenski_sim.errors import LenskiWarning, StorageError

Restored = TypeVar("Restored")


@attrs.frozen
class Checkpoint:
    path: Path
    #: Days between saves.
    every: int
    #: Names the run and the task. A file with another stamp is not this replicate's.
    stamp: str | None = None

    def save(self, state: dict[str, Any]) -> None:
        files.write_archive(self.path, "checkpoint", {"stamp": self.stamp} | state)

    def load(self, restore: Callable[[dict[str, Any]], Restored]) -> Restored | None:
        """What ``restore`` makes of the saved state, or None if the replicate must start again."""
        if not self.path.exists():
            return None
        try:
            state = files.read_archive(self.path, "checkpoint")
            with files.reading(self.path):
                return restore(state) if state.get("stamp") == self.stamp else None
        except StorageError as error:
            warnings.warn(f"{error}; that replicate starts again", LenskiWarning, stacklevel=2)
            return None
