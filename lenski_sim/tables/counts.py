"""Relative fitness from the colony counts of competition assays."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from lenski_sim.model import Floats
from lenski_sim.tables import checks, row_filters
from lenski_sim.tables.cells import Cell, name_key
from lenski_sim.tables.columns import competitors
from lenski_sim.tables.columns.competitors import Competitor, Reference, strain_labels
from lenski_sim.tables.columns.dilutions import Dilutions, read_counts
from lenski_sim.tables.layout import plain_table
from lenski_sim.tables.options import Options, as_list
from lenski_sim.tables.sources import Source, read_grid
from lenski_sim.tables.table import Table, listed
from lenski_sim.tables.understood import describe_reading, emit_warnings
from lenski_sim.tables.usual_names import POPULATION

if TYPE_CHECKING:
    import pandas as pd

_RESULTS = ("fitness", "selection_rate", "total_dilution", "flag")


def fitness_from_counts(
    source: Source,
    *,
    transfers: int | None = None,
    dilution: float | None = None,
    reference: str | Sequence[str] | None = None,
    columns: Sequence[str] | None = None,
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
    :param reference: the reference competitor as the columns call it, such as ``"red"`` or
        ``"competitor2"``; or the names of the reference strains.
    :param columns: the four columns of counts, if their names are not usual ones: the
        reference's initial and final, then the tested competitor's.

    The other arguments are those of :func:`read_fitness`.
    """
    chosen, references = as_list("columns", columns), as_list("reference", reference)
    table = _read_table(source, chosen, Options(where, names, sheet, decimal, encoding, dilution))
    if chosen:
        pair = competitors.chosen_competitors(table, chosen, references)
    else:
        pair = competitors.find_competitors(table)
    row_filters.skip_summaries(table, [])
    row_filters.select(table, where)
    with np.errstate(all="ignore"):
        diluted = Dilutions(table, pair, transfers, dilution)
        sides = competitors.find_reference(table, pair, references)
        plating = [diluted.plating(competitor) for competitor in pair]
        checks.check_dilutions(table, diluted, plating)
        checks.check_reference(table, pair, sides)

        # Axes: competitor, moment, row. From here on the reference comes first in every row.
        counts = np.array([[read_counts(table, end) for end in (c.initial, c.final)] for c in pair])
        counts = np.where(sides.is_second, counts[::-1], counts)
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
    result = _input_columns(table, pair, sides).assign(
        fitness=np.where(flags == "", fitness, np.nan),
        selection_rate=np.where(np.isfinite(rate), rate, np.nan),
        total_dilution=scale[0],
        flag=flags,
    )
    result.attrs["understood"] = _understood(table, pair, sides, diluted)
    flagged = {
        str(flag): tuple(table.row_numbers[flags == flag].tolist())
        for flag in np.unique(flags[flags != ""])
    }
    emit_warnings(result.attrs["understood"], table.skipped | flagged, "rows without a fitness:")
    return result


def _read_table(source: Source, chosen: list[str], options: Options) -> Table:
    keys = set(map(name_key, chosen))

    def score_header(cells: list[Cell]) -> int:
        return len(keys & set(map(name_key, cells))) + competitors.score_count_header(cells)

    return plain_table(
        read_grid(source, score_header, options.sheet, options.encoding), score_header, options
    )


def _input_columns(table: Table, pair: list[Competitor], sides: Reference) -> "pd.DataFrame":
    """The input table as a DataFrame. If it names no population, the tested strain serves."""
    import pandas as pd

    labels = [competitor.strain for competitor in pair] + table.matching("|".join(POPULATION))
    results = table.matching("|".join([*map(name_key, _RESULTS), r"relativefitness|fitness\d+"]))
    own: dict[str, object] = {}
    for column, (name, cells) in enumerate(zip(table.names, table.columns, strict=True)):
        if name or cells.filled.any():
            name = f"{name}_in_file" if column in results else name
            name = f"{name}_{column + 1}" if name in own or not name else name
            is_code = cells.text_is(re.compile(r"0\d+").fullmatch).any()
            if column not in labels and not is_code and cells.share_of_numbers == 1:
                numbers = table.numbers(column, small=column in results)
                are_whole = np.all((numbers % 1 == 0) & (abs(numbers) < 2**53))
                own[name] = numbers.astype(np.int64) if are_whole else numbers
            else:
                own[name] = cells.groups.per_row()
    if (strains := strain_labels(table, pair)) and not table.matching(POPULATION[0]):
        own["population"] = np.where(sides.is_second, *strains)
    return pd.DataFrame(own)


def _understood(
    table: Table, pair: list[Competitor], sides: Reference, diluted: Dilutions
) -> dict[str, Any]:
    is_mixed = sides.is_second.any() and not sides.is_second.all()
    ordered = pair[::-1] if sides.is_second.all() else pair
    roles = [competitor.name for competitor in pair] if is_mixed else ["reference", "tested"]
    taken = {role: [c.initial, c.final] for role, c in zip(roles, ordered, strict=True)}
    reference = " or ".join(roles) if is_mixed else ordered[0].name
    named_by = next(filter(None, map(table.matching, POPULATION)), [])[:1]
    populations = len(table.columns[named_by[0]].groups.labels) if named_by else 1
    if strains := strain_labels(table, pair):
        taken["strains"] = [c.strain for c in ordered if c.strain is not None]
        reference += f": {listed(dict.fromkeys(np.where(sides.is_second, *strains[::-1])), 6)}"
        if not table.matching(POPULATION[0]):
            named_by, populations = [], len(set(np.where(sides.is_second, *strains)))
    return describe_reading(
        table,
        taken | {"population": named_by} | diluted.used,
        scale="colony counts",
        reference=reference,
        transfers=_constant(diluted.days if diluted.transfers is None else diluted.transfers),
        dilution=None if diluted.each is None else _constant(diluted.each),
        dilution_from=diluted.origin,
        populations=populations,
    )


def _constant(values: Floats) -> float | None:
    distinct = np.unique(values[~np.isnan(values)])
    return float(distinct[0]) if len(distinct) == 1 else None
