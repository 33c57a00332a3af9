"""Step 1: from a text file, a workbook or a DataFrame to a grid of cells."""

import csv
import gzip
import io
import itertools
import os
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.files import PathLike
from lenski_sim.messages import argument
from lenski_sim.tables.cells import as_cell, as_text, is_data
from lenski_sim.tables.options import Options
from lenski_sim.tables.sources import text
from lenski_sim.tables.sources.grid import (
    HEAD_ROWS,
    Grid,
    HeaderScorer,
    Row,
    grid_of_frame,
    grid_of_rows,
    stacked,
)
from lenski_sim.tables.sources.large_text import read_with_pandas

if TYPE_CHECKING:
    import pandas as pd


class FileInMemory(NamedTuple):
    """A file's content, such as an upload's. Its name is only a label for messages."""

    name: str
    content: bytes


Source: TypeAlias = "PathLike | pd.DataFrame | FileInMemory"

MAX_BYTES = 50_000_000
MAX_CELLS = 5_000_000
MAX_COLUMNS = 20_000
# Rows are padded to the longest, so a long title can multiply the cells by up to this.
_PADDING = 4
_WORKBOOK = b"PK\x03\x04"


class Limits(NamedTuple):
    """The largest table that is read, as a multiple of the usual limits."""

    factor: int = 1

    @property
    def bytes(self) -> int:
        return self.factor * MAX_BYTES

    @property
    def cells(self) -> int:
        return self.factor * MAX_CELLS

    def allow(self, cells: int, rows: int, widest: int) -> bool:
        padded = rows * widest
        return cells <= self.cells and widest <= MAX_COLUMNS and padded <= _PADDING * self.cells

    def exceeded(self, name: str) -> InputError:
        return InputError(
            f"{name} is past the limit of {self.bytes // 10**6} MB, {self.cells:,} cells or "
            f"{MAX_COLUMNS:,} columns for a table; keep fewer rows or columns"
        )


USUAL_LIMITS = Limits()


def read_grid(
    source: Source, score_header: HeaderScorer, options: Options, limits: Limits = USUAL_LIMITS
) -> Grid:
    import pandas as pd

    if isinstance(source, pd.DataFrame):
        return _frame_grid(source, limits)
    if isinstance(source, FileInMemory):
        name, packed = source
    elif not isinstance(source, str | os.PathLike):
        raise InputError(f"give a file's path or a DataFrame, not {type(source).__name__}")
    elif os.path.isdir(os.path.expanduser(name := os.fspath(source))):
        raise InputError(f"{name} is a folder, not a table; of sequenced samples, {list_readers()}")
    else:
        packed = None
    content = read_content(name, options, limits, packed)
    if format_name := variant_format(content):
        raise InputError(f"{name} is a {format_name} file of mutations; {list_readers()}")
    return parse_grid(name, content, score_header, options.sheet, limits)


def list_readers() -> str:
    """For a message: which functions read a list of mutations."""
    return (
        f"{argument('read_mutations')} counts the mutations of clones, and "
        f"{argument('read_frequencies')} reads their frequencies in populations"
    )


def read_content(name: str, options: Options, limits: Limits, packed: bytes | None = None) -> bytes:
    """A workbook's bytes, or text as UTF-8. A file compressed with gzip is unpacked.

    ``packed`` is the file's content, if it is not to be read from the path ``name``.
    """
    try:
        raw = io.FileIO(os.path.expanduser(name)) if packed is None else io.BytesIO(packed)
        with io.BufferedReader(raw) as file:
            is_packed = file.peek(2).startswith(b"\x1f\x8b")
            content = (gzip.GzipFile(fileobj=file) if is_packed else file).read(limits.bytes + 1)
    except (OSError, ValueError, EOFError, zlib.error) as error:
        raise InputError(
            f"cannot read {name}: {getattr(error, 'strerror', None) or error}"
        ) from None
    if len(content) > limits.bytes:
        raise limits.exceeded(name)
    if content.startswith(_WORKBOOK):
        return content
    if options.sheet is not None:
        raise InputError(
            f"{name} is not an xlsx workbook, so it has no sheets; leave {argument('sheet')} out"
        )
    return text.as_utf8(name, content, options.encoding)


def variant_format(content: bytes) -> Literal["GenomeDiff", "VCF"] | None:
    """The format of variant calls that the text starts like, if any."""
    if re.match(rb'\s*"?#=GENOME_DIFF', content):
        return "GenomeDiff"
    is_vcf = re.match(
        rb'\s*"?(##fileformat=VCF|##\w+=|#CHROM\W+POS\W+ID\W+REF\W+ALT\W+QUAL)', content
    )
    return "VCF" if is_vcf and (b"fileformat=VCF" in is_vcf[0] or b"#CHROM" in content) else None


def parse_grid(
    name: str, content: bytes, score_header: HeaderScorer, sheet: str | None, limits: Limits
) -> Grid:
    if content.startswith(_WORKBOOK):
        return _workbook_grid(name, content, score_header, sheet)
    separator = text.find_separator(content, score_header)
    try:
        grid = read_with_pandas(content, separator, limits.allow)
        grid = grid or _line_by_line(name, content, separator, limits)
    except csv.Error as error:
        raise InputError(f"{name} is not a table ({error}); look for an unclosed quote") from None
    return grid._replace(name=name, separator=separator)


def _within_limits(name: str, all_rows: Iterable[Row], limits: Limits) -> list[Row]:
    rows, size, width = [], 0, 0
    for row in all_rows:
        rows.append(row)
        size, width = size + len(row.cells), max(width, len(row.cells))
        if not limits.allow(size, len(rows), width):
            raise limits.exceeded(name)
    if not rows:
        raise InputError(f"{name} is empty")
    return rows


def _line_by_line(name: str, content: bytes, separator: str, limits: Limits) -> Grid:
    lines = content.decode()
    if text.has_more_cells(lines, separator, limits.cells):
        raise limits.exceeded(name)
    rows = _within_limits(name, text.split(lines, separator), limits)
    if '"' in lines:
        text.refuse_swallowed_rows(name, rows, separator)
    return grid_of_rows(rows)


def _frame_grid(frame: "pd.DataFrame", limits: Limits) -> Grid:
    if not limits.allow(frame.size, *frame.shape):
        raise limits.exceeded("the table")
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    header = Row(0, [as_text(as_cell(column)) for column in frame.columns])
    grid = stacked([grid_of_rows([header]), grid_of_frame(frame, 1)])
    return grid._replace(widths=np.full_like(grid.widths, frame.shape[1]), starts_with_header=True)


def _workbook_grid(
    name: str, content: bytes, score_header: HeaderScorer, sheet: str | None
) -> Grid:
    import openpyxl

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked > MAX_BYTES:
            raise USUAL_LIMITS.exceeded(f"{name}, unpacked,")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles, which we do not read.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            chosen = _choose_sheet(name, book.worksheets, score_header, sheet)
            rows = _within_limits(name, _sheet_rows(chosen), USUAL_LIMITS)
    except InputError:
        raise
    except Exception as error:  # A damaged workbook can fail anywhere in zipfile or openpyxl.
        raise InputError(f"cannot read {name} as xlsx ({error}); save it as CSV or xlsx") from error
    return grid_of_rows(rows)._replace(name=name)


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs record a size that would cut the table short.
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = list(map(as_cell, values))
        if any(cell != "" for cell in cells):
            yield Row(number, cells)


def _choose_sheet(
    name: str, sheets: list[Any], score_header: HeaderScorer, wanted: str | None
) -> Any:
    def holds_table(sheet: Any) -> bool:
        head = [row.cells for row in itertools.islice(_sheet_rows(sheet), HEAD_ROWS)]
        return any(map(is_data, head)) and any(map(score_header, head))

    if wanted is None:
        chosen = list(filter(holds_table, sheets)) or sheets
    else:
        chosen = [sheet for sheet in sheets if sheet.title.casefold() == str(wanted).casefold()]
    if len(chosen) != 1:
        titles = ", ".join(repr(sheet.title) for sheet in chosen or sheets)
        raise InputError(
            f"{name} has the sheets {titles}; choose one of them with {argument('sheet')}"
        )
    return chosen[0]
