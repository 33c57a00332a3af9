"""The sections of a posterior's report: the predictive check, parameters and predictions."""

import itertools
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from lenski_sim.explorer.chart_data import ChartData
from lenski_sim.explorer.charts import chart
from lenski_sim.explorer.controls import CONTROLS
from lenski_sim.explorer.formatting import format_value, round_significant, table_data
from lenski_sim.explorer.page import Figure, Section
from lenski_sim.facade import implementation
from lenski_sim.inference import posterior_words
from lenski_sim.inference.bayes.posterior_data import (
    Estimates,
    Measurements,
    Parameter,
    Summary,
    interval,
)
from lenski_sim.inference.posterior import Posterior, pairs_of
from lenski_sim.model import Floats
from lenski_sim.plots import posteriors, style

if TYPE_CHECKING:
    import pandas as pd

_MAX_PAIRS, _MAX_DRAWS, _BINS = 3, 1000, 30
_PRIOR_GREY, _FREQUENCY = "#C8CDD3", "Allele frequency"


def sections(posterior: Posterior) -> list[Section]:
    if not posterior.treatments:
        return _of_one(posterior)
    each = [
        attrs.evolve(section, title=f"{name}: {section.title}")
        for name, own in posterior.treatments.items()
        for section in _of_one(own)
    ]
    return [_comparisons(posterior), *each]


def _of_one(posterior: Posterior) -> list[Section]:
    check = posterior_words.check(_estimates(posterior))
    found = [
        Section("Can the model give these data?", answer=f"{check[0].upper()}{check[1:]}."),
        _parameters(posterior),
        _pairs(posterior),
        _tables_alone(posterior),
        _predictions(posterior),
        _alleles(posterior),
        _checks(posterior),
    ]
    return [section for section in found if section]


def _estimates(posterior: Posterior) -> Estimates:
    return implementation(posterior).estimates[0]


def _comparisons(posterior: Posterior) -> Section:
    rows = (
        [
            *(first, second, name, row["measure"]),
            *(round_significant(row["median"], 3), _interval_text(row), row["note"]),
        ]
        for first, second in pairs_of(list(posterior.treatments))
        for name, row in posterior.compare(first, second).iterrows()
    )
    header = ["First", "Second", "Parameter", "Measure", "Median", "95% interval", "Note"]
    caption = "Each treatment's posterior. The table has the first ÷ the second, or minus it."
    each = {
        x.treatment: posteriors.shown_parameters(x) for x in implementation(posterior).estimates
    }
    figures = []
    for name in (x for x in next(iter(each.values())) if all(x in own for own in each.values())):
        alike = [own[name] for own in each.values()]
        data, edges = ChartData(), posteriors.bin_edges(*alike)
        for treatment, one, colour in zip(each, alike, itertools.cycle(style.COLOURS)):
            _histogram(data, one.draws, edges, str(treatment), colour, alpha=0.5)
        plot = chart(_label(name), "Draws", is_log=posteriors.is_logarithmic(alike[0]))
        figures.append(Figure(plot, {"Draws": data}))
    return Section("Do the treatments differ?", caption, figures, table_data(header, rows))


def _tables_alone(posterior: Posterior) -> Section | None:
    found = _estimates(posterior)
    names = [one.name for one in found.parameters]
    rows = [
        [one.kind.replace("_", " "), *(posterior_words.in_words(one.intervals[x]) for x in names)]
        for one in found.tables_alone
    ]
    together = (posterior_words.in_words(interval(one.draws)) for one in found.parameters)
    table = table_data(["Table", *names], [*rows, ["all together", *together]])
    answer = " ".join(f"{x[0].upper()}{x[1:]}." for x in posterior_words.contradictions(found))
    return Section("What each table says alone", table=table, answer=answer) if rows else None


def _alleles(posterior: Posterior) -> Section | None:
    figures = []
    for one in _estimates(posterior).allele_examples:
        for label, rows, colour in [
            (one.population, one.observed, style.VERMILION),
            ("A simulated population", one.simulated, style.BLUE),
        ]:
            data, times = ChartData(), [0, *one.generations]
            data.line([0, times[-1]], [0, 1], "white", "", alpha=0)  # All panels span the same.
            for row in rows:
                data.line(times, [0, *row], colour, label, alpha=0.5, width=1)
            data.add_to_legend(label, colour, "line")
            figures.append(Figure(chart("Time (generations)", _FREQUENCY), {_FREQUENCY: data}))
    caption = (
        "Each line is a detected mutation. Beside each of your first populations is one that was "
        "simulated under likely parameters, and sequenced in the same way."
    )
    return Section("Allele frequencies", caption, figures) if figures else None


def _parameters(posterior: Posterior) -> Section:
    figures, rng = [], np.random.default_rng(posterior.seed)
    found = _estimates(posterior)
    shown = posteriors.shown_parameters(found) | {one.name: one for one in found.reference}
    for name, one in shown.items():
        data, edges = ChartData(), posteriors.bin_edges(one)
        _histogram(data, one.prior_draws(rng), edges, "Prior", _PRIOR_GREY)
        _histogram(data, one.draws, edges, "Posterior", style.BLUE)
        plot = chart(_label(name), "Draws", is_log=posteriors.is_logarithmic(one))
        figures.append(Figure(plot, {"Draws": data}))
    rows = (
        [
            name,
            round_significant(interval(one.draws)["median"], 3),
            _interval_text(interval(one.draws)),
            "" if one in found.reference else posterior_words.verdict(one),
            one.prior,
        ]
        for name, one in shown.items()
    )
    return Section(
        "Parameters",
        "The prior is what was allowed before the data; the posterior is what is left after them. "
        "A spread is the standard deviation between populations. It is that of the logarithm, so "
        "0.3 is about 30%; for q, g and any parameter that may be 0, it is that of the value.",
        figures,
        table_data(["Parameter", "Median", "95% interval", "Verdict", "Prior"], rows),
    )


def _pairs(posterior: Posterior) -> Section | None:
    correlations = posterior.draws.corr("spearman").abs().fillna(0).to_dict()
    pairs = sorted(
        itertools.combinations(_estimates(posterior).parameters, 2),
        key=lambda pair: -correlations[pair[0].name][pair[1].name],
    )
    caption = (
        "The pairs that are most closely tied. A slanted cloud means that the data determine a "
        "combination of two parameters, and neither alone."
    )
    figures = [_scatter(*pair) for pair in pairs[:_MAX_PAIRS]]
    return Section("Parameters together", caption, figures) if figures else None


def _scatter(horizontal: Parameter, vertical: Parameter) -> Figure:
    data = ChartData()
    for x, y in zip(horizontal.draws[:_MAX_DRAWS], vertical.draws[:_MAX_DRAWS], strict=True):
        tip = f"{horizontal.name} {x:.3g}, {vertical.name} {y:.3g}"
        data.point(x, y, style.BLUE, tip, size=3, alpha=0.25)
    is_log, is_log_y = map(posteriors.is_logarithmic, (horizontal, vertical))
    return Figure(
        chart(horizontal.name, vertical.name, is_log=is_log, is_log_y=is_log_y),
        {vertical.name: data},
    )


def _predictions(posterior: Posterior) -> Section:
    found, periods = _estimates(posterior), posterior.checks.dropna(subset="generation")
    figures = [_measured(one, periods[periods["kind"] == one.kind]) for one in found.measurements]
    figures += [_statistic(one) for one in found.summaries if one.kind == "statistics"]
    caption = "Your data, over what repeats of your experiment would give under the posterior."
    return Section("Predictions", caption, figures)


def _measured(measured: Measurements, periods: "pd.DataFrame") -> Figure:
    data, times = ChartData(), periods["generation"]
    band = "Predicted mean, with its 95% band"
    data.area(times, periods["low"], periods["high"], style.BLUE, band, alpha=0.2)
    data.line(times, periods["median"], style.BLUE, band, width=2)
    data.add_to_legend(band, style.BLUE, "line")
    for index in data.sample_indices(len(measured.values)):
        time, value = measured.generations[index], measured.values[index]
        population = measured.populations[index]
        tip = f"{population}: {format_value(value)} at generation {format_value(time)}"
        data.point(time, value, style.GREY, tip, size=3, alpha=0.4)
    data.add_to_legend("Measured", style.GREY, "circle")
    for name, row in periods.iterrows():
        time, observed = row["generation"], row["observed"]
        tip = f"{name}: measured {observed:.3g}, predicted {_interval_text(row)}"
        data.line([time] * 2, [row["low"], row["high"]], style.BLUE, tip, width=3, alpha=0.5)
        if row["low"] <= observed <= row["high"]:
            data.point(time, observed, "black", tip)
            data.add_to_legend("Mean of a period", "black", "circle")
        else:
            data.point(time, observed, style.VERMILION, tip, shape="diamond", size=11)
            data.add_to_legend("A mean outside the band", style.VERMILION, "diamond")
    label = posteriors.LABELS[measured.kind]
    return Figure(chart("Time (generations)", label), {label: data})


def _statistic(summary: Summary) -> Figure:
    data, edges = ChartData(), np.histogram_bin_edges(summary.predicted, _BINS)
    top = _histogram(data, summary.predicted, edges, "Repeated experiments", style.SKY)
    tip = f"Observed: {format_value(summary.observed)}"
    data.line([summary.observed] * 2, [0, top], "black", tip, width=2)
    data.add_to_legend("Observed", "black", "line")
    return Figure(chart(summary.name, "Repeats"), {"Repeats": data})


def _checks(posterior: Posterior) -> Section:
    rows = (
        [
            name,
            round_significant(row["observed"], 3),
            _interval_text(row),
            round_significant(row["p"], 2),
        ]
        for name, row in posterior.checks.sort_values("p", kind="stable").iterrows()
    )
    return Section(
        "The check in detail",
        "p is the chance that a repeat of the experiment lies as far out. Among many summaries, "
        "one in twenty is under 0.05 by chance.",
        table=table_data(["Summary of the data", "Observed", "95% of repeats", "p"], rows),
    )


def _histogram(
    data: ChartData, values: Floats, edges: Floats, label: str, colour: str, alpha: float = 0.7
) -> int:
    """Draw a histogram, and return the height of its tallest bar."""
    counts = np.histogram(values, edges)[0]
    steps = np.repeat(edges, 2)[1:-1]
    data.area(steps, np.zeros(len(steps)), np.repeat(counts, 2), colour, label, alpha=alpha)
    data.add_to_legend(label, colour, "area")
    return int(counts.max())


def _label(name: str) -> str:
    return CONTROLS[name].label if name in CONTROLS else name


def _interval_text(row: Any) -> str:
    return " to ".join(format_value(round_significant(row[end], 3)) for end in ("low", "high"))
