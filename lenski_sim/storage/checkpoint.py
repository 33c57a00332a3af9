"""A replicate's state on disk: JSON and plain arrays in a NumPy archive, with no pickle."""

import json
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import attrs
import numpy as np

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
        arrays: dict[str, Any] = {}

        def set_aside(value: Any) -> Any:
            if isinstance(value, np.generic):
                return value.item()
            arrays[name := f"array_{len(arrays)}"] = value
            return {"array": name}

        head = {"format_version": files.FORMAT_VERSIONS["checkpoint"], "stamp": self.stamp}
        text = json.dumps(head | state, default=set_aside)
        with files.atomic(self.path) as file:
            np.savez(file, state=np.frombuffer(text.encode(), np.uint8), **arrays)

    def load(self, restore: Callable[[dict[str, Any]], Restored]) -> Restored | None:
        """What is restored from the state, if it can be. A replicate can always start again."""
        if not self.path.exists():
            return None
        try:
            with files.reading(self.path), self.path.open("rb") as file:
                archive = np.load(file, allow_pickle=False)
                state: dict[str, Any] = json.loads(
                    archive["state"].tobytes(),
                    object_hook=lambda item: archive[item["array"]] if "array" in item else item,
                )
                files.check_version(self.path, "checkpoint", state["format_version"])
                return restore(state) if state.get("stamp") == self.stamp else None
        except StorageError as error:
            warnings.warn(f"{error}; that replicate starts again", LenskiWarning, stacklevel=2)
            return None
