"""A dictionary-encoded column of cells, so that each distinct text is parsed only once."""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lenski_sim.model import Floats
from lenski_sim.tables.cells import DECIMAL_MARKS, Cell, as_number, as_text, is_missing, label_key

Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.signedinteger[Any]]

_CODE = np.int32


class Groups(NamedTuple):
    """For each row, the position of its label among the distinct labels."""

    ids: Indices
    labels: list[str]

    def per_row(self) -> NDArray[np.object_]:
        return np.array(self.labels, dtype=object)[self.ids]


class Texts(list[str]):
    """The distinct texts of a column, with the blank first. Subsets of the column share them."""

    @functools.cached_property
    def readings(self) -> dict[str, Floats]:
        """The value of each text under either decimal mark, or NaN if it is not a number."""
        return {m: np.array([as_number(text, m) for text in self], float) for m in DECIMAL_MARKS}

    @functools.cached_property
    def are_numbers(self) -> Mask:
        return np.asarray(np.isfinite(list(self.readings.values())).any(axis=0))


class Column:
    """Each cell is a number in ``typed``, or else the text in ``texts`` at its code."""

    def __init__(self, texts: Texts, codes: Indices, typed: Floats) -> None:
        self.texts = texts
        self.codes = codes
        self.typed = typed

    @classmethod
    def of(cls, cells: Iterable[Cell]) -> "Column":
        cells, known = list(cells), {"": 0}
        codes = [known.setdefault(c, len(known)) if isinstance(c, str) else 0 for c in cells]
        typed = [math.nan if isinstance(cell, str) else cell for cell in cells]
        return cls(Texts(known), np.array(codes, _CODE), np.array(typed, float))

    @classmethod
    def of_numbers(cls, values: Floats) -> "Column":
        return cls(Texts([""]), np.zeros(len(values), _CODE), values)

    @classmethod
    def stacked(cls, columns: Sequence["Column"]) -> "Column":
        """Concatenate the columns."""
        known: dict[str, int] = {}
        codes = [
            column.by_text(np.array([known.setdefault(t, len(known)) for t in column.texts], _CODE))
            for column in columns
        ]
        typed = np.concatenate([column.typed for column in columns])
        return cls(Texts(known), np.concatenate(codes), typed)

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> Cell:
        value = float(self.typed[row])
        return self.texts[int(self.codes[row])] if math.isnan(value) else value

    def take(self, rows: NDArray[Any] | slice) -> "Column":
        return Column(self.texts, self.codes[rows], self.typed[rows])

    def mapped(self, change: Callable[[str], Cell]) -> "Column":
        """Apply ``change`` to each text. Cells that are already numbers stay as they are."""
        changed = Column.of(map(change, self.texts)).take(self.codes)
        is_text = np.isnan(self.typed)
        typed = np.where(is_text, changed.typed, self.typed)
        return Column(changed.texts, np.where(is_text, changed.codes, 0), typed)

    def by_text(self, values: NDArray[Any]) -> NDArray[Any]:
        """Expand ``values``, which has an entry for each distinct text, to one for each cell."""
        if (values == values[0]).all():
            return np.full(len(self), values[0])
        return values.take(self.codes, mode="clip")  # Clipping skips the bounds check.

    def text_is(self, test: Callable[[str], object]) -> Mask:
        passes = np.array([bool(test(text)) for text in self.texts])
        found = self.by_text(passes)
        return np.asarray(found & np.isnan(self.typed)) if passes.any() else found

    @functools.cached_property
    def filled(self) -> Mask:
        return np.asarray((self.codes != 0) | ~np.isnan(self.typed))

    @functools.cached_property
    def missing(self) -> Mask:
        return self.text_is(is_missing)

    @functools.cached_property
    def are_numbers(self) -> Mask:
        return np.asarray(self.by_text(self.texts.are_numbers) | np.isfinite(self.typed))

    @property
    def share_of_numbers(self) -> float:
        """The fraction of numbers among the cells that are not missing."""
        filled = len(self) - int(np.count_nonzero(self.missing))
        return float(np.count_nonzero(self.are_numbers) / max(filled, 1))

    @property
    def varies(self) -> bool:
        """Whether the column holds more than one distinct value."""
        is_other = (self.typed != self.typed[:1]) & ~(
            np.isnan(self.typed) & np.isnan(self.typed[:1])
        )
        return bool((self.codes != self.codes[:1]).any() or is_other.any())

    def reading(self, mark: str) -> Floats:
        """The cells parsed with this decimal mark, and NaN for those that are not numbers."""
        values = self.by_text(self.texts.readings[mark])
        np.copyto(values, self.typed, where=np.isfinite(self.typed))
        return values

    @functools.cached_property
    def groups(self) -> Groups:
        """Group the cells as labels, ignoring case and spaces. Each keeps its first spelling."""
        import pandas as pd

        codes, is_typed = self.codes.copy(), ~np.isnan(self.typed)
        typed_codes, typed = pd.factorize(self.typed[is_typed])
        codes[is_typed] = typed_codes + len(self.texts)
        cells = [*self.texts, *typed.tolist()]
        ids, used = pd.factorize(codes)
        first: dict[str, tuple[int, str]] = {}
        merged = [
            first.setdefault(label_key(cells[code]), (len(first), as_text(cells[code])))[0]
            for code in used.tolist()
        ]
        ids = ids if len(first) == len(used) else np.array(merged)[ids]
        return Groups(ids, [label for _, label in first.values()])


def pair_ids(first: Indices, second: Indices) -> Indices:
    """An id for each distinct pair of ids, counted from 0 in the order of first occurrence."""
    import pandas as pd

    return pd.factorize(first * (int(second.max()) + 1) + second)[0]


def first_rows(ids: Indices) -> Indices:
    """The first row of each id, for ids that are counted in the order of first occurrence."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(ids), prepend=-1))


def group_ids(columns: Iterable[Column], rows: int) -> Indices:
    """An id for each distinct combination of labels, in the order of first occurrence."""
    ids: Indices = np.zeros(rows, np.intp)
    for column in columns:
        ids = pair_ids(ids, column.groups.ids)
    return ids
