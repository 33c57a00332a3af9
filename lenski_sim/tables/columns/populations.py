"""Which population each row belongs to."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from lenski_sim.messages import argument
from lenski_sim.tables.cells import label_key
from lenski_sim.tables.encoded_column import Groups, first_rows, pair_ids
from lenski_sim.tables.options import Names, as_list
from lenski_sim.tables.table import Table, describe_rows
from lenski_sim.tables.usual_names import ANCESTOR, POPULATION, TREATMENT_COLUMN, has_word

if TYPE_CHECKING:
    import pandas as pd

UNNAMED_POPULATION = "unnamed"
#: Signs and apostrophes are not among these, since Ara+ is not Ara, nor A' A.
_STRAY_MARKS = '.,;:_*?!`"'


def population_columns(table: Table, chosen: Names) -> list[int]:
    """The columns that the user chose, or else one with a usual name, or else the layout's."""
    if names := as_list("population", chosen):
        return list(dict.fromkeys(table.named(name, "population") for name in names))
    column = table.find(*POPULATION, remedy=f"choose one with {argument('population')}")
    column = table.roles.get("population") if column is None else column
    return [] if column is None else [column]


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
    _warn_of_stray_marks(table, labels)
    if "" in labels and len(labels) > 1:
        rows = np.unique(table.row_numbers[ids == labels.index("")]).tolist()
        blank = describe_rows({"no population": tuple(rows)})
        if table.row_names:
            blank = (
                f"{', '.join(table.row_names[row] for row in rows[:6])} and any others without a "
                "population"
            )
        table.warn(f"{blank} count as one population, {UNNAMED_POPULATION!r}")
    return Groups(ids, [label or UNNAMED_POPULATION for label in labels])


def _warn_of_stray_marks(table: Table, labels: list[str]) -> None:
    first: dict[str, str] = {}
    for label in labels:
        other = first.setdefault(label_key(label).strip(_STRAY_MARKS), label)
        if other and other != label:
            table.warn(
                f"{other!r} and {label!r} in {table.name} are taken as two populations; if they "
                "are one, spell them alike"
            )


def treatment_columns(table: Table, chosen: str | None) -> list[int]:
    """The column that the user chose, or else one called treatment, or none."""
    if chosen is not None:
        return [table.named(chosen, "treatment")]
    return [c for c in table.matching(TREATMENT_COLUMN) if table.columns[c].filled.any()][:1]


def treatments_of(data: "pd.DataFrame") -> list[str]:
    """The distinct treatments of a reader's table."""
    return data["treatment"].unique().tolist() if "treatment" in data else []


def evolved_populations(data: "pd.DataFrame") -> list[str]:
    """The populations of a reader's table, without any ancestor that has only the time 0."""
    names: list[str] = data["population"].unique().tolist()
    ancestors = [
        name
        for name in names
        if has_word(name, ANCESTOR) and not data["generation"][data["population"] == name].any()
    ]
    return [name for name in names if name not in ancestors] or names


def spelled_alike(tables: Sequence["pd.DataFrame"]) -> list["pd.DataFrame"]:
    """The readers' tables, with each population spelled as in the first table that has it."""
    first: dict[str, str] = {}
    alike = []
    for table in tables:
        names = table["population"]
        spelling = {name: first.setdefault(label_key(name), name) for name in names.unique()}
        alike.append(table.assign(population=names.map(spelling)))
    return alike
