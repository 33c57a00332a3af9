"""Checks of values over time: their populations, their times and their dilution."""

import math
import re

import numpy as np

from lenski_sim.messages import argument
from lenski_sim.model import Floats
from lenski_sim.tables.cells import is_number, name_key
from lenski_sim.tables.columns.count_names import parse_count_name
from lenski_sim.tables.columns.dilutions import TOTAL_DILUTION, USUAL_DILUTION
from lenski_sim.tables.columns.times import varying_patterns
from lenski_sim.tables.encoded_column import Indices, group_ids, pair_ids
from lenski_sim.tables.layout.time_labels import TimeLabel, are_times, find_time_label
from lenski_sim.tables.table import Table, listed
from lenski_sim.tables.usual_names import (
    ANCESTOR,
    POPULATION,
    REPEAT,
    TREATMENT,
    UNITS,
    VESSEL,
    has_word,
)

_POPULATION_NAME = (
    r"(evolved|replicate|evolution)?(population|pop|line(age)?)(id|name|number|no|code)?"
)
_CULTURE_NAME = r"(well|flask|tube|vial|culture|chemostat)(id|name|number|no)?"
#: Words for labels that differ between the rows of one population as a matter of course.
_NOT_POPULATIONS = "sample|file|title|notes?|comments?|flag|genes|ids|sources"


def check_populations(
    table: Table, named_by: list[int], others: list[int], times: Floats, is_wide: bool
) -> tuple[list[int], list[int]]:
    """Look for columns that tell apart rows of one population at one time.

    Returns the columns that name the populations, and those taken for repeated measurements.
    """
    distinguishing = _distinguishing_columns(
        table, named_by, [c for c in others if c not in named_by], times
    )
    vessels = [c for c in distinguishing if re.fullmatch(VESSEL, name_key(table.names[c]))]
    if vessels and not named_by and not is_wide:
        return check_populations(table, vessels[:1], others, times, is_wide)
    repeats = [
        column
        for column in distinguishing
        if has_word(table.names[column], REPEAT) and column != table.roles.get("block")
        if named_by or is_wide or not has_word(table.names[column], "clone|isolate")
    ]
    if ambiguous := [column for column in distinguishing if column not in repeats]:
        name, both = table.listed(ambiguous[:1]), table.listed([ambiguous[0], *named_by])
        if is_wide:
            taken, remedy = (
                "each column is taken as one population",
                f"choose one with {argument('where')}",
            )
        elif named_by:
            taken = f"{table.listed(named_by)} is taken to name the populations"
            remedy = f"give {argument('population')} the column that names them, or each of {both}"
        else:
            taken, remedy = (
                "all rows are taken as one population",
                f"set {argument('population')} to {name}",
            )
        table.warn(
            f"{taken}, but {table.listed(ambiguous)} tells apart several series within one; if "
            f"those are populations, {remedy}"
        )
    elif finer := [c for c in others if c not in repeats and _is_finer(table, named_by, c, times)]:
        table.warn(
            f"{table.listed(named_by)} is taken to name the populations, but "
            f"{table.listed(finer)} divides them further; if that names the populations, give it "
            f"or both as {argument('population')}"
        )
    return named_by, repeats


def _is_finer(table: Table, named_by: list[int], column: int, times: Floats) -> bool:
    """Whether the column may name populations that were each sampled only once."""
    name, cells = table.names[column], table.columns[column]
    if len(named_by) != 1 or column in named_by or cells.missing.mean() > 0.5:
        return False
    is_strain = name_key(table.names[named_by[0]]) == "strain"
    is_label = cells.share_of_numbers < 1 or has_word(name, TREATMENT)
    is_label = is_label and not has_word(name, f"{REPEAT}|{_NOT_POPULATIONS}")
    is_one_time = np.fmin.reduce(times) == np.fmax.reduce(times)
    if not (
        (is_one_time and is_label)
        or re.fullmatch(_POPULATION_NAME, name_key(name))
        or (is_strain and re.fullmatch(_CULTURE_NAME, name_key(name)))
    ):
        return False
    ids = table.columns[named_by[0]].groups.ids
    return _count(pair_ids(ids, cells.groups.ids)) > _count(ids)


def warn_of_unused_times(table: Table) -> None:
    """Warn of ignored columns of numbers that may be of a time that the used columns lack."""
    times = dict(table.header_times)
    used = {time for origin, time in times.items() if origin in table.used}
    for column, name in enumerate(table.names):
        if len(table.origins[column]) == 1 and table.columns[column].share_of_numbers > 0.5:
            label = find_time_label(name)
            if label and (label.is_marked or not label.rest):
                times[table.origins[column][0]] = label.value
            elif has_word(name, f"initial|start|final|end|{ANCESTOR}"):
                times[table.origins[column][0]] = math.nan
    if ignored := [
        o for o, time in sorted(times.items()) if o not in table.used and time not in used
    ]:
        table.warn(
            f"{listed((table.header[origin] for origin in ignored), 6)} of {table.name} is "
            "ignored, though it looks like another time; to read it, name it like "
            f"{table.header[min(table.used & table.header_times.keys())]!r}"
        )


def _distinguishing_columns(
    table: Table, named_by: list[int], others: list[int], times: Floats
) -> list[int]:
    """The columns that split a population's rows into several time series."""
    import pandas as pd

    if not others:
        return []
    population_ids = group_ids([table.columns[column] for column in named_by], len(table))
    moment = pd.factorize(times, use_na_sentinel=False)[0]
    populations, points = _count(population_ids), _count(pair_ids(population_ids, moment))
    found = []
    for column in others:
        name, cells = table.names[column], table.columns[column]
        is_treatment = has_word(name, TREATMENT)
        if (points == len(table) and not is_treatment) or cells.missing.mean() > 0.5:
            continue
        series = pair_ids(population_ids, cells.groups.ids)
        series_count, split_points = _count(series), _count(pair_ids(series, moment))
        is_followed = series_count > populations and split_points / series_count >= max(
            2, points / populations / 2
        )
        is_label = cells.share_of_numbers < 1 or has_word(name, f"{VESSEL}|{REPEAT}|plate")
        # A measurement with few values also separates some rows, by chance.
        needed = points + (len(table) - points) / 10 if is_label else len(table)
        if is_followed and (is_treatment or split_points >= needed):
            found.append(column)
    usual = table.matching("|".join([*POPULATION, VESSEL]))
    return sorted(found, key=lambda column: column not in usual)


def _count(ids: Indices) -> int:
    return int(ids.max()) + 1


def warn_if_transposed(table: Table, time_column: int, columns: list[int], times: Floats) -> None:
    """Warn if the times may run across the header, with the populations 1, 2, 3 under "Day"."""
    heads = [table.names[column] for column in columns]
    is_numbering = len(times) > 1 and (np.diff(times) == 1).all()
    if is_numbering and all(map(is_number, heads)) and are_times(map(TimeLabel, heads)):
        table.warn(
            f"{table.listed(columns)} are taken as populations, and {table.names[time_column]!r} "
            "as their times; if the times run across, call that column population"
        )


def compare_time_columns(
    table: Table, time_column: int, generations: Floats, dilution: float
) -> None:
    """Warn if the table's generations per day contradict the dilution, on which Γ depends."""
    time_columns = varying_patterns(table, (UNITS["transfers"], UNITS["days"]))
    columns = table.matching(time_columns[0]) if time_columns else []
    if not columns or columns[0] == time_column or table.columns[columns[0]].share_of_numbers < 1:
        return
    days = table.numbers(columns[0])
    both = (days >= 1) & (generations > 0)
    ratios = generations[both] / days[both]
    steady = both.any() and np.ptp(days[both]) and ratios.max() < min(1.02 * ratios.min(), 60)
    if steady and not math.isclose(ratios.mean(), math.log2(dilution), rel_tol=0.02):
        table.warn(
            f"{table.name} counts {ratios.mean():.3g} generations a transfer, which means a "
            f"dilution of {2 ** ratios.mean():.3g}, not {dilution:g}; set {argument('dilution')}"
        )


def warn_of_unused_dilution(table: Table) -> None:
    """Warn if a column suggests another dilution than the default that was assumed."""
    totals = table.matching(TOTAL_DILUTION)
    for column, name in enumerate(table.names):
        if not has_word(name, "dil(n|ution)?") or parse_count_name(name).when is not None:
            continue
        values = table.columns[column].reading(".")
        powers = np.log(values[values > 0]) / math.log(USUAL_DILUTION)
        # A total dilution agrees if it is a whole power of the default.
        expected = np.maximum(np.round(powers), 1) if column in totals else np.sign(powers)
        agrees = len(powers) and np.mean(np.isclose(powers, expected)) > 0.5
        if not agrees and not table.columns[column].missing.all():
            table.warn(
                f"a dilution of {USUAL_DILUTION} at each transfer is assumed, and column {name!r} "
                f"of {table.name} is not used; set {argument('dilution')}"
            )
