"""The sections of a design's report: its power and its precision."""

import itertools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from lenski_sim.errors import InputError
from lenski_sim.explorer.chart_data import ChartData
from lenski_sim.explorer.charts import chart
from lenski_sim.explorer.formatting import table_data
from lenski_sim.explorer.page import Figure, Section
from lenski_sim.inference.planning import words
from lenski_sim.inference.planning.precision import FOLD
from lenski_sim.plots import planning, style

if TYPE_CHECKING:
    import pandas as pd

_QUESTIONS = {
    "power": "How many populations tell the treatments apart?",
    "precision": "How well will the data determine the parameters?",
}
_CAPTIONS = {
    "power": "Power is the chance of a significant difference. The table has its standard error, "
    "and the bars twice that.",
    "precision": "Each bar is the 95% interval that infer is likely to give. A measurement adds "
    "much if the interval is far wider without it.",
}


def tables_of(result: Any) -> dict[str, "pd.DataFrame"]:
    """By kind: one table of power or precision, or a list or a dict of one of each."""
    given = [*result.values()] if isinstance(result, Mapping) else result
    tables = given if isinstance(given, list | tuple) else [given]
    found = {
        kind: table
        for table in tables
        for kind, column in {"power": "power", "precision": "prior_width"}.items()
        if column in getattr(table, "columns", ())
    }
    if not found or len(found) < len(tables):
        raise InputError(
            "a report is of runs, a sweep, a posterior, or one table each of power and precision; "
            f"not of this {type(result).__name__}"
        )
    return found


def sections(tables: Mapping[str, "pd.DataFrame"]) -> list[Section]:
    found = []
    for name, table in tables.items():
        cells = words.CELLS[name](table)
        figures = [_power(table)] if name == "power" else _precision(table)
        rows = table_data(cells.columns, cells.itertuples(index=False))
        answer = words.SENTENCES[name](table)
        found.append(Section(_QUESTIONS[name], _CAPTIONS[name], figures, rows, answer))
    return found


def _power(table: "pd.DataFrame") -> Figure:
    data, (along, curves) = ChartData(), planning.power_curves(table)
    ends, target = table[along].agg(["min", "max"]), table.attrs.get("target", words.USUAL_POWER)
    data.line(ends, [100 * target] * 2, style.GREY, f"{target:.0%} power", dash="dashed")
    for (label, own), colour in zip(curves.items(), style.COLOURS, strict=False):
        data.line(own[along], 100 * own["power"], colour, label)
        data.add_to_legend(label, colour, "line")
        for x, power, error in own[[along, "power", "standard_error"]].to_numpy():
            tip = f"{label}, {along} {x:,g}: {power:.0%}"
            bar = [100 * max(power - 2 * error, 0), 100 * min(power + 2 * error, 1)]
            data.line([x, x], bar, colour, tip, width=2)
            data.point(x, 100 * power, colour, tip)
    return Figure(chart(planning.POWER_AXES[along], "Power (%)"), {"Power (%)": data})


def _precision(table: "pd.DataFrame") -> list[Figure]:
    figures = []
    for name, own in table.groupby("parameter", sort=False):
        data, colours = ChartData(), itertools.cycle(style.COLOURS)
        rows: list[Any] = own.to_dict("records")
        for (place, row), colour in zip(enumerate(rows), colours, strict=False):
            tip = f"Design {row['design']}: {row['low']:.2g} to {row['high']:.2g}"
            data.line([place] * 2, [row["low"], row["high"]], colour, tip, width=9)
        truth, is_fold = rows[0]["truth"], rows[0]["unit"] == FOLD
        if truth > 0 or not is_fold:
            data.line([-0.5, len(rows) - 0.5], [truth] * 2, "black", "The truth", dash="dashed")
            data.add_to_legend("The truth", "black", "dashed")
        ticks = [str(row["design"]) for row in rows]
        plot = chart("Design", str(name), is_log_y=is_fold, ticks=ticks)
        figures.append(Figure(plot, {str(name): data}))
    return figures
