"""Writing files whole or not at all, and reading back our own JSON documents."""

import contextlib
import json
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeAlias

from lenski_sim.errors import InputError, StorageError

if TYPE_CHECKING:
    import pandas as pd

PathLike: TypeAlias = str | os.PathLike[str]

FORMAT_VERSION = 1
UNFINISHED_SUFFIX = ".unfinished"

# A spreadsheet would run text that starts like this, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


@contextlib.contextmanager
def atomic(path: PathLike, *, overwrite: bool = True) -> Iterator[IO[bytes]]:
    """Open a file that takes the name ``path`` only once all of it is on the disk."""
    path = Path(path)
    if not overwrite:
        refuse_existing(path)
    unfinished = path.parent / f".{path.name}.{os.getpid()}{UNFINISHED_SUFFIX}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with unfinished.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    except OSError as error:
        raise StorageError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        with contextlib.suppress(OSError):
            unfinished.unlink()


def refuse_existing(path: PathLike) -> None:
    if os.path.lexists(path):
        raise StorageError(f"{path} exists already; choose another name, or ask to overwrite it")


def write_document(
    path: PathLike, kind: str, content: Mapping[str, Any], *, overwrite: bool = True
) -> None:
    """Write a JSON document that says what it is and in which format version."""
    document = {"format": f"lenski_sim {kind}", "format_version": FORMAT_VERSION, **content}
    with atomic(path, overwrite=overwrite) as file:
        file.write(json.dumps(document, indent=1, allow_nan=False).encode() + b"\n")


def read_document(path: PathLike, kind: str) -> dict[str, Any]:
    with reading(path):
        document = json.loads(Path(path).read_bytes())
    if not isinstance(document, dict) or document.get("format") != f"lenski_sim {kind}":
        raise StorageError(f"{path} is not a lenski_sim {kind}")
    if document.get("format_version") != FORMAT_VERSION:
        raise StorageError(
            f"{path} has format version {document.get('format_version')!r} and this release "
            f"reads version {FORMAT_VERSION}; upgrade lenski_sim"
        )
    return document


@contextlib.contextmanager
def reading(path: PathLike) -> Iterator[None]:
    """Report whatever goes wrong while stored data is interpreted as a fault of that file."""
    try:
        yield
    except OSError as error:
        raise StorageError(f"cannot read {path}: {error.strerror or error}") from error
    except KeyError as error:
        raise StorageError(f"{path} is damaged: it lacks {error}") from error
    except (
        InputError,
        ValueError,
        TypeError,
        IndexError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        raise StorageError(f"{path} is damaged: {error}") from error


def csv_bytes(table: "pd.DataFrame") -> bytes:
    """The table as CSV, with any text that looks like a formula kept as text."""
    guarded = table.rename(columns=_guard)
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind not in "biuf":
            guarded.isetitem(position, table.iloc[:, position].map(_guard).to_numpy())
    return guarded.to_csv(index=False, lineterminator="\n").encode()


def _guard(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value
