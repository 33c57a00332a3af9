"""The history of one mutation, in words."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from lenski_sim.engine.events import Contender, DriftLoss, Establishment, Kill, Mutation
from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.notebooks import Text
from lenski_sim.validation import whole

if TYPE_CHECKING:
    import pandas as pd

_FATES = {
    Contender.name: "escaped drift and became a contender",
    DriftLoss.name: "was lost to drift",
    Establishment.name: "was established: every cell carries it",
}
#: The events that end a mutation's life.
ENDINGS = (DriftLoss.name, Kill.name, Establishment.name)
UNFINISHED = "The log does not show its end."


class Step(NamedTuple):
    """A line of a mutation's story."""

    mutation: int
    day: float
    #: The event that befell it; None if the line is known from another, as a killer's is.
    event: str | None
    #: Its text in pieces. A number is the id of another mutation, which a page can link to.
    parts: tuple[str | int, ...]

    @property
    def words(self) -> str:
        return "".join(map(str, self.parts))


def story(events: "pd.DataFrame", mutation: int, *, replicate: int | None = None) -> str:
    """Tell when a mutation arrived and contended, whom it killed, and how it ended.

    :param events: a table of events, such as :attr:`Runs.events`.
    :param mutation: its id. It holds only within its replicate.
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
    entries = [step for event in steps(own.to_dict("records")) for step in event]
    entries = sorted(
        (step for step in entries if step.mutation == mutation), key=lambda step: step.day
    )
    lines = [f"  day {round(step.day, 1):<8,g}{step.words}" for step in entries]
    if not any(step.event in ENDINGS for step in entries):
        lines.append(f"  {UNFINISHED}")
    title = f"Mutation {mutation} of replicate {own['replicate'].iloc[0]}"
    return Text("\n".join([title, *lines]))


def steps(events: Iterable[Mapping[Any, Any]]) -> Iterator[list[Step]]:
    """What each of one replicate's events adds to the stories of its mutations."""
    arrived = set()
    for event in events:
        name, day, entries = event["event"], event["day"], []
        if name == Kill.name:
            victim = event["victim"], f" (effect {event['victim_effect']:.4g})"
            killer = event["killer"], f" (effect {event['killer_effect']:.4g})"
            death = "was killed by ", *killer, f", which arrived {event['by']}"
            entries.append(Step(event["killer"], day, None, ("killed ", *victim)))
            entries.append(Step(event["victim"], day, name, death))
        elif name == Mutation.name or name in _FATES:
            if event["id"] not in arrived:
                arrived.add(event["id"])
                entries.append(arrival(event, name if name == Mutation.name else None))
            if name in _FATES:
                entries.append(Step(event["id"], day, name, (_FATES[name],)))
        yield entries


def arrival(mutation: Mapping[Any, Any], event: str | None = None) -> Step:
    """A story's first line, from any event of the mutation or from its row in a genealogy."""
    parent = mutation["parent"]
    where = ("arrived from outside",) if parent < 0 else ("arrived in the lineage of ", parent)
    source = f", {mutation['source']}" if isinstance(mutation.get("source"), str) else ""
    what = f": {mutation['category']}{source}, effect {mutation['effect']:.4g}"
    return Step(mutation["id"], mutation["arrival_day"], event, (*where, what))


def events_of(events: "pd.DataFrame", mutation: int) -> "pd.DataFrame":
    return events[events[["id", "victim", "killer"]].eq(mutation).any(axis=1)]


def of_one_replicate(events: "pd.DataFrame", replicate: int | None) -> "pd.DataFrame":
    if replicate is not None:
        return events[events["replicate"] == whole("replicate", replicate)]
    if events["replicate"].nunique() > 1:
        raise InputError(
            f"these events are of several replicates; choose one with {argument('replicate')}"
        )
    return events
