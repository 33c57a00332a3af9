"""Checks of competition assays: their reference, their dilutions and their unused columns."""

import collections
from collections.abc import Sequence

import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.model import Floats
from lenski_sim.tables.cells import words
from lenski_sim.tables.columns.competitors import Competitor, Reference, is_total, strain_labels
from lenski_sim.tables.columns.count_names import FINAL, INITIAL, reference_score
from lenski_sim.tables.columns.dilutions import Dilutions
from lenski_sim.tables.table import Table

#: Plate counts that rise less than this may differ by their plating alone.
_LEAST_SUSPECT_RISE = 5


def check_reference(table: Table, pair: list[Competitor], chosen: Reference) -> None:
    """Warn if the tested competitor looks like the reference.

    A reference is usually competed against many strains, or is named like an ancestor.
    """
    if chosen.is_by_strain:
        return
    own, other = pair[::-1] if chosen.is_second[0] else pair
    if reference_score(own.called[0]) < reference_score(other.called[0]) and len(own.called) > 2:
        table.warn(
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
    table.warn(
        f"{strain!r} is taken as the tested competitor {reason}; if it is itself a reference, set "
        f"{argument('reference')} to the names of the reference strains"
    )


def _is_ancestor(strain: str) -> bool:
    return reference_score(tuple(words(strain))) > 0


def check_dilutions(table: Table, found: Dilutions, plating: Sequence[Floats]) -> None:
    """Warn of a dilution that is unused or counted twice, since either changes fitness."""
    if (unused := found.unused) and not found.densities:
        table.warn(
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
        table.warn(
            f"the names of the final counts say day {days:g}, but {source} says {steps[0]:g} "
            f"{'transfer' if steps[0] == 1 else 'transfers'}; with one transfer a day, it should "
            f"be {days:g}"
        )
    is_whole = (found.between > 1) & np.isclose(plating[0], found.between)
    if "plating dilution" in found.used and is_whole.mean() > 0.5:
        table.warn(
            f"{table.listed(found.used['plating dilution'])} differ by as much as the transfers "
            f"dilute, and both are counted; if they include the transfers, set {source} to 0"
        )


def check_rise(table: Table, counts: Floats, found: Dilutions, plating: Sequence[Floats]) -> None:
    """Refuse to undo a dilution where the counts have already risen by about as much.

    A flask regrows to the density that it had before the transfer, so plate counts stay level.
    ``counts`` has the axes competitor (the reference first), moment and row.
    """
    if found.each is None or found.densities is False:
        return
    of_both = counts[:, 1].sum(axis=0) / counts[:, 0].sum(axis=0)
    rise = np.minimum(of_both, counts[0, 1] / counts[0, 0]) * np.minimum(plating[0], 1)
    expected = found.each if found.densities else 1
    excess = rise / expected / np.maximum(np.sqrt(found.each), _LEAST_SUSPECT_RISE)
    rows = np.isfinite(excess) & (found.between > 1)
    if not rows.any() or np.median(excess[rows]) < 1:
        return
    remedy = (
        f"if they are densities, such as cells per mL, give {argument('densities=True')}; if they "
        f"are colonies on plates, {argument('densities=False')}"
    )
    if found.densities:
        remedy = f"if they already include the transfers, set {argument('transfers')} to 1"
    raise InputError(
        f"the counts of {table.name} already rose about {np.median(rise[rows]):,.0f}-fold, and "
        f"undoing the dilution would multiply that by {np.median(found.between[rows]):,.10g}; "
        f"{remedy}"
    )


def warn_of_unused_pairs(table: Table, found: Dilutions) -> None:
    """Warn of ignored columns of numbers that pair off as the initial and final counts do."""
    moments: list[set[str | float | None]] = [
        {name.when for name in found.moments},
        {INITIAL, FINAL},
    ]
    groups = collections.defaultdict(list)
    for column, name in enumerate(found.parts):
        is_known = table.is_used(column) or column in found.unused or is_total(name.who)
        if name.when is not None and not is_known and table.columns[column].share_of_numbers > 0.5:
            groups[name.who, name.what].append(column)
    for columns in groups.values():
        own = {found.parts[column].when for column in columns}
        if len(own) > 1 and any(own >= pair for pair in moments):
            table.warn(
                f"{table.listed(columns)} of {table.name} are ignored, though they pair off as "
                "the counts do. If they are total dilutions, name them D.initial and D.final; if "
                "dilutions for plating, initial_dilution and final_dilution"
            )
