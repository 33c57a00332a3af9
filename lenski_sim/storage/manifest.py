"""The manifest of a run directory: the call's settings, and what became of it."""

import datetime
import importlib.metadata
import json
import platform
import secrets
import warnings
import zlib
from pathlib import Path
from typing import Any

import attrs

from lenski_sim import files
from lenski_sim.errors import LenskiWarning, StorageError
from lenski_sim.serialization.values import deserialize, has_later_parts, serialize, user_code_in
from lenski_sim.storage import names
from lenski_sim.storage.names import MANIFEST
from lenski_sim.version import __version__

KINDS = ("run", "sweep")
_LIBRARIES = ("numpy", "numba", "scipy", "simpy", "pandas", "attrs", "structlog")
#: A change in these can change the draws.
_DECISIVE = ("lenski_sim", "numpy", "numba", "scipy")
_FILE_FACTS = {"bytes": int, "crc32": int, "text_columns": list}
_OLD_GENERATIONS = ". Those that it finished count log₂γ generations a day, even after a bottleneck"
#: Settings whose keys are the user's own words, of which "type" is one like any other.
_BY_NAME = ("models", "strategies", "grid", "vary")


def _versions() -> dict[str, str]:
    libraries = {name: importlib.metadata.version(name) for name in _LIBRARIES}
    return {"lenski_sim": __version__, "python": platform.python_version(), **libraries}


@attrs.frozen(kw_only=True)
class Manifest:
    kind: str
    #: The arguments of ``simulate`` or ``sweep`` that decide the results, as plain values.
    settings: dict[str, Any]
    #: Tells this run's shards and checkpoints from any other's. Format 1 had none.
    identity: str | None = attrs.field(factory=lambda: secrets.token_hex(16))
    started: str = attrs.field(factory=lambda: datetime.datetime.now(datetime.UTC).isoformat())
    versions: dict[str, str] = attrs.field(factory=_versions)
    #: Each file's ``bytes``, ``crc32`` and ``text_columns``. Empty until the shards are joined.
    files: dict[str, dict[str, Any]] = attrs.field(factory=dict)
    failures: list[dict[str, Any]] = attrs.field(factory=list)
    #: Every file that the run has written or begun to, figures too. It may delete no other.
    owned: list[str] = attrs.field(factory=list, eq=False)
    #: The days of the finished run that this one adds to.
    extended_from: int | None = None
    is_edited: bool = False

    @property
    def is_complete(self) -> bool:
        return bool(self.files) and not self.failures

    @property
    def can_compare_code(self) -> bool:
        """Digests are of bytecode, which changes with Python, and format 1 had another kind."""
        python = str(self.versions.get("python")).split(".")[:2]
        return self.identity is not None and python == list(platform.python_version_tuple()[:2])

    def arguments(self) -> dict[str, Any]:
        """The settings as values again. User code stays a stand-in."""
        with warnings.catch_warnings(action="ignore", category=LenskiWarning):  # Said at the time.
            return {
                name: {key: deserialize(item) for key, item in plain.items()}
                if name in _BY_NAME and isinstance(plain, dict)
                else deserialize(plain)
                for name, plain in self.settings.items()
            }

    def write(self, folder: Path) -> None:
        content = attrs.asdict(self)
        del content["kind"], content["is_edited"]
        if self.extended_from is None:
            del content["extended_from"]
            if names.STATES not in self.owned and not has_later_parts(self.settings):
                content["format_version"] = 2  # So that earlier releases can read it too.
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
            owned = [*stored["owned"]] if "owned" in stored else _owned_in_format_1(stored)
            for name in (*listed, *owned):
                if not names.RESULT.fullmatch(name):
                    raise ValueError(f"{name!r} is not a file of a run")
            return cls(
                kind=stored["format"].split()[-1],
                settings={**stored["settings"]},
                identity=stored.get("identity"),
                owned=owned,
                extended_from=stored.get("extended_from"),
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
        is_unchecked = not self.can_compare_code and user_code_in(self.settings)
        if changed or is_unchecked:
            warnings.warn(
                f"the run was made with {', '.join(changed) or 'another Python'}; new replicates "
                "follow the same model, but their draws may differ"
                + (", and a change in your own code would go unnoticed" if is_unchecked else "")
                + ("" if self.identity else _OLD_GENERATIONS),
                LenskiWarning,
                stacklevel=2,
            )


def _owned_in_format_1(stored: dict[str, Any]) -> list[str]:
    """It kept no list, but began only where none of these names was taken."""
    kind = stored["format"].split()[-1]
    figures = [names.TRAJECTORIES_FIGURE if kind == "run" else names.SWEEP_FIGURE]
    figures += [names.MULLER_FIGURE] * bool(stored["settings"].get("lineages_every"))
    return sorted({*names.ALWAYS[kind], *stored["files"], *figures})


def _checksum(content: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps([content["settings"], content["files"]]).encode())


def without_exceptions(failures: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Failures as JSON can hold them."""
    return [{key: f[key] for key in f if key != "exception"} for f in failures]


def differences(stored: Manifest, wanted: Manifest) -> list[str]:
    """Where two runs differ, in words."""

    def compare(old: Any, new: Any, name: str) -> list[str]:
        if isinstance(old, dict) and isinstance(new, dict):
            if old.get("type") == new.get("type") == "UserCode":
                changed = f"the code of {new['name']}, or a value that it reads, has changed"
                key = "digest" if stored.can_compare_code else "name"
                return [] if old[key] == new[key] else [changed]
            if name not in _BY_NAME and "type" in old and old["type"] == new.get("type"):
                old, new = (dict.fromkeys(old | new) | part for part in (old, new))  # Empty fields.
            if list(old) == list(new):
                return [text for key in new for text in compare(old[key], new[key], key)]
        elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
            return [text for pair in zip(old, new, strict=True) for text in compare(*pair, name)]
        elif old == new:
            return []
        return [f"{name} was {_brief(old)} and is now {_brief(new)}"]

    if stored.kind != wanted.kind:
        return [f"it holds a {stored.kind}"]
    # There and back gives newer fields their defaults.
    return compare(serialize(stored.arguments()), wanted.settings, "settings")


def _brief(value: Any) -> str:
    if isinstance(value, dict) and "type" in value:
        value = value.get("name", value["type"])
    text = str(value)
    return text if len(text) < 60 else f"{text[:57]}..."
