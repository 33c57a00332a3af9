"""One mutation's life, in words."""

from typing import TYPE_CHECKING, Any

from lenski_sim.checks import whole
from lenski_sim.engine.events import Contender, DriftLoss, Establishment, Kill
from lenski_sim.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_FATES = {
    Contender.name: "escaped drift and became a contender",
    DriftLoss.name: "was lost to drift",
    Establishment.name: "was established: every cell carries it",
}


def story(events: "pd.DataFrame", mutation: int, *, replicate: int | None = None) -> str:
    """Tell when a mutation arrived and contended, whom it killed, and how it ended.

    :param events: a table of events, such as :attr:`Runs.events`.
    :param mutation: its id. Ids count from the start in each replicate.
    :param replicate: needed if the table holds several.
    """
    mutation, events = whole("mutation", mutation), of_one_replicate(events, replicate)
    own = events_of(events, mutation)
    if own.empty:
        known = ", ".join(map(str, events["id"].dropna().unique()[:8])) or "none"
        raise InputError(
            f"these events do not mention mutation {mutation}; the first that they do: {known}. "
            "A mutation that never contends is logged only if all events are recorded"
        )
    steps, ended = [], False
    for first in own.dropna(subset="id").head(1).to_dict("records"):
        where = "from outside" if first["parent"] < 0 else f"in the lineage of {first['parent']}"
        source = f", {first['source']}" if isinstance(first.get("source"), str) else ""
        arrival = f"arrived {where}: {first['category']}{source}"
        steps.append((first["arrival_day"], f"{arrival}, effect {first['effect']:.4g}"))
    for event in own.to_dict("records"):
        if event["event"] == Kill.name:
            steps.append((event["day"], _kill(event, mutation)))
            ended |= event["victim"] == mutation
        elif event["event"] in _FATES:
            steps.append((event["day"], _FATES[event["event"]]))
            ended |= event["event"] != Contender.name
    lines = [f"  day {round(day, 1):<8,g}{what}" for day, what in steps]
    title = f"Mutation {mutation} of replicate {own['replicate'].iloc[0]}"
    return "\n".join([title, *lines, *([] if ended else ["  The log does not show its end."])])


def events_of(events: "pd.DataFrame", mutation: int) -> "pd.DataFrame":
    return events[events[["id", "victim", "killer"]].eq(mutation).any(axis=1)]


def of_one_replicate(events: "pd.DataFrame", replicate: int | None) -> "pd.DataFrame":
    if replicate is not None:
        return events[events["replicate"] == whole("replicate", replicate)]
    if events["replicate"].nunique() > 1:
        raise InputError("these events are of several replicates; choose one with `replicate`")
    return events


def _kill(kill: dict[Any, Any], mutation: int) -> str:
    if kill["killer"] == mutation:
        return f"killed {kill['victim']} (effect {kill['victim_effect']:.4g})"
    killer = f"{kill['killer']} (effect {kill['killer_effect']:.4g})"
    return f"was killed by {killer}, which arrived {kill['by']}"
