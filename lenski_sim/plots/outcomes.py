"""What became of replicate populations: their sizes, and the genes that they hit."""

from typing import TYPE_CHECKING

import numpy as np

from lenski_sim.plots import style
from lenski_sim.runs import Runs

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_TRAJECTORIES = 100
_MAX_GENES = 30
#: A gene counts as hit in a replicate from this share of its cells.
_HIT_FREQUENCY = 0.05
#: The bottom of the logarithmic axis. A size of 0 is drawn just below it.
_AXIS_BOTTOM = 0.5


def sizes(runs: Runs, *, ax: "Axes | None" = None) -> "Axes":
    """Draw the founders of each day under a ``VolumeTransfer``, for up to 100 replicates."""
    from matplotlib.ticker import MaxNLocator

    style.require_type(runs, Runs, "the result of simulate")
    shown = np.maximum(runs.sizes[:_MAX_TRAJECTORIES], _AXIS_BOTTOM / 2)
    ax, is_dead = style.axes_or_new(ax), runs.summary["extinct"].to_numpy()
    for fate, colour, chosen in [
        ("Died out", style.GREY, is_dead),
        ("Alive", style.BLUE, ~is_dead),
    ]:
        lines = ax.plot(shown[chosen[: len(shown)]].T, color=colour, linewidth=0.8)
        for line in lines[:1]:
            line.set_label(f"{fate} ({chosen.sum():,} of {len(chosen):,})")
    style.label_time(ax, "days")
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    ax.set(yscale="log", ylabel="Cells after the transfer")
    ax.set_ylim(bottom=_AXIS_BOTTOM if is_dead.any() else None)
    style.legend_above(ax)
    return ax


def genes(runs: Runs, *, ax: "Axes | None" = None) -> "Axes":
    """Draw genes × replicates, shaded by each gene's share of the cells on the last day.

    It shows the 30 genes that reached 5% in most replicates. An extinct replicate is grey.
    """
    from matplotlib import colormaps
    from matplotlib.ticker import MaxNLocator

    style.require_type(runs, Runs, "the result of simulate")
    hits = (runs.genes >= _HIT_FREQUENCY).sum(axis=1).sort_values(ascending=False, kind="stable")
    shown, ax = runs.genes.loc[hits[hits > 0].index[:_MAX_GENES]], style.axes_or_new(ax)
    if shown.empty:
        style.explain_empty(ax, f"No gene reached {_HIT_FREQUENCY:.0%} of the cells")
        return ax
    # A replicate that failed keeps its column, so that the others keep their numbers.
    shown = shown.reindex(columns=range(runs.summary["replicate"].max() + 1))
    colours = colormaps["Blues"].with_extremes(bad=style.GREY)
    image = ax.imshow(shown, cmap=colours, vmin=0, vmax=1, aspect="auto", interpolation="nearest")
    ax.set_yticks(range(len(shown)), map(style.escape_math, shown.index), fontsize="x-small")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set(xlabel="Replicate", ylabel=f"Gene ({len(shown)} of {(hits > 0).sum():,} that were hit)")
    ax.figure.colorbar(image, ax=ax, label=f"Share of the cells on day {runs.days:,}")
    return ax
