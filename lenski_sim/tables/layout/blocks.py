"""Tables with a block of rows for each population: stacked, side by side, or in merged cells."""

import itertools
import re

import numpy as np

from lenski_sim.tables.cells import Cell, as_text, is_missing, is_number, name_key
from lenski_sim.tables.encoded_column import Column, Indices, Mask
from lenski_sim.tables.layout.header import TITLE_WORD
from lenski_sim.tables.sources.grid import Grid
from lenski_sim.tables.table import Table
from lenski_sim.tables.usual_names import POPULATION, SUMMARY, TIME, TREATMENT, VESSEL

# The rows above a block in which its title is looked for.
_TITLE_ROWS = 4
_TITLE_PREFIX = re.compile(rf"^({TITLE_WORD})[\s:=]+", re.IGNORECASE)


def find_blocks(
    table: Table, grid: Grid, is_header: Mask, header: list[Cell], time_column: int | None
) -> tuple[Indices, list[str]]:
    """The number of each block's first row, and the titles if every block has one.

    Blocks are consecutive rows of data, separated by other rows, whose ranges of time overlap.
    """
    numbers = np.zeros(len(table), np.int32)
    for column in table.columns:
        numbers += column.are_numbers
    is_data = (numbers > 1) & ~is_header
    if time_column is not None:
        first = table.columns[0]
        is_word = first.text_is(lambda text: re.fullmatch(f"#+|{TITLE_WORD}", text.lower()))
        is_data = table.columns[time_column].are_numbers & ~is_header & (is_data | ~is_word)
    rows = table.row_numbers[is_data]
    if len(rows) < 2:
        return rows[:0], []
    steps = np.diff(rows)
    starts = np.append(0, np.flatnonzero(steps > steps.min()) + 1)
    if time_column is not None and len(starts) > 1:
        cells = table.columns[time_column].take(is_data)
        times = np.fmax(cells.reading("."), cells.reading(","))
        low, high = np.minimum.reduceat(times, starts), np.maximum.reduceat(times, starts)
        starts = starts[np.append(True, (low[1:] < high[:-1]) & (high[1:] > low[:-1]))]
    if len(starts) < 2:
        return rows[:0], []
    tops = np.searchsorted(grid.numbers, np.append(-1, rows)[starts], side="right")
    ends = np.searchsorted(grid.numbers, rows[starts])
    leads = (range(max(top, end - _TITLE_ROWS), end) for top, end in zip(tops, ends, strict=True))
    titles = list(itertools.takewhile(bool, (_title(grid, lead, header) for lead in leads)))
    are_titled = len(titles) == len(starts) and len(set(titles)) > 1
    if time_column is None and not are_titled:
        return rows[:0], []
    return rows[starts], titles if are_titled else []


def _title(grid: Grid, rows: range, header: list[Cell]) -> str:
    """The block's title: the last of these rows with text, looking above a repeated header."""
    lead = [grid.cells(row) for row in rows]
    above = lead[: lead.index(header)] if header in lead[-2:] else lead
    below = lead[len(above) + 1 :]
    for cells in reversed(
        above + [cells for cells in below if _is_title_below_header(cells, header)]
    ):
        filled = [as_text(cell) for cell in cells if not is_missing(cell) or cell == "-"]
        title = _TITLE_PREFIX.sub("", " ".join(filled).strip("#=*[]: "))
        is_summary = bool(filled) and SUMMARY.fullmatch(filled[0])
        if title and not (is_summary and any(map(is_number, cells))):
            return title
    return ""


def _is_title_below_header(cells: list[Cell], header: list[Cell]) -> bool:
    """Whether a row under the header is a title, and not the units."""
    filled = [cell for cell in cells if cell != ""]
    has_prefix = _TITLE_PREFIX.match(" ".join(map(as_text, filled)).lstrip("# "))
    return len(filled) != sum(cell != "" for cell in header) or has_prefix is not None


def label_blocks(table: Table, starts: Indices, titles: list[str]) -> None:
    """Add the column "block". With titles, it may name the populations."""
    labels = titles or [str(number + 1) for number in range(len(starts))]
    block = np.maximum(np.searchsorted(starts, table.row_numbers, side="right") - 1, 0)
    table.roles["block"] = table.add("block", Column.of(labels).take(block))
    if titles:
        table.roles["population"] = table.roles["block"]
        table.layout.append("blocks")


def stack_side_by_side(table: Table, above: list[Cell]) -> None:
    """Stack blocks that stand side by side, each with its own column of times."""
    time_columns = table.first_matching(TIME)
    named = [position for position, name in enumerate(table.names) if name]
    size = len(named) // max(len(time_columns), 1)
    if len(time_columns) < 2 or size < 2 or size * len(time_columns) != len(named):
        return
    blocks = [named[start : start + size] for start in range(0, len(named), size)]
    keys = {tuple(name_key(table.names[column]) for column in block) for block in blocks}
    if len(keys) == 1:
        titles = [" ".join(map(as_text, above[b[0] : b[-1] + 1])).strip() for b in blocks]
        names = [table.names[column] for column in blocks[0]]
    elif size == 2 and [block[0] for block in blocks] == time_columns:
        titles, names = (
            [table.names[block[1]] for block in blocks],
            [table.names[time_columns[0]], "value"],
        )
        table.roles["value"] = 1
    else:
        return
    if not all(titles):
        titles = [str(number + 1) for number in range(len(blocks))]
    which = np.repeat(np.arange(len(blocks)), len(table))
    parts = zip(*blocks, strict=True)
    table.names = names
    table.origins = [table.origins_of(part) for part in zip(*blocks, strict=True)]
    table.columns = [Column.stacked([table.columns[column] for column in part]) for part in parts]
    table.row_numbers = np.tile(table.row_numbers, len(blocks))
    is_filled = np.logical_or.reduce([column.filled for column in table.columns])
    ids, heads = table.names_as_populations([_TITLE_PREFIX.sub("", title) for title in titles])
    labels = Column.of(heads).take(ids)
    table.roles["block"] = table.roles["population"] = table.add("block", labels.take(which))
    table.keep(is_filled)
    table.layout.append("blocks side by side")


def fill_down(table: Table) -> None:
    """Fill in a population or treatment that is named only in its first row, as in merged cells."""
    for position in table.matching("|".join([*POPULATION, VESSEL, TREATMENT])):
        column = table.columns[position]
        firsts = np.flatnonzero(column.filled)
        lengths = np.diff(firsts, append=len(table))
        if len(firsts) > 1 and firsts[0] == 0 and lengths.min() > 1:
            table.columns[position] = column.take(np.repeat(firsts, lengths))
            table.layout.append(f"{table.names[position]!r} filled down")


def title_rows(table: Table, starts: Indices) -> Mask:
    """The rows without data that lie just above a block."""
    is_title = np.full(len(table), False)
    for start in np.searchsorted(table.row_numbers, starts).tolist():
        for row in range(start - 1, max(start - 1 - _TITLE_ROWS, -1), -1):
            cells = [column[row] for column in table.columns]
            if is_number(cells[0]) or sum(map(is_number, cells)) > 1:
                break
            is_title[row] = True
    return is_title
