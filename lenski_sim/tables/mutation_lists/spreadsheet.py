"""Read a table of mutations: a row for each mutation and sample, or a column for each sample."""

import re
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from lenski_sim.messages import argument
from lenski_sim.tables import row_filters
from lenski_sim.tables.cells import as_text, is_number
from lenski_sim.tables.encoded_column import Column, Indices, first_rows, group_ids, pair_ids
from lenski_sim.tables.layout import blocks
from lenski_sim.tables.layout.time_labels import TimeLabel, are_times
from lenski_sim.tables.mutation_lists import value_columns
from lenski_sim.tables.mutation_lists.calls import (
    MAJORITY,
    MATRIX,
    CallFile,
    ListOptions,
    SequencedSample,
)
from lenski_sim.tables.mutation_lists.record_filters import is_filter
from lenski_sim.tables.mutation_lists.sample_names import NAME_COLUMNS
from lenski_sim.tables.mutation_lists.table_layout import (
    DESCRIPTION,
    Layout,
    bare_time,
    find_layout,
    has_local_names,
)
from lenski_sim.tables.mutation_lists.value_columns import ValueColumns, Values
from lenski_sim.tables.options import Options, as_list
from lenski_sim.tables.table import Table
from lenski_sim.tables.usual_names import POSITION

#: Good et al. (2017) head their columns AC:t and DP:t, and add this to the t of a clone.
_CLONE_OFFSET, _CLONE_INTERVAL = 1_000_000, 500
#: The columns of a table that `read_frequencies` gave, which has a row for all that is not missing.
_RESULT = ["population", "generation", "day", "mutation", "frequency", "depth"]


def read_spreadsheet(
    table: Table, file: str, options: Options, chosen: ListOptions, expected: Collection[str]
) -> CallFile:
    """``expected`` has the `label_key` of each sample that the user has named elsewhere."""
    import pandas as pd

    row_filters.skip_summaries(table, [])
    blocks.fill_down(table)
    layout = find_layout(table, options, chosen, expected)
    _continue_samples(table, layout.keys)
    table.use(layout.description)
    groups = group_ids([table.columns[column] for column in layout.keys], len(table))
    mutations = _mutation_names(table, layout, groups)
    values = [value_columns.read_values(table, own, chosen.scale) for _, own in layout.measured]
    # A table that writes its zeros leaves out only what was not measured.
    is_named = np.asarray(mutations != "")
    has_zeros = any((own.frequency[is_named] == 0).any() for own in values)
    if not values:  # A plain list: each row's sample has the row's mutation.
        ones = np.ones(len(table))
        values = [Values(ones, ones * np.nan, ones == 0)]
    pieces, empty_samples = [], []
    for index, own in enumerate(values):
        is_blank = np.isnan(own.frequency) & ~own.is_missing
        rows = np.flatnonzero(is_named & ~is_blank if layout.is_matrix else is_named)
        calls: dict[str, object] = {"sample": groups[rows] * len(values) + index, "record": rows}
        calls |= {"frequency": own.frequency[rows], "depth": own.depth[rows]}
        calls["is_carried"] = (own.frequency > MAJORITY)[rows] | is_blank[rows]
        calls["is_missing"] = (own.is_missing | (is_blank & has_zeros))[rows]
        pieces.append(pd.DataFrame(calls))
        empty_samples += (groups[~is_named & (own.frequency == 0)] * len(values) + index).tolist()
    frame = pd.concat(pieces, ignore_index=True)
    if (is_lost := ~is_named & np.any([own.frequency > 0 for own in values], axis=0)).any():
        problem = (
            f"names no mutation; fill it in, or choose other columns with {argument('mutation')}"
        )
        table.refuse_cells(layout.description[0], is_lost & bool(layout.measured), problem)
    return CallFile(
        layout=MATRIX if layout.is_matrix else "a row for each mutation",
        samples=_samples(table, file, layout, groups, options, chosen),
        records=table,
        mutations=mutations.tolist(),
        calls=frame,
        columns=_roles(table, layout),
        omits_only_missing=has_zeros or table.names[: len(_RESULT)] == _RESULT,
        empty_samples=empty_samples,
        has_local_names=has_local_names(table, layout),
        has_frequencies=bool(layout.measured),
        is_table=True,
    )


def _continue_samples(table: Table, keys: list[int]) -> None:
    """A row that names no sample at all belongs to the one above, as under merged cells."""
    is_named = np.any([table.columns[column].filled for column in keys], axis=0)
    if keys and is_named[0] and not is_named.all():
        above = np.maximum.accumulate(np.where(is_named, np.arange(len(table)), 0))
        for column in keys:
            table.columns[column] = table.columns[column].take(above)
        table.layout.append("samples filled down")


def _roles(table: Table, layout: Layout) -> dict[str, list[str]]:
    roles = {"mutation": layout.description}
    for index, role in enumerate(ValueColumns._fields):
        roles[role] = [c for _, own in layout.measured if (c := own[index]) is not None]
    return {role: [table.names[c] for c in columns] for role, columns in roles.items() if columns}


def _mutation_names(table: Table, layout: Layout, groups: Indices) -> NDArray[np.object_]:
    """Each row's mutation, named by its columns together. A row may name none."""
    import pandas as pd

    positions = set(layout.description) & set(table.matching(POSITION))
    columns = [
        # A position is the same with and without its thousands separators.
        table.columns[c].mapped(lambda text: re.sub(r"[,.' ](?=\d{3}\b)", "", text))
        if c in positions
        else table.columns[c]
        for c in layout.description
    ]
    # Case is kept, since it can tell alleles and genes apart.
    ids: Indices = np.zeros(len(table), np.intp)
    for column in columns:
        ids = pair_ids(pair_ids(ids, column.codes), pd.factorize(column.typed)[0] + 1)
    names = np.array([_joined(columns, row) for row in first_rows(ids)], object)[ids]
    if positions or (layout.measured and not layout.is_matrix):
        return names
    # Without positions, two rows with one name may be two mutations of one gene.
    repeat = pd.Series(ids).groupby([groups, ids]).cumcount().to_numpy() * (names != "")
    if repeat.any():
        table.warn(
            f"{names[repeat > 0][0]!r} is in several rows of one sample in {table.name}, and each "
            f"row is taken as a mutation of its own; if not, remove the repeats, or name the "
            f"column of samples with {argument('sample')}"
        )
        names[repeat > 0] += [f" #{count + 1}" for count in repeat[repeat > 0]]
    return names


def _joined(columns: list[Column], row: int) -> str:
    texts = [as_text(column[row]) for column in columns]
    return (
        " ".join(filter(None, texts)) if not all(column.missing[row] for column in columns) else ""
    )


def _samples(
    table: Table, file: str, layout: Layout, groups: Indices, options: Options, chosen: ListOptions
) -> list[SequencedSample]:
    """A sample for each group of rows and each set of measured columns, in that order."""
    firsts = first_rows(groups)
    of_mutations = {*layout.description, *table.matching(DESCRIPTION)} - set(layout.keys)
    of_mutations |= {column for _, own in layout.measured for column in own.columns}
    # A column that never varies within a sample describes the sample.
    shared = [
        column
        for column, cells in enumerate(table.columns)
        if column not in of_mutations and table.names[column] and not is_filter(table, column)
        if column in layout.keys
        or (layout.keys and np.array_equal(cells.groups.ids[firsts][groups], cells.groups.ids))
    ]
    named_by = [table.named(name, "sample") for name in as_list("sample", chosen.sample)]
    named_by = named_by or table.first_matching(NAME_COLUMNS)[:1]
    table.use(named_by)
    headers = _header_samples(table, layout, file, options)
    return [
        SequencedSample(
            header.name or " / ".join(as_text(table.columns[c][row]) for c in named_by),
            file,
            {table.names[column]: table.columns[column][row] for column in shared},
            header.time,
            header.is_mixed,
        )
        for row in firsts.tolist()
        for header in headers
    ]


def _header_samples(
    table: Table, layout: Layout, file: str, options: Options
) -> list[SequencedSample]:
    """What the header says of each set of measured columns."""
    bare = [label for name, _ in layout.measured if name and (label := bare_time(name))]
    is_timed = options.at is None and (
        options.unit is not None or are_times(bare) or any(label.is_marked for label in bare)
    )
    samples = []
    for name, own in layout.measured:
        time, is_mixed = bare_time(name) if name and is_timed else None, None
        if time and is_number(name) and table.names[own.columns[0]] == f"AC:{name}":
            is_mixed = time.value < _CLONE_OFFSET
            if not is_mixed:
                time = TimeLabel((time.value - _CLONE_OFFSET) // _CLONE_INTERVAL * _CLONE_INTERVAL)
        samples.append(SequencedSample(name, file, time=time, is_mixed=is_mixed))
    return samples or [SequencedSample("", file, is_mixed=False)]
