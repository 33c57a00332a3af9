"""Read the middle of a large text file with pandas, which is far faster than line by line.

Titles, headers and footnotes lie at the two ends, which are still split line by line. The ends also
show which columns pandas can safely parse as numbers. The other columns stay text, so a large file
is interpreted exactly as a small one is.
"""

import io
import re
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from lenski_sim.files import exact_floats
from lenski_sim.tables.cells import DECIMAL_MARKS, as_text, is_missing
from lenski_sim.tables.sources.grid import (
    SPACE,
    SPACES,
    Grid,
    Row,
    grid_of_frame,
    grid_of_rows,
    stacked,
)
from lenski_sim.tables.sources.text import split

if TYPE_CHECKING:
    import pandas as pd

#: So many bytes at each end are split line by line.
END_BYTES = 10_000
_MISSING = {"", "NA", "N/A", "n/a", "NaN", "nan", "ND", "-", "#N/A", "#DIV/0!"}
_COUNTER = re.compile(r"0|[1-9]\d{0,14}")


def read_with_pandas(
    content: bytes, separator: str, fits: Callable[[int, int, int], bool]
) -> Grid | None:
    """None if the text is short, or is one that pandas might split in another way.

    ``fits`` says whether so many cells, rows and columns are within the limits.
    """
    import pandas as pd

    start, stop = content.find(b"\n", END_BYTES) + 1, content.rfind(b"\n", 0, -END_BYTES) + 1
    if not 0 < start < stop or b"\0" in content or separator == SPACES:
        return None
    if separator == SPACE and b'""' in content:
        return None
    first = content.count(b"\n", 0, start) + 1
    lines = int(np.count_nonzero(np.frombuffer(content, np.uint8)[start:stop] == ord("\n")))
    head = list(split(content[:start].decode(), separator))
    tail = list(split(content[stop:].decode(), separator, first + lines))
    width = max((len(row.cells) for row in head[-20:] + tail[:20]), default=0)
    widest = max((len(row.cells) for row in head + tail), default=0)
    rows = len(head) + lines + len(tail)
    is_cut = any("\n" in as_text(cell) for row in head + tail for cell in row.cells)
    if is_cut or not width or not fits(rows * width, rows, widest):
        return None
    try:
        frame = _parse(content, start, lines, separator, width, [head, tail])
    except (ValueError, pd.errors.ParserWarning):  # A row that is too long, or an unclosed quote.
        return None
    if len(frame) != lines or (b'"' in content and _has_line_breaks(frame)):
        return None
    return stacked([grid_of_rows(head), grid_of_frame(frame, first), grid_of_rows(tail)])


def _parse(
    content: bytes, start: int, lines: int, separator: str, width: int, ends: list[list[Row]]
) -> "pd.DataFrame":
    import pandas as pd

    head, tail = ends
    samples = [_cells(head, position) + _cells(tail, position) for position in range(width)]
    marks = [mark for mark in DECIMAL_MARKS if mark != separator]
    mark = max(marks, key=lambda mark: sum(_has_decimals(cells, mark) for cells in samples))
    measured = [position for position, cells in enumerate(samples) if _has_decimals(cells, mark)]
    counters = [
        position for position in range(width) if _is_row_counter(_cells(head[-20:], position))
    ]
    # In aligned text a blank would be taken for a value that was left out.
    missing: Any = {
        p: list(_MISSING | set(filter(is_missing, samples[p])))
        for p in measured
        if separator != SPACE
    }

    # A spare column shows a row that is too long, which pandas 2 may cut short in silence.
    missing[width] = [""]

    def read(numeric: list[int]) -> "pd.DataFrame":
        file = io.BytesIO(content)
        file.seek(start)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            warnings.simplefilter("error", pd.errors.ParserWarning)
            frame: pd.DataFrame = pd.read_csv(
                file,
                nrows=lines,
                sep=r"\s+" if separator == SPACE else separator,
                names=list(range(width + 1)),
                index_col=False,
                dtype={p: object for p in range(width) if p not in numeric},
                decimal=mark,
                keep_default_na=False,
                na_values=missing,
                skip_blank_lines=False,
                skipinitialspace=True,
                **exact_floats(),
            )
        return frame

    frame = read(measured + counters)
    # Further down, a counter may be written 1.000 for a thousand, which pandas would take for 1.
    frame = frame if all(frame[p].dtype.kind == "i" for p in counters) else read(measured)
    return frame.drop(columns=width) if frame[width].isna().all() else frame


def _has_line_breaks(frame: "pd.DataFrame") -> bool:
    """Whether any cell spans several lines, which would put the row numbers out of step."""
    texts = (values.unique() for _, values in frame.items() if values.dtype.kind == "O")
    return any("\n" in str(cell) for cells in texts for cell in cells)


def _cells(rows: list[Row], position: int) -> list[str]:
    return [as_text(row.cells[position]) for row in rows if position < len(row.cells)]


def _has_decimals(cells: list[str], mark: str) -> bool:
    """Whether a cell has four or more decimals, and so is neither a label nor thousands."""
    return any(map(re.compile(rf"[-+]?\d*[{mark}]\d{{4,}}([eE][-+]?\d+)?").fullmatch, cells))


def _is_row_counter(cells: list[str]) -> bool:
    """Whether the cells are whole numbers that never repeat, which are slow to keep as text."""
    return len(set(cells)) == len(cells) and all(map(_COUNTER.fullmatch, cells))
