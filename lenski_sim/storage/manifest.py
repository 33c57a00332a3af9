"""The manifest of a stored directory: the call's settings, and what became of it."""

import datetime
import importlib.metadata
import json
import platform
import secrets
import warnings
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs

from lenski_sim import files, formats
from lenski_sim.engine.randomness import DRAWS_VERSION, new_jobs_version
from lenski_sim.errors import LenskiWarning, StorageError
from lenski_sim.serialization.comparison import KEYED_BY_USER, Comparison
from lenski_sim.serialization.values import deserialize, oldest_run_format, serialize
from lenski_sim.version import __version__

MANIFEST = "manifest.json"
#: The settings that say how long a run is.
DURATION = ("days", "generations")

_LIBRARIES = ("numpy", "numba", "scipy", "simpy", "pandas", "attrs", "structlog")
#: Another version of one of these can change the random draws.
_AFFECTING_DRAWS = ("lenski_sim", "numpy", "numba", "scipy")
_FILE_FACTS = {"bytes": int, "crc32": int, "text_columns": list}
_OLD_GENERATIONS = ". Those that it finished count log₂γ generations a day, even after a bottleneck"


def _versions() -> dict[str, str]:
    libraries = {name: importlib.metadata.version(name) for name in _LIBRARIES}
    return {
        "lenski_sim": __version__,
        "python": platform.python_version(),
        **libraries,
        "draws": str(new_jobs_version.get()),
    }


@attrs.frozen(kw_only=True)
class Manifest:
    #: A key of `formats.LAYOUTS`.
    kind: str
    #: The arguments that decide the results, serialized.
    settings: dict[str, Any]
    #: Tells this run's shards and checkpoints from any other's. Format 1 had none.
    identity: str | None = attrs.field(factory=lambda: secrets.token_hex(16))
    started: str = attrs.field(factory=lambda: datetime.datetime.now(datetime.UTC).isoformat())
    versions: dict[str, str] = attrs.field(factory=_versions)
    #: Each file's ``bytes``, ``crc32`` and ``text_columns``. Empty until the results are written.
    files: dict[str, dict[str, Any]] = attrs.field(factory=dict)
    failures: list[dict[str, Any]] = attrs.field(factory=list)
    #: Every file that the run has written or begun to, figures too. It may delete no other.
    owned: list[str] = attrs.field(factory=list, eq=False)
    #: The days of the finished run that this one adds to.
    extended_from: int | None = None
    #: What the caller wants to keep with the results. They are not compared on resuming.
    notes: dict[str, Any] = attrs.field(factory=dict)
    is_edited: bool = False

    @property
    def is_complete(self) -> bool:
        return bool(self.files) and not self.failures

    @property
    def draws_version(self) -> int:
        """See :data:`DRAWS_VERSION`. A later release's is taken for the latest that we have."""
        stored = self.versions.get("draws", "1")
        return next((n for n in range(1, DRAWS_VERSION) if str(n) == stored), DRAWS_VERSION)

    @property
    def layout(self) -> formats.Layout:
        return formats.LAYOUTS[self.kind]

    def arguments(self) -> dict[str, Any]:
        """The settings as values again. A user's code stays a placeholder."""
        # Any warning about these values was given when they were first used.
        with warnings.catch_warnings(action="ignore", category=LenskiWarning):
            return {
                name: {key: deserialize(item) for key, item in value.items()}
                if name in KEYED_BY_USER and isinstance(value, dict)
                else deserialize(value)
                for name, value in self.settings.items()
            }

    def compared_with(self, wanted: "Manifest", ignoring: Sequence[str] = ()) -> Comparison:
        """How a new call differs from this one. A setting that was not stored does not count."""
        if self.kind != wanted.kind:
            return Comparison([f"it holds a {self.layout.noun}"])
        # Reading and writing the settings again gives newer fields their defaults.
        arguments = self.arguments() | {name: self.settings.get(name) for name in DURATION}
        stored = serialize({name: arguments[name] for name in arguments if name not in ignoring})
        python = str(self.versions.get("python")).split(".")[:2]
        is_same_python = python == list(platform.python_version_tuple()[:2])
        found = Comparison(compares_old_hashes=is_same_python and self.identity is not None)
        found.add(stored, {name: wanted.settings.get(name) for name in stored}, "settings")
        return found

    def require_run(self, folder: Path) -> None:
        if self.layout.family != "run":
            raise StorageError(f"{folder} holds a {self.layout.noun}, and no run or sweep")

    def is_shorter_than(self, wanted: "Manifest") -> bool:
        """Whether this is a finished run, and the new call asks for more days."""
        if "generations" in wanted.settings.keys() - self.settings.keys():
            return False  # Its replicates would differ in their days, and some might lose days.
        return self.is_complete and self.settings.get("days", 0) < wanted.settings.get("days", 0)

    def extended_to(self, wanted: "Manifest") -> "Manifest":
        """The longer run keeps this one's identity, so that it accepts this one's checkpoints."""
        identity = self.identity or wanted.identity
        versions = wanted.versions | {"draws": str(self.draws_version)}
        return attrs.evolve(
            wanted, identity=identity, versions=versions, extended_from=self.settings["days"]
        )

    def write(self, folder: Path) -> None:
        content = attrs.asdict(self)
        del content["kind"], content["is_edited"]
        # Earlier releases refuse a list of files that has the report, and ignore a key of its own.
        content["owned"] = [name for name in self.owned if name != formats.REPORT]
        if formats.REPORT in self.owned:
            content["has_report"] = True
        if self.extended_from is None:
            del content["extended_from"]
        if not self.notes:
            del content["notes"]
        if self.layout.family == "run":
            content["format_version"] = self._oldest_run_format()
        files.write_document(folder / MANIFEST, self.kind, content | {"crc32": _checksum(content)})

    def _oldest_run_format(self) -> int:
        """It is written in that version, so that as many releases as possible can read it."""
        is_extensible = self.extended_from is not None or formats.STATES in self.owned
        own = 4 if "generations" in self.settings else 3 if is_extensible else 2
        return max(oldest_run_format(self.settings), own)

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        path = folder / MANIFEST
        if not path.exists():
            why = f"it has no {MANIFEST}" if folder.is_dir() else "there is no such folder"
            raise StorageError(f"{folder} is not a run directory: {why}")
        stored = files.read_document(path, *formats.LAYOUTS)
        with files.reading(path):
            kind = stored["format"].split()[-1]
            listed = {
                name: {key: convert(file[key]) for key, convert in _FILE_FACTS.items()}
                for name, file in stored["files"].items()
            }
            owned = [*stored["owned"]] if "owned" in stored else _owned_in_format_1(kind, stored)
            owned += [formats.REPORT] if stored.get("has_report") else []
            for name in (*listed, *owned):
                if not formats.LAYOUTS[kind].allows(name):
                    raise ValueError(f"{name!r} is not a file of a {formats.LAYOUTS[kind].noun}")
            return cls(
                kind=kind,
                settings={**stored["settings"]},
                identity=stored.get("identity"),
                owned=owned,
                extended_from=stored.get("extended_from"),
                notes={**stored.get("notes", {})},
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
            for name in _AFFECTING_DRAWS
            if self.versions.get(name) != now[name]
        ]
        if changed:
            warnings.warn(
                f"the run was made with {', '.join(changed)}; new replicates follow the same "
                "model, but their draws may differ" + ("" if self.identity else _OLD_GENERATIONS),
                LenskiWarning,
                stacklevel=2,
            )


def _owned_in_format_1(kind: str, stored: dict[str, Any]) -> list[str]:
    """That format kept no list, but a run began only where none of these names was taken."""
    figures = [formats.TRAJECTORIES_FIGURE if kind == "run" else formats.SWEEP_FIGURE]
    if stored["settings"].get("lineages_every"):
        figures.append(formats.MULLER_FIGURE)
    return sorted({*formats.LAYOUTS[kind].required, *stored["files"], *figures})


def _checksum(content: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps([content["settings"], content["files"]]).encode())


def without_exceptions(failures: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Failures as JSON can hold them."""
    return [{key: f[key] for key in f if key != "exception"} for f in failures]
