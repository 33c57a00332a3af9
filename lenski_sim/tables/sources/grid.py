"""The cells of a source, before anything is known of its layout."""

import itertools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from lenski_sim.tables.cells import Cell, as_cell
from lenski_sim.tables.encoded_column import Column, Indices

if TYPE_CHECKING:
    import pandas as pd

#: Scores a row as a header, by counting the column names in it that the reader knows.
HeaderScorer: TypeAlias = Callable[[list[Cell]], int]

#: A header is looked for in so many rows.
HEAD_ROWS = 200
#: The separators of aligned text. Two spaces let a label, like "Ara - 1", hold single ones.
SPACE, SPACES = " ", "  "


class Row(NamedTuple):
    number: int
    cells: list[Cell]


class Grid(NamedTuple):
    """The rows that are not blank: their numbers in the file, their lengths and their cells."""

    numbers: Indices
    widths: Indices
    columns: list[Column]
    name: str = "the table"
    separator: str | None = None
    #: A DataFrame's first row is its header for certain.
    starts_with_header: bool = False

    @property
    def is_space_aligned(self) -> bool:
        return self.separator in (SPACE, SPACES)

    def cells(self, row: int) -> list[Cell]:
        return [column[row] for column in self.columns[: self.widths[row]]]

    def head(self) -> list[list[Cell]]:
        return [self.cells(row) for row in range(min(HEAD_ROWS, len(self.numbers)))]


def grid_of_rows(rows: Sequence[Row]) -> Grid:
    cells = itertools.zip_longest(*(row.cells for row in rows), fillvalue="")
    return Grid(
        np.array([row.number for row in rows], np.intp),
        np.array([len(row.cells) for row in rows], np.int32),
        list(map(Column.of, cells)),
    )


def grid_of_frame(frame: "pd.DataFrame", first: int) -> Grid:
    """The frame's values, in rows that are numbered from ``first``."""
    columns = [_column(values) for _, values in frame.items()]
    numbers, widths = np.arange(first, first + len(frame)), np.zeros(len(frame), np.int32)
    for width, column in enumerate(columns, 1):
        widths[column.filled] = width
    if widths.all():
        return Grid(numbers, widths, columns)
    rows = np.flatnonzero(widths)
    return Grid(numbers[rows], widths[rows], [column.take(rows) for column in columns])


def stacked(grids: Sequence[Grid]) -> Grid:
    def column(grid: Grid, position: int) -> Column:
        if position < len(grid.columns):
            return grid.columns[position]
        return Column.of_numbers(np.full(len(grid.numbers), np.nan))

    width = max(len(grid.columns) for grid in grids)
    return Grid(
        np.concatenate([grid.numbers for grid in grids]),
        np.concatenate([grid.widths for grid in grids]),
        [Column.stacked([column(grid, position) for grid in grids]) for position in range(width)],
    )


def _column(values: "pd.Series[Any]") -> Column:
    import pandas as pd

    if values.dtype.kind in "iuf":
        return Column.of_numbers(values.to_numpy(float, na_value=np.nan))
    if pd.api.types.infer_dtype(values) in ("string", "categorical"):
        codes, distinct = pd.factorize(values)
        return Column.of([*map(as_cell, distinct.tolist()), ""]).take(codes)  # Missing has code -1.
    return Column.of(map(as_cell, values.tolist()))
