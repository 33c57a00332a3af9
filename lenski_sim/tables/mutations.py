"""Read the number of mutations in each sequenced clone."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import attrs
import numpy as np
from numpy.typing import NDArray

from lenski_sim.errors import InputError
from lenski_sim.messages import argument, plural, spelling
from lenski_sim.tables.cells import Cell
from lenski_sim.tables.columns.time_series import (
    Quantity,
    Reading,
    TimeSeries,
    header_scorer,
    wide_columns,
)
from lenski_sim.tables.layout import plain_table
from lenski_sim.tables.mutation_lists import files, table_layout
from lenski_sim.tables.mutation_lists.ancestor import check_shared_mutations, listed_ancestors
from lenski_sim.tables.mutation_lists.calls import MATRIX, ListOptions
from lenski_sim.tables.mutation_lists.files import Sources
from lenski_sim.tables.mutation_lists.reading import read_sequencing
from lenski_sim.tables.mutation_lists.sequencing_data import SequencingData
from lenski_sim.tables.options import Names, Options, Unit, as_flag, as_list
from lenski_sim.tables.sources import Source
from lenski_sim.tables.sources.grid import Grid
from lenski_sim.tables.table import Table
from lenski_sim.tables.understood import emit_warnings
from lenski_sim.tables.usual_names import CLONE, MUTATIONS, POSITION, has_word
from lenski_sim.validation import check_choice

if TYPE_CHECKING:
    import pandas as pd

# Columns of a table that has a count for each kind of mutation.
_NOT_POPULATIONS = r"start|end|snps?|indels?|(in|del)(sertions?|etions?)|coverage|depth"
_SCALE = "mutations per clone"


def read_mutations(
    source: Sources,
    *,
    dilution: float | None = None,
    time: str | None = None,
    unit: Unit | None = None,
    at: float | None = None,
    mutations: str | Sequence[str] | None = None,
    frequency: str | Sequence[str] | None = None,
    reads: str | Sequence[str] | None = None,
    depth: str | Sequence[str] | None = None,
    scale: Literal["frequency", "percent"] | None = None,
    population: str | Sequence[str] | None = None,
    treatment: str | None = None,
    sample: str | Sequence[str] | None = None,
    sample_sheet: "Source | None" = None,
    ancestor: "Sources | None" = None,
    clones: bool | None = None,
    where: str | Sequence[str] | None = None,
    names: str | Sequence[str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> "pd.DataFrame":
    """Read a row for each sequenced clone: population, generation, day, clone and mutations.

    :param source: a table of counts, or a list of mutations to count: a table, a GenomeDiff or
        VCF file, several of those, or a folder.
    :param mutations: the column of counts, or several, one for each population; or in a list, the
        columns that together name a mutation.
    :param clones: True takes every sample for a clone, even if it looks like a whole population.

    The other arguments are those of :func:`read_frequencies` and :func:`read_fitness`.
    """
    options, chosen = Options.among(locals()), ListOptions.among(locals())
    check_choice("scale", scale, ("frequency", "percent"))
    inputs, loaded = files.list_inputs(source, [sample_sheet, *listed_ancestors(chosen)[0]]), None
    score_counts = header_scorer(
        MUTATIONS, [*options.chosen_columns, *as_list("mutations", mutations)]
    )
    score_list = table_layout.header_scorer(options, chosen)
    if len(inputs) == 1:

        def score_header(cells: list[Cell]) -> int:
            return score_counts(cells) or score_list(cells)

        loaded = files.load(inputs[0], score_header, options)
    if isinstance(loaded, Grid) and not _is_list(loaded, mutations, options, chosen):
        data, skipped = _read_counts(loaded, mutations, options, chosen)
    else:
        with spelling({"mutation": argument("mutations")}):
            calls = read_sequencing(
                source, options, attrs.evolve(chosen, mutation=mutations), loaded
            )
            data = _count_calls(calls, chosen, are_clones=bool(as_flag("clones", clones)))
        skipped = {}

    keys = [key for key in ("treatment", "population", "generation") if key in data]
    numbered = data.groupby(keys, sort=False).cumcount() + 1
    data["clone"] = data["clone"].where(data["clone"] != "", numbered.astype(str))
    if at_start := data.loc[data["generation"] == 0, "mutations"].to_numpy().max(initial=0):
        data.attrs["understood"]["warnings"].append(
            f"a clone of time 0 has {plural(at_start, 'mutation')}, so the counts seem to include "
            "the ancestor's own differences from the reference genome; subtract those, which "
            f"{argument('ancestor')} does for a list of mutations"
        )
    emit_warnings(data.attrs["understood"], skipped)
    return data


def _is_list(grid: Grid, mutations: Names, options: Options, chosen: ListOptions) -> bool:
    """Whether the table has a row for each mutation, and not a count for each clone."""
    wanted = as_list("mutations", mutations)
    score_header = table_layout.header_scorer(options, attrs.evolve(chosen, mutation=wanted))
    try:
        table = plain_table(grid, score_header, options, may_be_times=True)
    except InputError:
        return False  # The reader of counts knows more layouts, and reports its own errors.
    if chosen.frequency or chosen.reads:
        return True
    if columns := [column for name in wanted for column in table.called(name)]:
        is_position = bool(set(columns) & set(table.matching(POSITION)))
        return is_position or any(_is_text(table, column) for column in columns)
    has_counts = any(not _is_text(table, column) for column in table.matching(MUTATIONS[0]))
    return not wanted and not has_counts and table_layout.names_mutations(table)


def _is_text(table: Table, column: int) -> bool:
    return table.columns[column].share_of_numbers < 0.5 and not table.columns[column].missing.all()


def _count_calls(data: SequencingData, chosen: ListOptions, *, are_clones: bool) -> "pd.DataFrame":
    if not are_clones:
        _leave_out_populations(data)
    check_shared_mutations(data, chosen)
    samples, calls, name = data.samples, data.calls, data.table.name
    counts = (
        calls["sample"][calls["is_carried"]].value_counts().reindex(samples.index, fill_value=0)
    )
    if (is_unsure := data.with_calls(calls["is_missing"] & ~calls["is_carried"])).any():
        data.table.warn(
            f"{data.listed(is_unsure)} lack a call at some sites, which count as not mutated"
        )
    is_of_table = data.are_from_tables()
    if (is_blank := is_of_table & ~data.were_measured()).any():
        data.table.warn(
            f"{data.listed(is_blank)} have no calls, and "
            f"count as clones without mutations; if they were not sequenced, leave them out with "
            f"{argument('where')}"
        )
    elif (
        all(file.is_table and file.layout != MATRIX for file in data.files)
        and len(samples) > 2
        and (counts == 1).all()
        and len(calls) == len(samples)
    ):
        data.table.warn(
            f"{name} has one row for each clone, which is counted as one mutation; if a row "
            "stands for several, give each mutation a row, or the table a column of counts"
        )
    result = samples.drop(columns="is_mixed").reset_index(drop=True)
    result.insert(4, "mutations", counts.to_numpy(np.int64))
    result.attrs["understood"] = data.understood(_SCALE)
    return result


def _leave_out_populations(data: SequencingData) -> None:
    """If a variant caller's files are all of mixed samples, they are counted with a warning."""
    remedy = (
        f"read whole populations with {argument('read_frequencies')}, or set {argument('clones')} "
        "to true if all samples are clones"
    )
    has_genotypes = all(file.has_genotypes for file in data.files)
    is_mixed = data.samples["is_mixed"].eq(True)
    if not (has_genotypes and is_mixed.all()):
        data.leave_out(is_mixed, f"they are whole populations; {remedy}")
    is_polymorphic, name = data.are_polymorphic(), data.table.name
    # Samples without names are known by their population, so one sign of a mixture is enough.
    are_unnamed = not any(sample.name for sample in data.as_read())
    is_evident = is_polymorphic.mean() > (0 if are_unnamed else 0.5)
    is_evident |= are_unnamed and bool(
        ((data.calls["frequency"] == 0) & (data.calls["depth"] > 0)).any()
    )
    if is_evident and not has_genotypes and data.samples["is_mixed"].isna().all():
        raise InputError(f"{name} has frequencies like those of whole populations; {remedy}")
    # breseq states a frequency below 1 only where it has found a mixture.
    is_stated = data.calls["frequency"].between(0, 1, inclusive="neither") & all(
        f.sites for f in data.files if len(f.records)
    )
    if (is_suspect := is_polymorphic | data.with_calls(is_stated)).any():
        data.table.warn(
            f"{data.listed(is_suspect)} have mutations at a "
            "frequency below 1, as a mixed sample would; each is taken as one clone, with the "
            f"mutations that are in its genotype or above 0.5. Otherwise {remedy}"
        )


def _read_counts(grid: Grid, mutations: Names, options: Options, chosen: ListOptions) -> Reading:
    for option, value in attrs.asdict(chosen, recurse=False).items():
        if value is not None:
            raise InputError(
                f"{grid.name} holds counts, and not a list of mutations; leave {argument(option)} "
                "out"
            )
    series = TimeSeries(grid, Quantity("mutations", MUTATIONS, _count_columns), mutations, options)
    table = series.table
    counts = np.column_stack([table.numbers(column) for column in series.columns])
    for column, own in zip(series.columns, counts.T, strict=True):
        table.refuse_cells(
            column,
            (own < 0) | (own > 1e15) | (own % 1 > 0),
            "is not a count of one clone's mutations; give a row for each clone and not their "
            f"mean, or choose another column with {argument('mutations')}. For frequencies, use "
            f"{argument('read_frequencies')}",
        )
    named_by = table.first_matching(CLONE)[:1]
    values = {"mutations": counts, "clone": _labels(table, named_by)}
    data, skipped = series.tidy(values, {"scale": _SCALE, "reference": None}, {"clone": named_by})
    data.insert(4, "mutations", data.pop("mutations").astype(np.int64))
    return Reading(data, skipped)


def _labels(table: Table, columns: list[int]) -> NDArray[np.object_]:
    labels = table.columns[columns[0]].groups.per_row() if columns else np.full(1, "", object)
    return labels[:, None]


def _count_columns(table: Table, time_column: int) -> list[int]:
    column = table.find(*MUTATIONS[:1], remedy=f"choose one with {argument('mutations')}")
    column = table.roles.get("value") if column is None else column
    if column is not None:
        return [column]
    clones = table.matching("|".join(CLONE))
    columns = [column for column in wide_columns(table, time_column) if column not in clones]
    is_wide = len(columns) > 1 and not any(has_word(n, _NOT_POPULATIONS) for n in table.names)
    totals = table.matching(MUTATIONS[1])
    # Beside a column for each population, a total is their sum and no clone's count.
    if is_wide and not totals:
        return columns
    if totals and (not is_wide or clones):
        return totals[:1]
    remedy = f"name it, or each population's column, with {argument('mutations')}"
    raise table.not_found("column of mutations per clone", remedy)
