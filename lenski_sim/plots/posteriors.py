"""A posterior: its parameters over their priors, and the data over its predictions."""

import itertools
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from lenski_sim.facade import implementation
from lenski_sim.inference.bayes.posterior_data import Estimates, Measurements, Parameter
from lenski_sim.inference.bayes.priors import PRIOR_LEVELS
from lenski_sim.inference.bayes.spread import spread_name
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
    "frequencies": "Sum of allele frequencies",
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


def bin_edges(*alike: Parameter) -> Floats:
    """For one parameter, in one treatment or in several."""
    ends = [np.interp([0.005, 0.995], PRIOR_LEVELS, one.prior_quantiles) for one in alike]
    values = np.concatenate([*ends, *(one.draws for one in alike)])
    spaced = np.geomspace if is_logarithmic(alike[0]) else np.linspace
    return spaced(values.min(), values.max(), _BINS + 1)


def shown_parameters(found: Estimates) -> dict[str, Parameter]:
    spreads = {spread_name(one.name): one for one in found.spreads}
    return {one.name: one for one in found.parameters} | spreads


def parameters(posterior: Posterior, *, figure: "Figure | None" = None) -> "Figure":
    """Draw each parameter, and each pair of them, over their priors in grey.

    A slanted cloud is a ridge: the data determine a combination of two parameters,
    but neither one alone. Each treatment has a colour.
    """
    style.require_type(posterior, Posterior, "a Posterior")
    each = {one.treatment: shown_parameters(one) for one in implementation(posterior).estimates}
    first, rng = next(iter(each.values())), np.random.default_rng(posterior.seed)
    listed = [name for name in first if all(name in own for own in each.values())]
    priors = {name: first[name].prior_draws(rng) for name in listed}
    side = max(2.0 * len(listed), 4)
    figure = style.figure_or_new(figure, (side + 0.4, side))
    grid = figure.subplots(len(listed), len(listed), sharex="col", squeeze=False)
    for row, name in enumerate(listed):
        for column, other in enumerate(listed):
            ax = grid[row, column]
            if column > row:
                ax.set_axis_off()
                continue
            _set_scale(ax, "x", [own[other] for own in each.values()])
            if column == row:
                _draw_marginal(ax, {key: own[name] for key, own in each.items()}, priors[name])
            else:
                dots = {"marker": ".", "linestyle": "", "markersize": 4, "markeredgewidth": 0}
                ax.plot(priors[other], priors[name], color=_PRIOR_GREY, **dots)
                for own, colour in zip(each.values(), itertools.cycle(style.COLOURS)):
                    ax.plot(own[other].draws, own[name].draws, color=colour, alpha=0.35, **dots)
                _set_scale(ax, "y", [own[name] for own in each.values()])
                ax.set_ylabel(style.escape_math(name) if column == 0 else "")
                ax.tick_params(which="both", labelleft=column == 0)
            ax.tick_params(labelsize="small")
        grid[-1, row].set_xlabel(style.escape_math(name))
    corner: Any = "upper right" if len(listed) > 1 else "outside lower center"
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc=corner, frameon=False)
    return figure


def predictions(posterior: Posterior, *, figure: "Figure | None" = None) -> "Figure":
    """Draw the posterior predictive check, with a panel for each table and treatment.

    The data lie over what repeats of the experiment would give.
    """
    style.require_type(posterior, Posterior, "a Posterior")
    panels: list[tuple[Any, str, pd.DataFrame]] = []
    for name, own in (posterior.treatments or {"": posterior}).items():
        found, periods = implementation(own).estimates[0], own.checks.dropna(subset="generation")
        statistics = [one for one in found.summaries if one.kind == "statistics"]
        panels += [
            (x, name, periods[periods["kind"] == x.kind]) for x in found.measurements + statistics
        ]
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = -(-len(panels) // columns)
    figure = style.figure_or_new(figure, (max(4.6 * columns, 6.5), 0.5 + 3.7 * rows))
    axes = [figure.add_subplot(rows, columns, place + 1) for place in range(len(panels))]
    for ax, (one, treatment, periods) in zip(axes, panels, strict=True):
        ax.set_title(style.escape_math(treatment))
        if isinstance(one, Measurements):
            _draw_measurements(ax, one, periods)
            continue
        ax.hist(one.predicted, _BINS, color=style.SKY, label="Repeated experiments")
        ax.axvline(one.observed, color="black", label="Observed")
        ax.set(xlabel=style.escape_math(one.name), yticks=[])
    entries: dict[str, Any] = {}
    for ax in axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    legend: dict[str, Any] = {"loc": "outside lower center", "frameon": False, "fontsize": "small"}
    figure.legend(entries.values(), entries, ncols=2 if len(panels) == 1 else 5, **legend)
    return figure


def _set_scale(ax: "Axes", axis: Literal["x", "y"], alike: list[Parameter]) -> None:
    ax.set(**{f"{axis}lim": tuple(bin_edges(*alike)[[0, -1]])})
    if is_logarithmic(alike[0]):
        style.logarithmic(ax, axis)


def _draw_marginal(ax: "Axes", by_treatment: dict[str | None, Parameter], prior: Floats) -> None:
    edges = bin_edges(*by_treatment.values())
    ax.stairs(np.histogram(prior, edges)[0], edges, fill=True, color=_PRIOR_GREY, label="Prior")
    for (name, one), colour in zip(by_treatment.items(), itertools.cycle(style.COLOURS)):
        # Matplotlib leaves out a label that begins with an underscore.
        label = "Posterior" if name is None else f" {style.escape_math(name)}"
        counts = np.histogram(one.draws, edges)[0]
        ax.stairs(counts, edges, fill=True, color=colour, alpha=0.6, label=label)
        if name is None:
            ax.set_title(_SHORT_VERDICTS.get(one.verdict, one.verdict), fontsize="small")
    ax.set_yticks([])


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
