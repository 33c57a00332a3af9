"""The dilutions and plated volumes that lie between an assay's initial and final counts."""

import re
import warnings

import numpy as np

from lenski_sim.checks import number, whole
from lenski_sim.errors import InputError, LenskiWarning
from lenski_sim.lab.cells import name_key
from lenski_sim.lab.table import Table, listed
from lenski_sim.model import Floats

_USUAL_DILUTION = 100
# Patterns for `name_key`.
_TRANSFER_DILUTION = r"(transfer)?dilution(factor)?"
_SUFFIX = r"(factor|[uμm]l)?"


def read_counts(table: Table, column: int) -> Floats:
    counts = table.numbers(column)
    table.refuse_any(column, counts < 0, "is negative; correct or empty it")
    return counts


def _positive(table: Table, column: int) -> Floats:
    values = table.numbers(column)
    table.refuse_any(column, values < 1e-300, "must be above 0; correct or empty it")
    return values


def _dilutions(table: Table, column: int) -> Floats:
    """A dilution is the same written as 100 or as 0.01."""
    values = _positive(table, column)
    return np.maximum(values, 1 / values)


def plating_ratio(table: Table, competitor: str) -> Floats:
    """How many more cells a colony stands for at the end than at the start."""
    ratio = np.ones(len(table))
    for what in ("dilution", "volume"):
        initial, final = (
            table.find(*_plating_patterns(competitor, moment, what))
            for moment in ("initial", "final")
        )
        if initial is None or final is None:
            if initial != final:
                raise table.lacks(f"pair of initial_{what} and final_{what}", "give both or none")
        elif what == "dilution":
            ratio *= _dilutions(table, final) / _dilutions(table, initial)
        else:
            if len({name_key(table.names[c]).endswith("ml") for c in (initial, final)}) > 1:
                raise table.lacks("initial and final volume in one unit", "convert one of them")
            ratio /= _positive(table, final) / _positive(table, initial)
    return ratio


def _plating_patterns(competitor: str, moment: str, what: str) -> tuple[str, str]:
    """One competitor's own column, then the column for both."""
    name = f"(({moment})({what})|({what})({moment})){_SUFFIX}"
    return f"({competitor}){name}", name


def warn_of_unread_columns(table: Table, competitors: str) -> None:
    """A dilution or a volume under a name that we do not know would change fitness unseen."""
    plating = _plating_patterns(competitors, "initial|final", "dilution|volume")
    known = table.matching("|".join([*plating, _TRANSFER_DILUTION, "totaldilution.*"]))
    if unread := [c for c in table.matching(".*(dilution|volume).*") if c not in known]:
        warnings.warn(
            f"not used for fitness: {listed(table.names[column] for column in unread)}. If plating "
            "differs between the counts, name the columns initial_dilution and final_dilution, "
            "or initial_volume and final_volume",
            LenskiWarning,
            stacklevel=3,
        )


def transfer_dilution(
    table: Table, final_count: int, transfers: int | None, dilution: float | None
) -> tuple[Floats, Floats]:
    """The dilution between the two counts, and the days between them."""
    last_day = re.search(r"\d+$", name_key(table.names[final_count]))
    if last_day and (end := table.find(f"d{last_day[0]}")) is not None:
        if (start := table.find("d0")) is None:
            raise table.lacks("D.0, the total dilution of the initial count,", "add it")
        _refuse_twice(table, end, transfers=transfers, dilution=dilution)
        days = np.full(len(table), float(last_day[0]))
        return _dilutions(table, end) / _dilutions(table, start), days

    # A bare `transfers` can be the time of sampling, but not in the table of a simulated assay.
    is_ours = all(map(table.matching, ("assay", "transfers", "dilution")))
    if (column := table.find("(num|n|numberof)transfers", *["transfers"] * is_ours)) is not None:
        _refuse_twice(table, column, transfers=transfers)
        steps = read_counts(table, column)
    elif transfers is not None:
        steps = np.full(len(table), float(whole("transfers", transfers, most=1000)))
    else:
        raise InputError(
            f"{table.name} does not say how many transfers lie between its initial and final "
            "counts, and fitness depends on it; give the number with `transfers`, or in a column "
            "num_transfers"
        )
    if (column := table.find(_TRANSFER_DILUTION)) is not None:
        _refuse_twice(table, column, dilution=dilution)
        each = _dilutions(table, column)
    else:
        stated = _USUAL_DILUTION if dilution is None else number("dilution", dilution, above=1)
        each = np.full(len(table), float(stated))
    with np.errstate(over="ignore"):
        return each**steps, np.maximum(steps, 1)


def _refuse_twice(table: Table, column: int, **options: float | None) -> None:
    for option, value in options.items():
        if value is not None:
            raise InputError(
                f"column {table.names[column]!r} of {table.name} already accounts for the "
                f"{option}; leave `{option}` out"
            )
