"""Relative fitness from the colony counts of competition assays."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.model import Floats
from lenski_sim.tables import row_filters
from lenski_sim.tables.cells import Cell, name_key
from lenski_sim.tables.checks import assays as checks
from lenski_sim.tables.checks.wrong_reader import refuse_mutation_list
from lenski_sim.tables.columns import competitors
from lenski_sim.tables.columns.colonies import read_counts
from lenski_sim.tables.columns.competitors import Competitor, Reference, strain_labels
from lenski_sim.tables.columns.dilutions import Dilutions
from lenski_sim.tables.columns.populations import population_columns, populations, treatment_columns
from lenski_sim.tables.layout import blocks, plain_table
from lenski_sim.tables.layout.pivot import pivot_rows
from lenski_sim.tables.options import Options, as_flag, as_list
from lenski_sim.tables.sources import Source, read_grid
from lenski_sim.tables.table import Table, listed
from lenski_sim.tables.understood import describe_reading, emit_warnings
from lenski_sim.tables.usual_names import POPULATION, TREATMENT_COLUMN

if TYPE_CHECKING:
    import pandas as pd

_RESULTS = ("fitness", "selection_rate", "total_dilution", "flag")


def fitness_from_counts(
    source: Source,
    *,
    transfers: int | None = None,
    dilution: float | None = None,
    densities: bool | None = None,
    reference: str | Sequence[str] | None = None,
    columns: Sequence[str] | None = None,
    total: Sequence[str] | None = None,
    part: Sequence[str] | None = None,
    pivot: str | Sequence[str] | None = None,
    population: str | Sequence[str] | None = None,
    treatment: str | None = None,
    where: str | Sequence[str] | None = None,
    names: str | Sequence[str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> "pd.DataFrame":
    """The table of counts with fitness, selection_rate, total_dilution and flag added.

    Fitness is log(final / initial) of the tested competitor over that of the reference, with
    every dilution undone. The selection rate is the difference of the two logarithms, per day.
    Where either is undefined it is NaN, ``flag`` says why, and a warning lists the rows.
    ``attrs["understood"]`` says which column was taken for what.

    :param source: a CSV, TSV, space-aligned or xlsx file, or a DataFrame.
    :param transfers: how many times the culture was diluted between the two counts, apart from
        the plating dilutions that the table gives. It is never guessed.
    :param dilution: the dilution of one transfer, where the table has none; 100 by default.
    :param densities: True if the counts are densities in the assay's flask, such as cells per mL,
        so that neither plating nor the first transfer lies between them. False if they are
        colonies on plates, however much they rose.
    :param reference: the reference competitor as the columns call it, such as ``"red"`` or
        ``"competitor2"``; or the names of the reference strains.
    :param columns: the four columns of counts, if their names are not usual ones: the
        reference's initial and final, then the tested competitor's.
    :param total: the initial and final columns that count both competitors, if only one was
        counted apart. The other is called ``"rest"``.
    :param part: with ``total``, the two columns of that one, if their names are not usual ones.
    :param pivot: for a table with a row for each plate or competitor, the column or columns that
        tell the rows of one assay apart, such as ``"timepoint"``.

    The other arguments are those of :func:`read_fitness`.
    """
    options = Options.among(locals())
    chosen, references = as_list("columns", columns), as_list("reference", reference)
    totals, pivots = as_list("total", total), as_list("pivot", pivot)
    parts = as_list("part", part)
    if (totals and chosen) or (parts and not totals):
        raise InputError(
            f"give either {argument('columns')}, or {argument('total')} with or without "
            f"{argument('part')}"
        )
    table = _read_table(source, [*chosen, *totals, *parts, *pivots], options)
    row_filters.skip_summaries(table, [])
    if pivots:
        blocks.fill_down(table)
    row_filters.select(table, row_filters.parse_conditions(where))
    if pivots:
        pivot_rows(table, [table.named(name, "pivot") for name in pivots])
    if totals:
        pair = competitors.part_and_rest(table, totals, parts)
    elif chosen:
        pair = competitors.chosen_competitors(table, chosen, references)
    else:
        try:
            pair = competitors.find_competitors(table)
        except InputError:
            refuse_mutation_list(table)
            raise
    with np.errstate(all="ignore"):
        diluted = Dilutions(table, pair, transfers, dilution, as_flag("densities", densities))
        sides = competitors.find_reference(table, pair, references)
        plating = [diluted.plating(competitor) for competitor in pair]
        checks.check_dilutions(table, diluted, plating)
        checks.check_reference(table, pair, sides)

        # Axes: competitor, moment, row. From here on the reference comes first in every row.
        counts = np.array([[read_counts(table, end) for end in (c.initial, c.final)] for c in pair])
        counts = np.where(sides.is_second, counts[::-1], counts)
        checks.check_rise(table, counts, diluted, plating)
        scale = diluted.between * np.where(sides.is_second, plating[::-1], plating)
        growth = np.log(counts[:, 1] / counts[:, 0] * scale)
        fitness, rate = growth[1] / growth[0], (growth[1] - growth[0]) / diluted.days
    problems = {
        "a missing count": np.isnan(counts).any(axis=(0, 1)),
        "a zero count": (counts == 0).any(axis=(0, 1)),
        "no usable dilution or volume": ~np.isfinite(growth).all(axis=0),
        "a reference that did not grow": growth[0] <= 0,
        "a tested competitor that did not grow": growth[1] <= 0,
    }
    flags = np.select(list(problems.values()), list(problems), "")
    named_by = population_columns(table, population) if population else []
    treatments = treatment_columns(table, treatment)
    result = _input_columns(table, pair, sides, named_by, treatments).assign(
        fitness=np.where(flags == "", fitness, np.nan),
        selection_rate=np.where(np.isfinite(rate), rate, np.nan),
        total_dilution=scale[0],
        flag=flags,
    )
    result.attrs["understood"] = _understood(table, pair, sides, diluted, named_by, treatments)
    flagged = {
        str(flag): tuple(table.row_numbers[flags == flag].tolist())
        for flag in np.unique(flags[flags != ""])
    }
    emit_warnings(result.attrs["understood"], table.skipped | flagged, "rows without a fitness:")
    return result


def _read_table(source: Source, chosen: list[str], options: Options) -> Table:
    # A list of mutations has no other names to find its header by, and is to be refused as such.
    keys = {*map(name_key, chosen), "trajectory", "position", "pos"}

    def score_header(cells: list[Cell]) -> int:
        return len(keys & set(map(name_key, cells))) + competitors.score_count_header(cells)

    return plain_table(read_grid(source, score_header, options), score_header, options)


def _input_columns(
    table: Table,
    pair: list[Competitor],
    sides: Reference,
    named_by: list[int],
    treatments: list[int],
) -> "pd.DataFrame":
    """The input table as a DataFrame. If it names no population, the tested strain serves."""
    import pandas as pd

    labels = [competitor.strain for competitor in pair] + table.matching("|".join(POPULATION))
    results = table.matching("|".join([*map(name_key, _RESULTS), r"relativefitness|fitness\d+"]))
    # These names are about to be given to the columns that the user chose.
    replaced = table.matching(POPULATION[0]) if named_by else []
    replaced += [c for c in table.matching(TREATMENT_COLUMN) if treatments and c not in treatments]
    own: dict[str, object] = {}
    for column, (name, cells) in enumerate(zip(table.names, table.columns, strict=True)):
        if name or cells.filled.any():
            name = f"{name}_in_file" if column in results or column in replaced else name
            name = f"{name}_{column + 1}" if name in own or not name else name
            is_code = cells.text_is(re.compile(r"0\d+").fullmatch).any()
            if column not in labels and not is_code and cells.share_of_numbers == 1:
                numbers = table.numbers(column, small=column in results)
                are_whole = np.all((numbers % 1 == 0) & (abs(numbers) < 2**53))
                own[name] = numbers.astype(np.int64) if are_whole else numbers
            else:
                own[name] = cells.groups.per_row()
    for column in treatments:
        if column not in table.matching(TREATMENT_COLUMN):
            own["treatment"] = table.columns[column].groups.per_row()
    if named_by:
        own["population"] = populations(table, named_by).per_row()
    elif (strains := strain_labels(table, pair)) and not table.matching(POPULATION[0]):
        own["population"] = np.where(sides.is_second, *strains)
    return pd.DataFrame(own)


def _understood(
    table: Table,
    pair: list[Competitor],
    sides: Reference,
    diluted: Dilutions,
    chosen: list[int],
    treatments: list[int],
) -> dict[str, Any]:
    is_mixed = sides.is_second.any() and not sides.is_second.all()
    ordered = pair[::-1] if sides.is_second.all() else pair
    roles = [competitor.name for competitor in pair] if is_mixed else ["reference", "tested"]
    taken = {role: [c.initial, c.final] for role, c in zip(roles, ordered, strict=True)}
    reference = " or ".join(roles) if is_mixed else ordered[0].name
    named_by = chosen or table.first_matching(POPULATION)[:1]
    count = len(populations(table, chosen).labels) if chosen else 1
    if named_by and not chosen:
        count = len(table.columns[named_by[0]].groups.labels)
    if strains := strain_labels(table, pair):
        taken["strains"] = [c.strain for c in ordered if c.strain is not None]
        reference += f": {listed(dict.fromkeys(np.where(sides.is_second, *strains[::-1])), 6)}"
        if not (chosen or table.matching(POPULATION[0])):
            named_by, count = [], len(set(np.where(sides.is_second, *strains)))
    taken |= {"population": named_by, "treatment": treatments} | diluted.used
    table.use(column for columns in taken.values() for column in columns)
    checks.warn_of_unused_pairs(table, diluted)
    return describe_reading(
        table,
        taken,
        scale="densities" if diluted.densities else "colony counts",
        reference=reference,
        transfers=_constant(diluted.days if diluted.transfers is None else diluted.transfers),
        dilution=None if diluted.each is None else _constant(diluted.each),
        dilution_from=diluted.origin,
        populations=count,
    )


def _constant(values: Floats) -> float | None:
    distinct = np.unique(values[~np.isnan(values)])
    return float(distinct[0]) if len(distinct) == 1 else None
