"""The table that the readers work on, with its skipped rows and its warnings."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from lenski_sim.errors import InputError, MissingColumnError
from lenski_sim.messages import argument
from lenski_sim.model import Floats
from lenski_sim.tables.cells import DECIMAL_MARKS, as_text, is_number, label_key, name_key
from lenski_sim.tables.encoded_column import Column, Groups, Indices, Mask

#: The numbers of the rows that were left out, by reason.
Skipped: TypeAlias = Mapping[str, tuple[int, ...]]

NOTE = "a note or summary"


def listed(items: Iterable[object], most: int = 15) -> str:
    """The first items, quoted and separated by commas, for a message."""
    shown = [repr(item)[:60] for item in itertools.islice(items, most + 1)]
    return ", ".join([*shown[:most], "…"] if len(shown) > most else shown)


def listed_rows(rows: Sequence[int]) -> str:
    rows = list(dict.fromkeys(rows))  # With times across the top, a row has several values.
    return f"{'rows' if len(rows) > 1 else 'row'} {listed(rows, 6)}"


def describe_rows(reasons: Skipped) -> str:
    return "; ".join(
        f"{len(rows)} with {reason} ({listed_rows(rows)})" for reason, rows in reasons.items()
    )


class Table:
    """Columns are addressed by position. Messages name a row by its number in the file."""

    def __init__(
        self,
        name: str,
        names: list[str],
        columns: list[Column],
        row_numbers: Indices,
        separator: str | None,
        decimal: str | None,
    ) -> None:
        self.name = name
        self.columns = columns
        self.set_header(names)
        self.row_numbers = row_numbers
        #: How it differed from a plain long table, in words for the user.
        self.layout: list[str] = []
        #: The columns that the layout made or found: "time", "value", "population", "block"….
        self.roles: dict[str, int] = {}
        #: Whether the times were in the header, and have been moved to a column.
        self.had_times_across = False
        #: The unit of time that such a header, or labels such as A_500gen, gave.
        self.unit_in_labels: str | None = None
        #: The time in the name of each of the header's columns that were moved to rows.
        self.header_times: dict[int, float] = {}
        #: The header's columns that served a purpose.
        self.used: set[int] = set()
        #: What messages call each row, for a table that is not a file's, such as one of samples.
        self.row_names: Mapping[int, str] = {}
        self.skipped: dict[str, tuple[int, ...]] = {}
        self.warnings: list[str] = []
        self.separator = separator
        self._stated_mark = decimal
        self._seen_mark: str | None = None

    def __len__(self) -> int:
        return len(self.row_numbers)

    @property
    def decimal_mark(self) -> str | None:
        """The mark that the user gave, or that the numbers read so far have shown."""
        return self._stated_mark or self._seen_mark

    def set_header(self, names: list[str]) -> None:
        self.names = list(names)
        #: The names as the file has them. An unnamed column that holds something is numbered.
        self.header = [
            name or (f"column {number}" if column.filled.any() else "")
            for number, (name, column) in enumerate(zip(names, self.columns, strict=False), 1)
        ]
        #: For each column, those of the header that it was made from.
        self.origins = [[position] for position in range(len(names))]

    def origins_of(self, columns: Iterable[int]) -> list[int]:
        return [origin for column in columns for origin in self.origins[column]]

    def use(self, columns: Iterable[int]) -> None:
        self.used.update(self.origins_of(columns))

    def is_used(self, column: int) -> bool:
        return self.used.issuperset(self.origins[column])

    def keep_columns(self, columns: list[int]) -> None:
        self.names = [self.names[column] for column in columns]
        self.columns = [self.columns[column] for column in columns]
        self.origins = [self.origins[column] for column in columns]
        self.roles = {role: columns.index(column) for role, column in self.roles.items()}

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def add(self, name: str, column: Column, origins: Iterable[int] = ()) -> int:
        """Append a column, under a name that no other has."""
        while name_key(name) in map(name_key, self.names):
            name += " 2"
        self.names.append(name)
        self.columns.append(column)
        self.origins.append(list(origins))
        return len(self.columns) - 1

    def keep(self, rows: Mask | Indices) -> None:
        if rows.dtype != bool or not rows.all():
            self.columns = [column.take(rows) for column in self.columns]
            self.row_numbers = self.row_numbers[rows]

    def skip(self, unusable: Mask, reason: str) -> None:
        if unusable.any():
            numbers = {*self.skipped.get(reason, ()), *self.row_numbers[unusable].tolist()}
            self.skipped[reason] = tuple(sorted(numbers))
            self.keep(~unusable)

    def names_as_populations(self, names: list[str]) -> Groups:
        """Treat names of columns or blocks as populations. Equal names merge, with a warning."""
        ids, labels = groups = Column.of(names).groups
        if twice := [labels[i] for i in np.flatnonzero(np.bincount(ids) > 1)]:
            self.warn(
                f"{self.name} has {listed(twice)} more than once, and each name is taken as one "
                "population; if they are different ones, give each a name of its own"
            )
        return groups

    def matching(self, pattern: str) -> list[int]:
        """The columns whose `name_key` matches."""
        matches = re.compile(pattern).fullmatch
        return [i for i, name in enumerate(self.names) if matches(name_key(name))]

    def first_matching(self, patterns: Iterable[str]) -> list[int]:
        """The columns that match the first pattern with any match."""
        return next(filter(None, map(self.matching, patterns)), [])

    def find(self, *patterns: str, remedy: str = "rename one") -> int | None:
        """The one column that matches the first pattern with any match, or None."""
        columns = self.first_matching(patterns)
        return self.only(columns, remedy) if columns else None

    def only(self, columns: list[int], remedy: str) -> int:
        if len(columns) > 1:
            names = self.listed(columns)
            raise InputError(f"{self.name} has several columns for one thing: {names}; {remedy}")
        return columns[0]

    def called(self, name: str) -> list[int]:
        """The columns of this name: exact matches if any, or else ignoring case and punctuation."""
        for key in (str, label_key, name_key):
            wanted = key(str(name))
            if columns := [i for i, ours in enumerate(self.names) if key(ours) == wanted]:
                return columns
        return []

    def named(self, name: str, option: str) -> int:
        """The one column that the user named in this option."""
        if columns := self.called(name):
            return self.only(columns, f"rename one, or name all in order with {argument('names')}")
        remedy = f"give one of them in {argument(option)}"
        error = MissingColumnError(*self.not_found(f"column {name!r}", remedy).args)
        error.option = option
        raise error

    def listed(self, columns: Iterable[int]) -> str:
        return listed(self.names[column] for column in columns)

    def not_found(self, what: str, remedy: str) -> InputError:
        return InputError(f"{self.name} has no {what} among {listed(self.names)}; {remedy}")

    def refuse_cells(self, column: int, wrong: Mask, problem: str) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            cell = listed([as_text(self.columns[column][row])])
            place = f"column {self.names[column]!r}"
            if column == self.roles.get("value"):  # The file has no such column.
                place = f"among the values ({', '.join(self.layout)})"
            number = int(self.row_numbers[row])
            row_name = self.row_names.get(number, f"row {number}")
            raise InputError(f"{self.name}, {row_name}, {place}: {cell} {problem}")

    def numbers(self, column: int, *, small: bool = False, cells: Column | None = None) -> Floats:
        """The column as numbers, with NaN for missing values.

        ``small`` says that the values are under 1,000, so that any mark in them is a decimal mark.
        ``cells`` is the column with some notation removed; messages still quote the original.
        """
        cells = self.columns[column] if cells is None else cells
        marks = [self._stated_mark] if self._stated_mark else DECIMAL_MARKS
        by_point, by_comma = cells.texts.readings.values()
        if np.array_equal(by_point, by_comma, equal_nan=True):
            marks, small = [marks[0]], False  # No cell reveals which mark is used.
        readings = {mark: cells.reading(mark) for mark in marks}
        unread = {mark: np.isnan(values) & ~cells.missing for mark, values in readings.items()}
        whole = [mark for mark in marks if not unread[mark].any()]
        if not whole:
            wrong = min(unread.values(), key=np.count_nonzero)
            is_mixed = is_number(cells[int(wrong.argmax())])
            remedy = "write all with one decimal mark" if is_mixed else "correct or empty it"
            self.refuse_cells(column, wrong, f"cannot be read as a number; {remedy}")
        if (
            len(whole) > 1
            and (ambiguous := ~cells.missing & (readings["."] != readings[","])).any()
        ):
            return readings[self._resolve_decimal_mark(column, cells, ambiguous, small)]
        if len(whole) == 1 and small:
            self._seen_mark = whole[0]
        return readings[whole[0]]

    def _resolve_decimal_mark(
        self, column: int, cells: Column, ambiguous: Mask, small: bool
    ) -> str:
        """Decide from the rest of the table whether 1,500 means 1.5 or 1500."""
        cells = cells.take(ambiguous)
        written = "," if "," in as_text(cells[0]) else "."
        if small:
            self._seen_mark = written
            return written
        mark = self._seen_mark or self._mark_in_use()
        if self.separator in (",", None) and mark != ",":
            return "."
        # A value such as 2,000 is probably thousands, even in a table with decimal commas.
        is_round = cells.text_is(lambda text: text.endswith("00")).all()
        if mark is None or (mark == written and is_round):
            problem = "has either a decimal mark or a thousands separator"
            self.refuse_cells(
                column, ambiguous, f"{problem}; set {argument('decimal')} to '.' or ','"
            )
        return mark or written

    def _mark_in_use(self) -> str | None:
        marks = [
            mark
            for mark in DECIMAL_MARKS
            if not any(np.isnan(c.reading(mark)[c.are_numbers]).any() for c in self.columns)
        ]
        return marks[0] if len(marks) == 1 else None
