"""Detect a text file's encoding and separator, and split it into rows."""

import codecs
import csv
import io
import itertools
import re
import warnings
from collections.abc import Iterable, Iterator

from lenski_sim.errors import InputError, LenskiWarning
from lenski_sim.messages import argument
from lenski_sim.tables.cells import Cell, clean, is_data, is_number
from lenski_sim.tables.sources.grid import HEAD_ROWS, SPACE, SPACES, HeaderScorer, Row

_SEPARATORS = ("\t", ";", ",", "|", SPACE, SPACES)
_HEAD_LINES = 5000
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STRAY_BYTES = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}


def decode(name: str, content: bytes, encoding: str | None) -> str:
    """The text, with every line ending in a line feed alone."""
    marked = (codec for mark, codec in _BYTE_ORDER_MARKS.items() if content.startswith(mark))
    encoding = encoding or next(marked, None)
    # Without its mark, UTF-16 still shows itself by the zero byte of each Latin letter.
    for start, codec in enumerate(("utf-16-be", "utf-16-le")):
        if not encoding and content[start : start + 8 : 2] == bytes(4):
            encoding = codec
    try:
        text = content.decode(encoding or "utf-8", "strict" if encoding else "surrogateescape")
    except (LookupError, ValueError) as error:
        raise InputError(
            f"cannot read {name} as {encoding} ({error}); set {argument('encoding')}"
        ) from None
    if re.search("[\x01-\x08]", text[:4096]):
        raise InputError(f"{name} is neither text nor an xlsx workbook; save it as CSV or xlsx")
    if not text.isascii() and re.search("[\udc80-\udcff]", text):
        text = text.translate(_STRAY_BYTES)
        warnings.warn(
            f"{name} is not UTF-8 and was read as Windows-1252, which changes no number; if names "
            f"look wrong, set {argument('encoding')}",
            LenskiWarning,
            stacklevel=2,
        )
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.removeprefix("\ufeff")


def as_utf8(name: str, content: bytes, encoding: str | None) -> bytes:
    """What :func:`decode` gives, as UTF-8 bytes. Plain ASCII skips the decoding, for speed."""
    if encoding is None and content.isascii() and not re.search(b"[\0-\x08]", content[:4096]):
        return (
            content.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in content else content
        )
    return decode(name, content, encoding).encode(errors="replace")


def split(text: str, separator: str, first: int = 1) -> Iterator[Row]:
    """The rows that are not blank, where the first line has the number ``first``."""
    lines: Iterable[str] = io.StringIO(text)
    if separator in (SPACE, SPACES):
        gap = re.compile(f"{separator} *|\t+")
        lines = (gap.sub("\x1f", line.strip()) + "\n" for line in lines)
        separator = "\x1f"
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    for fields in reader:
        cells: list[Cell] = [clean(field.replace("\x1f", " ")) for field in fields]
        if any(cells):
            yield Row(reader.line_num + first - 1, cells)


def has_more_cells(text: str, separator: str, limit: int) -> bool:
    """Whether more than ``limit`` cells are filled. This is much faster than splitting."""
    ends = r"\s" if separator in (SPACE, SPACES) else rf"{re.escape(separator)}\n"
    return re.subn(f"[^{ends}]+", "", text, count=limit + 1)[1] > limit


def refuse_swallowed_rows(name: str, rows: list[Row], separator: str) -> None:
    """Refuse an unclosed quote, which turns the rows below it into one cell.

    A quoted note may span several lines, so only lines that look like data are refused.
    """
    gap = None if separator in (SPACE, SPACES) else separator
    for cell in (c for row in rows for c in row.cells if isinstance(c, str) and "\n" in c):
        first, *others = cell.split("\n")
        if any(is_data([clean(field) for field in line.split(gap)]) for line in others):
            raise InputError(
                f"{name} has an unclosed quote before {first[:40]!r}, which hides the rows "
                "below it; close or remove the quote"
            )


def find_separator(content: bytes, score_header: HeaderScorer) -> str:
    lines = content[: 10**6].decode(errors="ignore").split("\n")
    text = "\n".join(itertools.islice(filter(str.strip, lines), _HEAD_LINES))
    return max(_SEPARATORS, key=lambda separator: _separator_score(text, separator, score_header))


def _separator_score(
    text: str, separator: str, score_header: HeaderScorer
) -> tuple[bool, bool, bool, int, bool]:
    """How much the head of the text looks like our table when it is split at this separator."""
    try:
        rows = [row.cells for row in itertools.islice(split(text, separator), HEAD_ROWS)]
    except csv.Error:
        rows = []
    parted = [cells for cells in rows if len(cells) > 1]
    numeric = sum(is_number(cell) for cells in parted for cell in cells)
    header_widths = {len(cells) for cells in parted if score_header(cells)}
    if separator not in (SPACE, SPACES):
        is_table = bool(numeric and header_widths) or _is_rectangle(rows)
        # A list of names may hold no number at all.
        is_even = bool(header_widths) and len(rows[-1]) in header_widths
        return is_table, is_table, is_table, numeric, is_even
    is_table = bool(numeric and header_widths)
    lines_up = all(len(cells) in header_widths for cells in parted if is_data(cells))
    return is_table, False, is_table and lines_up, numeric, False


def _is_rectangle(rows: list[list[Cell]]) -> bool:
    """Whether the rows of numbers all have the length of the row above them."""
    start = next((index for index, cells in enumerate(rows) if is_data(cells)), 0)
    body = [cells for cells in rows[start:] if any(map(is_number, cells))]
    is_whole = not any(len(cells) == 1 for cells in rows[start:])
    return start > 0 and is_whole and all(len(cells) == len(rows[start - 1]) for cells in body)
