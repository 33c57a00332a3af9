"""A lab's table: columns found by name, numbers read with care, and a record of skipped rows."""

import itertools
import math
import operator
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from lenski_sim.errors import InputError
from lenski_sim.lab.cells import (
    DECIMAL_MARKS,
    Cell,
    as_number,
    as_text,
    is_gap,
    is_number,
    label_key,
    name_key,
)
from lenski_sim.lab.sources import Grid, Recogniser, Source, read_grid
from lenski_sim.model import Floats

Mask: TypeAlias = NDArray[np.bool_]
#: The numbers of the rows that were left out, by reason.
Skipped: TypeAlias = Mapping[str, tuple[int, ...]]

NOTE = "a note or summary"
SUMMARY = re.compile(
    r"(grand)?(total|mean)s?|sum|average|avg|median|sd|stdev|std|se|sem|stderr|ci(95)?|min|max"
)
_CONDITION = re.compile(r"(.+?)(<=|>=|!=|==|=|<|>)(.*)", re.DOTALL)
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def is_summary(label: str) -> bool:
    return SUMMARY.fullmatch(label.casefold().rstrip(":")) is not None


def listed(items: Iterable[object], most: int = 15) -> str:
    """The first items, as a message shows them."""
    shown = [repr(item)[:60] for item in itertools.islice(items, most + 1)]
    return ", ".join(shown[:most] + ["…"] * (len(shown) > most))


def describe_rows(reasons: Skipped) -> str:
    return "; ".join(
        f"{len(rows)} with {reason} (row{'s' * (len(rows) > 1)} {listed(rows, 6)})"
        for reason, rows in reasons.items()
    )


def as_list(option: str, value: str | Sequence[str] | None) -> list[str]:
    """The value of an option that takes one string or several."""
    values = [value] if isinstance(value, str) else [] if value is None else value
    if isinstance(values, Mapping) or not isinstance(values, Iterable):
        raise InputError(f"`{option}` must be a string or a list of strings, not {value!r}")
    return [str(item) for item in values]


class Table:
    """Columns are known by position, and rows by their number in the file."""

    def __init__(
        self,
        source: Source,
        known: Recogniser,
        *,
        sheet: str | None,
        decimal: str | None,
        encoding: str | None,
    ) -> None:
        if decimal not in (None, *DECIMAL_MARKS):
            raise InputError(f"`decimal` must be '.' or ',', not {decimal!r}")
        grid = read_grid(source, known, sheet, encoding)
        self.name = grid.name
        self.names = _column_names(grid)
        self.skipped: dict[str, tuple[int, ...]] = {}
        self._stated_mark = decimal
        self._seen_mark: str | None = None
        self._separator = grid.separator
        self._rows = grid.rows[1:]
        header = grid.rows[0].cells
        self.skip([row.cells == header for row in self._rows], "the header again")
        self.skip([_is_note(row.cells) for row in self._rows], NOTE)
        if self._rows and not any(map(is_number, self._rows[0].cells)):
            self.skip(np.arange(len(self)) == 0, "units or other text")
        if not self._rows:
            raise InputError(f"{self.name} has no rows of numbers below its header")
        self._check_widths(grid)

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def row_numbers(self) -> NDArray[np.int64]:
        return np.array([row.number for row in self._rows], dtype=np.int64)

    def matching(self, pattern: str) -> list[int]:
        """The columns whose `name_key` matches."""
        return [i for i, name in enumerate(self.names) if re.fullmatch(pattern, name_key(name))]

    def find(self, *patterns: str, remedy: str = "rename one") -> int | None:
        """The column that matches the first pattern that any column does."""
        for pattern in patterns:
            if columns := self.matching(pattern):
                return self._only(columns, remedy)
        return None

    def named(self, name: str, option: str) -> int:
        """The column that the user chose, spelled as loosely as still singles it out."""
        for key in (str, label_key, name_key):
            if columns := [i for i, ours in enumerate(self.names) if key(ours) == key(str(name))]:
                return self._only(columns, "rename one")
        raise self.lacks(f"column {name!r}", f"give one of them in `{option}`")

    def lacks(self, what: str, remedy: str) -> InputError:
        return InputError(f"{self.name} has no {what} among {listed(self.names)}; {remedy}")

    def cells(self, column: int) -> list[Cell]:
        return [row.cells[column] if column < len(row.cells) else "" for row in self._rows]

    def labels(self, column: int) -> list[str]:
        """The column as text, each label spelled as where it first occurs."""
        cells = self.cells(column)
        first: dict[str, str] = {}
        spelling = {c: first.setdefault(label_key(c), as_text(c)) for c in dict.fromkeys(cells)}
        return [spelling[cell] for cell in cells]

    def share_of_numbers(self, column: int) -> float:
        """Among the cells that are not gaps."""
        filled = [cell for cell in self.cells(column) if not is_gap(cell)]
        return sum(map(is_number, filled)) / max(len(filled), 1)

    def numbers(self, column: int, *, small: bool = False) -> Floats:
        """The column with NaN in its gaps. ``small`` numbers have no thousands to group."""
        cells = self.cells(column)
        filled = [cell for cell in dict.fromkeys(cells) if not is_gap(cell)]
        marks = [self._stated_mark] if self._stated_mark else DECIMAL_MARKS
        readings = {mark: [as_number(cell, mark) for cell in filled] for mark in marks}
        whole = {mark: values for mark, values in readings.items() if None not in values}
        if not whole:
            best = min(readings.values(), key=lambda values: values.count(None))
            cell = filled[best.index(None)]
            remedy = "write all with one decimal mark" if is_number(cell) else "correct or empty it"
            raise self.refusal(column, cells.index(cell), f"cannot be read as a number; {remedy}")
        mark = next(iter(whole))
        if len(whole) > 1 and whole["."] != whole[","]:
            doubtful = [cell for cell, a, b in zip(filled, *whole.values(), strict=True) if a != b]
            mark = self._settle_mark(column, doubtful, small)
        elif len(whole) == 1 and small:
            self._seen_mark = mark
        values = dict(zip(filled, whole[mark], strict=True))
        return np.array([values.get(cell, math.nan) for cell in cells], dtype=float)

    def refusal(self, column: int, index: int, problem: str) -> InputError:
        cell = listed([as_text(self.cells(column)[index])])
        where = f"{self.name}, row {self._rows[index].number}, column {self.names[column]!r}"
        return InputError(f"{where}: {cell} {problem}")

    def refuse_any(self, column: int, wrong: Mask, problem: str) -> None:
        if wrong.any():
            raise self.refusal(column, int(wrong.argmax()), problem)

    def skip(self, unusable: Mask | list[bool], reason: str) -> None:
        if numbers := tuple(row.number for row in itertools.compress(self._rows, unusable)):
            self.skipped[reason] = tuple(sorted(self.skipped.get(reason, ()) + numbers))
            self._keep(np.logical_not(unusable))

    def select(self, where: str | Sequence[str] | None) -> None:
        """Keep the rows that meet every condition, such as ``Mutator=No`` or ``Day<=300``."""
        for condition in as_list("where", where):
            self._keep(self._meeting(condition))
            if not self._rows:
                raise InputError(f"no row of {self.name} is left by {condition!r} in `where`")

    def _keep(self, wanted: Mask) -> None:
        self._rows = list(itertools.compress(self._rows, wanted))

    def _meeting(self, condition: str) -> Mask:
        if not (parts := _CONDITION.fullmatch(condition)):
            raise InputError(
                f"`where` takes a column, one of = != < <= > >= and a value, like "
                f"'Generation<=20000', not {condition!r}"
            )
        name, relation, value = (part.strip() for part in parts.groups())
        column = self.named(name, "where")
        if relation in _ORDERS:
            if (bound := as_number(value, ".")) is None:
                raise InputError(f"{relation} in `where` needs a number, not {value!r}")
            return np.asarray(_ORDERS[relation](self.numbers(column), bound))
        choices = [choice.strip(" '\"") for choice in value.split("|")]
        equal = np.any([self._equal(column, choice) for choice in choices], axis=0)
        return np.asarray(~equal if relation == "!=" else equal)

    def _equal(self, column: int, value: str) -> Mask:
        labels = self.labels(column)
        equal = np.array([label_key(label) == label_key(value) for label in labels])
        number = as_number(value, ".")
        if not equal.any() and number is not None and self.share_of_numbers(column) == 1:
            equal = self.numbers(column) == number
        if not equal.any():
            raise InputError(
                f"`where` asks about {value!r}, but column {self.names[column]!r} of "
                f"{self.name} holds only {listed(dict.fromkeys(labels))}"
            )
        return equal

    def _only(self, columns: list[int], remedy: str) -> int:
        if len(columns) > 1:
            names = listed(self.names[column] for column in columns)
            raise InputError(f"{self.name} has several columns for one thing: {names}; {remedy}")
        return columns[0]

    def _settle_mark(self, column: int, doubtful: list[Cell], small: bool) -> str:
        """Is 1,500 one and a half, or fifteen hundred? The rest of the table may tell."""
        written = "," if "," in as_text(doubtful[0]) else "."
        if small:
            self._seen_mark = written
            return written
        mark = self._seen_mark or self._mark_in_use()
        if self._separator in (",", None) and mark != ",":
            return "."
        # Nobody writes 500 and 2,000 to mean five hundred and two.
        is_round = all(as_text(cell).endswith("00") for cell in doubtful)
        if mark is None or (mark == written and is_round):
            raise self.refusal(
                column,
                self.cells(column).index(doubtful[0]),
                "has either a decimal mark or a thousands separator; set `decimal` to '.' or ','",
            )
        return mark

    def _mark_in_use(self) -> str | None:
        cells = {cell for row in self._rows for cell in row.cells if is_number(cell)}
        marks = [m for m in DECIMAL_MARKS if all(as_number(cell, m) is not None for cell in cells)]
        return marks[0] if len(marks) == 1 else None

    def _check_widths(self, grid: Grid) -> None:
        width = len(self.names)
        for number, cells in self._rows:
            if grid.is_space_aligned and len(cells) != width:
                remedy = "write NA in gaps and quote names that hold spaces, or save it as CSV"
            elif grid.separator and any(cells[width:]):
                remedy = f"name every column, and quote values that hold {grid.separator!r}"
            else:
                continue
            raise InputError(
                f"{self.name}, row {number} has {len(cells)} values under {width} names; {remedy}"
            )


def _column_names(grid: Grid) -> list[str]:
    names = [as_text(cell) for cell in grid.rows[0].cells]
    if grid.is_space_aligned and names[0] == "#":  # As NumPy and gnuplot write a header.
        return names[1:]
    return names


def _is_note(cells: list[Cell]) -> bool:
    first = next(cell for cell in cells if cell != "")
    if not isinstance(first, str):
        return False
    if re.match("#+( |$)", first) or is_summary(first):
        return True
    return cells.count("") == len(cells) - 1 and not is_number(first)
