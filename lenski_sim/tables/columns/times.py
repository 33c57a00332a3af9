"""Find and read the column of times, its unit, and the dilution that converts days."""

import math
import re
from typing import NamedTuple

import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.model import Floats
from lenski_sim.tables.columns.dilutions import TRANSFER_DILUTION, USUAL_DILUTION, read_dilutions
from lenski_sim.tables.encoded_column import Column
from lenski_sim.tables.layout.reshape import DATES, numbered_columns, refuse_dates
from lenski_sim.tables.layout.time_labels import TimeLabel, find_time_label, is_date
from lenski_sim.tables.options import Options
from lenski_sim.tables.table import Table
from lenski_sim.tables.usual_names import TIME, UNITS, has_word, unit_in_name
from lenski_sim.validation import dilution_factor

_MIN_TIME, _MAX_TIME = 1e-12, 1e12
#: A column called "dilution" with more than this is likely the dilution for plating.
_MOST_AT_A_TRANSFER = 10_000
_ROWS_COMPARED = 50
#: Spreadsheets count dates from 1900, so this one is in 1982. No experiment is as old in days.
_EARLIEST_DATE = 30_000
_PACKED_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_OTHER_UNITS = "(week|wk|month|year|yr|hour|hr|minute|min)s?|h"
# A factor in a column's name.
_THOUSANDS = re.compile(
    r"thousand|\bk(ilo)?[ _-]?gen|[(\[]k[)\]]|_k$|['(]000|1,?000s"
    r"|([x×*/(\[]|\bin) ?(1[ ,.]?000|10(\^|\*\*)?3|1e\+?0?3)(?![ ,.]?\d)",
    re.IGNORECASE,
)
_OTHER_FACTOR = re.compile(
    r"hundred|million|10\^|([×*/(\[]|(?<![a-z])x) ?1[ ,.]?[0e]", re.IGNORECASE
)


def usual_time_column(table: Table, unit: str | None) -> int | None:
    """Of several columns of times, one that is named for the user's ``unit`` comes first."""
    stated = varying_patterns(table, (UNITS[unit],)) if unit else []
    patterns = (*stated, UNITS["generations"], *varying_patterns(table, TIME), *TIME)
    return table.find(*patterns, remedy=f"choose one with {argument('time')}")


def one_time_remedy() -> str:
    return f"if all are of one time, give it with {argument('at')} and {argument('unit')}"


def find_time_column(table: Table, options: Options) -> int:
    name = options.time
    if "time" in table.roles:
        if name is not None and not table.called(name):
            layout = ", ".join(table.layout)
            raise InputError(
                f"{table.name} has no column {name!r} but {layout}; leave {argument('time')} out"
            )
        return table.roles["time"]
    if name is not None:
        return table.named(name, "time")
    column = usual_time_column(table, options.unit)
    if column is None:
        numeric = sum(column.share_of_numbers > 0.5 for column in table.columns)
        refuse_dates(table, table.names, "its header, and no column of times")
        across = "if the times run across, name their columns like 'day 10' or 'gen 500'"
        remedy = f"name it with {argument('time')}, or {across}" if numeric > 1 else "add one"
        if numbered_columns(table):
            remedy = (
                f"{across}, or set {argument('unit')} if their numbers are generations, days or "
                "transfers"
            )
        if any(is_date(cells[0]) for cells in table.columns):
            remedy = f"{DATES}, under the name day, or else {remedy}"
        if any(map(_may_hold_times, table.columns)):
            remedy += f", or give {argument('time')} the column whose labels hold the time"
        if options.offers_at:
            remedy += f"; {one_time_remedy()}"
        raise table.not_found("column of generations, days or transfers", remedy)
    return column


def _may_hold_times(column: Column) -> bool:
    label = find_time_label(column[0])
    is_timed = label is not None and not is_date(column[0])
    return column.share_of_numbers < 0.5 and column.varies and is_timed


def varying_patterns(table: Table, patterns: tuple[str, ...]) -> list[str]:
    """The patterns that match a varying column. A constant `transfers` is an assay's length."""
    return [p for p in patterns if any(table.columns[c].varies for c in table.matching(p))]


def time_unit(table: Table, time_column: int, stated: str | None) -> str:
    name = table.names[time_column]
    named = unit_in_name(name)
    if stated == "days" and not named and has_word(name, _OTHER_UNITS):
        table.warn(
            f"the numbers of {name!r} in {table.name} are taken as days, against that name; write "
            f"them in days, or set {argument('unit')} to transfers if each is one transfer"
        )
    if stated and named and (stated == "generations") != (named == "generations"):
        table.warn(
            f"the numbers of {name!r} in {table.name} are taken as {stated}, against that name; if "
            f"they are {named}, leave {argument('unit')} out"
        )
    if (
        unit := stated
        or table.unit_in_labels
        or named
        or _unit_in_other_columns(table, time_column)
    ):
        return unit
    if "time" not in table.roles:
        raise InputError(
            f"column {name!r} of {table.name} does not say what it counts; set {argument('unit')} "
            "to generations, days or transfers"
        )
    table.warn(
        f"{table.name} ({', '.join(table.layout)}) does not say what its times count, so they are "
        f"taken as generations; set {argument('unit')} to generations, days or transfers"
    )
    return "generations"


def _unit_in_other_columns(table: Table, time_column: int) -> str | None:
    """The unit given by labels such as A_500gen, if they repeat the times of their rows."""
    rows = np.unique(np.linspace(0, len(table) - 1, _ROWS_COMPARED).astype(int)).tolist()
    times = [TimeLabel(table.columns[time_column][row]).value for row in rows]
    for column in table.columns:
        time_labels = (find_time_label(column[row]) for row in rows)
        units = [
            time_label.unit
            for time_label, time in zip(time_labels, times, strict=True)
            if time_label and time_label.has_unit_word and time_label.value == time
        ]
        if len(set(units)) == 1 and 2 * len(units) > len(rows):
            return units[0]
    return None


def read_times(table: Table, time_column: int, unit: str) -> Floats:
    name = table.names[time_column]
    factor = 1000 if _THOUSANDS.search(name) else 1
    if factor == 1 and _OTHER_FACTOR.search(name):
        raise InputError(
            f"the name of column {name!r} of {table.name} seems to hold a factor; write the times "
            f"in full, under the name {unit}"
        )
    times = table.numbers(time_column, small=factor > 1)
    if factor > 1:
        times = times * factor
        table.layout.append("times in thousands")
    first = np.fmin.reduce(times)
    if all(_PACKED_DATE.fullmatch(f"{end:.0f}") for end in (first, np.fmax.reduce(times))):
        table.refuse_cells(time_column, times == first, f"looks like a date; {DATES}")
    if unit == "days" and first > _EARLIEST_DATE:
        table.warn(
            f"the days of {table.name} start at {first:g}, as a spreadsheet's dates do; {DATES}"
        )
    is_out_of_range = (times != 0) & ((times < _MIN_TIME) | (times > _MAX_TIME))
    table.refuse_cells(
        time_column, is_out_of_range, "is not a time, which is 0 or from 1e-12 to 1e12"
    )
    return times


class TransferDilution(NamedTuple):
    factor: float
    #: "argument", "table" or "default".
    origin: str
    column: int | None = None


def transfer_dilution(table: Table, options: Options) -> TransferDilution:
    stated = None if options.dilution is None else dilution_factor(options.dilution)
    for column in table.matching(TRANSFER_DILUTION):
        try:
            found = np.unique(read_dilutions(table, column))
        except InputError:
            continue  # The checks report a column that goes unused.
        found = found[~np.isnan(found)]
        if len(found) == 1 and 1 < found[0] <= _MOST_AT_A_TRANSFER:
            if stated is None:
                return TransferDilution(float(found[0]), "table", column)
            if not math.isclose(found[0], stated, rel_tol=0.01):
                table.warn(
                    f"column {table.names[column]!r} of {table.name} gives a dilution of "
                    f"{found[0]:g}, but {stated:g} is used; if the table is right, set "
                    f"{argument('dilution')} to that"
                )
    if stated is None:
        return TransferDilution(USUAL_DILUTION, "default")
    return TransferDilution(stated, "argument")


def generations_and_days(times: Floats, unit: str, dilution: float) -> dict[str, Floats]:
    per_day = math.log2(dilution)
    if unit == "generations":
        return {"generation": times, "day": times / per_day}
    return {"generation": times * per_day, "day": times}
