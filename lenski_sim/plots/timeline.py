"""A timeline of clonal interference: when each contender arose, and whether it was fixed."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from lenski_sim.engine.events import Contender, DriftLoss, Establishment, Kill
from lenski_sim.errors import InputError
from lenski_sim.facade import implementation
from lenski_sim.model import Floats
from lenski_sim.observers.story import of_one_replicate
from lenski_sim.plots import style
from lenski_sim.runs import Runs
from lenski_sim.validation import dilution_factor

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

EFFECT_LABEL = "Effect (ancestral growth rates)"
FATES = {
    Establishment.name: ("Established", style.BLUE, "o"),
    Kill.name: ("Killed", style.VERMILION, "x"),
    DriftLoss.name: ("Lost", style.GREY, "|"),
    None: ("Undecided", style.GREEN, ">"),
}


def contenders(
    source: "Runs | pd.DataFrame",
    *,
    replicate: int | None = None,
    ax: "Axes | None" = None,
    time: style.TimeUnit = "days",
    dilution: float | None = None,
) -> "Axes":
    """Draw each contender at the height of its effect, from its arrival to its end.

    A dotted line joins a victim to its killer.

    :param source: runs, or a table of events.
    :param replicate: needed if there are several.
    :param dilution: needed only to draw a table in generations.
    """
    events = of_one_replicate(source.events if isinstance(source, Runs) else source, replicate)
    if not isinstance(source, Runs) and dilution is None and time == "generations":
        raise InputError("a table of events does not say how long a generation is; give dilution")
    ax = style.axes_or_new(ax)
    scale = style.time_axis(ax, time, dilution_factor(dilution or 2))
    last_day = events["day"].max()
    if isinstance(source, Runs) and len(events):
        summary = implementation(source).summary
        row = int(summary["replicate"].searchsorted(events["replicate"].iloc[0]))
        last_day = summary["days"].iat[row]

    def on_axis(*days: float) -> Floats:
        if isinstance(source, Runs) and dilution is None:
            return style.times_of(source, time, row, np.minimum(days, last_day))
        return np.multiply(days, scale)

    labelled = set()
    relevant = events[events["event"].isin([Contender.name, *FATES])]
    for contender, end in contenders_with_endings(relevant.to_dict("records"), last_day):
        label, colour, marker = FATES[end["event"]]
        times, effect = on_axis(contender["arrival_day"], end["day"]), contender["effect"]
        shown = "_" if label in labelled else label
        ax.plot(times, [effect] * 2, color=colour, marker=marker, markevery=[1], ms=5, label=shown)
        labelled.add(label)
        if end["event"] == Kill.name:
            ax.plot([times[1]] * 2, [effect, end["killer_effect"]], ":", color=style.GREY, lw=0.8)
    ax.set_ylabel(EFFECT_LABEL)
    if labelled:
        style.legend_above(ax)
    else:
        style.explain_empty(ax, "No contender was recorded")
    return ax


def contenders_with_endings(
    events: Sequence[Mapping[Any, Any]], last_day: float
) -> Iterator[tuple[Mapping[Any, Any], Mapping[Any, Any]]]:
    """Each contender's event, with the event of its fixation or loss."""
    ends = {
        event["victim" if event["event"] == Kill.name else "id"]: event
        for event in events
        if event["event"] in FATES
    }
    unfinished = {"event": None, "day": last_day}
    for event in events:
        if event["event"] == Contender.name:
            yield event, ends.get(event["id"], unfinished)
