"""Step 4: each guess is held against the values, and what does not fit becomes a doubt."""

import collections
import math
import re
from collections.abc import Sequence

import numpy as np

from lenski_sim.messages import argument
from lenski_sim.model import Floats
from lenski_sim.tables.cells import is_number, name_key, words
from lenski_sim.tables.column import Indices
from lenski_sim.tables.layout.stamps import Stamp, are_times
from lenski_sim.tables.meaning.clock import running
from lenski_sim.tables.meaning.competitors import Competitor, Reference, strain_labels
from lenski_sim.tables.meaning.dilutions import OUR_TOTAL, USUAL_DILUTION, Dilutions
from lenski_sim.tables.meaning.parts import parts_of, role_of
from lenski_sim.tables.meaning.populations import paired
from lenski_sim.tables.table import Table
from lenski_sim.tables.vocabulary import POPULATION, REPEAT, TREATMENT, UNITS, VESSEL, has_word


def populations(
    table: Table, named_by: list[int], others: list[int], times: Floats, is_wide: bool
) -> tuple[list[int], list[int]]:
    """Look for columns that tell apart rows of one population at one time.

    Returns the columns that name the populations, and those taken for repeated measurements.
    """
    splitters = _splitters(table, named_by, [c for c in others if c not in named_by], times)
    vessels = [c for c in splitters if re.fullmatch(VESSEL, name_key(table.names[c]))]
    if vessels and not named_by and not is_wide:
        return populations(table, vessels[:1], others, times, is_wide)
    repeats = [
        column
        for column in splitters
        if has_word(table.names[column], REPEAT) and column != table.roles.get("block")
        if named_by or is_wide or not has_word(table.names[column], "clone|isolate")
    ]
    if doubtful := [column for column in splitters if column not in repeats]:
        name, both = table.listed(doubtful[:1]), table.listed([doubtful[0], *named_by])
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
        table.doubts.append(
            f"{taken}, but {table.listed(doubtful)} tells apart several series within one; if "
            f"those are populations, {remedy}"
        )
    return named_by, repeats


def _splitters(table: Table, named_by: list[int], others: list[int], times: Floats) -> list[int]:
    """The columns that part a population's rows into series, each followed through time."""
    import pandas as pd

    if not others:
        return []
    owner: Indices = np.zeros(len(table), np.intp)
    for column in named_by:
        owner = paired(owner, table.columns[column].groups.ids)
    moment = pd.factorize(times, use_na_sentinel=False)[0]
    owners, points = _count(owner), _count(paired(owner, moment))
    found = []
    for column in others:
        name, cells = table.names[column], table.columns[column]
        is_treatment = has_word(name, TREATMENT)
        if (points == len(table) and not is_treatment) or cells.gaps.mean() > 0.5:
            continue
        series = paired(owner, cells.groups.ids)
        parts, parted = _count(series), _count(paired(series, moment))
        is_followed = parts > owners and parted / parts >= max(2, points / owners / 2)
        is_label = cells.share_of_numbers < 1 or has_word(name, f"{VESSEL}|{REPEAT}|plate")
        # A measurement with few values also parts some rows, by chance.
        needed = points + (len(table) - points) / 10 if is_label else len(table)
        if is_followed and (is_treatment or parted >= needed):
            found.append(column)
    usual = table.matching("|".join([*POPULATION, VESSEL]))
    return sorted(found, key=lambda column: column not in usual)


def _count(ids: Indices) -> int:
    return int(ids.max()) + 1


def look_for_times_across(table: Table, clock: int, columns: list[int], times: Floats) -> None:
    """Under a corner called "Day", populations 1, 2, 3 look like times, and times like names."""
    heads = [table.names[column] for column in columns]
    is_numbering = len(times) > 1 and (np.diff(times) == 1).all()
    if is_numbering and all(map(is_number, heads)) and are_times(map(Stamp, heads)):
        table.doubts.append(
            f"{table.listed(columns)} are taken as populations, and {table.names[clock]!r} as "
            "their times; if the times run across, call that column population"
        )


def compare_clocks(table: Table, generations: Floats, dilution: float) -> None:
    """A table with both clocks states its dilution, and Γ would be wrong with another."""
    clocks = running(table, (UNITS["transfers"], UNITS["days"]))
    columns = table.matching(clocks[0]) if clocks else []
    if not columns or table.columns[columns[0]].share_of_numbers < 1:
        return
    days = table.numbers(columns[0])
    both = (days >= 1) & (generations > 0)
    ratios = generations[both] / days[both]
    steady = both.any() and np.ptp(days[both]) and ratios.max() < min(1.02 * ratios.min(), 60)
    if steady and not math.isclose(ratios.mean(), math.log2(dilution), rel_tol=0.02):
        table.doubts.append(
            f"{table.name} counts {ratios.mean():.3g} generations a transfer, which means a "
            f"dilution of {2 ** ratios.mean():.3g}, not {dilution:g}; set {argument('dilution')}"
        )


def look_for_a_dilution(table: Table) -> None:
    """Where the usual dilution is assumed, no column should speak of another."""
    totals = table.matching(OUR_TOTAL)
    for column, name in enumerate(table.names):
        if not has_word(name, "dil(n|ution)?") or parts_of(name).when is not None:
            continue
        values = table.columns[column].reading(".")
        powers = np.log(values[values > 0]) / math.log(USUAL_DILUTION)
        # A total is of whole transfers, and of plating in steps of 2 to 10.
        expected = np.maximum(np.round(powers), 1) if column in totals else np.sign(powers)
        agrees = len(powers) and np.mean(np.isclose(powers, expected)) > 0.5
        if not agrees and not table.columns[column].gaps.all():
            table.doubts.append(
                f"a dilution of {USUAL_DILUTION} at each transfer is assumed, and column {name!r} "
                f"of {table.name} is not used; set {argument('dilution')}"
            )


def reference(table: Table, pair: list[Competitor], chosen: Reference) -> None:
    """The reference is the strain that meets many others, and is named like an ancestor."""
    if chosen.is_by_strain:
        return
    own, other = pair[::-1] if chosen.is_second[0] else pair
    if role_of(own.called[0]) < role_of(other.called[0]) and len(own.called) > 2:
        table.doubts.append(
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
    table.doubts.append(
        f"{strain!r} is taken as the tested competitor {reason}; if it is itself a reference, set "
        f"{argument('reference')} to the names of the reference strains"
    )


def _is_ancestor(strain: str) -> bool:
    return role_of(tuple(words(strain))) > 0


def dilutions(table: Table, found: Dilutions, plating: Sequence[Floats]) -> None:
    """A dilution that goes unused, or that is counted twice, would change fitness unseen."""
    if unused := found.unused:
        table.doubts.append(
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
    # A bare 24 may be hours, and one day may pass with no dilution but that for plating.
    if days and len(steps) and not np.isin(np.maximum(steps, 1), [days, days / 24]).any():
        table.doubts.append(
            f"the names of the final counts say day {days:g}, but {source} says {steps[0]:g} "
            f"transfer{'s' * int(steps[0] != 1)}; with one transfer a day, it should be {days:g}"
        )
    is_whole = (found.between > 1) & np.isclose(plating[0], found.between)
    if "plating dilution" in found.used and is_whole.mean() > 0.5:
        table.doubts.append(
            f"{table.listed(found.used['plating dilution'])} differ by as much as the transfers "
            f"dilute, and both are counted; if they include the transfers, set {source} to 0"
        )
