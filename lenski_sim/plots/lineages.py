"""Lineages through time: stacked as in a Muller plot, or each mutation's frequency."""

from typing import TYPE_CHECKING

import numpy as np

from lenski_sim.fronts import behind
from lenski_sim.model import Floats
from lenski_sim.observers.lineages import ROOT, Lineages
from lenski_sim.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ANCESTOR_COLOUR = "#DDDDDD"
_WANTED = "Lineages, such as runs.lineages(0)"


def muller(
    lineages: Lineages, *, ax: "Axes | None" = None, time: style.TimeUnit = "days"
) -> "Axes":
    """Draw each genotype's share of the cells, nested inside its parent's."""
    style.require(lineages, Lineages, _WANTED)
    ax = style.axes_or_new(ax)
    own = behind(lineages).shares(lineages.abundances)
    clades = behind(lineages).shares(behind(lineages).carriers())
    times = _census_times(ax, time, lineages)
    genealogy = lineages.genealogy

    # Where the next child of each genotype starts. Its own cells lie half below and half above.
    floor = {ROOT: own[ROOT].to_numpy() / 2}
    colour = {ROOT: _ANCESTOR_COLOUR}
    last_child_colour: dict[int, str] = {}
    has_one_ancestor = (genealogy["parent"] == ROOT).sum() == 1
    ax.fill_between(times, 0, own.sum(axis=1), color=_ANCESTOR_COLOUR, linewidth=0)
    for turn, (id, parent) in enumerate(genealogy[["id", "parent"]].to_numpy().tolist()):
        bottom, size = floor[parent], clades[id].to_numpy()
        floor[parent], floor[id] = bottom + size, bottom + own[id].to_numpy() / 2
        taken = (colour[parent], last_child_colour.get(parent))
        free = [one for one in np.roll(style.COLOURS, -turn).tolist() if one not in taken]
        colour[id] = _ANCESTOR_COLOUR if has_one_ancestor and parent == ROOT else free[0]
        last_child_colour[parent] = colour[id]
        # Once its children fill the flask, a genotype is hidden.
        seen = np.flatnonzero((size > 0) & ((size < 1) | (own[id].to_numpy() > 0)))
        if len(seen):
            span = slice(max(seen[0] - 1, 0), seen[-1] + 2)
            look = {"facecolor": colour[id], "edgecolor": "white", "linewidth": 0.3}
            ax.fill_between(times[span], bottom[span], (bottom + size)[span], **look)  # type: ignore[arg-type]
    ax.set(ylim=(0, 1), ylabel="Share of cells")
    ax.margins(x=0)
    return ax


def frequencies(
    lineages: Lineages,
    *,
    depth: int | None = None,
    ax: "Axes | None" = None,
    time: style.TimeUnit = "days",
) -> "Axes":
    """Draw each followed mutation's frequency, the beneficial ones in colour.

    :param depth: as sequenced with so many reads.
    """
    style.require(lineages, Lineages, _WANTED)
    shares = lineages.frequencies(depth=depth)
    ax = style.axes_or_new(ax)
    times = _census_times(ax, time, lineages)
    categories = lineages.genealogy.set_index("id")["category"][shares.columns]
    looks = {
        "neutral": (style.GREY, "-", 0.6),
        "deleterious": (style.VERMILION, ":", 0.9),
        "beneficial": (style.BLUE, "-", 1.1),
        "mutator": ("black", "--", 1.6),
    }
    for category, (colour, dashes, width) in looks.items():
        if len(ids := categories.index[categories == category]):
            lines = ax.plot(times, shares[ids], color=colour, linestyle=dashes, linewidth=width)
            lines[0].set_label(category.capitalize())
    ax.set(ylim=(-0.02, 1.02), ylabel=f"Share of {'cells' if depth is None else 'reads'}")
    if len(categories):
        style.legend_above(ax)
    else:
        style.note(ax, "No mutation reached the threshold")
    return ax


def _census_times(ax: "Axes", time: style.TimeUnit, lineages: Lineages) -> Floats:
    style.label_time(ax, time)
    return lineages.census["day" if time == "days" else "generation"].to_numpy(float)
