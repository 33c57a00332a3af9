"""The buffer into which the kernel writes events, and how they are published on the bus."""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from lenski_sim.engine.events import Contender, DriftLoss, Establishment, Event, Kill, Mutation
from lenski_sim.engine.experiment import Experiment
from lenski_sim.strategies.cells.gene_state import GeneState
from lenski_sim.strategies.kernel import layout as at

_EVENT_TYPES: dict[int, type[Event]] = {
    at.MUTATION: Mutation,
    at.DRIFT_LOSS: DriftLoss,
    at.CONTENDER: Contender,
    at.KILL: Kill,
    at.ESTABLISHMENT: Establishment,
}
_ANCESTRY = (
    *("id", "parent_id", "arrival_day", "category", "source"),
    *("effect", "rate", "mutator", "mutations", "marker"),
)
_PUBLIC_KINDS = sum(1 << kind for kind in _EVENT_TYPES)
#: For each bit mask, whether it has each kind.
_BITS = (np.arange(1 << at.EVENT_KINDS)[:, None] >> np.arange(at.EVENT_KINDS) & 1).astype(bool)
#: NumPy copies records many times faster as plain bytes than field by field.
_RAW = np.dtype((np.void, at.EVENT.itemsize))
_NO_EVENTS = np.empty(0, at.EVENT)


class EventBuffer:
    def __init__(self, experiment: Experiment, gene_state: GeneState) -> None:
        self._experiment, self._gene_state = experiment, gene_state
        #: The classes that every cell descended from, which have left the table.
        self.trunk = _NO_EVENTS
        #: A bit mask of the kinds of event at which the kernel stops, though no process waits.
        self.stopping_kinds = 0
        # In the kernel's current call: the kinds that have listeners, how many events were read,
        # and how many classes retired.
        self._wanted = self._read = self._collected = 0

    def open(self, flask: at.Record, *, is_acting: bool) -> None:
        """Before a call, tell the kernel which events to record and which to stop at."""
        bus, self._wanted, awaited = self._experiment.bus, 0, 0
        for kind, type_ in _EVENT_TYPES.items():
            if bus.wants(type_):
                self._wanted |= 1 << kind
                awaited |= bus.awaits(type_) << kind
        # A process that acts or wakes may go on to ask for any event of that moment.
        recorded = _PUBLIC_KINDS if is_acting or awaited else self._wanted
        flask["awaited_kinds"] = awaited | self.stopping_kinds
        flask["recorded_kinds"] = recorded | self.stopping_kinds | 1 << at.RETIRED
        flask["interrupted"] = flask["events"] = flask["counts"] = 0
        self._read = self._collected = 0

    def close(self, flask: at.Record, buffer: at.Records, *, is_acting: bool) -> None:
        """After the call, publish the events that anyone may want, and count the others."""
        unpublished = flask["counts"]
        if count := flask["events"]:
            self.collect_retired(flask, buffer)
            events = buffer[:count]
            chosen = _are_among(events, self._wanted)
            if is_acting or flask["interrupted"]:
                chosen |= (events["day"] == flask["day"]) & (events["kind"] != at.RETIRED)
            events = _select(events, chosen)
            self._publish(events)
            unpublished = unpublished - np.bincount(events["kind"], minlength=at.EVENT_KINDS)
        for type_, number in zip(_EVENT_TYPES.values(), unpublished.tolist(), strict=False):
            if number:
                self._experiment.bus.counts[type_.name] += number

    def announce(self, genotypes: at.Records, kinds: list[int], day: int) -> None:
        """Publish events of these kinds for each of some mutations that the kernel has not seen."""
        events = np.zeros((len(genotypes), len(kinds)), at.EVENT)
        events["kind"], events["day"] = kinds, day
        for name in _ANCESTRY:
            events[name] = genotypes[name][:, None]
        self._publish(events.ravel())

    def _publish(self, events: at.Records) -> None:
        if len(events):
            experiment, names = self._experiment, self._gene_state.names
            batch = KernelEvents(events, experiment.replicate, experiment.clock.now, names)
            experiment.bus.publish_batch(batch)

    def collect_retired(self, flask: at.Record, buffer: at.Records) -> None:
        """Add newly retired classes to the trunk. This can be done while the kernel runs."""
        if (count := flask["counts"][at.RETIRED]) == self._collected:
            return
        events = buffer[self._read : flask["events"]]
        self._read, self._collected = flask["events"], count
        retired = _select(events, events["kind"] == at.RETIRED)
        self._gene_state.retire(retired)
        parents = retired["parent_id"].tolist()
        if at.NO_PARENT in parents:  # A retired immigrant has outlived all that retired before it.
            self.trunk = retired[len(parents) - 1 - parents[::-1].index(at.NO_PARENT) :]
        else:
            self.trunk = np.concatenate([self.trunk.view(_RAW), retired.view(_RAW)]).view(at.EVENT)

    def genes_brought(self, root: int) -> list[str]:
        """The genes with which a genotype of the start, or an immigrant, came."""
        if len(self.trunk) and self.trunk["id"][0] == root:
            return self._gene_state.genes_brought(at.TRUNK, without=self.trunk["source"].tolist())
        return self._gene_state.genes_brought(root)

    def state(self) -> dict[str, Any]:
        return {name: self.trunk[name] for name in _ANCESTRY}

    def restore(self, state: dict[str, Any]) -> None:
        self.trunk = np.zeros(len(state["id"]), at.EVENT)
        for name in _ANCESTRY:  # Earlier releases stored fewer.
            self.trunk[name] = ({"source": at.UNNAMED_SOURCE, "mutator": 1.0} | state)[name]


@attrs.frozen(eq=False)
class KernelEvents:
    """A batch of events."""

    _events: at.Records
    _replicate: int
    #: A script that acts between two transfers causes events that are dated then.
    _now: float
    _names: tuple[str, ...]

    @property
    def day(self) -> float:
        return max(int(self._events["day"][-1]), self._now)

    def counts(self) -> dict[type[Event], int]:
        counts = np.bincount(self._events["kind"], minlength=at.EVENT_KINDS).tolist()
        return {type_: counts[kind] for kind, type_ in _EVENT_TYPES.items() if counts[kind]}

    def kills_by_later(self) -> int:
        return int(np.sum(self._events["killer_is_later"] & (self._events["kind"] == at.KILL)))

    def only(self, kinds: tuple[type[Event], ...]) -> "KernelEvents":
        mask = sum(issubclass(type_, kinds) << kind for kind, type_ in _EVENT_TYPES.items())
        chosen = _are_among(self._events, mask)
        if chosen.all():
            return self
        return KernelEvents(_select(self._events, chosen), self._replicate, self._now, self._names)

    def __iter__(self) -> Iterator[Event]:
        own = self._events[["kind", "day", "id", "parent_id", "effect", "category", "arrival_day"]]
        rivals = self._events[["killer", "killer_effect", "killer_is_later", "killer_source"]]
        sources = [self._names[source] or None for source in self._events["source"].tolist()]
        for event, rival, source in zip(own.tolist(), rivals.tolist(), sources, strict=True):
            kind, day, id, parent, effect, category, arrival_day = event
            type_: Any = _EVENT_TYPES[kind]
            if kind == at.KILL:
                yield Kill(
                    replicate=self._replicate,
                    day=max(day, self._now),
                    victim=id,
                    killer=rival[0],
                    victim_effect=effect,
                    killer_effect=rival[1],
                    by="later" if rival[2] else "earlier",
                    victim_source=source,
                    killer_source=self._names[rival[3]] or None,
                )
            else:
                yield type_(
                    replicate=self._replicate,
                    day=max(day, self._now),
                    id=id,
                    parent=parent,
                    effect=effect,
                    category=at.CATEGORIES[category],
                    arrival_day=arrival_day,
                    source=source,
                )


def _are_among(events: at.Records, kinds: int) -> NDArray[np.bool_]:
    """``kinds`` is a bit mask."""
    return np.asarray(_BITS[kinds][events["kind"]])


def _select(events: at.Records, chosen: NDArray[np.bool_]) -> at.Records:
    return events.view(_RAW)[chosen].view(at.EVENT)
