"""The buffer into which the kernel writes events, and how they are published on the bus."""

import contextlib
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from lenski_sim.engine.events import Contender, DriftLoss, Establishment, Event, Kill, Mutation
from lenski_sim.engine.experiment import Experiment
from lenski_sim.strategies.cells.class_table import ClassColumns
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
    *("effect", "rate", "mutations", "marker"),
)


class EventBuffer:
    def __init__(self, experiment: Experiment, gene_state: GeneState) -> None:
        self._experiment, self._gene_state = experiment, gene_state
        # Classes that every cell descended from, which have left the table: the trunk.
        self._retired: list[at.Records] = [np.empty(0, at.EVENT)]
        # In the kernel's current call: how many events were read, and how many classes retired.
        self._read = self._collected = 0

    @contextlib.contextmanager
    def open(self, flask: at.Record, buffer: at.Records, *, is_acting: bool) -> Iterator[None]:
        """Tell the kernel which events to record and stop at. Afterwards, publish or count them."""
        bus = self._experiment.bus
        wanted = [kind for kind, type_ in _EVENT_TYPES.items() if bus.wants(type_)]
        flask["awaited_kinds"] = sum(
            bus.awaits(type_) << kind for kind, type_ in _EVENT_TYPES.items()
        )
        # A process that acts or wakes may go on to ask for any event of that moment.
        recorded = _EVENT_TYPES if is_acting or flask["awaited_kinds"] else wanted
        flask["recorded_kinds"] = sum(1 << kind for kind in (*recorded, at.RETIRED))
        flask["interrupted"] = flask["events"] = flask["counts"] = 0
        self._read = self._collected = 0
        yield
        self.collect_retired(flask, buffer)
        events = buffer[: flask["events"]]
        chosen = _are_among(events, wanted)
        if is_acting or flask["interrupted"]:
            chosen |= (events["day"] == flask["day"]) & (events["kind"] != at.RETIRED)
        events = events[chosen]
        if len(events):
            replicate, now = self._experiment.replicate, self._experiment.clock.now
            bus.publish_batch(KernelEvents(events, replicate, now, self._gene_state.names))
        unpublished = flask["counts"] - np.bincount(events["kind"], minlength=at.EVENT_KINDS)
        for kind, type_ in _EVENT_TYPES.items():
            if unpublished[kind]:
                bus.counts[type_.name] += int(unpublished[kind])

    def collect_retired(self, flask: at.Record, buffer: at.Records) -> None:
        if (count := flask["counts"][at.RETIRED]) == self._collected:
            return
        events = buffer[self._read : flask["events"]]
        self._read, self._collected = flask["events"], count
        self._gene_state.retire(retired := events[events["kind"] == at.RETIRED])
        self._retired.append(retired)

    def genealogy(self, today: ClassColumns) -> dict[str, NDArray[Any]]:
        """The trunk, unless immigrants have replaced its last descendant, and today's classes."""
        is_top = today["parent"] == at.NO_PARENT
        is_own_root = is_top & (today["parent_id"] == at.NO_PARENT)
        cells = today["cells"].sum()
        descendants = cells - today["carriers"][is_own_root].sum()
        # Decide by the classes and not by their cells, since a class that is empty in a preview may
        # have cells when the step ends.
        has_descendants = np.any(is_top & ~is_own_root)
        trunk = self._trunk()[: None if has_descendants or not cells else 0]
        classes = {name: np.concatenate([trunk[name], today[name]]) for name in _ANCESTRY}
        classes["parent"] = classes.pop("parent_id")
        classes["category"] = np.array(at.CATEGORIES)[classes["category"]]
        classes["source"] = np.array(self._gene_state.names)[classes["source"]]
        for name in ("arrival_day", "mutations", "marker"):
            classes[name] = classes[name].astype(np.int64)
        classes["cells"] = np.concatenate([np.zeros(len(trunk)), today["cells"]])
        classes["carriers"] = np.concatenate([np.full(len(trunk), descendants), today["carriers"]])
        return classes

    def genes_brought(self, root: int) -> list[str]:
        """The genes with which a genotype of the start, or an immigrant, came."""
        trunk = self._trunk()
        if len(trunk) and trunk["id"][0] == root:
            return self._gene_state.genes_brought(at.TRUNK, without=trunk["source"].tolist())
        return self._gene_state.genes_brought(root)

    def _trunk(self) -> at.Records:
        """The retired ancestors of today's cells. A retired immigrant replaces all before it."""
        retired = np.concatenate(self._retired)
        start = np.flatnonzero(retired["parent_id"] == at.NO_PARENT).max(initial=0)
        self._retired = [retired[start:]]
        return self._retired[0]

    def state(self) -> dict[str, Any]:
        trunk = self._trunk()
        return {name: trunk[name] for name in _ANCESTRY}

    def restore(self, state: dict[str, Any]) -> None:
        self._retired = [np.zeros(len(state["id"]), at.EVENT)]
        for name in _ANCESTRY:
            self._retired[0][name] = ({"source": at.UNNAMED_SOURCE} | state)[name]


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
        chosen = _are_among(
            self._events, [kind for kind in _EVENT_TYPES if issubclass(_EVENT_TYPES[kind], kinds)]
        )
        return self if chosen.all() else attrs.evolve(self, events=self._events[chosen])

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


def _are_among(events: at.Records, kinds: list[int]) -> NDArray[np.bool_]:
    is_wanted = np.zeros(at.EVENT_KINDS, bool)
    is_wanted[kinds] = True
    return np.asarray(is_wanted[events["kind"]])
