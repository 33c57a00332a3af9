"""The manifest of a run directory: the call's settings, and what became of it."""

import datetime
import importlib.metadata
import json
import platform
import re
import warnings
import zlib
from pathlib import Path
from typing import Any

import attrs

from lenski_sim import files
from lenski_sim.errors import LenskiWarning, StorageError
from lenski_sim.storage import shards
from lenski_sim.storage.records import TABLE_NAME
from lenski_sim.version import __version__

MANIFEST = "manifest.json"
KINDS = ("run", "sweep")
_LIBRARIES = ("numpy", "numba", "scipy", "simpy", "pandas", "attrs", "structlog")
#: A change in these can change the draws.
_DECISIVE = ("lenski_sim", "numpy", "numba", "scipy")
_FILE_FACTS = {"bytes": int, "crc32": int, "text_columns": list}
_FILE_NAME = re.compile(
    "|".join(map(re.escape, [shards.SUMMARY, shards.FITNESS, shards.MEAN, shards.EVENTS]))
    + rf"|{shards.TABLES}/{TABLE_NAME.pattern}\.csv"
)


def _versions() -> dict[str, str]:
    libraries = {name: importlib.metadata.version(name) for name in _LIBRARIES}
    return {"lenski_sim": __version__, "python": platform.python_version(), **libraries}


@attrs.frozen(kw_only=True)
class Manifest:
    kind: str
    #: The arguments of ``simulate`` or ``sweep`` that decide the results, as plain values.
    settings: dict[str, Any]
    started: str = attrs.field(factory=lambda: datetime.datetime.now(datetime.UTC).isoformat())
    versions: dict[str, str] = attrs.field(factory=_versions)
    #: Each file's ``bytes``, ``crc32`` and ``text_columns``. Empty until the shards are joined.
    files: dict[str, dict[str, Any]] = attrs.field(factory=dict)
    failures: list[dict[str, Any]] = attrs.field(factory=list)
    is_edited: bool = False

    @property
    def is_complete(self) -> bool:
        return bool(self.files) and not self.failures

    def write(self, folder: Path) -> None:
        content = attrs.asdict(self)
        del content["kind"], content["is_edited"]
        files.write_document(folder / MANIFEST, self.kind, content | {"crc32": _checksum(content)})

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        path = folder / MANIFEST
        if not path.exists():
            why = f"it has no {MANIFEST}" if folder.is_dir() else "there is no such folder"
            raise StorageError(f"{folder} is not a run directory: {why}")
        stored = files.read_document(path, *KINDS)
        with files.reading(path):
            listed = {
                name: {key: kind(file[key]) for key, kind in _FILE_FACTS.items()}
                for name, file in stored["files"].items()
            }
            for name in listed:
                if not _FILE_NAME.fullmatch(name):
                    raise ValueError(f"{name!r} is not a file of a run")
            return cls(
                kind=stored["format"].split()[-1],
                settings={**stored["settings"]},
                started=stored["started"],
                versions={**stored["versions"]},
                files=listed,
                failures=[{**failure, "error": failure["error"]} for failure in stored["failures"]],
                is_edited=_checksum(stored) != stored["crc32"],
            )

    def warn_of_other_versions(self) -> None:
        now = _versions()
        changed = [
            f"{name} {self.versions.get(name)} (now {now[name]})"
            for name in _DECISIVE
            if self.versions.get(name) != now[name]
        ]
        if changed:
            warnings.warn(
                f"the run was made with {', '.join(changed)}; new replicates follow the same "
                "model, but their draws may differ",
                LenskiWarning,
                stacklevel=2,
            )


def _checksum(content: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps([content["settings"], content["files"]]).encode())


def without_exceptions(failures: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Failures as JSON can hold them."""
    return [{key: f[key] for key in f if key != "exception"} for f in failures]


def differences(stored: Any, given: Any, name: str = "settings") -> list[str]:
    """Where two plain values differ, in words."""
    if isinstance(stored, dict) and isinstance(given, dict):
        if stored.get("type") == given.get("type") == "UserCode":
            return [] if stored == given else [f"the code of {given['name']} has changed"]
        if list(stored) == list(given):
            return [text for key in given for text in differences(stored[key], given[key], key)]
    elif isinstance(stored, list) and isinstance(given, list) and len(stored) == len(given):
        pairs = zip(stored, given, strict=True)
        return [text for old, new in pairs for text in differences(old, new, name)]
    elif stored == given:
        return []
    return [f"{name} was {_brief(stored)} and is now {_brief(given)}"]


def _brief(value: Any) -> str:
    if isinstance(value, dict) and "type" in value:
        value = value.get("name", value["type"])
    text = str(value)
    return text if len(text) < 60 else f"{text[:57]}..."
