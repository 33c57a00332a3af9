"""The number of mutations in each sequenced clone."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.tables.columns.time_series import Quantity, TimeSeries, wide_columns
from lenski_sim.tables.layout.time_labels import find_time_label
from lenski_sim.tables.options import Names, Options, Unit
from lenski_sim.tables.sources import Source, genomediff
from lenski_sim.tables.table import Table, listed
from lenski_sim.tables.understood import emit_warnings
from lenski_sim.tables.usual_names import MUTATIONS, has_word

if TYPE_CHECKING:
    import pandas as pd

_CLONE = (r"(clone|isolate)(id|name)?", r"title|sample(id|name)?")
# Columns of a table that has a row for each mutation, or a count for each kind.
_NOT_POPULATIONS = r"pos(ition)?|start|end|snps?|indels?|(in|del)(sertions?|etions?)|coverage|depth"


def read_mutations(
    source: Source,
    *,
    dilution: float | None = None,
    time: str | None = None,
    unit: Unit | None = None,
    mutations: str | Sequence[str] | None = None,
    population: str | Sequence[str] | None = None,
    where: str | Sequence[str] | None = None,
    names: str | Sequence[str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> "pd.DataFrame":
    """Read a row for each sequenced clone: population, generation, day, clone and mutations.

    :param source: a table, or a folder of breseq's GenomeDiff files with one for each clone.
        Their metadata, such as ``TREATMENT``, are the columns that ``where`` can ask about.
    :param mutations: the column of counts; or several, one for each population.

    The other arguments are those of :func:`read_fitness`.
    """
    name, warnings = "", list[str]()
    if genomediff.is_genome_diff(source):
        assert isinstance(source, str | os.PathLike)
        if sheet is not None or names is not None:
            raise InputError(
                f"GenomeDiff files have no sheets or header; leave {argument('sheet')} and "
                f"{argument('names')} out"
            )
        name = os.fspath(source)
        source, warnings = _genome_table(name, encoding, time, population)
    options = Options(where, names, sheet, decimal, encoding, dilution, time, unit, population)
    series = TimeSeries(
        source, Quantity("mutations", MUTATIONS, _count_columns), mutations, options, name
    )
    table = series.table
    table.warnings += warnings
    if name:
        table.layout.append("GenomeDiff files")
    counts = np.column_stack([table.numbers(column) for column in series.columns])
    for column, own in zip(series.columns, counts.T, strict=True):
        table.refuse_cells(
            column,
            (own < 0) | (own > 1e15) | (own % 1 > 0),
            "is not a count of one clone's mutations; give a row for each clone and not their "
            f"mean, or choose another column with {argument('mutations')}",
        )
    named_by = next(filter(None, map(table.matching, _CLONE)), [])[:1]
    values = {"mutations": counts, "clone": _labels(table, named_by)}
    facts = {"scale": "mutations per clone", "reference": None}
    data, skipped = series.tidy(values, facts, {"clone": named_by})

    data["mutations"] = data.pop("mutations").astype(np.int64)
    numbered = data.groupby(["population", "generation"], sort=False).cumcount() + 1
    data["clone"] = data["clone"].where(data["clone"] != "", numbered.astype(str))
    if at_start := data.loc[data["generation"] == 0, "mutations"].to_numpy().max(initial=0):
        data.attrs["understood"]["warnings"].append(
            f"a clone of time 0 has {at_start} mutations, so the counts seem to include the "
            "ancestor's own differences from the reference genome; subtract those"
        )
    emit_warnings(data.attrs["understood"], skipped)
    return data


def _labels(table: Table, columns: list[int]) -> NDArray[np.object_]:
    labels = table.columns[columns[0]].groups.per_row() if columns else np.full(1, "", object)
    return labels[:, None]


def _count_columns(table: Table, time_column: int) -> list[int]:
    column = table.find(*MUTATIONS[:1], remedy=f"choose one with {argument('mutations')}")
    column = table.roles.get("value") if column is None else column
    if column is not None:
        return [column]
    clones = table.matching("|".join(_CLONE))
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


def _genome_table(
    folder: str, encoding: str | None, time: str | None, population: Names
) -> tuple["pd.DataFrame", list[str]]:
    """The files as a table, and the warnings about them."""
    genomes, warnings = genomediff.read_genomes(folder, encoding), []
    if time is None:
        for genome in genomes:
            time_label = find_time_label(genome.metadata["TITLE"])
            if (
                time_label
                and (time_label.has_unit_word or time_label.has_abbreviation)
                and "TIME" not in genome.metadata
            ):
                genome.metadata["TIME"] = f"{time_label.value:.15g}"
                genome.metadata.setdefault("POPULATION", time_label.before)
        if untimed := [genome.file for genome in genomes if "TIME" not in genome.metadata]:
            message = f"{listed(untimed, 6)} in {folder} lack a time; add a line like #=TIME 500"
            if len(untimed) == len(genomes):
                raise InputError(message)
            genomes = [genome for genome in genomes if "TIME" in genome.metadata]
            warnings.append(f"{message}, or they stay left out")
    are_named = population or any(genome.metadata.get("POPULATION") for genome in genomes)
    if len(genomes) > 1 and not are_named:
        warnings.append(
            f"no file in {folder} has a line like #=POPULATION A, so all are taken as clones of "
            "one population"
        )
    if mixed := [genome.file for genome in genomes if min(genome.frequencies, default=1) < 1]:
        warnings.append(
            f"{listed(mixed, 6)} have mutations at a frequency below 1, as a mixed sample would; "
            "each is taken as one clone, with the mutations that are above 0.5"
        )
    return genomediff.as_frame(genomes), warnings
