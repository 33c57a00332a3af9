"""From a text file, a workbook or a DataFrame to a header and rows of cells."""

import codecs
import collections
import contextlib
import csv
import io
import itertools
import math
import numbers
import os
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from lenski_sim.errors import InputError, LenskiWarning
from lenski_sim.files import PathLike
from lenski_sim.lab.cells import Cell, as_text, clean, is_number, name_key

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "PathLike | pd.DataFrame"
#: Says whether a column name, as a `name_key`, is one that the caller looks for.
Recogniser: TypeAlias = Callable[[str], bool]

MAX_BYTES = 50_000_000
MAX_CELLS = 5_000_000
_HEAD_ROWS = 200

_SPACE, _SPACES = " ", "  "
_SEPARATORS = ("\t", ";", ",", "|", _SPACE, _SPACES)
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STRAY_BYTES = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}


class Row(NamedTuple):
    number: int
    cells: list[Cell]


class Grid(NamedTuple):
    """The rows that are not blank, from the header down."""

    name: str
    rows: list[Row]
    separator: str | None = None

    @property
    def is_space_aligned(self) -> bool:
        return self.separator in (_SPACE, _SPACES)


def read_grid(source: Source, known: Recogniser, sheet: str | None, encoding: str | None) -> Grid:
    import pandas as pd

    if isinstance(source, pd.DataFrame):
        return _frame_grid(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"give a file's path or a DataFrame, not {type(source).__name__}")
    name = os.fspath(source)
    content = _read_bytes(name)
    if content.startswith(b"PK\x03\x04"):
        return _workbook_grid(name, content, known, sheet)
    if sheet is not None:
        raise InputError(f"{name} is not an xlsx workbook, so it has no sheets; leave `sheet` out")
    text = _decode(name, content, encoding)
    separator = max(_SEPARATORS, key=lambda separator: _merit(text, separator, known))
    if _count_cells(text, separator) > MAX_CELLS:
        raise _too_large(name)
    try:
        rows = _from_header(name, _split(text, separator), known)
    except csv.Error as error:
        raise InputError(f"{name} is not a table ({error}); look for an unclosed quote") from None
    if '"' in text:
        _refuse_swallowed_rows(name, rows, separator)
    return Grid(name, _with_index_named(rows, separator), separator)


def _count_cells(text: str, separator: str) -> int:
    """The filled cells, up to just past the limit, in a tenth of the time that reading takes."""
    ends = r"\s" if separator in (_SPACE, _SPACES) else rf"{re.escape(separator)}\r\n"
    return re.subn(f"[^{ends}]+", "", text, count=MAX_CELLS + 1)[1]


def _refuse_swallowed_rows(name: str, rows: list[Row], separator: str) -> None:
    """A note may run over several lines, but a stray quote turns the rows below into one."""
    gap = None if separator in (_SPACE, _SPACES) else separator
    for cell in (c for row in rows for c in row.cells if isinstance(c, str) and "\n" in c):
        first, *others = cell.split("\n")
        if any(_is_data([clean(field) for field in line.split(gap)]) for line in others):
            raise InputError(
                f"{name} has an unclosed quote before {first[:40]!r}, which hides the rows "
                "below it; close or remove the quote"
            )


def _with_index_named(rows: list[Row], separator: str) -> list[Row]:
    """R's write.table numbers the rows, and leaves that column out of the header."""
    header, *body = rows
    is_numbered = all(
        len(cells) == len(header.cells) + 1 and cells[0] == str(count)
        for count, (_, cells) in enumerate(body, 1)
    )
    # Between commas, the value too many could be the rest of a number with a decimal comma.
    if body and is_numbered and separator != ",":
        return [Row(header.number, ["", *header.cells]), *body]
    return rows


def _too_large(name: str) -> InputError:
    return InputError(
        f"{name} is past the limit of {MAX_BYTES // 10**6} MB or {MAX_CELLS:,} cells for a "
        "table; keep fewer rows or columns"
    )


def _read_bytes(name: str) -> bytes:
    try:
        with open(os.path.expanduser(name), "rb") as file:
            content = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {name}: {getattr(error, 'strerror', error)}") from None
    if len(content) > MAX_BYTES:
        raise _too_large(name)
    return content


def _decode(name: str, content: bytes, encoding: str | None) -> str:
    marked = (codec for mark, codec in _BYTE_ORDER_MARKS.items() if content.startswith(mark))
    encoding = encoding or next(marked, None)
    # Without its mark, UTF-16 still shows itself by the zero byte of each Latin letter.
    for start, codec in enumerate(("utf-16-be", "utf-16-le")):
        if not encoding and content[start : start + 8 : 2] == bytes(4):
            encoding = codec
    try:
        text = content.decode(encoding or "utf-8", "strict" if encoding else "surrogateescape")
    except (LookupError, ValueError) as error:
        raise InputError(f"cannot read {name} as {encoding} ({error}); set `encoding`") from None
    if re.search("[\x01-\x08]", text[:4096]):
        raise InputError(f"{name} is neither text nor an xlsx workbook; save it as CSV or xlsx")
    if re.search("[\udc80-\udcff]", text):
        text = text.translate(_STRAY_BYTES)
        warnings.warn(
            f"{name} is not UTF-8 and was read as Windows-1252, which changes no number; if "
            "names look wrong, set `encoding`",
            LenskiWarning,
            stacklevel=2,
        )
    return text.removeprefix("\ufeff")


def _split(text: str, separator: str) -> Iterator[Row]:
    lines: Iterable[str] = io.StringIO(text, newline=None)
    if separator in (_SPACE, _SPACES):
        # Two spaces or more part the columns where a label, like "Ara - 1", holds single ones.
        gap = re.compile(f"{separator} *|\t+")
        lines = (gap.sub("\x1f", line.strip()) + "\n" for line in lines)
        separator = "\x1f"
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    for fields in reader:
        cells: list[Cell] = [clean(field.replace("\x1f", " ")) for field in fields]
        if any(cells):
            yield Row(reader.line_num, cells)


def _merit(text: str, separator: str, known: Recogniser) -> tuple[bool, bool, bool, int]:
    """How much the head of the text looks like our table when it is split at this separator."""
    try:
        rows = [row.cells for row in itertools.islice(_split(text[: 10**6], separator), _HEAD_ROWS)]
    except csv.Error:
        rows = []
    split = [cells for cells in rows if len(cells) > 1]
    numeric = sum(is_number(cell) for cells in split for cell in cells)
    header_widths = {len(cells) for cells in split if _known_names(cells, known)}
    if not (numeric and header_widths):
        return False, False, False, numeric
    if separator not in (_SPACE, _SPACES):
        return True, True, True, numeric
    return True, False, all(len(c) in header_widths for c in split if _is_data(c)), numeric


def _known_names(cells: list[Cell], known: Recogniser) -> int:
    return sum(map(known, set(map(name_key, cells))))


def _is_data(cells: list[Cell]) -> bool:
    return sum(map(is_number, cells)) > 1


def _from_header(name: str, all_rows: Iterable[Row], known: Recogniser) -> list[Row]:
    """Drop titles and export details: the header is the row that names most of what we seek."""
    rows, size = [], 0
    for row in all_rows:
        rows.append(row)
        size += len(row.cells)
        if size > MAX_CELLS:
            raise _too_large(name)
    if not rows:
        raise InputError(f"{name} is empty")
    head = [row.cells for row in rows[:_HEAD_ROWS]]
    widths = collections.Counter(len(cells) for cells in head if _is_data(cells))
    width = max(widths, key=widths.__getitem__, default=0)
    candidates = []
    for index, cells in enumerate(head):
        if names := _known_names(cells, known):
            filled = sum(cell != "" for cell in cells)
            aligned = len(cells) - (cells[0] == "#") == width
            candidates.append((aligned and filled > 1, names, filled, index))
        elif candidates and _is_data(cells):
            break
    if candidates:
        return rows[max(candidates)[-1] :]
    first_data = next((index for index, cells in enumerate(head) if _is_data(cells)), 1)
    if first_data == 0:
        raise InputError(f"{name} has no header; put a row of column names above the numbers")
    return rows[first_data - 1 :]


def _as_cell(value: object) -> Cell:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        with contextlib.suppress(OverflowError):
            return "" if math.isnan(value) else float(value)
    return "" if value is None else clean(str(value))


def _typed_rows(values: Iterable[Iterable[object]], first: int) -> Iterator[Row]:
    rows = (Row(number, list(map(_as_cell, row))) for number, row in enumerate(values, first))
    return (row for row in rows if any(cell != "" for cell in row.cells))


def _frame_grid(frame: "pd.DataFrame") -> Grid:
    if frame.size > MAX_CELLS:
        raise _too_large("the table")
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    header = Row(0, [as_text(_as_cell(column)) for column in frame.columns])
    return Grid("the table", [header, *_typed_rows(frame.itertuples(index=False, name=None), 1)])


def _workbook_grid(name: str, content: bytes, known: Recogniser, sheet: str | None) -> Grid:
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            f"reading the workbook {name} needs openpyxl; run pip install 'lenski_sim[xlsx]', "
            "or save the sheet as CSV"
        ) from None
    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked > MAX_BYTES:
            raise _too_large(f"{name}, unpacked,")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles, which we do not read.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            rows = _sheet_rows(_choose_sheet(name, book.worksheets, known, sheet))
            return Grid(name, _from_header(name, rows, known))
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere in zipfile or openpyxl.
        raise InputError(f"cannot read {name} as xlsx ({error}); save it as CSV or xlsx") from error


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs record a size that would cut the table short.
    return _typed_rows(sheet.iter_rows(values_only=True), 1)


def _choose_sheet(name: str, sheets: list[Any], known: Recogniser, wanted: str | None) -> Any:
    def holds_table(sheet: Any) -> bool:
        head = [row.cells for row in itertools.islice(_sheet_rows(sheet), _HEAD_ROWS)]
        return any(map(_is_data, head)) and any(_known_names(cells, known) for cells in head)

    if wanted is None:
        chosen = list(filter(holds_table, sheets)) or sheets
    else:
        chosen = [sheet for sheet in sheets if sheet.title.casefold() == str(wanted).casefold()]
    if len(chosen) != 1:
        titles = ", ".join(repr(sheet.title) for sheet in chosen or sheets)
        raise InputError(f"{name} has the sheets {titles}; choose one of them with `sheet`")
    return chosen[0]
