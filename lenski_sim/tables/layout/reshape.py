"""Move times into a column of their own, from the header or from inside labels."""

import collections
import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.tables.cells import Cell, as_text, is_number, name_key
from lenski_sim.tables.encoded_column import Column
from lenski_sim.tables.layout.time_labels import TimeLabel, are_times, find_time_label, is_date
from lenski_sim.tables.table import Table
from lenski_sim.tables.usual_names import MEASURE, POPULATION, REPEAT, VESSEL, has_word

DATES = "dates are not times, so write the days since the start in their place, such as 0 and 47"
#: The long table may have this many cells for each of the file's. Groups of columns that share
#: no times would fill it with missing values.
_MOST_EXPANSION = 20


def time_column_groups(
    names: Sequence[Cell], assume_times: bool = False
) -> list[dict[int, TimeLabel]]:
    """The groups of columns whose names differ only in a time.

    With ``assume_times``, even the numbers 1, 2, 3 are taken for times.
    """
    groups: dict[str, dict[int, TimeLabel]] = collections.defaultdict(dict)
    for position, time_label in enumerate(map(find_time_label, names)):
        if time_label and (
            time_label.has_unit_word or time_label.has_abbreviation or _is_measure(time_label.rest)
        ):
            groups[name_key(time_label.rest)][position] = time_label
    return [
        group
        for group in groups.values()
        if are_times(group.values()) or (assume_times and len(group) > 1)
    ]


def _is_measure(rest: str) -> bool:
    return not rest or has_word(rest, MEASURE)


def numbered_columns(table: Table) -> dict[int, TimeLabel]:
    """The numeric columns, if all have one name and a number, as P0, P10 and P20 do."""
    labels = table.matching("|".join([*POPULATION, VESSEL]))
    numeric = [c for c, cells in enumerate(table.columns) if cells.share_of_numbers > 0.5]
    time_labels = {c: find_time_label(table.names[c]) for c in numeric if c not in labels}
    group = {
        c: s for c, s in time_labels.items() if s and not has_word(s.rest, f"{REPEAT}|{VESSEL}")
    }
    is_alike = len({name_key(time_label.rest) for time_label in group.values()}) == 1
    return group if is_alike and len(group) == len(time_labels) > 1 else {}


def refuse_dates(table: Table, cells: Iterable[str], place: str) -> None:
    if date := next(filter(is_date, cells), None):
        raise InputError(f"{table.name} has {date[:60]!r} in {place}; {DATES}")


def count_timed_names(cells: list[Cell]) -> int:
    """How many names of a row hold a time, as Gen0_w and Gen500_w do."""
    return (
        0
        if len(cells) < 3 or any(map(is_number, cells))
        else sum(map(len, time_column_groups(cells)))
    )


def is_row_of_times(cells: list[Cell]) -> bool:
    """Whether a row of numbers can be a header: they rise, and are whole or mostly above 10."""
    time_labels = [
        time_label
        for time_label in map(find_time_label, cells)
        if time_label and not time_label.rest
    ]
    times = [time_label.value for time_label in time_labels]
    is_rising = all(a <= b for a, b in itertools.pairwise(times)) and len(set(times)) > 2
    return is_rising and (all(time % 1 == 0 for time in times) or times[-2] > 10)


def unpivot(
    table: Table, groups: list[dict[int, TimeLabel]], corner: int | None, name: str = "time"
) -> None:
    """Reshape from wide to long: a row for each time of each row, and a column for each group.

    ``corner`` is a column of populations whose header cell names the times, such as "Day".
    """
    slots: dict[tuple[float, int], dict[int, int]] = collections.defaultdict(dict)
    times: dict[float, Cell] = {}
    for index, group in enumerate(groups):
        repeats: collections.Counter[float] = collections.Counter()
        for position, time_label in group.items():
            times.setdefault(time_label.value, time_label.time)
            repeats[time_label.value] += 1
            slots[time_label.value, repeats[time_label.value]][index] = position
    time_labels = [time_label for group in groups for time_label in group.values()]
    if len(groups) * len(slots) > _MOST_EXPANSION * len(time_labels):
        raise table.not_found("times that its columns share", "save it with one row for each value")
    refuse_dates(table, (table.names[c] for group in groups for c in group), "its header")
    table.unit_in_labels = _common_unit(table, time_labels)
    name = table.unit_in_labels or (name if corner is None else table.names[corner])
    if corner is not None:
        table.names[corner] = "population"

    rows, slot = np.divmod(np.arange(len(table) * len(slots)), len(slots))
    blank = Column.of_numbers(np.full(len(table), np.nan))
    values = [
        Column.stacked([table.columns[at[i]] if i in at else blank for at in slots.values()]).take(
            slot * len(table) + rows
        )
        for i in range(len(groups))
    ]
    timed = {position for group in groups for position in group}
    kept = [position for position in range(len(table.names)) if position not in timed]
    table.names = [table.names[position] for position in kept]
    table.columns = [table.columns[position] for position in kept]
    table.roles = {role: kept.index(position) for role, position in table.roles.items()}
    if not table.matching("|".join(POPULATION)):
        table.roles["population"] = _row_labels(table)
    table.keep(rows)
    table.roles["time"] = table.add(name, Column.of(times[time] for time, _ in slots).take(slot))
    for group, column in zip(groups, values, strict=True):
        position = table.add(next(iter(group.values())).rest or "value", column)
        if len(groups) == 1:
            table.roles["value"] = position
    table.had_times_across = True
    table.layout.append("times across")


def _row_labels(table: Table) -> int:
    """The first column of labels that tells the rows apart, or else their numbers."""
    for position, column in enumerate(table.columns):
        is_label = position == 0 or column.share_of_numbers < 1
        if is_label and not column.missing.any() and len(column.groups.labels) == len(table):
            return position
    return table.add("row", Column.of_numbers(table.row_numbers.astype(float)))


def split_labels(table: Table, position: int, assume_times: bool) -> bool:
    """Split a column of labels into populations and times, if most of them hold a time."""
    groups = table.columns[position].groups
    if table.columns[position].share_of_numbers > 0.5:
        return False
    if assume_times:
        refuse_dates(table, groups.labels, f"column {table.names[position]!r}")
    time_labels = list(map(find_time_label, groups.labels))
    found = [time_label for time_label in time_labels if time_label]
    is_timed = assume_times or (_track_populations(found) and not any(map(is_date, groups.labels)))
    if 2 * len(found) <= len(time_labels) or not is_timed:
        return False
    populations = [
        (time_label.before or time_label.after) if time_label else label
        for time_label, label in zip(time_labels, groups.labels, strict=True)
    ]
    times = Column.of(time_label.time if time_label else "" for time_label in time_labels).take(
        groups.ids
    )
    table.unit_in_labels = _common_unit(table, found)
    table.columns[position] = Column.of(populations).take(groups.ids)
    if any(populations):
        table.roles.setdefault("population", position)
    table.roles["time"] = table.add(table.unit_in_labels or "time", times)
    table.layout.append(f"time in labels of {table.names[position]!r}")
    return True


def _track_populations(time_labels: list[TimeLabel]) -> bool:
    """Whether the labels follow populations through time.

    Numbers without a unit count only if several populations recur, unlike REL606 and REL607.
    """
    populations = collections.Counter(
        time_label.before or time_label.after for time_label in time_labels
    )
    recur = sum(count > 1 for count in populations.values())
    is_marked = 2 * sum(
        time_label.has_unit_word or time_label.has_abbreviation for time_label in time_labels
    ) > len(time_labels)
    has_unit_word = all(time_label.has_unit_word for time_label in time_labels)
    return are_times(time_labels) and (has_unit_word or recur >= (1 if is_marked else 2))


def _common_unit(table: Table, time_labels: list[TimeLabel]) -> str | None:
    """The unit that the labels give, if any. Labels in different units are refused."""
    units = {time_label.unit: time_label for time_label in time_labels if time_label.unit}
    if len(units) > 1:
        written = " and ".join(
            f"{as_text(time_label.time)} {unit}" for unit, time_label in units.items()
        )
        raise table.not_found("one unit of time", f"it has both {written}, so write all in one")
    return next(iter(units), None)
