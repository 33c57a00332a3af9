"""Move times into a column of their own, from the header or from inside labels."""

import collections
import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.tables.cells import Cell, as_text, is_number, name_key
from lenski_sim.tables.encoded_column import Column
from lenski_sim.tables.layout.time_labels import (
    TimeLabel,
    are_times,
    find_time_label,
    is_date,
    may_be_wells,
    share_a_schedule,
)
from lenski_sim.tables.options import Options
from lenski_sim.tables.table import Table, listed
from lenski_sim.tables.usual_names import (
    MEASURE,
    POPULATION,
    REPEAT,
    UNITS,
    VESSEL,
    has_word,
    unit_in_name,
)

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
        if time_label and (time_label.is_marked or _is_measure(time_label.rest)):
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
    table.unit_in_labels = common_unit(table, time_labels)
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
    origins = [table.origins_of(group) for group in groups]
    for group in groups:
        table.header_times |= {table.origins[c][0]: label.value for c, label in group.items()}
    timed = {position for group in groups for position in group}
    table.keep_columns([position for position in range(len(table.names)) if position not in timed])
    if not table.matching("|".join(POPULATION)):
        table.roles["population"] = _row_labels(table)
    table.keep(rows)
    table.roles["time"] = table.add(name, Column.of(times[time] for time, _ in slots).take(slot))
    for group, column, own in zip(groups, values, origins, strict=True):
        position = table.add(next(iter(group.values())).rest or "value", column, own)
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


def add_constant_time(table: Table, time: float) -> None:
    """Give all rows one time, unless the table has times of its own."""
    own = [c for c in table.matching("|".join(UNITS.values())) if table.columns[c].varies]
    for group in time_column_groups(table.names):
        own += [position for position, label in group.items() if label.has_unit_word]
    if own:
        raise InputError(
            f"{table.name} has times of its own, in {table.listed(own)}; leave {argument('at')} out"
        )
    table.roles["time"] = table.add("time", Column.of_numbers(np.full(len(table), time)))


def split_labels(table: Table, position: int, options: Options, assume_times: bool) -> bool:
    """Split a column of labels into populations and times, if most of them hold a time."""
    name, (ids, texts) = table.names[position], table.columns[position].groups
    if table.columns[position].share_of_numbers > 0.5:
        return False
    if assume_times:
        refuse_dates(table, texts, f"column {name!r}")
    labels = list(map(find_time_label, texts))
    found = [label for label in labels if label]
    if 2 * len(found) <= len(labels):
        return False
    if not assume_times and not (
        _track_populations(found) and not any(map(is_date, texts)) and are_not_wells(table, found)
    ):
        return False
    named_unit = unit_in_name(name) if assume_times else None
    table.unit_in_labels = unit_of_labels(table, found, named_unit, options.unit)
    populations = [
        label.population if label else text for label, text in zip(labels, texts, strict=True)
    ]
    table.columns[position] = Column.of(populations).take(ids)
    is_prefix = named_unit and len({label.population for label in found}) == 1  # As in P20.
    if any(populations) and not is_prefix:
        table.roles.setdefault("population", position)
    times = Column.of(label.time if label else "" for label in labels).take(ids)
    table.roles["time"] = table.add(table.unit_in_labels or "time", times, table.origins[position])
    table.layout.append(f"time in labels of {name!r}")
    return True


def are_not_wells(table: Table, labels: list[TimeLabel]) -> bool:
    """Labels like D3 count as times only if all populations share them, and get a warning."""
    if not may_be_wells(labels):
        return True
    if is_schedule := share_a_schedule(labels):
        table.warn(
            f"{listed(dict.fromkeys(label.well for label in labels), 3)} in the labels of "
            f"{table.name} are taken as times; if so, give their column as {argument('time')}, "
            "and if they are wells, add a column of times"
        )
    return is_schedule


def unit_of_labels(
    table: Table, labels: list[TimeLabel], named: str | None, stated: str | None
) -> str | None:
    """The unit in the column's name outranks a letter in its cells, such as the G of G20."""
    if named is None:
        return common_unit(table, labels)
    spelled = common_unit(table, [label for label in labels if label.has_unit_word])
    if spelled not in (None, named) and stated is None:
        raise InputError(
            f"the column of times in {table.name} is named as {named}, but its cells say "
            f"{spelled}; set {argument('unit')}"
        )
    return named


def _track_populations(labels: list[TimeLabel]) -> bool:
    """Whether the labels follow populations through time.

    Numbers without a unit count only if several populations recur, unlike REL606 and REL607.
    """
    populations = collections.Counter(label.population for label in labels)
    recur = sum(count > 1 for count in populations.values())
    is_marked = 2 * sum(label.is_marked for label in labels) > len(labels)
    has_unit_word = all(label.has_unit_word for label in labels)
    return are_times(labels) and (has_unit_word or recur >= (1 if is_marked else 2))


def common_unit(table: Table, time_labels: list[TimeLabel]) -> str | None:
    """The unit that the labels give, if any. Labels in different units are refused."""
    units = {time_label.unit: time_label for time_label in time_labels if time_label.unit}
    if len(units) > 1:
        written = " and ".join(
            f"{as_text(time_label.time)} {unit}" for unit, time_label in units.items()
        )
        raise table.not_found("one unit of time", f"it has both {written}, so write all in one")
    return next(iter(units), None)
