"""A sweep's response: each outcome against each parameter, with its errors."""

from typing import TYPE_CHECKING

from lenski_sim.explorer.charts import chart
from lenski_sim.explorer.drawing import Drawing, in_words, rough, table
from lenski_sim.explorer.page import Figure, Section
from lenski_sim.facade import implementation
from lenski_sim.plots import response, style
from lenski_sim.runs import Sweep

if TYPE_CHECKING:
    import pandas as pd

_MOST_AXES, _MOST_OUTCOMES, _MOST_LINES, _MOST_POINTS, _MOST_ROWS = 3, 24, 21, 500, 500
_DASHES = ("solid", "dashed", "dotted")
_LABELS = response.LABELS | {
    "contender": "Contenders",
    "kill": "Kills",
    "establishment": "Fixations",
    "extinct": "Share that died out",
    "q": "Diminishing returns q",
    "g": "Diminishing returns g",
}
#: Bookkeeping, or too fine for a first look. All is in summary.csv.
_PASSED_OVER = ("replicate", "days", "generations", "mutation", "drift_loss", "extinction")
_PASSED_OVER_KINDS = ("polymorphism_", "killed_by_")


def sections(sweep: Sweep) -> list[Section]:
    means = {y: response.means_with_margins(sweep, y) for y in _outcomes(sweep)}
    numeric = response.numeric_parameters(sweep)
    found = []
    for x in (numeric or sweep.parameters)[:_MOST_AXES]:
        values, label = sweep.summary[x], _LABELS.get(x, x)
        ticks = [] if x in numeric else list(dict.fromkeys(map(str, values)))[:_MOST_POINTS]
        drawings = {_LABELS.get(y, y): _drawing(sweep, own, x, ticks) for y, own in means.items()}
        is_log = x in numeric and response.is_wide(values)
        caption = f"Each point is a mean after {sweep.days:,} days, with its 95% interval."
        plot = chart(label, next(iter(drawings)), is_log=is_log, ticks=ticks)
        found.append(Section(f"Response to {x}", caption, [Figure(plot, drawings)]))
    return [*found, _final_fitness(sweep)]


def _final_fitness(sweep: Sweep) -> Section:
    means = response.means_with_margins(sweep, "final_fitness")
    rows = means[[*sweep.parameters, "replicates", "mean", "margin", "sd"]][:_MOST_ROWS]
    rows = rows.assign(**{name: rows[name].map(lambda x: rough(x, 2)) for name in ("margin", "sd")})
    head = [*sweep.parameters, "Replicates with a value", "Mean", "± (95%)", "SD"]
    part = f", at the first {len(rows)} of {len(means):,} points" * (len(rows) < len(means))
    return Section(f"Final fitness{part}", table=table(head, rows.itertuples(index=False)))


def _outcomes(sweep: Sweep) -> list[str]:
    job = implementation(sweep).jobs[0]
    passed_over = {*job.labels, *job.vary, *_PASSED_OVER}
    names = [
        str(name)
        for name, values in sweep.summary.items()
        if values.dtype.kind in "biuf"
        and values.any()
        and name not in passed_over
        and not str(name).startswith(_PASSED_OVER_KINDS)
    ]
    return list(dict.fromkeys(["final_fitness", *names]))[:_MOST_OUTCOMES]


def _drawing(sweep: Sweep, means: "pd.DataFrame", x: str, ticks: list[str]) -> Drawing:
    drawing, others = Drawing(), [name for name in sweep.parameters if name != x]
    if missing := len(sweep.summary) - means["replicates"].sum():
        drawing.notes.append(
            f"{missing:,} of {len(sweep.summary):,} replicates died out or gave no value."
        )
    if means["replicates"].eq(1).any():
        drawing.notes.append("A point of one replicate has no interval.")
    groups = means.groupby(others or (lambda _: 0), sort=False)
    count, drawn = min(groups.ngroups, _MOST_LINES), 0
    for index, (_, line) in zip(range(count), groups, strict=False):
        if len(line := line[: _MOST_POINTS - drawn]) == 0:
            break
        drawn += len(line)
        turn, hue = divmod(index, len(style.COLOURS))
        colour = style.COLOURS[hue]
        label = ", ".join(f"{name} {in_words(line[name].iat[0])}" for name in others)
        if ticks:  # Side by side, so that no interval hides another.
            places = [
                ticks.index(str(name)) + 0.4 * ((index + 0.5) / count - 0.5) for name in line[x]
            ]
        else:
            line = line.sort_values(x, kind="stable")
            places = line[x].tolist()
            drawing.line(places, line["mean"], colour, label or "Mean", dash=_DASHES[turn])
        for place, row in zip(places, line.to_dict("records"), strict=True):
            mean, margin = row["mean"], row["margin"]
            point = ", ".join(f"{name} {in_words(row[name])}" for name in sweep.parameters)
            tip = f"{point}: {in_words(mean)}" + f" ± {margin:.2g}" * (row["replicates"] > 1)
            drawing.line([place] * 2, [mean - margin, mean + margin], colour, tip, width=2)
            drawing.point(place, mean, colour, tip)
        if label:
            drawing.explain(label, colour, "circle" if ticks else "dashed" if turn else "line")
    if drawn < len(means):
        drawing.notes.append(f"{drawn:,} of {len(means):,} points are drawn; summary.csv has all.")
    return drawing
