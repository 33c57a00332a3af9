"""Writing files whole or not at all, and reading back our own JSON documents."""

import contextlib
import json
import math
import os
import re
import secrets
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeAlias

import numpy as np

from lenski_sim.errors import InputError, StorageError
from lenski_sim.formats import VERSIONS
from lenski_sim.messages import argument

if TYPE_CHECKING:
    import pandas as pd

PathLike: TypeAlias = str | os.PathLike[str]

_TEMPORARY = re.compile(r"\.(.+)\.[0-9a-f]+\.unfinished")

# A spreadsheet would run text that starts like this, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


@contextlib.contextmanager
def atomic(path: PathLike, *, overwrite: bool = True) -> Iterator[IO[bytes]]:
    """Open a file that takes the name ``path`` only once all of it is on the disk."""
    path = Path(path)
    if not overwrite:
        refuse_existing(path)
    unfinished = path.parent / f".{path.name}.{secrets.token_hex(4)}.unfinished"
    try:
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            with unfinished.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            unfinished.replace(path)
    finally:
        with contextlib.suppress(OSError):
            unfinished.unlink()


def intended_name(name: str) -> str | None:
    """The name that a temporary file of :func:`atomic` was to get, or None for any other file."""
    return found[1] if (found := _TEMPORARY.fullmatch(name)) else None


@contextlib.contextmanager
def writing(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StorageError(f"cannot write {path}: {error.strerror or error}") from error


def refuse_existing(path: PathLike) -> None:
    if os.path.lexists(path):
        raise StorageError(
            f"{path} exists already; choose another name, or ask for {argument('overwrite')}"
        )


def write_document(
    path: PathLike, kind: str, content: Mapping[str, Any], *, overwrite: bool = True
) -> None:
    with atomic(path, overwrite=overwrite) as file:
        file.write(document_bytes(kind, content))


def document_bytes(kind: str, content: Mapping[str, Any]) -> bytes:
    """A JSON document that says what it is and in which format version."""
    document = {"format": f"lenski_sim {kind}", "format_version": VERSIONS[kind], **content}
    return json.dumps(document, indent=1, allow_nan=False).encode() + b"\n"


def read_document(path: PathLike, *kinds: str) -> dict[str, Any]:
    with reading(path):
        document = json.loads(Path(path).read_bytes())
    formats = [f"lenski_sim {kind}" for kind in kinds]
    if not isinstance(document, dict) or document.get("format") not in formats:
        raise StorageError(f"{path} is not a {formats[0]}")
    check_version(path, document["format"].split()[-1], document.get("format_version"))
    return document


def write_archive(
    path: PathLike, kind: str, content: Mapping[str, Any], *, overwrite: bool = True
) -> None:
    """Write JSON and the plain arrays within it as a NumPy archive, with no pickle."""
    arrays: dict[str, Any] = {}

    def store_array(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        arrays[name := f"array_{len(arrays)}"] = value
        return {"array": name}

    text = json.dumps({"format_version": VERSIONS[kind], **content}, default=store_array)
    with atomic(path, overwrite=overwrite) as file:
        np.savez(file, state=np.frombuffer(text.encode(), np.uint8), **arrays)


def read_archive(path: PathLike, kind: str) -> dict[str, Any]:
    def with_array(item: dict[str, Any]) -> Any:
        return archive[item["array"]] if isinstance(item.get("array"), str) else item

    with reading(path), Path(path).open("rb") as file:
        if file.read(2) != b"PK":
            raise StorageError(f"{path} is not a saved {kind}")
        file.seek(0)
        archive = np.load(file, allow_pickle=False)
        content: dict[str, Any] = json.loads(archive["state"].tobytes(), object_hook=with_array)
        check_version(path, kind, content["format_version"])
    return content


def check_version(path: PathLike, kind: str, version: object) -> None:
    if type(version) not in (int, float):
        raise StorageError(f"{path} is damaged: its format_version is not a number")
    if version not in range(1, VERSIONS[kind] + 1):
        raise StorageError(
            f"{path} has format version {version} and this release reads up to version "
            f"{VERSIONS[kind]}; upgrade lenski_sim"
        )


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
        EOFError,
        NotImplementedError,
        zipfile.BadZipFile,
    ) as error:
        raise StorageError(f"{path} is damaged: {error}") from error


def strict_json(value: Any) -> Any:
    """NumPy values as plain ones, and undefined numbers as None, which JSON can hold."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def csv_bytes(table: "pd.DataFrame") -> bytes:
    """The table as CSV, with any text that looks like a formula kept as text."""
    escaped = table.rename(columns=_escape_formula)
    for position, dtype in enumerate(table.dtypes):
        if dtype.kind not in "biuf":
            escaped.isetitem(position, table.iloc[:, position].map(_escape_formula).to_numpy())
    return as_csv(escaped)


def as_csv(table: "pd.DataFrame", *, header: bool = True) -> bytes:
    text = table.to_csv(index=False, header=header, lineterminator="\n")
    if "\r" in text:  # Python quotes a carriage return only if lines end in one.
        text = table.to_csv(index=False, header=header, lineterminator="\r\n")
    return text.encode()


def exact_floats() -> dict[str, Any]:
    """The options with which ``pandas.read_csv`` gives back the exact floats written."""
    import pandas as pd

    is_default = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
    return {} if is_default else {"float_precision": "round_trip"}


def read_csv(file: IO[bytes], text_columns: Iterable[str]) -> "pd.DataFrame":
    """The table that :func:`csv_bytes` wrote, to the last digit."""
    import pandas as pd

    text = [_escape_formula(name) for name in text_columns]
    table: pd.DataFrame = pd.read_csv(
        file,
        dtype=dict.fromkeys(text, str),
        keep_default_na=False,
        na_values=[""],
        **exact_floats(),
    )
    for name in text:
        table[name] = table[name].map(_unescape_formula)
    return table.rename(columns=_unescape_formula)


def _unescape_formula(value: Any) -> Any:
    is_escaped = isinstance(value, str) and value.startswith("'") and _FORMULA.match(value)
    return value[1:] if is_escaped else value


def _escape_formula(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value
