"""Allele frequencies through time, from a table of sequenced populations or from lineages."""

from typing import TYPE_CHECKING

import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.observers.lineages import Lineages
from lenski_sim.plots import style
from lenski_sim.plots.lineages import lineage_frequencies
from lenski_sim.tables.frequencies import read_frequencies
from lenski_sim.validation import number

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_COLUMNS = {"population", "generation", "day", "mutation", "frequency"}
#: With more times than this, a dot for each would hide the lines.
_MOST_DOTS = 15
#: With more mutations than this, the lines are thinner, so that they hide each other less.
_MANY_MUTATIONS = 100
#: In characters, the room for a row of the legend, and what each entry's line takes of it.
_LEGEND_WIDTH, _SAMPLE_WIDTH = 70, 8
#: Thin yellow lines are hard to see on white.
_COLOURS = [colour for colour in style.COLOURS if colour != style.YELLOW]


def frequencies(
    lineages: "Lineages | pd.DataFrame",
    *,
    depth: int | None = None,
    ax: "Axes | None" = None,
    time: style.TimeUnit = "days",
    cutoff: float = 0.0,
) -> "Axes":
    """Draw each mutation's frequency through time.

    Of simulated lineages, the beneficial mutations are in colour. Of a table, each mutation has a
    colour, or each population if there are several. A mutation that was below the variant caller's
    threshold is drawn at 0, and a line runs straight across a missing sample.

    :param lineages: a :class:`Lineages`, or a table from :func:`lenski_sim.read_frequencies` or
        :func:`lenski_sim.sequence_reads`.
    :param depth: for lineages, as sequenced with so many reads.
    :param cutoff: leave out mutations that never reach this frequency.
    """
    import pandas as pd

    cutoff = number("cutoff", cutoff, least=0, most=1)
    if isinstance(lineages, Lineages):
        return lineage_frequencies(lineages, depth, ax, time, cutoff)
    expected = "Lineages, such as runs.lineages(0), or a table from read_frequencies"
    style.require_type(lineages, pd.DataFrame, expected)
    if depth is not None:
        raise InputError(f"a table has been sequenced already; leave {argument('depth')} out")
    table = lineages if set(lineages.columns) >= _COLUMNS else read_frequencies(lineages)
    ax = style.axes_or_new(ax)
    style.label_time(ax, time)
    ax.set(ylim=(-0.02, 1.02), ylabel="Allele frequency")
    _draw_table(ax, table, "day" if time == "days" else "generation", cutoff)
    return ax


def _draw_table(ax: "Axes", table: "pd.DataFrame", time: str, cutoff: float) -> None:
    keys = ["population"]
    if "treatment" in table and table["treatment"].nunique() > 1:
        keys.insert(0, "treatment")
    table = table.assign(frequency=table["frequency"].fillna(0))
    peaks = table.groupby([*keys, "mutation"])["frequency"].transform("max")
    table = table[(peaks >= cutoff) & (peaks > 0)]
    if table.empty:
        style.explain_empty(ax, "No mutation reached the threshold")
        return
    populations = list(table.groupby(keys, sort=False))
    dot = "." if table[time].nunique() <= _MOST_DOTS else ""
    width = 0.9 if table["mutation"].nunique() <= _MANY_MUTATIONS else 0.35
    for index, (names, own) in enumerate(populations):
        mutations = own.groupby("mutation", sort=False).ngroup()
        turns = mutations.to_numpy() if len(populations) == 1 else np.full(len(own), index)
        colours = np.take(_COLOURS, turns, mode="wrap")
        for colour, rows in own.assign(mutation=mutations).groupby(colours):
            points = rows.sort_values(["mutation", time])[[time, "frequency", "mutation"]].to_numpy(
                float
            )
            # All mutations of one colour are one line, with a gap between each and the next.
            x, y, _ = np.insert(points, np.flatnonzero(np.diff(points[:, 2])) + 1, np.nan, axis=0).T
            label = style.escape_math(" / ".join(map(str, names)))
            ax.plot(x, y, color=str(colour), linewidth=width, marker=dot, label=label)
    if 1 < len(populations) <= len(_COLOURS):
        lines = ax.lines[-len(populations) :]
        longest = max(len(str(line.get_label())) for line in lines)
        style.legend_above(ax, lines, max(1, min(4, _LEGEND_WIDTH // (longest + _SAMPLE_WIDTH))))
