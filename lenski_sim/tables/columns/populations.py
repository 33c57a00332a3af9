"""Which population each row belongs to."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from lenski_sim.messages import argument
from lenski_sim.tables.cells import label_key
from lenski_sim.tables.encoded_column import Groups, Indices
from lenski_sim.tables.options import Names, as_list
from lenski_sim.tables.table import Table, describe_rows
from lenski_sim.tables.usual_names import POPULATION

if TYPE_CHECKING:
    import pandas as pd

UNNAMED_POPULATION = "unnamed"


def population_columns(table: Table, chosen: Names) -> list[int]:
    """The columns that the user chose, or else one with a usual name, or else the layout's."""
    if names := as_list("population", chosen):
        return list(dict.fromkeys(table.named(name, "population") for name in names))
    column = table.find(*POPULATION, remedy=f"choose one with {argument('population')}")
    column = table.roles.get("population") if column is None else column
    return [] if column is None else [column]


def pair_ids(first: Indices, second: Indices) -> Indices:
    """An id for each distinct pair of ids, counted from 0 in the order of first occurrence."""
    import pandas as pd

    return pd.factorize(first * (int(second.max()) + 1) + second)[0]


def first_rows(ids: Indices) -> Indices:
    """The first row of each id, for ids that are counted in the order of first occurrence."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(ids), prepend=-1))


def populations(table: Table, columns: list[int]) -> Groups:
    """Each row's population. Several columns name one together, as in "warm / 1"."""
    if not columns:
        return Groups(np.zeros(len(table), np.intp), [UNNAMED_POPULATION])
    ids, labels = table.columns[columns[0]].groups
    for column in columns[1:]:
        more = table.columns[column].groups
        pairs = pair_ids(ids, more.ids)
        labels = [f"{labels[ids[row]]} / {more.labels[more.ids[row]]}" for row in first_rows(pairs)]
        ids = pairs
    if "" in labels and len(labels) > 1:
        blank = {
            "no population": tuple(np.unique(table.row_numbers[ids == labels.index("")]).tolist())
        }
        table.warnings.append(
            f"{describe_rows(blank)} count as one population, {UNNAMED_POPULATION!r}"
        )
    return Groups(ids, [label or UNNAMED_POPULATION for label in labels])


def spelled_alike(tables: Sequence["pd.DataFrame"]) -> list["pd.DataFrame"]:
    """The readers' tables, with each population spelled as in the first table that has it."""
    first: dict[str, str] = {}
    alike = []
    for table in tables:
        names = table["population"]
        spelling = {name: first.setdefault(label_key(name), name) for name in names.unique()}
        alike.append(table.assign(population=names.map(spelling)))
    return alike
