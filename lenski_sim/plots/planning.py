"""A design's power and precision."""

import itertools
from typing import TYPE_CHECKING

import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.inference.planning.precision import FOLD
from lenski_sim.inference.planning.words import USUAL_POWER
from lenski_sim.plots import style

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

POWER_AXES = {"populations": "Populations in each treatment", "generation": "Time (generations)"}
_MOST_CURVES = len(style.COLOURS) - 1


def power(table: "pd.DataFrame", *, ax: "Axes | None" = None) -> "Axes":
    """Draw the table of :func:`~lenski_sim.power`, with bars of two standard errors.

    It is by populations, with a curve for each generation; or by generation, if it has one size.
    """
    from matplotlib.ticker import MaxNLocator, PercentFormatter

    _require(table, "power", column="power")
    ax, (along, curves) = style.axes_or_new(ax), power_curves(table)
    for (label, own), colour in zip(curves.items(), style.COLOURS, strict=False):
        errors = 2 * own["standard_error"]
        ax.errorbar(own[along], own["power"], errors, color=colour, marker="o", ms=4, label=label)
    ax.axhline(table.attrs.get("target", USUAL_POWER), color=style.GREY, linestyle=":")
    ax.set(xlabel=POWER_AXES[along], ylabel="Power", ylim=(0, 1.02))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    style.legend_above(ax, columns=3)
    return ax


def power_curves(table: "pd.DataFrame") -> tuple[str, dict[str, "pd.DataFrame"]]:
    """The column that is the x axis, and each curve's rows by its label."""
    if table["populations"].nunique() == 1:
        return "generation", {f"{table['populations'].iloc[0]:,} populations in each": table}
    times = np.unique(table["generation"])
    shown = times[np.unique(np.linspace(len(times) - 1, 0, _MOST_CURVES).round().astype(int))]
    curves = {f"generation {x:,g}": table[table["generation"] == x] for x in shown[::-1]}
    return "populations", curves


def precision(table: "pd.DataFrame", *, figure: "Figure | None" = None) -> "Figure":
    """Draw the table of :func:`~lenski_sim.precision`: each design's usual 95% interval."""
    _require(table, "precision", column="prior_width")
    parameters, designs = table.groupby("parameter", sort=False), table["design"].unique()
    size = 1.2 + 2.5 * len(parameters), 1.5 + 0.35 * len(designs)
    figure = style.figure_or_new(figure, size)
    (axes,) = figure.subplots(1, len(parameters), sharey=True, squeeze=False)
    for ax, (name, own) in zip(axes, parameters, strict=True):
        colours = list(itertools.islice(itertools.cycle(style.COLOURS), len(own)))
        ax.hlines(np.arange(len(own)), own["low"], own["high"], colors=colours, linewidth=7)
        is_fold, truth = own["unit"].iloc[0] == FOLD, own["truth"].iloc[0]
        if truth > 0 or not is_fold:
            ax.axvline(truth, color="black", linestyle=":")
        ax.set_xlabel(style.escape_math(name))
        if is_fold:
            style.logarithmic(ax, "x")
    labels = [f"design {x}" if isinstance(x, int | np.integer) else x for x in designs]
    axes[0].set_yticks(range(len(designs)), map(style.escape_math, labels))
    axes[0].set_ylim(len(designs) - 0.4, -0.6)
    figure.suptitle("Likely 95% intervals; the dotted line is the truth", fontsize="medium")
    return figure


def _require(table: object, function: str, column: str) -> None:
    if column not in getattr(table, "columns", ()):
        raise InputError(f"this plot needs the table that {function} returns")
