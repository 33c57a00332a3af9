"""Read relative fitness over time."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.model import Floats
from lenski_sim.tables.cells import words
from lenski_sim.tables.checks.wrong_reader import lists_mutations, refuse_mutation_list
from lenski_sim.tables.columns import scales
from lenski_sim.tables.columns.competitors import holds_counts
from lenski_sim.tables.columns.count_names import parse_count_name
from lenski_sim.tables.columns.dilutions import USUAL_DILUTION
from lenski_sim.tables.columns.scales import TO_FITNESS, FitnessScale, scale_remedy
from lenski_sim.tables.columns.time_series import Quantity, Reading, TimeSeries, wide_columns
from lenski_sim.tables.options import Names, Options, Unit
from lenski_sim.tables.sources import Source, list_readers
from lenski_sim.tables.table import Table, listed_rows
from lenski_sim.tables.understood import emit_warnings
from lenski_sim.tables.usual_names import ANCESTOR, ERROR, MUTATIONS, POPULATION, TIME, has_word
from lenski_sim.validation import check_choice

if TYPE_CHECKING:
    import pandas as pd

# Usual column names, as patterns for `name_key`. Where a table has several, the first wins.
_WORDS = (r"(mean)?(relative|rel)?fitness(w|mean|relative)?", r"fitness\d+")
_SYMBOLS = r"w|wrel|relw"
_OTHER_SCALES = r"s|sel(ection)?coef(f|ficient)?s?|(ln|log(2|10)?)w"
_CONTROLS = rf"{ANCESTOR}|blank|od\d*"
_OTHER_QUANTITIES = r"mutations?|snps?|indels?|freq(uency|uencies)?"

_MAX_FITNESS = 100
#: Fewer values than this can look implausible by chance, so only `fit` checks them.
_LEAST_VALUES_TO_CHECK = 8
#: A value so many times beyond the quartiles is likelier mistyped than measured.
_OUTLIER_FACTOR = 5


def read_fitness(
    source: Source,
    *,
    dilution: float | None = None,
    time: str | None = None,
    unit: Unit | None = None,
    at: float | None = None,
    fitness: str | Sequence[str] | None = None,
    scale: FitnessScale | None = None,
    population: str | Sequence[str] | None = None,
    treatment: str | None = None,
    where: str | Sequence[str] | None = None,
    names: str | Sequence[str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> "pd.DataFrame":
    """Read fitness values into the columns population, generation, day and fitness.

    Rows without a time or a fitness are skipped with a warning that lists them.
    ``attrs["understood"]`` says which column was taken for what, and which were ignored.

    :param source: a CSV, TSV, space-aligned or xlsx file, or a DataFrame.
    :param dilution: γ; a day or a transfer is log₂γ generations. By default that of the table's
        column ``dilution``, or else 100.
    :param time: the column of times, or of labels that hold them, if its name is not a usual one.
    :param unit: ``"generations"``, ``"days"`` or ``"transfers"``, if that name does not say.
    :param at: the time of all rows, in ``unit``, for a table that has no times.
    :param fitness: the column of fitness values; or several, one for each population.
    :param scale: how they are written: ``"relative"`` (w), ``"selection"`` (w − 1), ``"log"``
        (ln w, unless the column's name says log2 or log10), ``"percent"`` (100·(w − 1)),
        ``"percent-of-ancestor"`` (100·w), or the slope of ln(evolved/reference) as
        ``"slope-per-generation"`` ((w − 1)·ln 2) or ``"slope-per-transfer"`` ((w − 1)·ln γ).
    :param population: the column that names the populations, or several that do so together.
    :param treatment: the column of treatments, if it is not called treatment. The result then has
        a last column, ``treatment``.
    :param where: conditions that rows must meet, like ``"Mutator=No"`` or ``"Day<=300"``.
    :param names: the names of the columns in order, for a table without a header.
    :param sheet: the name of the sheet, if a workbook has several tables.
    :param decimal: the decimal mark, ``"."`` or ``","``, if the numbers leave it in doubt.
    :param encoding: the encoding of a text file, if it is not Unicode.
    """
    options = Options.among(locals())
    data, skipped = tidy_fitness(source, fitness, scale, options, _LEAST_VALUES_TO_CHECK)
    emit_warnings(data.attrs["understood"], skipped)
    return data


def tidy_fitness(
    source: Source, fitness: Names, scale: str | None, options: Options, least_to_check: int = 1
) -> Reading:
    """:func:`read_fitness`, but it returns the skipped rows and emits no warnings."""
    check_choice("scale", scale, TO_FITNESS)
    quantity = Quantity(
        "fitness",
        (*_WORDS, _SYMBOLS),
        lambda table, time_column: _fitness_columns(table, time_column, scale),
        lambda table: _refuse_other_tables(table, scale),
    )
    series = TimeSeries(source, quantity, fitness, options)
    table, columns = series.table, series.columns
    has_percent_signs = scales.have_percent_signs(table, columns)
    values = np.column_stack([_read_values(table, column, has_percent_signs) for column in columns])
    _refuse_other_quantities(table, columns)
    named = "percent" if has_percent_signs else scales.named_scale(table, columns)
    base = scales.LOG_BASES.get(named or "")
    if scale is None:
        scale = scales.fitness_scale(named, values)
        if scale != "relative":
            table.warn(_scale_warning(table.listed(columns), scale, named))
        elif np.count_nonzero(values > 0) >= least_to_check:
            _check_plausible(table, columns, values)
    if base and scale == "log":
        values = values * np.log(base)
    with np.errstate(over="ignore"):
        values = TO_FITNESS[scale](values, series.dilution.factor)
    if scale == "slope-per-transfer" and series.dilution.origin == "default":
        table.warn(
            f"a slope per transfer gives fitness only with the dilution, and {USUAL_DILUTION} is "
            f"assumed; set {argument('dilution')}"
        )
    for column, own in zip(columns, values.T, strict=True):
        table.refuse_cells(
            column,
            (own <= 0) | (own > _MAX_FITNESS),
            f"{'is not' if scale == 'relative' else f'as {scale} does not give'} a relative "
            f"fitness, which is 1 for the ancestor, above 0 and at most {_MAX_FITNESS}; correct "
            f"or empty it, or if the column is fitness on another scale, {scale_remedy()}",
        )
    _warn_of_outliers(table, values)
    written = named if base and scale == "log" else scale
    return series.tidy({"fitness": values}, {"scale": written, "reference": "the ancestor"})


def _scale_warning(columns: str, scale: str, named: str | None) -> str:
    what = scales.DESCRIPTIONS[named if named in scales.LOG_BASES else scale]
    start = f"{columns} is read as {what}; set {argument('scale')} to {scale} if that is right"
    if scale != "selection":
        return f"{start}, or else to another"
    return (
        f"{start}. Yeast and barcode papers mean by s the slope of ln(evolved/reference) per "
        "generation, for which the gain is 44% larger, w − 1 = s/ln 2; for that set it to "
        "slope-per-generation, or to slope-per-transfer"
    )


def _read_values(table: Table, column: int, has_percent_signs: bool) -> Floats:
    cells = scales.without_percent_signs(table.columns[column]) if has_percent_signs else None
    return table.numbers(column, small=True, cells=cells)


def _refuse_other_tables(table: Table, scale: str | None) -> None:
    """Refuse colony counts and lists of mutations, unless a column looks like fitness."""
    if any(map(table.matching, (*_WORDS, _SYMBOLS))):
        return
    if holds_counts(table.names):
        remedy = (
            "it holds colony counts: first use `lenski-sim counts` or "
            f"{argument('fitness_from_counts')}, or name the column with {argument('fitness')}"
        )
        if not table.matching("|".join(TIME)):
            raise table.not_found(
                "column of generations, days or transfers, and no fitness column", remedy
            )
        raise table.not_found("fitness column", remedy)
    numbers = np.array([cells.reading(".") for cells in table.columns])
    has_gains = ((numbers > 1) & (numbers < 2)).any(axis=1) & ~(numbers > 5).any(axis=1)
    if not (scale or has_gains.any() or _named_with(table, "(ln|log)?fitness|w|s|selection")):
        refuse_mutation_list(table)


def _refuse_other_quantities(table: Table, columns: list[int]) -> None:
    for name in (table.names[column] for column in columns):
        if has_word(name, _OTHER_QUANTITIES) and not has_word(name, "fitness|w|s"):
            raise InputError(
                f"column {name!r} of {table.name} is not fitness, by its name; "
                f"{argument('read_mutations')}, {argument('read_frequencies')} and "
                f"{argument('read_marker_ratios')} read such "
                "tables. If it is fitness, rename it"
            )


def _check_plausible(table: Table, columns: list[int], values: Floats) -> None:
    """Check that values whose scale is not stated look like relative fitness."""
    where = f"the values of {table.listed(columns)} in {table.name}"
    if np.nanmax(values) > 1 and _are_whole(values):
        raise InputError(
            f"{where} are whole numbers, like counts of mutations, which are not fitness; if they "
            f"are fitness, set {argument('scale')} to percent, percent-of-ancestor or relative"
        )
    if looks := scales.other_scale(values):
        table.warn(
            f"{where} {looks}, but are taken as relative fitness, which is 1 for the ancestor; "
            f"{scale_remedy()}, or to relative if that is right"
        )


def _warn_of_outliers(table: Table, fitness: Floats) -> None:
    measured = fitness[~np.isnan(fitness)]
    if len(measured) < _LEAST_VALUES_TO_CHECK or measured.max() < _OUTLIER_FACTOR * measured.min():
        return
    low, high = np.quantile(measured, [0.25, 0.75])
    is_odd = (fitness < min(low, 1) / _OUTLIER_FACTOR) | (fitness > high * _OUTLIER_FACTOR)
    if rows := table.row_numbers[is_odd.any(axis=1)].tolist():
        table.warn(
            f"{table.name} has a fitness of {fitness[is_odd][0]:g} where most are near "
            f"{np.median(measured):.2g}; look for a slipped decimal mark in {listed_rows(rows)}"
        )


def _are_whole(values: Floats) -> bool:
    return not (values > np.floor(values)).any()


def _fitness_columns(table: Table, time_column: int, scale: str | None) -> list[int]:
    choose = f"choose one, or all as populations, with {argument('fitness')}"
    if (column := table.find(*_WORDS, remedy=choose)) is not None:
        return [column]
    if "value" in table.roles:
        return [table.roles["value"]]
    candidates = wide_columns(table, time_column)
    wide = _populations_among(table, candidates, time_column, scale)
    columns = wide if not set(wide) & set(table.matching(f"{_SYMBOLS}|{_CONTROLS}")) else []
    if len(wide) < 2:
        # W is the usual symbol of fitness, unless it is one of several populations' letters.
        named_fitness = _named_with(table, "(ln|log)?fitness")
        rivals = [
            c for c in _named_with(table, "w|fit") if not parse_count_name(table.names[c]).is_count
        ]
        named_fitness = named_fitness and sorted({*named_fitness, *rivals})
        if found := table.matching(_SYMBOLS) or named_fitness or table.matching(_OTHER_SCALES):
            columns = [table.only(found, choose)]
    own = [
        c for c in _named_with(table, "fitness|w") if c in columns and _is_ancestors(table.names[c])
    ]
    if own:
        warning = f"{table.listed(own)} of {table.name} is named like the ancestor's own fitness"
        warning += (
            f"; name the evolved populations' column, or each one's, with {argument('fitness')}"
        )
        if len(columns) == 1:
            raise InputError(warning)
        table.warn(warning)
    if columns:
        return columns
    remedy = f"name it, or each population's column, with {argument('fitness')}"
    is_named_otherwise = any(has_word(name, _OTHER_QUANTITIES) for name in table.names)
    if is_named_otherwise or table.matching(MUTATIONS[0]) or lists_mutations(table):
        remedy = (
            f"it seems to hold mutations or frequencies, which are not fitness; {list_readers()}"
        )
    elif len(candidates) > 1 and scale is None:
        remedy += f". If the values are not near 1, {scale_remedy()}"
    raise table.not_found("fitness column", remedy)


def _named_with(table: Table, word: str) -> list[int]:
    """The columns with this word in their names, except those of error bars."""
    named = (c for c, name in enumerate(table.names) if has_word(name, word))
    return [column for column in named if not has_word(table.names[column], ERROR)]


def _is_ancestors(name: str) -> bool:
    """Whether this names the ancestor's own fitness, unlike "fitness relative to the ancestor"."""
    is_relative = re.search(
        r"[%/]|\b(to|vs|versus|against|over|percent)\b", " ".join([name, *words(name)])
    )
    return has_word(name, ANCESTOR) and not is_relative


def _populations_among(
    table: Table, candidates: list[int], time_column: int, scale: str | None
) -> list[int]:
    """The columns of populations in a wide table, or none if the table is not wide."""
    if table.matching("|".join(POPULATION)):
        return []
    # N and T are a sample size and a time, unless they too hold values like fitness.
    letters = [
        c
        for c in table.matching("n|t")
        if c != time_column and _look_like_fitness(table, [c], None)
    ]
    columns = sorted(candidates + letters)
    return columns if columns and _look_like_fitness(table, columns, scale) else []


def _look_like_fitness(table: Table, columns: list[int], scale: str | None) -> bool:
    """Whether all could be relative fitness, and none an index, a density or an error bar."""
    if any(table.columns[column].share_of_numbers < 0.5 for column in columns):
        return False
    if scale not in (None, "relative") and any(has_word(table.names[c], ERROR) for c in columns):
        return False
    with np.errstate(over="ignore"):
        convert = TO_FITNESS[scale or "relative"]
        values = [convert(table.numbers(column, small=True), USUAL_DILUTION) for column in columns]
    medians = list(map(scales.median, values))
    is_index = any(np.nanmax(column) > 1 and _are_whole(column) for column in values)
    return not is_index and min(medians) > 0.75 and max(medians) < min(5, 2 * min(medians))
