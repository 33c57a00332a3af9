"""The table of genotype classes that the kernel works on: its memory, and its contents."""

from collections.abc import Iterable, Sequence
from typing import Any, Protocol

import attrs
import numpy as np
from numpy.typing import NDArray

from lenski_sim import memory
from lenski_sim.errors import InputError
from lenski_sim.model import Floats, Genotype, Model, Multiplicative
from lenski_sim.model.epistasis import checked_eta
from lenski_sim.strategies.cells.costs import BYTES_PER_CLASS, expected_classes
from lenski_sim.strategies.cells.memo import remembering_last
from lenski_sim.strategies.kernel import census
from lenski_sim.strategies.kernel import layout as at

_SPARE_EVENTS = 16_384
_NO_GENOTYPES = np.empty(0, at.GENOTYPE)
_ROWS = {
    "cells": at.CELLS,
    "rate": at.RATE,
    "mutator": at.MUTATOR,
    "epistasis_factor": at.EPISTASIS_FACTOR,
}
#: The columns that checkpoints and saved simulations know by another name.
_STORED_NAMES = {"epistasis_factor": "leverage"}


class ClassColumns(Protocol):
    def __getitem__(self, name: str, /) -> NDArray[Any]:
        """One value for each class."""


class ClassTable:
    """The arrays share one capacity. What is never used of it takes address space, not memory."""

    def __init__(self, flask: at.Record, capacity: int) -> None:
        self._flask = flask
        self.lanes = np.empty(at.LANES)
        self._genotypes = _NO_GENOTYPES
        #: None until an environment gives `Conditions`.
        self.conditions: Floats | None = None
        self._conditions_rows: list[Floats] = []
        self._allocate(capacity)

    @classmethod
    def from_model(cls, flask: at.Record, model: Model, rng: np.random.Generator) -> "ClassTable":
        """The first founders: each genotype of the start gets its share of N, rounded at random."""
        shares, rows, lineages = _first_classes(model)
        count = len(shares)
        # A draw that does not fit is made again, which costs much in a long step.
        expected = expected_classes(model) * (3 if flask["tolerance"] else 1)
        classes = cls(flask, 2 * (count + min(expected, 4_000_000)) + 64)
        flask["classes"] = flask["end"] = flask["next_id"] = count
        classes.table[: len(rows), :count] = rows
        # These are not remembered: a user's function may read values that have changed since.
        factors = [_epistasis_factor(model, genotype) for genotype in model.start.genotypes]
        classes.table[at.EPISTASIS_FACTOR, :count] = factors
        classes.lineages[:count].view(np.uint8)[:] = lineages
        edges = np.minimum(np.floor(shares * model.founders + rng.random()), model.founders)
        edges[-1] = model.founders
        cells = classes.table[at.CELLS, :count]
        cells[:] = edges
        cells[1:] -= edges[:-1]
        return classes

    def __len__(self) -> int:
        return int(self._flask["classes"])

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.column(name)[: len(self)]

    def column(self, name: str) -> NDArray[Any]:
        """A view of the whole capacity, including any classes of a draw that is not yet kept."""
        row = _ROWS.get(name)
        column: NDArray[Any] = self.lineages[name] if row is None else self.table[row]
        return column

    def conditions_rows(self) -> list[Floats]:
        if self.conditions is None:
            self.conditions = np.empty((at.CONDITIONS_ROWS, len(self.lineages)))
            self._conditions_rows = list(self.conditions)
        return self._conditions_rows

    def genotypes(self, flasks: at.Records, trunk: at.Records) -> at.Records:
        """The trunk and today's classes, parents first. The next call overwrites them."""
        if len(self._genotypes) < len(trunk) + len(self.lineages):
            self._genotypes = np.empty(2 * len(trunk) + len(self.lineages), at.GENOTYPE)
        arrays = self.table, self.lineages, self.columns, trunk, self._genotypes
        return self._genotypes[: census.list_genotypes(flasks, *arrays)]

    def state(self) -> dict[str, NDArray[Any]]:
        names = (*_ROWS, *(at.LINEAGE.names or ()))
        return {_STORED_NAMES.get(name, name): self[name].copy() for name in names}

    def restore(self, state: dict[str, Any]) -> None:
        renamed = {name: state[stored] for name, stored in _STORED_NAMES.items()}
        self.fill({"source": at.UNNAMED_SOURCE, **state, **renamed})  # Format 1 had no sources.

    def fill(self, contents: dict[str, Any]) -> None:
        count = len(contents["cells"])
        # Compiled code trusts these indices, and they may come from a file.
        if not np.all(
            (contents["parent"] >= at.NO_PARENT) & (contents["parent"] < np.arange(count))
        ):
            raise InputError("a class comes before its parent")
        if count >= len(self.lineages):
            self._allocate(2 * count)
        self._flask["classes"] = self._flask["end"] = count
        for name in (*_ROWS, *(at.LINEAGE.names or ())):
            self[name][:] = contents[name]

    def append(self, contents: dict[str, NDArray[Any]]) -> None:
        """Write new classes after the last. The kernel takes them in at its next call."""
        end = len(self) + len(contents["cells"])
        while end >= len(self.lineages):
            self.enlarge()
        for name, values in contents.items():
            self.column(name)[len(self) : end] = values

    def enlarge(self) -> None:
        table, lineages, conditions, count = self.table, self.lineages, self.conditions, len(self)
        capacity = 2 * len(lineages)
        if (size := capacity * BYTES_PER_CLASS) > memory.NEGLIGIBLE and size > memory.available():
            raise self._out_of_memory()
        self._allocate(capacity)
        for row in (*range(at.PERSISTENT_ROWS), self._flask["effective_rate_row"]):
            self.table[row, :count] = table[row, :count]
        self.lineages[:count] = lineages[:count]
        for row in range(at.GIVEN_ROWS) if conditions is not None else ():
            self.conditions_rows()[row][:count] = conditions[row, :count]  # type: ignore[index]

    def _allocate(self, capacity: int) -> None:
        self.conditions = None
        try:
            self.table, self.lineages, self.columns, self.events = (
                np.empty((at.ROWS, capacity)),
                np.empty(capacity, at.LINEAGE),
                np.empty(capacity, np.int32),
                np.empty(at.EVENTS_PER_CLASS * capacity + _SPARE_EVENTS, at.EVENT),
            )
        except MemoryError:  # Under `ulimit -v`, unused room counts too.
            raise self._out_of_memory() from None

    def _out_of_memory(self) -> InputError:
        return InputError(
            f"the population outgrew the memory that this process may use on day "
            f"{self._flask['day']}; lower the mutation rates, or keep the flask smaller"
        )


@attrs.frozen
class PreviewedColumns:
    """The columns of the classes that a preview has left in the table."""

    _table: ClassTable
    _count: int

    def __getitem__(self, name: str) -> NDArray[Any]:
        column = self._table.table[at.SAMPLED] if name == "cells" else self._table.column(name)
        return column[: self._count]


@remembering_last
def _first_classes(model: Model) -> tuple[Floats, Floats, NDArray[np.uint8]]:
    """The running sum of the start's shares, its rows of the table, and its lineages' bytes."""
    first = _plain_columns(model.start.genotypes)
    cells = first["cells"].cumsum()
    first["id"][:], first["category"][:] = np.arange(len(cells)), at.FOUNDING
    first["status"][:], rates = at.FOUNDER, first["rate"]
    first["effect"] = rates - np.sum(np.diff(cells, prepend=0) * rates) / cells[-1]
    lineages = np.zeros(len(cells), at.LINEAGE)
    for name in at.LINEAGE.names or ():
        lineages[name] = first[name]
    return (
        cells / cells[-1],
        np.array([first[name] for name in ("cells", "rate", "mutator")]),
        lineages.view(np.uint8),
    )


def as_columns(genotypes: Sequence[Genotype], model: Model) -> dict[str, NDArray[Any]]:
    """Classes without a parent, and as yet without ids."""
    factors = np.array([_epistasis_factor(model, genotype) for genotype in genotypes])
    return _plain_columns(genotypes) | {"epistasis_factor": factors}


def _plain_columns(genotypes: Sequence[Genotype]) -> dict[str, NDArray[Any]]:
    lineages = np.zeros(len(genotypes), at.LINEAGE)
    lineages["parent"] = lineages["parent_id"] = at.NO_PARENT
    lineages["id"] = at.NO_ID
    own = ("cells", "rate", "mutator", "marker", "mutations")
    return {
        **{name: lineages[name] for name in at.LINEAGE.names or ()},
        **{name: np.array([getattr(genotype, name) for genotype in genotypes]) for name in own},
    }


def as_genotypes(
    classes: ClassColumns, cells: NDArray[np.float64], model: Model, named: Iterable[dict[str, Any]]
) -> list[Genotype]:
    """The classes that have any cells. ``named`` has the genes and gains of each of those."""
    multiplicative = isinstance(model.epistasis, Multiplicative)
    columns = (
        classes[name] for name in ("rate", "mutations", "marker", "mutator", "epistasis_factor")
    )
    return [
        Genotype(
            cells=count,
            rate=rate,
            mutations=mutations,
            marker=marker,
            mutator=mutator,
            effect_scale=epistasis_factor / rate if multiplicative and rate else 1.0,
            **own,
        )
        for count, rate, mutations, marker, mutator, epistasis_factor, own in zip(
            *(column[cells > 0].tolist() for column in (cells, *columns)), named, strict=True
        )
    ]


def _epistasis_factor(model: Model, genotype: Genotype) -> float:
    if isinstance(model.epistasis, Multiplicative):
        return genotype.rate * genotype.effect_scale
    return checked_eta(model.epistasis, genotype.rate) if genotype.rate else 0.0
