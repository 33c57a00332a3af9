"""One outcome across the points of a sweep."""

from typing import TYPE_CHECKING

from lenski_sim.errors import InputError
from lenski_sim.plots import style
from lenski_sim.runs import Sweep

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

LABELS = {
    "founders": "Founders N (cells)",
    "dilution": "Dilution γ (fold per day)",
    "mu": "μ (new beneficial mutants per day)",
    "phi": "Mean effect φ (ancestral growth rates)",
    "beneficial_rate": "Beneficial mutation rate (per daughter cell)",
    "neutral_rate": "Neutral mutation rate (per daughter cell)",
    "deleterious_rate": "Deleterious mutation rate (per daughter cell)",
    "mutator_rate": "Rate of mutation to a mutator (per daughter cell)",
    "final_fitness": "Final fitness (relative to the ancestor)",
    "final_mutations": "Final mutations (per cell)",
}
_MARKERS = "os^Dv"
#: Values that span more than this factor get a logarithmic axis.
_LOG_AXIS_RATIO = 20


def sweep(
    sweep: Sweep, *, x: str | None = None, y: str = "final_fitness", ax: "Axes | None" = None
) -> "Axes":
    """Draw each point's mean with its 95% interval, and a line for each of the other settings.

    :param x: one of the sweep's ``parameters``; by default the first that is a number.
    :param y: a column of its ``summary``.
    """
    style.require_type(sweep, Sweep, "the result of sweep")
    means, numeric = means_with_margins(sweep, y), numeric_parameters(sweep)
    x = (numeric or sweep.parameters)[0] if x is None else x
    if x not in sweep.parameters:
        raise InputError(f"x must be one of {', '.join(sweep.parameters)}, not {x!r}")
    means["margin"] = means["margin"].fillna(0)
    if x in numeric:
        means = means.sort_values(x, kind="stable")
    else:
        means[x] = means[x].map(style.escape_math)

    ax = style.axes_or_new(ax)
    others = [name for name in sweep.parameters if name != x]
    lines = list(means.groupby(others, sort=False)) if others else [((), means)]
    for index, (values, line) in enumerate(lines):
        label = ", ".join(f"{name} {value}" for name, value in zip(others, values, strict=True))
        ax.errorbar(
            line[x],
            line["mean"],
            yerr=line["margin"],
            color=style.COLOURS[index % len(style.COLOURS)],
            marker=_MARKERS[index % len(_MARKERS)],
            linestyle="-" if x in numeric else "none",
            capsize=3,
            label=style.escape_math(label),
        )
    if x in numeric and needs_log_axis(means[x]):
        ax.set_xscale("log")
    ax.set_xlabel(LABELS.get(x, style.escape_math(x)))
    ax.set_ylabel(LABELS.get(y, style.escape_math(y)))
    title = f"Mean and 95% interval after {sweep.days:,} days"
    if missing := len(sweep.summary) - means["replicates"].sum():
        title += f"\n{missing:,} of {len(sweep.summary):,} replicates died out or gave no value"
    ax.set_title(title, fontsize="medium")
    if others:
        ax.legend(fontsize="small")
    return ax


def means_with_margins(sweep: Sweep, y: str) -> "pd.DataFrame":
    """The ``margin`` is half the width of a mean's 95% interval; a lone replicate has none."""
    from scipy import stats

    means = sweep.means(y)
    return means.assign(margin=means["sem"] * stats.t.ppf(0.975, means["replicates"] - 1))


def numeric_parameters(sweep: Sweep) -> list[str]:
    summary = sweep.summary
    return [n for n in sweep.parameters if summary[n].dtype.kind in "iuf" and n != "model"]


def needs_log_axis(values: "pd.Series[float]") -> bool:
    return bool(0 < _LOG_AXIS_RATIO * values.min() < values.max())
