"""Read the ratio of two neutral markers over time."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.model import Floats
from lenski_sim.tables.cells import name_key
from lenski_sim.tables.checks.wrong_reader import refuse_mutation_list
from lenski_sim.tables.columns import scales
from lenski_sim.tables.columns.colonies import read_counts, read_rest
from lenski_sim.tables.columns.scales import MARKER_SCALES, MarkerScale
from lenski_sim.tables.columns.time_series import Quantity, TimeSeries, wide_columns
from lenski_sim.tables.encoded_column import Column
from lenski_sim.tables.options import Names, Options, Unit, as_list
from lenski_sim.tables.sources import Source
from lenski_sim.tables.table import Table
from lenski_sim.tables.understood import emit_warnings
from lenski_sim.tables.usual_names import ERROR, has_word
from lenski_sim.validation import check_choice

if TYPE_CHECKING:
    import pandas as pd

_USUAL = (r"(marker)?ratios?", r"(marker)?(freq(uency)?|fraction)")
_OTHER_QUANTITIES = "fitness|mutations|red|white|cells|counts?|cfus?|colonies|total"
_COUNT = "(n|counts?|cfus?|colonies|cells)?"
_INFINITY = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE | re.ASCII)
#: Values that only rise, from about 1 to beyond this, are as likely percentages as ratios.
_INVADED = 20
#: What each scale can hold. Logarithms can hold anything.
_RANGES = {"ratio": (0, np.inf), "frequency": (0, 1), "percent": (0, 100)}


def read_marker_ratios(
    source: Source,
    *,
    dilution: float | None = None,
    time: str | None = None,
    unit: Unit | None = None,
    at: float | None = None,
    ratio: str | Sequence[str] | None = None,
    scale: MarkerScale | None = None,
    counts: str | Sequence[str] | None = None,
    total: str | None = None,
    population: str | Sequence[str] | None = None,
    treatment: str | None = None,
    where: str | Sequence[str] | None = None,
    names: str | Sequence[str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> "pd.DataFrame":
    """Read one marker's share over time: population, generation, day, ratio and frequency.

    ``ratio`` is that marker's cells over the other's, and is infinite once the other is lost.

    :param ratio: the column of values, on any scale; or several, one for each population.
    :param scale: ``"ratio"``, ``"frequency"``, ``"percent"``, or the ratio's ``"log"``
        (natural), ``"log2"`` or ``"log10"``, if the column's name does not say.
    :param counts: in place of ``ratio``, the columns that count this marker and the other.
    :param total: the column that counts both markers, if ``counts`` names only one.

    The other arguments are those of :func:`read_fitness`.
    """
    options = Options.among(locals())
    check_choice("scale", scale, MARKER_SCALES)
    counted = _chosen_counts(as_list("counts", counts), total, ratio)

    def find_columns(table: Table, time_column: int) -> list[int]:
        if not counted and (columns := _marker_columns(table, time_column)):
            return columns
        if scale not in (None, "ratio") and (counted or _red_and_white(table)):
            raise InputError(f"{table.name} holds counts; leave {argument('scale')} out")
        return [_add_ratio_of_counts(table, counted, is_total=total is not None)]

    def check_kind(table: Table) -> None:
        if not (counted or where or population or table.matching(_USUAL[0])):
            refuse_mutation_list(table)

    usual = (*_USUAL, *(re.escape(name_key(name)) for name in counted))
    series = TimeSeries(source, Quantity("ratio", usual, find_columns, check_kind), ratio, options)
    table, columns = series.table, series.columns
    has_percent_signs = scales.have_percent_signs(table, columns)
    values = np.column_stack([_read_values(table, column, has_percent_signs) for column in columns])
    known_scale = "ratio" if "counts" in table.roles else "percent" if has_percent_signs else None
    taken = scale or known_scale or _find_scale(series, values)
    least, most = _RANGES.get(taken, (-np.inf, np.inf))
    for column, own in zip(columns, values.T, strict=True):
        problem = (
            f"is not a {taken}, which is from {least:g} to {most:g}; correct it, or "
            f"{_scale_remedy()}"
        )
        table.refuse_cells(column, (own < least) | (own > most), problem)
    with np.errstate(divide="ignore", over="ignore"):
        ratios = MARKER_SCALES[taken](values + 0.0)
        shares = values / most if np.isfinite(most) else 1 / (1 + 1 / ratios)
    facts = {"scale": taken, "reference": "the other marker"}
    data, skipped = series.tidy({"ratio": ratios, "frequency": shares}, facts)
    emit_warnings(data.attrs["understood"], skipped)
    return data


def _chosen_counts(counts: list[str], total: str | None, ratio: Names) -> list[str]:
    """This marker's column, then the other's or the total's; or none if the user named none."""
    names = counts if total is None else [*counts, total]
    if names and (len(names) != 2 or names[0] == names[1] or ratio):
        raise InputError(
            f"give {argument('counts')} two different columns, or one beside {argument('total')}, "
            f"and leave {argument('ratio')} out"
        )
    return names


def _read_values(table: Table, column: int, has_percent_signs: bool) -> Floats:
    """Once a marker is lost, R and pandas write the ratio or its logarithm as infinite."""
    cells = table.columns[column]
    cells = scales.without_percent_signs(cells) if has_percent_signs else cells
    cells = cells.mapped(lambda text: float(text) if _INFINITY.fullmatch(text) else text)
    is_infinite, typed = np.isinf(cells.typed), cells.typed.copy()
    cells.typed[is_infinite] = 0
    return np.where(is_infinite, typed, table.numbers(column, small=True, cells=cells))


def _marker_columns(table: Table, time_column: int) -> list[int]:
    """The columns of ratios or frequencies, or none."""
    choose = f"choose one, or all as populations, with {argument('ratio')}"
    column = table.find(*_USUAL, remedy=choose)
    column = table.roles.get("value") if column is None else column
    if column is not None and not has_word(table.names[column], _OTHER_QUANTITIES):
        return [column]
    wide = [c for c in wide_columns(table, time_column) if not has_word(table.names[c], ERROR)]
    with_scale = [
        column
        for column, name in enumerate(table.names)
        if scales.named_scale(table, [column]) in MARKER_SCALES
        and not has_word(name, f"{ERROR}|fitness")
    ]
    if len(with_scale) == 1 or (with_scale and with_scale != wide):
        return [table.only(with_scale, choose)]
    return [] if any(has_word(table.names[c], _OTHER_QUANTITIES) for c in wide) else wide


def _red_and_white(table: Table) -> list[int]:
    """The columns of whole counts of red and of white colonies, or none."""
    colours = [table.find(f"{_COUNT}{colour}s?{_COUNT}") for colour in ("red", "white")]
    found = [c for c in colours if c is not None and table.columns[c].share_of_numbers > 0.5]
    are_whole = not any((read_counts(table, column) % 1 > 0).any() for column in found)
    return found if len(found) == 2 and are_whole else []


def _add_ratio_of_counts(table: Table, names: list[str], *, is_total: bool) -> int:
    options = ("counts", "total" if is_total else "counts")
    columns = list(map(table.named, names, options)) or _red_and_white(table)
    if len(set(columns)) != 2:
        remedy = (
            f"name it, or each population's column, with {argument('ratio')}; {_counts_remedy()}"
        )
        raise table.not_found("column of marker ratios or frequencies", remedy)
    if not is_total and has_word(table.names[columns[1]], "total"):
        table.warn(
            f"{table.names[columns[1]]!r} is taken as the other marker's count; if it counts both "
            f"markers, give it as {argument('total')}"
        )
    own = read_counts(table, columns[0])
    other = read_rest(table, *columns) if is_total else read_counts(table, columns[1])
    name = f"{table.names[columns[0]]} / {'the rest' if is_total else table.names[columns[1]]}"
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = Column.of_numbers(own / other)
    table.roles["counts"] = table.add(name, ratios, table.origins_of(columns))
    return table.roles["counts"]


def _find_scale(series: TimeSeries, values: Floats) -> str:
    """The scale that the name gives, or one that the values bear out. Others are refused."""
    table, columns = series.table, series.columns
    named, where = scales.named_scale(table, columns), f"{table.listed(columns)} of {table.name}"
    if columns == [table.roles.get("value")] and table.names[columns[0]] not in table.header:
        where = table.name
    lacks_base = named == "log" and not table.names[columns[0]].lower().startswith("ln")
    if named is not None and named in MARKER_SCALES and not lacks_base:
        return named
    known = values[~np.isnan(values)]
    is_fractional = (known != np.floor(known)).any() and known.min() >= 0
    is_first = series.times == np.fmin.reduce(series.times)
    start = scales.median(values[is_first])
    # Ratios start near 1. So do the percentages of a rare invader, but those climb towards 100.
    is_like_invader = not (values[~is_first] < 0.75 * start).any() and (known > _INVADED).any()
    starts_even = 2 / 3 <= start <= 3 / 2 and not is_like_invader
    is_ratio = is_fractional and (known.max() > 100 or starts_even)
    if named == "log":
        guess = "log"
    elif is_fractional and known.max() <= 1 and start < 0.8:
        guess = "frequency"
    elif is_ratio and start < 5:
        guess = "ratio"
    else:
        remedy = _scale_remedy() if is_fractional else f"{_scale_remedy()}; {_counts_remedy()}"
        raise InputError(f"neither names nor values say what {where} holds; {remedy}")
    what = "the natural logarithm of the ratio" if guess == "log" else f"a {guess}"
    table.warn(f"{where} is taken as {what}; to be sure, {_scale_remedy()}")
    return guess


def _counts_remedy() -> str:
    return (
        f"if it holds counts, give both markers' columns as {argument('counts')}, or one marker's "
        f"beside {argument('total')}"
    )


def _scale_remedy() -> str:
    return f"set {argument('scale')} to ratio, frequency, percent, log, log2 or log10"
