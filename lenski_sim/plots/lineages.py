"""Lineages through time: stacked as in a Muller plot, or each mutation's frequency."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from lenski_sim.facade import implementation
from lenski_sim.model import Floats
from lenski_sim.observers.clades import ROOT, Clade, trajectories, visible_clades
from lenski_sim.observers.lineages import Lineages
from lenski_sim.plots import style
from lenski_sim.validation import number

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_ANCESTOR_COLOUR = "#DDDDDD"
_EXPECTED_INPUT = "Lineages, such as runs.lineages(0)"
#: The default cut-off is the first of these that leaves at most MAX_BANDS bands.
_CUTOFFS, MAX_BANDS = (0.0, 0.02, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8), 120
#: Shades of a marker's colour, as shares of white.
_TINTS = (0.0, 0.55, 0.25, 0.75, 0.4)


def muller(
    lineages: Lineages,
    *,
    ax: "Axes | None" = None,
    time: style.TimeUnit = "days",
    cutoff: float | None = None,
) -> "Axes":
    """Draw each genotype's share of the cells, nested inside its parent's.

    Up to seven markers each get the shades of one colour, and a legend.

    :param cutoff: a genotype that never has this share of the cells to itself is drawn as part of
        its parent. By default, low enough to show all that can be told apart.
    """
    from matplotlib.patches import Patch

    style.require_type(lineages, Lineages, _EXPECTED_INPUT)
    tables = implementation(lineages).tables()
    cutoffs = _CUTOFFS if cutoff is None else [number("cutoff", cutoff, least=0, most=1)]
    clades, used_cutoff = clades_to_draw(tables, cutoffs=cutoffs)
    ax = style.axes_or_new(ax)
    times = _census_times(ax, time, lineages)
    colours, hues = clade_colours(clades, tables["genealogy"])
    if hues:
        style.legend_above(ax, [Patch(color=hue, label=f"Marker {n}") for n, hue in hues.items()])
    for clade, span, bottom, top in bands(clades, len(times)):
        appearance = {"facecolor": colours[clade.id], "edgecolor": "white", "linewidth": 0.3}
        x = times[span] if len(times) > 1 else times + np.arange(2)  # A lone census is a bar.
        ax.fill_between(x, bottom, top, **appearance)  # type: ignore[arg-type]
    label = (
        f"Share of cells\n(genotypes that reach {100 * used_cutoff:g}%)"
        if used_cutoff
        else "Share of cells"
    )
    ax.set(ylim=(0, 1), ylabel=label)
    ax.margins(x=0)
    return ax


def clades_to_draw(
    tables: Mapping[str, "pd.DataFrame"],
    max_bands: int = MAX_BANDS,
    cutoffs: Sequence[float] = _CUTOFFS,
) -> tuple[list[Clade], float]:
    """The clades at the first cut-off that leaves at most ``max_bands``, and that cut-off."""
    for cutoff in cutoffs:
        if len(clades := visible_clades(tables, cutoff)) <= max_bands:
            break
    return clades, cutoff


def bands(clades: list[Clade], censuses: int) -> Iterator[tuple[Clade, slice, Floats, Floats]]:
    """Each clade, with the censuses that its band spans and the band's bottom and top there.

    A genotype's own cells lie half below and half above those of its children.
    """
    next_bottoms: dict[int, tuple[int, Floats]] = {}
    for clade in clades:
        # One census more at each end lets a band start and end in a point.
        first, end = max(clade.whole.first - 1, 0), min(clade.whole.end + 1, censuses)
        size, bottom = clade.whole.over(first, end), np.zeros(end - first)
        if clade.id != ROOT:
            start, next_bottom = next_bottoms[clade.parent]
            shared = next_bottom[first - start : end - start]
            bottom[: len(shared)] = shared
            shared += size[: len(shared)]
        own = clade.whole._replace(shares=clade.own, fate=0.0).over(first, end)
        next_bottoms[clade.id] = first, bottom + own / 2
        yield clade, slice(first, end), bottom, bottom + size


def clade_colours(
    clades: list[Clade], genealogy: "pd.DataFrame"
) -> tuple[dict[int, str], dict[int, str]]:
    """The colour of each clade, and the hue of each marker if the clades are shaded by marker.

    A clade's colour differs from its parent's and from its previous sibling's.
    """
    marker_of = dict(genealogy[["id", "marker"]].to_numpy().tolist())
    markers = sorted(set(marker_of.values()))
    hues = dict(zip(markers, style.COLOURS, strict=False))
    is_marked = 1 < len(markers) <= len(style.COLOURS)
    founders = genealogy["id"][genealogy["parent"] == ROOT].tolist()
    colours = {ROOT: _ANCESTOR_COLOUR}
    last_child: dict[int, str] = {}
    for index, (id, parent, *_) in enumerate(clades[1:]):
        palette = _shades(hues[marker_of[id]]) if is_marked else list(style.COLOURS)
        first = 0 if is_marked and parent == ROOT else index % len(palette)
        taken = (colours[parent], last_child.get(parent))
        free = next(one for one in palette[first:] + palette if one not in taken)
        colours[id] = last_child[parent] = _ANCESTOR_COLOUR if founders == [id] else free
    return colours, hues if is_marked else {}


def _shades(colour: str) -> list[str]:
    from matplotlib.colors import to_hex, to_rgb

    return [to_hex(tuple(np.multiply(to_rgb(colour), 1 - tint) + tint)) for tint in _TINTS]


def lineage_frequencies(
    lineages: Lineages, depth: int | None, ax: "Axes | None", time: style.TimeUnit, cutoff: float
) -> "Axes":
    """Draw each followed mutation's frequency, in the style of its category."""
    censuses = implementation(lineages)
    read = censuses.sequencer(depth)
    ax = style.axes_or_new(ax)
    times = _census_times(ax, time, lineages)
    categories = lineages.genealogy.set_index("id")["category"].to_dict()
    line_styles = {
        "neutral": (style.GREY, "-", 0.6),
        "trait": (style.GREEN, "-", 1.2),
        "deleterious": (style.VERMILION, ":", 0.9),
        "beneficial": (style.BLUE, "-", 1.1),
        "mutator": ("black", "--", 1.6),
    }
    # Each category is one line, with a gap between one mutation and the next.
    segments: dict[str, list[Floats]] = {category: [] for category in line_styles}
    for id, series in trajectories(censuses.tables()):
        if categories[id] in line_styles and series.shares.max() >= cutoff:
            first, end = max(series.first - 1, 0), min(series.end + 1, len(times))
            points = np.column_stack([times[first:end], read(series.over(first, end))])
            after_fixation = np.full((int(series.fate), 2), [times[-1], 1])
            segments[categories[id]] += [points, after_fixation, np.full((1, 2), np.nan)]
    for category, (colour, dashes, width) in line_styles.items():
        if segments[category]:
            x, y = np.concatenate(segments[category]).T
            ax.plot(x, y, dashes, color=colour, linewidth=width, label=category.capitalize())
    ax.set(ylim=(-0.02, 1.02), ylabel=f"Share of {'cells' if depth is None else 'reads'}")
    if any(segments.values()):
        style.legend_above(ax)
    else:
        style.explain_empty(ax, "No mutation reached the threshold")
    return ax


def _census_times(ax: "Axes", time: style.TimeUnit, lineages: Lineages) -> Floats:
    style.label_time(ax, time)
    return lineages.census["day" if time == "days" else "generation"].to_numpy(float)
