"""Find the header, and the rows below it that are not data."""

import collections
import itertools
import re

import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.tables.cells import Cell, as_text, is_data, is_missing, is_number, name_key
from lenski_sim.tables.encoded_column import Column, Mask
from lenski_sim.tables.layout.reshape import is_row_of_times
from lenski_sim.tables.layout.time_labels import find_time_label
from lenski_sim.tables.sources.grid import Grid, HeaderScorer
from lenski_sim.tables.table import NOTE, Table
from lenski_sim.tables.usual_names import ERROR, POPULATION, SUMMARY, TIME, VESSEL

#: The word that may introduce a population's name in the title of its block.
TITLE_WORD = "|".join([*POPULATION, VESSEL])


def find_header(grid: Grid, score_header: HeaderScorer, may_be_times: bool) -> int | None:
    """The index of the row with the most known column names, below any titles.

    If no row has such names, the header is a row of times, or else the row above the numbers.
    """
    if grid.starts_with_header:
        return 0
    head = _FirstRows(grid, score_header)
    if not any(map(is_number, itertools.chain(*head.rows))):
        return max(head.candidates(), default=(False, 0, 0, 0))[-1]
    lines_up, *_, best = max(head.candidates(), default=(False, 0, 0, None))
    first = first_data_row(grid)
    above = head.rows[first - 1] if first and not head.is_title(head.rows[first - 1]) else []
    is_headed = lines_up or (head.lines_up(above) and "" not in above[1:])
    if may_be_times and not is_headed and is_row_of_times(head.rows[first]):
        return first
    return first - 1 if best is None and above else best


class _FirstRows:
    """The first rows of a grid, and the shape of the data among them."""

    def __init__(self, grid: Grid, score_header: HeaderScorer) -> None:
        self.rows, self.score_header, self.is_aligned = (
            grid.head(),
            score_header,
            grid.is_space_aligned,
        )
        self.data = list(filter(is_data, self.rows))
        widths = collections.Counter(map(len, self.data))
        self.width = max(widths, key=widths.__getitem__, default=0)
        self.least_filled = min(map(_last_filled, self.data), default=0)

    def lines_up(self, cells: list[Cell]) -> bool:
        return len(cells) - (cells[:1] == ["#"]) == self.width

    def is_title(self, cells: list[Cell]) -> bool:
        """Whether the row is one cell, a comment narrower than the data, or like "population A"."""
        filled = [as_text(cell) for cell in cells if cell != ""]
        if _last_filled(cells) < 2:
            return True
        if filled[0].startswith("#"):
            spans = (
                self.lines_up(cells)
                if self.is_aligned
                else _last_filled(cells) >= self.least_filled
            )
            if not spans:
                return True
            filled = filled[filled[0] == "#" :]
        has_prefix = len(filled) == 2 and re.fullmatch(TITLE_WORD, name_key(filled[0]))
        if not has_prefix or not self.data or self.score_header([filled[1]]):
            return False
        return all(is_number(row[0]) for row in self.data)

    def candidates(self) -> list[tuple[bool, int, int, int | None]]:
        """Rank each row with known names: (lines up with the data, names, filled cells, index)."""
        found: list[tuple[bool, int, int, int | None]] = []
        for index, cells in enumerate(self.rows):
            if self.is_title(cells):
                # Words that do not line up with the numbers, above a title, are a title too.
                found = [row for row in found if row[0] or not (self.is_aligned and self.data)]
            elif names := self.score_header(cells):
                filled = sum(cell != "" for cell in cells)
                found.append((self.lines_up(cells) and filled > 1, names, filled, index))
            elif found and is_data(cells):
                break
        return found


def _last_filled(cells: list[Cell]) -> int:
    return max((position for position, cell in enumerate(cells, 1) if cell != ""), default=0)


def first_data_row(grid: Grid) -> int:
    """The first row of several numbers; or, where no row has several, the first with one."""
    head = [[] if as_text(cells[0]).startswith("#") else cells for cells in grid.head()]
    with_a_number = (index for index, cells in enumerate(head) if any(map(is_number, cells)))
    return next((i for i, cells in enumerate(head) if is_data(cells)), next(with_a_number, 0))


def header_names(grid: Grid, header: int) -> list[str]:
    names = [as_text(cell) for cell in grid.cells(header)]
    if grid.is_space_aligned and names[0] == "#":  # As NumPy and gnuplot write a header.
        return names[1:]
    # R's write.table numbers the rows, and leaves that column out of the header. In a CSV the
    # extra value could instead be the decimals of a number with a decimal comma.
    widths = grid.widths[header + 1 :]
    if grid.separator not in (",", None) and len(widths) and (widths > len(names)).all():
        counts = grid.columns[0].take(slice(header + 1, None)).reading(".")
        if (counts == np.arange(len(counts)) + 1).all():
            return ["", *names]
    return names


def joined_header(grid: Grid, row: int, score_header: HeaderScorer) -> tuple[list[str], int]:
    """The column names, and the index of the header's last row.

    Two rows are joined into one header if that tells equal names apart.
    """
    names = header_names(grid, row)
    time_columns = [
        c for c, name in enumerate(names) if re.fullmatch("|".join(TIME), name_key(name))
    ]
    keys = [name_key(names[c]) for c in time_columns]
    # Blocks side by side repeat the times too.
    if grid.is_space_aligned or grid.starts_with_header or len(set(keys)) < len(keys):
        return names, row
    above, below = (
        [as_text(column[r]) if 0 <= r < len(column) else "" for column in grid.columns]
        for r in (row - 1, row + 1)
    )
    # A cell that is merged over both rows is saved in the upper one.
    under = [cell for cell, name in zip(below, names, strict=False) if score_header([name])]
    is_measured = any(map(re.compile(r"-?\d*[.,]\d+").fullmatch, below))
    continues_below = bool(time_columns and under) and not (any(under) or is_measured)
    upper, lower = (names, below) if continues_below else (above[: len(names)], names)
    pairs = list(itertools.zip_longest(upper, lower, fillvalue=""))
    group = ""
    groups = [group := top or group for top, _ in pairs]
    parts = [(group, name) for group, (_, name) in zip(groups, pairs, strict=True) if name]
    own = [part[0 if continues_below else 1] for part in parts]
    if len(set(parts)) == len(set(own)):
        return names, row
    counts = collections.Counter(lower)

    def joined(group: str, top: str, name: str) -> str:
        if not name:
            return top if continues_below else ""
        # The columns that a reader looks for, or leaves out, keep the names that it knows.
        stays = (score_header([name]) and counts[name] == 1) or re.fullmatch(
            f"{ERROR}|n", name_key(name)
        )
        return name if stays else f"{group} {name}".strip()

    return [joined(g, *pair) for g, pair in zip(groups, pairs, strict=True)], row + continues_below


def table_below(grid: Grid, start: int, names: list[str], decimal: str | None) -> Table:
    """The rows from ``start`` on. Values that lie past the last name are kept, unnamed."""
    rows = slice(start, None)
    columns = [column.take(rows) for column in grid.columns]
    blank = Column.of_numbers(np.full(len(grid.numbers[rows]), np.nan))
    columns += [blank] * (len(names) - len(columns))
    return Table(grid.name, list(names), columns, grid.numbers[rows], grid.separator, decimal)


def repeated_header_rows(table: Table, header: list[Cell]) -> Mask:
    same = np.full(len(table), bool(header))
    for cell, column in zip(header, table.columns, strict=False):
        if not same.any():
            break
        same &= column.text_is(cell.__eq__) if isinstance(cell, str) else column.typed == cell
    return same


def skip_notes(table: Table) -> None:
    """Skip comments, rows that hold only one text, and a first row of units.

    A row whose label recurs in other rows is data whose values are missing, and is kept.
    """
    filled = np.zeros(len(table), np.int32)
    is_comment, has_number = np.full((2, len(table)), False)
    for column in table.columns:
        is_comment |= (filled == 0) & column.text_is(re.compile("#+( |$)").match)
        has_number |= column.are_numbers
        filled += column.filled
    is_text = ~has_number
    if is_text.any():
        is_text &= ~_has_recurring_label(table, is_text, filled > 1)
    is_note = is_comment | ((filled == 1) & is_text)
    table.skip(is_note, NOTE)
    if is_text[~is_note][:1].any() and has_number[~is_note].any():
        table.skip(np.arange(len(table)) == 0, "units or other text")


def _has_recurring_label(table: Table, rows: Mask, is_full: Mask) -> Mask:
    """Which of ``rows`` share a label with a full row below or above, as A_1K does with A_4K."""

    def stem(text: str) -> str:
        label = find_time_label(text)
        return "" if is_missing(text) else label.rest if label and label.is_marked else text

    found = np.full(len(table), False)
    for column in table.columns:
        if column.share_of_numbers < 0.5 and column.filled[rows].any():
            stems = column.mapped(stem).codes
            counts = np.bincount(stems[is_full], minlength=stems.max() + 1)
            found |= (stems > 0) & (counts[stems] > is_full)
    return np.asarray(found & rows)


def check_row_lengths(table: Table, grid: Grid, are_given: bool) -> None:
    """Refuse a row whose values would fall under the wrong names."""
    width = len(table.names)
    remedy = f"give one name for each column in {argument('names')}"
    wrong = np.full(len(table), False)
    if grid.separator or are_given:
        for column in table.columns[width:]:
            wrong |= column.filled
    if grid.is_space_aligned:
        wrong = grid.widths[np.isin(grid.numbers, table.row_numbers, kind="table")] != width
    elif are_given and len(grid.columns) < width:
        wrong[:] = True
    if wrong.any():  # A summary row may be shorter than the others.
        is_summary = wrong & table.columns[0].text_is(SUMMARY.fullmatch)
        table.skip(is_summary, NOTE)
        wrong = wrong[~is_summary]
    if not are_given or np.count_nonzero(wrong) < len(wrong) / 2:
        remedy = (
            "write NA in gaps and quote names that hold spaces, or save it as CSV"
            if grid.is_space_aligned
            else f"name every column, and quote values that hold {grid.separator!r}"
        )
    if wrong.any():
        row = int(wrong.argmax())
        cells = grid.cells(int(np.searchsorted(grid.numbers, table.row_numbers[row])))
        raise InputError(
            f"{table.name}, row {table.row_numbers[row]} has {_last_filled(cells)} values under "
            f"{width} names; {remedy}"
        )
    del table.columns[width:]
