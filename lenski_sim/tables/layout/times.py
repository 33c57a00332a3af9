"""Times that have no column of their own: they run across the header, or lie inside labels."""

import collections
import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.tables.cells import Cell, as_text, is_number, name_key
from lenski_sim.tables.column import Column
from lenski_sim.tables.layout.stamps import Stamp, are_times, find_stamp, is_date
from lenski_sim.tables.table import Table
from lenski_sim.tables.vocabulary import MEASURE, POPULATION, REPEAT, VESSEL, has_word

ACROSS, IN_LABELS = "times across", "time in labels"
DATES = "dates are not times, so write the days since the start in their place, such as 0 and 47"
#: Cells of the long table for each cell of the file. Runs with times of their own leave gaps.
_MOST_GAPS = 20


def series_in(names: Sequence[Cell], trust: bool = False) -> list[dict[int, Stamp]]:
    """The runs of columns whose names differ only in a time. ``trust`` takes 1, 2, 3 for times."""
    runs: dict[str, dict[int, Stamp]] = collections.defaultdict(dict)
    for position, stamp in enumerate(map(find_stamp, names)):
        if stamp and (stamp.is_sure or stamp.is_hinted or _is_measure(stamp.rest)):
            runs[name_key(stamp.rest)][position] = stamp
    return [run for run in runs.values() if are_times(run.values()) or (trust and len(run) > 1)]


def _is_measure(rest: str) -> bool:
    return not rest or has_word(rest, MEASURE)


def lone_series(table: Table) -> dict[int, Stamp]:
    """The columns of numbers, if all are named alike, as P0, P10 and P20 are. So none is a time."""
    labels = table.matching("|".join([*POPULATION, VESSEL]))
    numeric = [c for c, cells in enumerate(table.columns) if cells.share_of_numbers > 0.5]
    stamps = {c: find_stamp(table.names[c]) for c in numeric if c not in labels}
    run = {c: s for c, s in stamps.items() if s and not has_word(s.rest, f"{REPEAT}|{VESSEL}")}
    is_alike = len({name_key(stamp.rest) for stamp in run.values()}) == 1
    return run if is_alike and len(run) == len(stamps) > 1 else {}


def refuse_dates(table: Table, cells: Iterable[str], place: str) -> None:
    if date := next(filter(is_date, cells), None):
        raise InputError(f"{table.name} has {date[:60]!r} in {place}; {DATES}")


def count_timed_names(cells: list[Cell]) -> int:
    """How many names of a row hold a time, as Gen0_w and Gen500_w do."""
    return 0 if len(cells) < 3 or any(map(is_number, cells)) else sum(map(len, series_in(cells)))


def is_row_of_times(cells: list[Cell]) -> bool:
    """Whether a row of numbers can be a header: it rises, and is too round to be measured."""
    stamps = [stamp for stamp in map(find_stamp, cells) if stamp and not stamp.rest]
    times = [stamp.value for stamp in stamps]
    is_rising = all(a <= b for a, b in itertools.pairwise(times)) and len(set(times)) > 2
    return is_rising and (all(time % 1 == 0 for time in times) or times[-2] > 10)


def unpivot(
    table: Table, runs: list[dict[int, Stamp]], corner: int | None, name: str = "time"
) -> None:
    """A row for each time of each row, and a column for each run.

    ``corner`` is a column of labels that is headed by the name of the times, such as "Day".
    """
    slots: dict[tuple[float, int], dict[int, int]] = collections.defaultdict(dict)
    times: dict[float, Cell] = {}
    for index, run in enumerate(runs):
        repeats: collections.Counter[float] = collections.Counter()
        for position, stamp in run.items():
            times.setdefault(stamp.value, stamp.time)
            repeats[stamp.value] += 1
            slots[stamp.value, repeats[stamp.value]][index] = position
    stamps = [stamp for run in runs for stamp in run.values()]
    if len(runs) * len(slots) > _MOST_GAPS * len(stamps):
        raise table.lacks("times that its columns share", "save it with one row for each value")
    refuse_dates(table, (table.names[c] for run in runs for c in run), "its header")
    name = _time_name(table, stamps, name if corner is None else table.names[corner])
    if corner is not None:
        table.names[corner] = "population"

    rows, slot = np.divmod(np.arange(len(table) * len(slots)), len(slots))
    blank = Column.of_numbers(np.full(len(table), np.nan))
    values = [
        Column.stacked([table.columns[at[i]] if i in at else blank for at in slots.values()]).take(
            slot * len(table) + rows
        )
        for i in range(len(runs))
    ]
    timed = {position for run in runs for position in run}
    kept = [position for position in range(len(table.names)) if position not in timed]
    table.names = [table.names[position] for position in kept]
    table.columns = [table.columns[position] for position in kept]
    table.roles = {role: kept.index(position) for role, position in table.roles.items()}
    if not table.matching("|".join(POPULATION)):
        table.roles["population"] = _row_labels(table)
    table.keep(rows)
    table.roles["time"] = table.add(name, Column.of(times[time] for time, _ in slots).take(slot))
    for run, column in zip(runs, values, strict=True):
        position = table.add(next(iter(run.values())).rest or "value", column)
        if len(runs) == 1:
            table.roles["value"] = position
    table.layout.append(ACROSS)


def _row_labels(table: Table) -> int:
    """The first column of labels that tells the rows apart, or else their numbers."""
    for position, column in enumerate(table.columns):
        is_label = position == 0 or column.share_of_numbers < 1
        if is_label and not column.gaps.any() and len(column.groups.labels) == len(table):
            return position
    return table.add("row", Column.of_numbers(table.row_numbers.astype(float)))


def split_labels(table: Table, position: int, trust: bool) -> bool:
    """Part a column of labels into populations and times, if most of them hold a time."""
    groups = table.columns[position].groups
    if table.columns[position].share_of_numbers > 0.5:
        return False
    if trust:
        refuse_dates(table, groups.labels, f"column {table.names[position]!r}")
    stamps = list(map(find_stamp, groups.labels))
    found = [stamp for stamp in stamps if stamp]
    is_timed = trust or (_follow_populations(found) and not any(map(is_date, groups.labels)))
    if 2 * len(found) <= len(stamps) or not is_timed:
        return False
    owners = [
        (stamp.before or stamp.after) if stamp else label
        for stamp, label in zip(stamps, groups.labels, strict=True)
    ]
    times = Column.of(stamp.time if stamp else "" for stamp in stamps).take(groups.ids)
    name = _time_name(table, found, "time")
    table.columns[position] = Column.of(owners).take(groups.ids)
    if any(owners):
        table.roles.setdefault("population", position)
    table.roles["time"] = table.add(name, times)
    table.layout.append(f"{IN_LABELS} of {table.names[position]!r}")
    return True


def _follow_populations(stamps: list[Stamp]) -> bool:
    """Bare numbers are times only where several populations recur, unlike REL606 and REL607."""
    owners = collections.Counter(stamp.before or stamp.after for stamp in stamps)
    recur = sum(count > 1 for count in owners.values())
    is_marked = 2 * sum(stamp.is_sure or stamp.is_hinted for stamp in stamps) > len(stamps)
    is_sure = all(stamp.is_sure for stamp in stamps)
    return are_times(stamps) and (is_sure or recur >= (1 if is_marked else 2))


def _time_name(table: Table, stamps: list[Stamp], otherwise: str) -> str:
    """The name of the new column is the unit that the stamps agree on."""
    units = {stamp.unit: stamp for stamp in stamps if stamp.unit}
    if len(units) > 1:
        written = " and ".join(f"{as_text(stamp.time)} {unit}" for unit, stamp in units.items())
        raise table.lacks("one unit of time", f"it has both {written}, so write all in one")
    return next(iter(units), otherwise)
