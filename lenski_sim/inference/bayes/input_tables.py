"""A user's tables, read and checked against each other, and split by treatment."""

import contextlib
import itertools
import math
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from lenski_sim.errors import InputError, LenskiWarning, MissingColumnError
from lenski_sim.measurement.kinds import KINDS
from lenski_sim.messages import argument
from lenski_sim.tables.cells import label_key
from lenski_sim.tables.columns.populations import evolved_populations, spelled_alike, treatments_of
from lenski_sim.tables.fitness import read_fitness
from lenski_sim.tables.frequencies import read_frequencies
from lenski_sim.tables.markers import read_marker_ratios
from lenski_sim.tables.mutations import read_mutations
from lenski_sim.tables.table import listed

if TYPE_CHECKING:
    import pandas as pd

#: By the argument of `infer` that gave them.
Tables: TypeAlias = dict[str, "pd.DataFrame"]

READERS: dict[str, Callable[..., "pd.DataFrame"]] = {
    "fitness": read_fitness,
    "mutations": read_mutations,
    "marker_ratios": read_marker_ratios,
    "frequencies": read_frequencies,
}
#: Ara-5 and Ara+1 are also known as m5 and p1, as in the names of Good et al.'s files.
_LTEE_SHORT_NAME = re.compile(r"([mp])([1-6])(?:[^a-z0-9].*)?")


def read_table(kind: str, source: Any, dilution: float, treatment: str | None) -> "pd.DataFrame":
    """With a ``treatment`` that the source lacks, it is read without."""
    columns = ["generation", "day", KINDS[kind].value]
    # A table from `fitness_from_counts` has these attrs too, but no unit: its times are unread.
    is_read = "unit" in getattr(source, "attrs", {}).get("understood", {})
    if not (is_read and {"population", *columns} <= set(source.columns)):
        try:
            return read_with_treatment(kind, source, treatment, dilution=dilution)
        except InputError as error:
            error.add_note(f"To give options, pass the table that {READERS[kind].__name__} returns")
            raise
    table: pd.DataFrame = source
    # An allele frequency is NaN where it was below the variant caller's threshold.
    if not np.isfinite(table[columns[: 2 if kind == "frequencies" else 3]].to_numpy(float)).all():
        raise InputError(
            f"{argument(kind)} has had values emptied since it was read; drop those rows"
        )
    _warn_of_ignored_edits(kind, table)
    return table


def read_with_treatment(
    kind: str, source: Any, treatment: str | None, /, **options: Any
) -> "pd.DataFrame":
    """One table may name the treatments for all, so another may lack that column."""
    if treatment is not None and "treatment" not in options:
        try:
            return READERS[kind](source, treatment=treatment, **options)
        except MissingColumnError as error:
            if error.option != "treatment":
                raise
    return READERS[kind](source, **options)


def in_days_of(
    kind: str, table: "pd.DataFrame", dilution: float, *, convert: bool
) -> "pd.DataFrame":
    """The table's times at this dilution. Only where flasks differ may it be read with another."""
    understood = table.attrs["understood"]
    if math.isclose(understood["dilution"], dilution):
        return table
    if not convert:
        raise InputError(
            f"{argument(kind)} was read with a dilution of {understood['dilution']:g}, but the "
            f"model's is {dilution:g}; give both the same {argument('dilution')}"
        )
    if understood["unit"] == "generations":
        return table.assign(day=table["generation"] / math.log2(dilution))
    return table.assign(generation=table["day"] * math.log2(dilution))


def named_alike(tables: Tables) -> Tables:
    """With each population spelled in one way."""
    tables = dict(zip(tables, spelled_alike(list(tables.values())), strict=True))
    names = {label_key(x): x for table in tables.values() for x in table["population"].unique()}
    full = {}
    for key, name in names.items():
        if short := _LTEE_SHORT_NAME.fullmatch(key):
            full[name] = names.get(f"ara{'-' if short[1] == 'm' else '+'}{short[2]}", name)
    for kind, table in tables.items():
        renamed = table["population"].map(lambda name: full.get(name, name))
        if renamed.nunique() == table["population"].nunique():
            tables[kind] = table.assign(population=renamed)
    return tables


def by_treatment(tables: Tables, column: str | None) -> dict[str | None, Tables]:
    """Without a ``column``, all rows are under None."""
    if column is None:
        _warn_of_pooled_treatments(tables)
        return {None: tables}
    labels = {kind: _treatments(kind, table, column) for kind, table in tables.items()}
    if not (stated := {kind: own for kind, own in labels.items() if own is not None}):
        raise InputError(
            f"no table has the column {column!r} that {argument('treatment')} names; if you pass "
            f"what a reader returns, give the reader {argument('treatment')} too"
        )
    spelling: dict[str, str] = {}
    for kind, own in stated.items():
        stated[kind] = own.map({x: spelling.setdefault(label_key(x), x) for x in own.unique()})
    known = _treatments_by_population(tables, stated)
    for kind in tables.keys() - stated.keys():
        for name in tables[kind]["population"].unique():
            if len(known.get(name, ())) != 1:
                raise InputError(
                    f"{argument(kind)} has no column {column!r}, and the other tables do not tell "
                    f"the treatment of its population {name!r}; add that column"
                )
        stated[kind] = tables[kind]["population"].map(lambda name: min(known[name]))
    return {
        name: {kind: tables[kind][rows] for kind in tables if (rows := stated[kind] == name).any()}
        for name in spelling.values()
    }


@contextlib.contextmanager
def naming(treatment: str | None) -> Iterator[None]:
    """An error in the data says which treatment it concerns."""
    try:
        yield
    except InputError as error:
        if treatment is None:
            raise
        raise InputError(f"in the treatment {treatment!r}, {error}") from error


def without_ancestors(tables: Tables, *, kept_in: tuple[str, ...]) -> Tables:
    """An ancestor is no population to simulate."""
    return {
        kind: table
        if kind in kept_in
        else table[table["population"].isin(evolved_populations(table))]
        for kind, table in tables.items()
    }


def compare_populations(tables: Tables) -> None:
    """A marker experiment may have flasks of its own. The other tables are of the same ones."""
    names = {
        kind: {*evolved_populations(t)} for kind, t in tables.items() if kind != "marker_ratios"
    }
    for (first, ours), (second, theirs) in itertools.combinations(names.items(), 2):
        only_ours, only_theirs = (listed(sorted(x), 4) for x in (ours - theirs, theirs - ours))
        if not ours & theirs:
            raise InputError(
                f"{argument(first)} has the populations {only_ours}, and {argument(second)} has "
                f"{only_theirs}; none is in both. Name them alike"
            )
        if ours - theirs and theirs - ours:
            _warn(
                f"{only_ours} in {argument(first)} and {only_theirs} in {argument(second)} are "
                "taken as different populations; if they are the same, name them alike"
            )
        elif ours - theirs and second == "frequencies":
            _warn(
                f"{only_ours} of {argument(first)} have no rows in {argument(second)}, and are "
                "taken as not sequenced. If they were, and showed no mutation, that is data: give "
                "each such sample a row with no mutation and a frequency of 0"
            )


def _treatments(kind: str, table: "pd.DataFrame", column: str) -> "pd.Series[str] | None":
    read_from = table.attrs["understood"].get("columns", {}).get("treatment", [])
    if column not in table and label_key(column) in map(label_key, read_from):
        column = "treatment"
    if column not in table:
        return None
    if table[column].isna().any():
        raise InputError(f"some rows of {argument(kind)} have no treatment; fill them in")
    return table[column].astype(str)


def _treatments_by_population(
    tables: Tables, stated: Mapping[str, "pd.Series[str]"]
) -> dict[str, set[str]]:
    """One name may be used in several treatments, but the tables must agree on them."""
    known: dict[str, set[str]] = {}
    for (first, ours), (second, theirs) in itertools.combinations(stated.items(), 2):
        if {*ours} - {*theirs} and {*theirs} - {*ours}:
            raise InputError(
                f"{argument(first)} has the treatments {listed(sorted({*ours}), 6)}, and "
                f"{argument(second)} has {listed(sorted({*theirs}), 6)}; name them alike"
            )
    for kind, labels in stated.items():
        for name, own in labels.groupby(tables[kind]["population"]).unique().items():
            if known.setdefault(str(name), {*own}).isdisjoint(own):
                raise InputError(
                    f"the population {name!r} has the treatment {own[0]!r} in {argument(kind)}, "
                    f"but {min(known[str(name)])!r} in another table; correct one of them"
                )
            known[str(name)].update(own)
    return known


def _warn_of_ignored_edits(kind: str, table: "pd.DataFrame") -> None:
    """A reader gives some quantities in two columns, and an edit of one must not be passed over."""
    per_day = math.log2(table.attrs["understood"]["dilution"])
    implied = {("generation", "day"): table["generation"] / per_day}
    if kind == "marker_ratios" and "ratio" in table:
        implied["ratio", "frequency"] = 1 - 1 / (1 + table["ratio"])
    for (first, second), values in implied.items():
        if not np.allclose(values, table[second], rtol=1e-6, atol=1e-9):
            _warn(
                f"the columns {first} and {second} of {argument(kind)} no longer agree, and only "
                f"{second} is used; if you changed {first}, drop {second} or change it too"
            )


def _warn_of_pooled_treatments(tables: Tables) -> None:
    for kind, table in tables.items():
        if len(treatments := treatments_of(table)) > 1:
            _warn(
                f"the treatments {listed(treatments, 6)} in {argument(kind)} are pooled, as if all "
                f"their populations had the same parameters; to tell them apart, name their column "
                f"in {argument('treatment')}"
            )


def _warn(message: str) -> None:
    warnings.warn(message, LenskiWarning, stacklevel=6)
