"""Join the rows of one assay, in a table that has a row for each plate or each competitor."""

import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.tables.cells import is_number
from lenski_sim.tables.encoded_column import Column, Indices, first_rows, group_ids
from lenski_sim.tables.table import Table
from lenski_sim.tables.usual_names import POPULATION, REPEAT, TIME, TREATMENT, VESSEL, has_word

#: Words for the columns of numbers that identify an assay, and do not measure it.
_IDENTIFIERS = "|".join([*POPULATION, *TIME, VESSEL, REPEAT, TREATMENT, "plate|competition|pair"])
_MEASUREMENTS = "counts?|cfus?|colonies|cells|events|dil(ution)?|vol(ume)?|initial|final|start|end"
_MOST_LEVELS = 100


def pivot_rows(table: Table, pivots: list[int]) -> None:
    """Reshape to a row for each assay, with a column for each value of the ``pivots``.

    With a pivot that holds start and end, ``white`` becomes ``white start`` and ``white end``.
    """
    levels = group_ids([table.columns[column] for column in pivots], len(table))
    suffixes = [_suffix(table, pivots, row) for row in first_rows(levels)[: _MOST_LEVELS + 1]]
    if not 1 < len(suffixes) <= _MOST_LEVELS:
        raise InputError(
            f"{table.listed(pivots)} of {table.name} does not tell the few rows of an assay apart; "
            f"give {argument('pivot')} the column that says when, or which competitor, was counted"
        )
    others = [column for column in range(len(table.names)) if column not in pivots]
    keys = [column for column in others if _identifies_assays(table, column, levels)]
    assays = group_ids([table.columns[column] for column in keys], len(table))
    # For each assay and level, its row. A level that an assay lacks points to an added blank.
    rows = np.full((assays.max() + 1, len(suffixes)), len(table))
    rows[assays, levels] = np.arange(len(table))
    if (is_lost := rows[assays, levels] != np.arange(len(table))).any():
        row = int(is_lost.argmax())
        first, second = table.row_numbers[[row, rows[assays[row], levels[row]]]]
        raise InputError(
            f"rows {first} and {second} of {table.name} agree in {table.listed([*keys, *pivots])}; "
            "add a column called assay that numbers the assays"
        )
    spread = []
    for column in (column for column in others if column not in keys):
        cells, name = table.columns[column], table.names[column]
        is_of_assay = cells.groups.ids[first_rows(assays)][assays] == cells.groups.ids
        if is_of_assay.all() and not has_word(name, _MEASUREMENTS):
            keys.append(column)
            continue
        padded = Column.stacked([cells, Column.of([""])])
        origins = table.origins_of([column, *pivots])
        spread += [
            (f"{name} {s}", padded.take(rows[:, i]), origins) for i, s in enumerate(suffixes)
        ]
    table.layout.append(f"a row for each {table.listed(pivots)}")
    table.keep_columns(sorted(keys))
    table.keep(first_rows(assays))
    table.row_names = {n: f"the assay that starts in row {n}" for n in table.row_numbers.tolist()}
    for name, cells, origins in spread:
        table.add(name, cells, origins)


def _suffix(table: Table, pivots: list[int], row: int) -> str:
    """A bare number keeps its column's name, as in "hours 24" and "competitor 1"."""
    labels = (table.columns[c].groups.labels[table.columns[c].groups.ids[row]] for c in pivots)
    return " ".join(
        f"{table.names[column]} {label}" if is_number(label) else label
        for column, label in zip(pivots, labels, strict=True)
    )


def _identifies_assays(table: Table, column: int, levels: Indices) -> bool:
    """A label does so if its values recur across the levels, unlike a date or a plate's number."""
    name, cells = table.names[column], table.columns[column]
    is_label = cells.share_of_numbers < 0.5 or has_word(name, _IDENTIFIERS)
    is_measured = has_word(name, _MEASUREMENTS) and not has_word(name, "transfers?")
    if not is_label or is_measured or cells.missing.mean() > 0.5:
        return False
    ids = cells.groups.ids
    is_shared = np.bincount(ids, levels != levels[first_rows(ids)][ids]) > 0
    return bool(is_shared.mean() >= 0.5)
