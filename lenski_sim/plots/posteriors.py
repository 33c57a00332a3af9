"""A posterior: its parameters over their priors, and the data over its predictions."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lenski_sim.facade import implementation
from lenski_sim.inference.bayes.posterior_data import Measurements, Parameter
from lenski_sim.inference.bayes.priors import PRIOR_LEVELS
from lenski_sim.inference.bayes.verdicts import PRESSED
from lenski_sim.inference.posterior import Posterior
from lenski_sim.model import Floats
from lenski_sim.plots import style

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LABELS = {
    "fitness": style.FITNESS_LABEL,
    "mutations": "Mutations per clone",
    "marker_ratios": "Marker divergence (1: from even to lost)",
}
#: These verdicts are too long for the title of a small panel.
_SHORT_VERDICTS = {verdict: f"pressed against the {end} end" for end, verdict in PRESSED.items()}
_BINS = 30
_PRIOR_GREY = "#D9D9D9"


def is_logarithmic(parameter: Parameter) -> bool:
    """Whether its prior is so skewed that it needs a logarithmic axis."""
    low, middle, high = np.interp([0.01, 0.5, 0.99], PRIOR_LEVELS, parameter.prior_quantiles)
    return bool(parameter.prior_quantiles[0] > 0 and high - middle > 3 * (middle - low))


def bin_edges(parameter: Parameter) -> Floats:
    low, high = np.interp([0.005, 0.995], PRIOR_LEVELS, parameter.prior_quantiles)
    low, high = min(low, parameter.draws.min()), max(high, parameter.draws.max())
    return (np.geomspace if is_logarithmic(parameter) else np.linspace)(low, high, _BINS + 1)


def parameters(posterior: Posterior, *, figure: "Figure | None" = None) -> "Figure":
    """Draw each parameter, and each pair of them, over their priors in grey.

    A slanted cloud is a ridge: the data determine a combination of two parameters,
    but neither one alone.
    """
    style.require_type(posterior, Posterior, "a Posterior")
    listed, priors = implementation(posterior).parameters, posterior.prior_draws
    side = max(2.0 * len(listed), 4)
    figure = style.figure_or_new(figure, (side + 0.4, side))
    grid = figure.subplots(len(listed), len(listed), sharex="col", squeeze=False)
    for row, one in enumerate(listed):
        for column, other in enumerate(listed):
            ax = grid[row, column]
            if column > row:
                ax.set_axis_off()
                continue
            _set_scale(ax, "x", other)
            if column == row:
                _draw_marginal(ax, one, priors[one.name])
            else:
                dots = {"marker": ".", "linestyle": "", "markersize": 4, "markeredgewidth": 0}
                ax.plot(priors[other.name], priors[one.name], color=_PRIOR_GREY, **dots)
                ax.plot(other.draws, one.draws, color=style.BLUE, alpha=0.35, **dots)
                _set_scale(ax, "y", one)
                ax.set_ylabel(style.escape_math(one.name) if column == 0 else "")
                ax.tick_params(which="both", labelleft=column == 0)
            ax.tick_params(labelsize="small")
        grid[-1, row].set_xlabel(style.escape_math(one.name))
    corner: Any = "upper right" if len(listed) > 1 else "outside lower center"
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc=corner, frameon=False)
    return figure


def predictions(posterior: Posterior, *, figure: "Figure | None" = None) -> "Figure":
    """Draw the posterior predictive check, with a panel for each table.

    The data lie over what repeats of the experiment would give.
    """
    style.require_type(posterior, Posterior, "a Posterior")
    tables, checks = implementation(posterior).measurements, posterior.checks
    own = checks[checks["kind"] == "statistics"]
    panels = len(tables) + len(own)
    columns = min(panels, 3)
    rows = -(-panels // columns)
    figure = style.figure_or_new(figure, (max(4.6 * columns, 6.5), 0.5 + 3.7 * rows))
    axes = [figure.add_subplot(rows, columns, place + 1) for place in range(panels)]
    for ax, table in zip(axes, tables, strict=False):
        _draw_measurements(
            ax, table, checks[checks["kind"] == table.kind].dropna(subset="generation")
        )
    summaries = [one for one in implementation(posterior).summaries if one.name in own.index]
    for ax, one in zip(axes[len(tables) :], summaries, strict=True):
        ax.hist(one.predicted, _BINS, color=style.SKY, label="Repeated experiments")
        ax.axvline(one.observed, color="black", label="Observed")
        ax.set(xlabel=style.escape_math(one.name), yticks=[])
    entries: dict[str, Any] = {}
    for ax in axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    legend: dict[str, Any] = {"loc": "outside lower center", "frameon": False, "fontsize": "small"}
    figure.legend(entries.values(), entries, ncols=2 if panels == 1 else 5, **legend)
    return figure


def _set_scale(ax: "Axes", axis: str, parameter: Parameter) -> None:
    scale = "log" if is_logarithmic(parameter) else "linear"
    ax.set(**{f"{axis}scale": scale, f"{axis}lim": tuple(bin_edges(parameter)[[0, -1]])})


def _draw_marginal(ax: "Axes", parameter: Parameter, prior: "pd.Series[float]") -> None:
    edges = bin_edges(parameter)
    ax.stairs(np.histogram(prior, edges)[0], edges, fill=True, color=_PRIOR_GREY, label="Prior")
    counts = np.histogram(parameter.draws, edges)[0]
    ax.stairs(counts, edges, fill=True, color=style.BLUE, alpha=0.6, label="Posterior")
    ax.set_yticks([])
    ax.set_title(_SHORT_VERDICTS.get(parameter.verdict, parameter.verdict), fontsize="small")


def _draw_measurements(ax: "Axes", table: Measurements, periods: "pd.DataFrame") -> None:
    ax.plot(table.generations, table.values, ".", c=style.GREY, alpha=0.7, mew=0, label="Measured")
    times = periods["generation"]
    ax.fill_between(times, periods["low"], periods["high"], color=style.BLUE, lw=0, alpha=0.3)
    ax.vlines(times, periods["low"], periods["high"], color=style.BLUE, alpha=0.4, zorder=1)
    ax.plot(times, periods["median"], color=style.BLUE, label="Predicted mean, with 95% band")
    is_missed = ~periods["observed"].between(periods["low"], periods["high"])
    for rows, colour, marker, label in [
        (~is_missed, "black", "o", "Measured mean of a period"),
        (is_missed, style.VERMILION, "D", "… outside the band"),
    ]:
        if rows.any():
            ax.plot(times[rows], periods["observed"][rows], marker, color=colour, ms=4, label=label)
    style.label_time(ax, "generations")
    ax.set_ylabel(LABELS[table.kind])
