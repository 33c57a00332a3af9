"""Step 4: test each guess about a table against its values, and warn of what does not fit."""

import collections
import math
import re
from collections.abc import Sequence

import numpy as np

from lenski_sim.messages import argument
from lenski_sim.model import Floats
from lenski_sim.tables.cells import is_number, name_key, words
from lenski_sim.tables.columns.competitors import Competitor, Reference, strain_labels
from lenski_sim.tables.columns.count_names import parse_count_name, reference_score
from lenski_sim.tables.columns.dilutions import TOTAL_DILUTION, USUAL_DILUTION, Dilutions
from lenski_sim.tables.columns.populations import pair_ids
from lenski_sim.tables.columns.times import varying_patterns
from lenski_sim.tables.encoded_column import Indices
from lenski_sim.tables.layout.time_labels import TimeLabel, are_times
from lenski_sim.tables.table import Table
from lenski_sim.tables.usual_names import POPULATION, REPEAT, TREATMENT, UNITS, VESSEL, has_word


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
        table.warnings.append(
            f"{taken}, but {table.listed(ambiguous)} tells apart several series within one; if "
            f"those are populations, {remedy}"
        )
    return named_by, repeats


def _distinguishing_columns(
    table: Table, named_by: list[int], others: list[int], times: Floats
) -> list[int]:
    """The columns that split a population's rows into several time series."""
    import pandas as pd

    if not others:
        return []
    population_ids: Indices = np.zeros(len(table), np.intp)
    for column in named_by:
        population_ids = pair_ids(population_ids, table.columns[column].groups.ids)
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
        table.warnings.append(
            f"{table.listed(columns)} are taken as populations, and {table.names[time_column]!r} "
            "as their times; if the times run across, call that column population"
        )


def compare_time_columns(table: Table, generations: Floats, dilution: float) -> None:
    """Warn if the table's generations per day contradict the dilution, on which Γ depends."""
    time_columns = varying_patterns(table, (UNITS["transfers"], UNITS["days"]))
    columns = table.matching(time_columns[0]) if time_columns else []
    if not columns or table.columns[columns[0]].share_of_numbers < 1:
        return
    days = table.numbers(columns[0])
    both = (days >= 1) & (generations > 0)
    ratios = generations[both] / days[both]
    steady = both.any() and np.ptp(days[both]) and ratios.max() < min(1.02 * ratios.min(), 60)
    if steady and not math.isclose(ratios.mean(), math.log2(dilution), rel_tol=0.02):
        table.warnings.append(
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
            table.warnings.append(
                f"a dilution of {USUAL_DILUTION} at each transfer is assumed, and column {name!r} "
                f"of {table.name} is not used; set {argument('dilution')}"
            )


def check_reference(table: Table, pair: list[Competitor], chosen: Reference) -> None:
    """Warn if the tested competitor looks like the reference.

    A reference is usually competed against many strains, or is named like an ancestor.
    """
    if chosen.is_by_strain:
        return
    own, other = pair[::-1] if chosen.is_second[0] else pair
    if reference_score(own.called[0]) < reference_score(other.called[0]) and len(own.called) > 2:
        table.warnings.append(
            f"{table.names[own.initial]!r} is taken as the reference's count, though its name "
            f"suggests the tested competitor; {argument('columns')} takes the reference's counts "
            "first"
        )
    if not (strains := strain_labels(table, [own, other])):
        return
    matches = dict.fromkeys(zip(*strains, strict=True))
    strain, opponents = collections.Counter(tested for _, tested in matches).most_common(1)[0]
    if opponents > 2 or opponents == len(matches) > 1:
        reason = f"against {opponents} different references"
    elif ancestors := [t for r, t in matches if _is_ancestor(t) and not _is_ancestor(r)]:
        strain, reason = ancestors[0], "though it is named like an ancestor"
    else:
        return
    table.warnings.append(
        f"{strain!r} is taken as the tested competitor {reason}; if it is itself a reference, set "
        f"{argument('reference')} to the names of the reference strains"
    )


def _is_ancestor(strain: str) -> bool:
    return reference_score(tuple(words(strain))) > 0


def check_dilutions(table: Table, found: Dilutions, plating: Sequence[Floats]) -> None:
    """Warn of a dilution that is unused or counted twice, since either changes fitness."""
    if unused := found.unused:
        table.warnings.append(
            f"not used for fitness: {table.listed(unused)}. If plating differs between the "
            "counts, name the columns initial_dilution and final_dilution, or initial_volume and "
            "final_volume"
        )
    if found.transfers is None:
        return
    days, steps = found.days_in_names, found.transfers[~np.isnan(found.transfers)]
    source = (
        table.listed(found.used["transfers"])
        if "transfers" in found.used
        else argument("transfers")
    )
    # A 24 in a name may mean hours, and a one-day assay may be given as 0 transfers.
    if days and len(steps) and not np.isin(np.maximum(steps, 1), [days, days / 24]).any():
        table.warnings.append(
            f"the names of the final counts say day {days:g}, but {source} says {steps[0]:g} "
            f"{'transfer' if steps[0] == 1 else 'transfers'}; with one transfer a day, it should "
            f"be {days:g}"
        )
    is_whole = (found.between > 1) & np.isclose(plating[0], found.between)
    if "plating dilution" in found.used and is_whole.mean() > 0.5:
        table.warnings.append(
            f"{table.listed(found.used['plating dilution'])} differ by as much as the transfers "
            f"dilute, and both are counted; if they include the transfers, set {source} to 0"
        )
