"""The sections of a sweep's report: each outcome against each parameter, with intervals."""

from typing import TYPE_CHECKING

from lenski_sim.explorer.chart_data import ChartData
from lenski_sim.explorer.charts import chart
from lenski_sim.explorer.formatting import format_value, round_significant, table_data
from lenski_sim.explorer.page import Figure, Section
from lenski_sim.facade import implementation
from lenski_sim.plots import style
from lenski_sim.plots import sweeps as sweep_plots
from lenski_sim.runs import Sweep

if TYPE_CHECKING:
    import pandas as pd

_MAX_AXES, _MAX_OUTCOMES, _MAX_LINES, _MAX_POINTS, _MAX_ROWS = 3, 24, 21, 500, 500
_DASHES = ("solid", "dashed", "dotted")
_LABELS = sweep_plots.LABELS | {
    "contender": "Contenders",
    "kill": "Kills",
    "establishment": "Fixations",
    "extinct": "Share that died out",
    "q": "Diminishing returns q",
    "g": "Diminishing returns g",
}
#: Columns that are bookkeeping, or too detailed for a report. summary.csv has them all.
_HIDDEN_COLUMNS = ("replicate", "days", "generations", "mutation", "drift_loss", "extinction")
_HIDDEN_PREFIXES = ("polymorphism_", "killed_by_")


def sections(sweep: Sweep) -> list[Section]:
    means = {y: sweep_plots.means_with_margins(sweep, y) for y in _outcomes(sweep)}
    numeric = sweep_plots.numeric_parameters(sweep)
    found = []
    for x in (numeric or sweep.parameters)[:_MAX_AXES]:
        values, label = sweep.summary[x], _LABELS.get(x, x)
        ticks = [] if x in numeric else list(dict.fromkeys(map(str, values)))[:_MAX_POINTS]
        datasets = {
            _LABELS.get(y, y): _chart_data(sweep, own, x, ticks) for y, own in means.items()
        }
        is_log = x in numeric and sweep_plots.needs_log_axis(values)
        caption = f"Each point is a mean after {sweep.days:,} days, with its 95% interval."
        plot = chart(label, next(iter(datasets)), is_log=is_log, ticks=ticks)
        found.append(Section(f"Response to {x}", caption, [Figure(plot, datasets)]))
    return [*found, _final_fitness(sweep)]


def _final_fitness(sweep: Sweep) -> Section:
    means = sweep_plots.means_with_margins(sweep, "final_fitness")
    rows = means[[*sweep.parameters, "replicates", "mean", "margin", "sd"]][:_MAX_ROWS]
    rows = rows.assign(
        **{name: rows[name].map(lambda x: round_significant(x, 2)) for name in ("margin", "sd")}
    )
    head = [*sweep.parameters, "Replicates with a value", "Mean", "± (95%)", "SD"]
    part = f", at the first {len(rows)} of {len(means):,} points" if len(rows) < len(means) else ""
    return Section(f"Final fitness{part}", table=table_data(head, rows.itertuples(index=False)))


def _outcomes(sweep: Sweep) -> list[str]:
    job = implementation(sweep).jobs[0]
    hidden = {*job.labels, *job.vary, *_HIDDEN_COLUMNS}
    names = [
        str(name)
        for name, values in sweep.summary.items()
        if values.dtype.kind in "biuf"
        and values.any()
        and name not in hidden
        and not str(name).startswith(_HIDDEN_PREFIXES)
    ]
    return list(dict.fromkeys(["final_fitness", *names]))[:_MAX_OUTCOMES]


def _chart_data(sweep: Sweep, means: "pd.DataFrame", x: str, ticks: list[str]) -> ChartData:
    data, others = ChartData(), [name for name in sweep.parameters if name != x]
    if missing := len(sweep.summary) - means["replicates"].sum():
        data.notes.append(
            f"{missing:,} of {len(sweep.summary):,} replicates died out or gave no value."
        )
    if means["replicates"].eq(1).any():
        data.notes.append("A point of one replicate has no interval.")
    groups = means.groupby(others or (lambda _: 0), sort=False)
    count, drawn = min(groups.ngroups, _MAX_LINES), 0
    for index, (_, line) in zip(range(count), groups, strict=False):
        if len(line := line[: _MAX_POINTS - drawn]) == 0:
            break
        drawn += len(line)
        cycle, hue = divmod(index, len(style.COLOURS))
        colour = style.COLOURS[hue]
        label = ", ".join(f"{name} {format_value(line[name].iat[0])}" for name in others)
        if ticks:  # Side by side, so that no interval hides another.
            positions = [
                ticks.index(str(name)) + 0.4 * ((index + 0.5) / count - 0.5) for name in line[x]
            ]
        else:
            line = line.sort_values(x, kind="stable")
            positions = line[x].tolist()
            data.line(positions, line["mean"], colour, label or "Mean", dash=_DASHES[cycle])
        for position, row in zip(positions, line.to_dict("records"), strict=True):
            mean, margin = row["mean"], row["margin"]
            point = ", ".join(f"{name} {format_value(row[name])}" for name in sweep.parameters)
            tip = f"{point}: {format_value(mean)}" + (
                f" ± {margin:.2g}" if row["replicates"] > 1 else ""
            )
            data.line([position] * 2, [mean - margin, mean + margin], colour, tip, width=2)
            data.point(position, mean, colour, tip)
        if label:
            data.add_to_legend(label, colour, "circle" if ticks else "dashed" if cycle else "line")
    if drawn < len(means):
        data.notes.append(f"{drawn:,} of {len(means):,} points are drawn; summary.csv has all.")
    return data
