"""Measured fitness, with the curves that were fitted to it."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from lenski_sim.inference.curves import CURVES, POWER_LAW
from lenski_sim.model import Floats
from lenski_sim.plots import style
from lenski_sim.plots.fitness import draw_runs
from lenski_sim.runs import Runs
from lenski_sim.tables.options import as_list
from lenski_sim.validation import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lenski_sim.inference.fitting import Fit

# The dashes tell the curves apart in grey print too.
_LINE_STYLES = {
    POWER_LAW: (style.VERMILION, "-"),
    "hyperbola": (style.GREEN, "--"),
    "square root": (style.ORANGE, "-."),
    "line": (style.PURPLE, ":"),
}
_POINTS = 400
#: With more time points than this, their means would overlap, and are not drawn.
_MAX_MEANS = 100


def fit(
    fit: "Fit",
    *,
    ax: "Axes | None" = None,
    time: style.TimeUnit = "generations",
    curves: str | Sequence[str] = tuple(CURVES),
    until: float | None = None,
    runs: Runs | None = None,
) -> "Axes":
    """Draw the data, the fitted curves, and the power law's 95% band.

    :param time: ``"generations"`` or ``"days"``, the unit of the x axis.
    :param curves: which of the power law, hyperbola, square root and line to draw.
    :param until: the generation to carry the curves on to, as a forecast.
    :param runs: simulated populations to draw over the data.
    """
    last = fit.data["generation"].max()
    end = last if until is None else max(last, number("until", until, least=0))
    # Fitness changes fastest at the start, so the points are densest there.
    generations = end * np.linspace(0, 1, _POINTS) ** 2
    lines = {name: fit.predict(generations, name) for name in as_list("curves", curves)}

    ax = style.axes_or_new(ax)
    per_day = style.time_axis(ax, time, fit.dilution)
    scale = per_day / math.log2(fit.dilution)
    _draw_data(ax, fit, scale)
    if runs is not None:
        draw_runs(ax, runs, time)
    if POWER_LAW in lines:
        label = f"Power law, g = {fit.g:.2f}" if fit.determines_g else "Power law, g undetermined"
        _draw_curve(ax, generations * scale, lines.pop(POWER_LAW), POWER_LAW, label)
    # Fix the y limits now, so that a poor curve or a very wide band cannot squash the data.
    bottom, top = ax.set_ylim(ax.get_ylim())
    if POWER_LAW in curves:
        band = fit.forecast(generations)
        appearance = {
            "color": style.VERMILION,
            "alpha": 0.2,
            "linewidth": 0,
            "label": "Its 95% band",
        }
        ax.fill_between(generations * scale, band["low"], band["high"], **appearance)  # type: ignore[arg-type]
        ax.set_ylim(top=np.nanmax([top, min(band["high"].max(), 2 * top - bottom)]))
    for name, fitness in lines.items():
        excess = fit.curves["delta_bic"][name]
        label = f"{name.capitalize()}, " + (f"BIC {excess:+.0f}" if excess else "the best BIC")
        _draw_curve(ax, generations * scale, fitness, name, label)
    ax.set_ylabel(style.FITNESS_LABEL)
    ax.legend(loc="lower right", fontsize="small", ncols=2, framealpha=0.9)
    return ax


def _draw_data(ax: "Axes", fit: "Fit", scale: float) -> None:
    times, fitness = fit.data["generation"] * scale, fit.data["fitness"]
    means = fitness.groupby(times).mean()
    has_repeats = len(means) < fit.n
    ax.plot(
        times,
        fitness,
        ".",
        color=style.GREY if has_repeats else "black",
        alpha=0.45 if has_repeats else 1,
        markeredgewidth=0,
        label="Measured",
        rasterized=fit.n > 10_000,
        zorder=0.9 if has_repeats else 4,  # Many points on top would hide the band.
    )
    if has_repeats and len(means) <= _MAX_MEANS:
        ax.plot(means.index, means, "o", color="black", markersize=3.5, label="Mean", zorder=4)


def _draw_curve(ax: "Axes", times: Floats, fitness: Floats, name: str, label: str) -> None:
    colour, dashes = _LINE_STYLES[name]
    ax.plot(times, fitness, color=colour, linestyle=dashes, linewidth=1.8, label=label)
