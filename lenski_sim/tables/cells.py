"""Parse one cell of a table: as a name, a missing value, or a number with either decimal mark."""

import contextlib
import functools
import math
import numbers
import re
import unicodedata
from typing import TypeAlias

from lenski_sim.notation import parse_number, with_carets

#: Text as a person typed it, or a number that a workbook or a DataFrame already holds as one.
Cell: TypeAlias = str | float

DECIMAL_MARKS = (".", ",")

_MISSING = re.compile(
    r"|[-–—.?]+|n\.?/?[ad]\.?|-?nan|<na>|nat|null|none|missing|tntc|#n/a|#[a-z/0]+[!?]",
    re.IGNORECASE,
)
_NUMBER = {
    mark: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}([{group} '’]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)"
        r"([eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_TO_PYTHON = {mark: str.maketrans(mark, ".", f"{group} '’") for mark, group in (".,", ",.")}
# The apostrophe that keeps a spreadsheet from running text as a formula.
_FORMULA_GUARD = re.compile(r"^'(?='*[=+\-@])")
_RAISED_AFTER_DIGIT = re.compile(r"(?<=[0-9])[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+")
_POWER_OF_TEN = {
    mark: re.compile(rf"(-?\d+([{mark}]\d+)? *[x×*·] *)?10 *(\^|\*\*) *\(?[-+]?\d+\)?", re.ASCII)
    for mark in DECIMAL_MARKS
}
_INVISIBLE = str.maketrans("−", "-", "\0\ufeff\u200b")
_DASHES = str.maketrans("‐–—", "---")
_CAMEL_CASE_BOUNDARY = re.compile(r"(?<=[a-z])(?=[A-Z])")


def clean(text: str) -> str:
    """Normalise Unicode, and remove padding and invisible characters."""
    if not text.isascii():
        # Normalisation alone would turn 10⁴ into 104.
        text = _RAISED_AFTER_DIGIT.sub(lambda raised: with_carets(raised[0]), text)
        text = unicodedata.normalize("NFKC", text).translate(_INVISIBLE)
    text = text.strip(" \t\r\n\0")
    return _FORMULA_GUARD.sub("", text) if text.startswith("'") else text


def as_cell(value: object) -> Cell:
    """Convert a value from a workbook or a DataFrame to a cell."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        with contextlib.suppress(OverflowError):
            return "" if math.isnan(value) else float(value)
    return "" if value is None else clean(str(value))


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


@functools.lru_cache(maxsize=50_000)
def name_key(cell: Cell) -> str:
    """A column name without case, accents or punctuation: ``Red.0`` and ``red_0`` are one."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", as_text(cell)).casefold()))


def words(name: str) -> list[str]:
    """Split a name into lower-case words and numbers, at punctuation and in camelCase."""
    return [
        name_key(word) for word in re.findall(r"[^\W\d_]+|\d+", _CAMEL_CASE_BOUNDARY.sub(" ", name))
    ]


def label_key(cell: Cell) -> str:
    """A label without case or spaces, for comparison. Signs stay, since Ara+1 is not Ara-1."""
    return "".join(as_text(cell).casefold().translate(_DASHES).split())


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and _MISSING.fullmatch(cell) is not None


def as_number(cell: Cell, mark: str) -> float | None:
    """The finite number that the cell spells when ``mark`` is the decimal mark, if any."""
    value: float | None
    if not isinstance(cell, str):
        value = cell
    elif _NUMBER[mark].fullmatch(cell):
        value = float(cell.translate(_TO_PYTHON[mark]))
    elif _POWER_OF_TEN[mark].fullmatch(cell):
        value = parse_number(cell.replace(mark, "."))
    else:
        return None
    return value if value is not None and math.isfinite(value) else None


@functools.lru_cache(maxsize=50_000)
def is_number(cell: Cell) -> bool:
    return any(as_number(cell, mark) is not None for mark in DECIMAL_MARKS)


def is_data(cells: list[Cell]) -> bool:
    """Whether a row holds more numbers than a title or a note would."""
    return sum(map(is_number, cells)) > 1
