"""A posterior: the check in words, the parameters over their priors, and the predictions."""

import itertools
from typing import TYPE_CHECKING

import numpy as np

from lenski_sim.explorer.charts import chart
from lenski_sim.explorer.drawing import Drawing, in_words, rough, table
from lenski_sim.explorer.page import Figure, Section
from lenski_sim.explorer.parameters import PARAMETERS
from lenski_sim.facade import implementation
from lenski_sim.inference.bayes.posterior_data import Measurements, Parameter, Summary
from lenski_sim.inference.posterior import Posterior
from lenski_sim.model import Floats
from lenski_sim.plots import posteriors, style

if TYPE_CHECKING:
    import pandas as pd

_MOST_PAIRS, _MOST_DRAWS, _BINS = 3, 1000, 30
_PRIOR_GREY = "#C8CDD3"


def sections(posterior: Posterior, check: str) -> list[Section]:
    found = [
        Section("Can the model give these data?", answer=f"{check[0].upper()}{check[1:]}."),
        _parameters(posterior),
        _pairs(posterior),
        _predictions(posterior),
        _checks(posterior),
    ]
    return [section for section in found if section]


def _parameters(posterior: Posterior) -> Section:
    figures = []
    for one in implementation(posterior).parameters:
        drawing, edges = Drawing(), posteriors.bin_edges(one)
        _histogram(drawing, posterior.prior_draws[one.name].to_numpy(), edges, "Prior", _PRIOR_GREY)
        _histogram(drawing, one.draws, edges, "Posterior", style.BLUE)
        plot = chart(_label(one), "Draws", is_log=posteriors.is_logarithmic(one))
        figures.append(Figure(plot, {"Draws": drawing}))
    rows = (
        [name, rough(row["median"], 3), _span(row), row["verdict"], row["prior"]]
        for name, row in posterior.parameters.iterrows()
    )
    return Section(
        "Parameters",
        "The prior is what was allowed before the data; the posterior is what is left after them.",
        figures,
        table(["Parameter", "Median", "95% interval", "Verdict", "Prior"], rows),
    )


def _pairs(posterior: Posterior) -> Section | None:
    ties = posterior.draws.corr("spearman").abs().fillna(0).to_dict()
    pairs = sorted(
        itertools.combinations(implementation(posterior).parameters, 2),
        key=lambda pair: -ties[pair[0].name][pair[1].name],
    )
    caption = (
        "The pairs that are most closely tied. A slanted cloud means that the data determine a "
        "combination of two parameters, and neither alone."
    )
    figures = [_cloud(*pair) for pair in pairs[:_MOST_PAIRS]]
    return Section("Parameters together", caption, figures) if figures else None


def _cloud(across: Parameter, up: Parameter) -> Figure:
    drawing = Drawing()
    for x, y in zip(across.draws[:_MOST_DRAWS], up.draws[:_MOST_DRAWS], strict=True):
        tip = f"{across.name} {x:.3g}, {up.name} {y:.3g}"
        drawing.point(x, y, style.BLUE, tip, size=3, alpha=0.25)
    is_log, is_log_y = map(posteriors.is_logarithmic, (across, up))
    return Figure(chart(across.name, up.name, is_log=is_log, is_log_y=is_log_y), {up.name: drawing})


def _predictions(posterior: Posterior) -> Section:
    found, periods = implementation(posterior), posterior.checks.dropna(subset="generation")
    figures = [_measured(one, periods[periods["kind"] == one.kind]) for one in found.measurements]
    figures += [_statistic(one) for one in found.summaries if one.kind == "statistics"]
    caption = "Your data, over what repeats of your experiment would give under the posterior."
    return Section("Predictions", caption, figures)


def _measured(measured: Measurements, periods: "pd.DataFrame") -> Figure:
    drawing, times = Drawing(), periods["generation"]
    band = "Predicted mean, with its 95% band"
    drawing.area(times, periods["low"], periods["high"], style.BLUE, band, alpha=0.2)
    drawing.line(times, periods["median"], style.BLUE, band, width=2)
    drawing.explain(band, style.BLUE, "line")
    for index in drawing.choose_measurements(len(measured.values)):
        time, value = measured.generations[index], measured.values[index]
        tip = f"{measured.populations[index]}: {in_words(value)} at generation {in_words(time)}"
        drawing.point(time, value, style.GREY, tip, size=3, alpha=0.4)
    drawing.explain("Measured", style.GREY, "circle")
    for name, row in periods.iterrows():
        time, observed = row["generation"], row["observed"]
        tip = f"{name}: measured {observed:.3g}, predicted {_span(row)}"
        drawing.line([time] * 2, [row["low"], row["high"]], style.BLUE, tip, width=3, alpha=0.5)
        if row["low"] <= observed <= row["high"]:
            drawing.point(time, observed, "black", tip)
            drawing.explain("Mean of a period", "black", "circle")
        else:
            drawing.point(time, observed, style.VERMILION, tip, shape="diamond", size=11)
            drawing.explain("A mean outside the band", style.VERMILION, "diamond")
    label = posteriors.LABELS[measured.kind]
    return Figure(chart("Time (generations)", label), {label: drawing})


def _statistic(summary: Summary) -> Figure:
    drawing, edges = Drawing(), np.histogram_bin_edges(summary.predicted, _BINS)
    top = _histogram(drawing, summary.predicted, edges, "Repeated experiments", style.SKY)
    tip = f"Observed: {in_words(summary.observed)}"
    drawing.line([summary.observed] * 2, [0, top], "black", tip, width=2)
    drawing.explain("Observed", "black", "line")
    return Figure(chart(summary.name, "Repeats"), {"Repeats": drawing})


def _checks(posterior: Posterior) -> Section:
    rows = (
        [name, rough(row["observed"], 3), _span(row), rough(row["p"], 2)]
        for name, row in posterior.checks.sort_values("p", kind="stable").iterrows()
    )
    return Section(
        "The check in detail",
        "p is the chance that a repeat of the experiment lies as far out. Among many summaries, "
        "one in twenty is under 0.05 by chance.",
        table=table(["Summary of the data", "Observed", "95% of repeats", "p"], rows),
    )


def _histogram(drawing: Drawing, values: Floats, edges: Floats, label: str, colour: str) -> int:
    """Gives its height."""
    counts = np.histogram(values, edges)[0]
    steps = np.repeat(edges, 2)[1:-1]
    drawing.area(steps, np.zeros(len(steps)), np.repeat(counts, 2), colour, label, alpha=0.7)
    drawing.explain(label, colour, "area")
    return int(counts.max())


def _label(parameter: Parameter) -> str:
    known = PARAMETERS.get(parameter.name)
    return known.label if known else parameter.name


def _span(row: "pd.Series[float]") -> str:
    return " to ".join(in_words(rough(row[end], 3)) for end in ("low", "high"))
