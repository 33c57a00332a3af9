"""Read the ratio of two neutral markers over time."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.model import Floats
from lenski_sim.tables.cells import Cell
from lenski_sim.tables.columns import scales
from lenski_sim.tables.columns.dilutions import read_counts
from lenski_sim.tables.columns.scales import MARKER_SCALES, MarkerScale
from lenski_sim.tables.columns.time_series import Quantity, TimeSeries, wide_columns
from lenski_sim.tables.encoded_column import Column
from lenski_sim.tables.options import Options, Unit
from lenski_sim.tables.sources import Source
from lenski_sim.tables.table import Table
from lenski_sim.tables.understood import emit_warnings
from lenski_sim.tables.usual_names import ERROR, has_word
from lenski_sim.validation import check_choice

if TYPE_CHECKING:
    import pandas as pd

_USUAL = (r"(marker)?ratios?", r"(marker)?(freq(uency)?|fraction)")
_OTHER_QUANTITIES = "fitness|mutations|red|white|cells|counts?"
_COUNT = "(n|counts?|cfus?|colonies|cells)?"
#: What each scale can hold. Logarithms can hold anything.
_RANGES = {"ratio": (0, np.inf), "frequency": (0, 1), "percent": (0, 100)}


def read_marker_ratios(
    source: Source,
    *,
    dilution: float | None = None,
    time: str | None = None,
    unit: Unit | None = None,
    ratio: str | Sequence[str] | None = None,
    scale: MarkerScale | None = None,
    population: str | Sequence[str] | None = None,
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

    The other arguments are those of :func:`read_fitness`.
    """
    check_choice("scale", scale, MARKER_SCALES)
    options = Options(where, names, sheet, decimal, encoding, dilution, time, unit, population)
    quantity = Quantity(
        "ratio", _USUAL, lambda table, time_column: _marker_columns(table, time_column, scale)
    )
    series = TimeSeries(source, quantity, ratio, options)
    table, columns = series.table, series.columns
    has_percent_signs = scales.without_percent_signs(table, columns)
    values = np.column_stack([_read_values(table, column) for column in columns])
    taken = scale or ("percent" if has_percent_signs else _find_scale(table, columns, values))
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


def _read_values(table: Table, column: int) -> Floats:
    """Once a marker is lost, R and pandas write the ratio or its logarithm as infinite."""

    def per_row(text: str) -> Cell:
        return float(text) if text.lower() in ("inf", "+inf", "-inf", "infinity") else text

    cells = table.columns[column].mapped(per_row)
    is_infinite, typed = np.isinf(cells.typed), cells.typed.copy()
    cells.typed[is_infinite] = 0
    table.columns[column] = cells
    return np.where(is_infinite, typed, table.numbers(column, small=True))


def _marker_columns(table: Table, time_column: int, scale: str | None) -> list[int]:
    choose = f"choose one, or all as populations, with {argument('ratio')}"
    column = table.find(*_USUAL, remedy=choose)
    column = table.roles.get("value") if column is None else column
    if column is not None and not has_word(table.names[column], _OTHER_QUANTITIES):
        return [column]
    wide = [c for c in wide_columns(table, time_column) if not has_word(table.names[c], ERROR)]
    worded = [
        column
        for column, name in enumerate(table.names)
        if scales.named_scale(table, [column]) in MARKER_SCALES
        and not has_word(name, f"{ERROR}|fitness")
    ]
    if len(worded) == 1 or (worded and worded != wide):
        return [table.only(worded, choose)]
    if wide and not any(has_word(table.names[c], _OTHER_QUANTITIES) for c in wide):
        return wide
    colours = [table.find(f"{_COUNT}{colour}s?{_COUNT}") for colour in ("red", "white")]
    found = [c for c in colours if c is not None and table.columns[c].share_of_numbers > 0.5]
    counts = [read_counts(table, column) for column in found]
    if len(counts) == 2 and not (np.array(counts) % 1 > 0).any():
        if scale not in (None, "ratio"):
            raise InputError(
                f"{table.name} holds counts of red and white; leave {argument('scale')} out"
            )
        with np.errstate(divide="ignore", invalid="ignore"):
            return [table.add("red/white ratio", Column.of_numbers(counts[0] / counts[1]))]
    remedy = (
        f"name it, or each population's column, with {argument('ratio')}; from counts, first work "
        "it out"
    )
    raise table.not_found("column of marker ratios or frequencies", remedy)


def _find_scale(table: Table, columns: list[int], values: Floats) -> str:
    named, where = scales.named_scale(table, columns), f"{table.listed(columns)} of {table.name}"
    lacks_base = named == "log" and not table.names[columns[0]].lower().startswith("ln")
    if named is not None and named in MARKER_SCALES and not lacks_base:
        return named
    known = values[~np.isnan(values)]
    is_fractional, start = (known != np.floor(known)).any(), scales.median(values[:1])
    if named == "log":
        guess = "log"
    elif is_fractional and known.min() >= 0 and known.max() <= 1 and start < 0.8:
        guess = "frequency"
    elif is_fractional and known.min() >= 0 and start < 5:
        guess = "ratio"
    else:
        raise InputError(f"neither names nor values say what {where} holds; {_scale_remedy()}")
    what = "the natural logarithm of the ratio" if guess == "log" else f"a {guess}"
    table.warnings.append(f"{where} is taken as {what}; to be sure, {_scale_remedy()}")
    return guess


def _scale_remedy() -> str:
    return f"set {argument('scale')} to ratio, frequency, percent, log, log2 or log10"
