"""The kernel's notes, and how they become events."""

import contextlib
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from lenski_sim.engine.events import Contender, DriftLoss, Establishment, Event, Kill, Mutation
from lenski_sim.engine.experiment import Experiment
from lenski_sim.strategies.culture.classes import Columns
from lenski_sim.strategies.culture.heritage import Heritage
from lenski_sim.strategies.kernel import layout as at

_EVENTS: dict[int, type[Event]] = {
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


class Notebook:
    def __init__(self, experiment: Experiment, heritage: Heritage) -> None:
        self._experiment, self._heritage = experiment, heritage
        # Classes that every cell descended from, which have left the table: the trunk.
        self._retired: list[at.Records] = [np.empty(0, at.NOTE)]
        # Of the kernel's current call, the notes that were read and the classes that retired.
        self._read = self._collected = 0

    @contextlib.contextmanager
    def open(self, flask: at.Record, pages: at.Records, *, is_acting: bool) -> Iterator[None]:
        """Tell the kernel what to note and where to stop; afterwards, publish or count it all."""
        bus = self._experiment.bus
        wanted = [what for what, kind in _EVENTS.items() if bus.wants(kind)]
        flask["awaited"] = sum(bus.awaits(kind) << what for what, kind in _EVENTS.items())
        # A process that acts or wakes may go on to ask for any event of that moment.
        noted = _EVENTS if is_acting or flask["awaited"] else wanted
        flask["noted"] = sum(1 << what for what in (*noted, at.RETIRED))
        flask["interrupted"] = flask["notes"] = flask["counts"] = 0
        self._read = self._collected = 0
        yield
        self.collect_retired(flask, pages)
        notes = pages[: flask["notes"]]
        chosen = _are_among(notes, wanted)
        if is_acting or flask["interrupted"]:
            chosen |= (notes["day"] == flask["day"]) & (notes["what"] != at.RETIRED)
        notes = notes[chosen]
        if len(notes):
            replicate, now = self._experiment.replicate, self._experiment.clock.now
            bus.publish_batch(Notes(notes, replicate, now, self._heritage.names))
        unpublished = flask["counts"] - np.bincount(notes["what"], minlength=at.NOTE_KINDS)
        for what, kind in _EVENTS.items():
            if unpublished[what]:
                bus.counts[kind.name] += int(unpublished[what])

    def collect_retired(self, flask: at.Record, pages: at.Records) -> None:
        if (count := flask["counts"][at.RETIRED]) == self._collected:
            return
        notes = pages[self._read : flask["notes"]]
        self._read, self._collected = flask["notes"], count
        self._heritage.retire(retired := notes[notes["what"] == at.RETIRED])
        self._retired.append(retired)

    def genealogy(self, today: Columns) -> dict[str, NDArray[Any]]:
        """The trunk, unless immigrants have replaced its last descendant, and today's classes."""
        is_top = today["parent"] == at.NO_PARENT
        is_own_root = is_top & (today["parent_id"] == at.NO_PARENT)
        cells = today["cells"].sum()
        heirs = cells - today["carriers"][is_own_root].sum()
        # The classes decide this, not their cells: those of a preview may yet come back.
        has_descendants = np.any(is_top & ~is_own_root)
        trunk = self._trunk()[: None if has_descendants or not cells else 0]
        classes = {name: np.concatenate([trunk[name], today[name]]) for name in _ANCESTRY}
        classes["parent"] = classes.pop("parent_id")
        classes["category"] = np.array(at.CATEGORIES)[classes["category"]]
        classes["source"] = np.array(self._heritage.names)[classes["source"]]
        for name in ("arrival_day", "mutations", "marker"):
            classes[name] = classes[name].astype(np.int64)
        classes["cells"] = np.concatenate([np.zeros(len(trunk)), today["cells"]])
        classes["carriers"] = np.concatenate([np.full(len(trunk), heirs), today["carriers"]])
        return classes

    def genes_brought(self, root: int) -> list[str]:
        """The genes with which a genotype of the start, or an immigrant, came."""
        trunk = self._trunk()
        if len(trunk) and trunk["id"][0] == root:
            return self._heritage.genes_brought(at.TRUNK, without=trunk["source"].tolist())
        return self._heritage.genes_brought(root)

    def _trunk(self) -> at.Records:
        """An immigrant that retires has outlived all that retired before it."""
        retired = np.concatenate(self._retired)
        start = np.flatnonzero(retired["parent_id"] == at.NO_PARENT).max(initial=0)
        self._retired = [retired[start:]]
        return self._retired[0]

    def state(self) -> dict[str, Any]:
        trunk = self._trunk()
        return {name: trunk[name] for name in _ANCESTRY}

    def restore(self, state: dict[str, Any]) -> None:
        self._retired = [np.zeros(len(state["id"]), at.NOTE)]
        for name in _ANCESTRY:
            self._retired[0][name] = ({"source": at.NAMELESS} | state)[name]


@attrs.frozen(eq=False)
class Notes:
    """A batch of events."""

    _notes: at.Records
    _replicate: int
    #: A script that acts between two transfers causes events that are dated then.
    _now: float
    _names: tuple[str, ...]

    @property
    def day(self) -> float:
        return max(int(self._notes["day"][-1]), self._now)

    def counts(self) -> dict[type[Event], int]:
        counts = np.bincount(self._notes["what"], minlength=at.NOTE_KINDS).tolist()
        return {kind: counts[what] for what, kind in _EVENTS.items() if counts[what]}

    def kills_by_later(self) -> int:
        return int(np.sum(self._notes["killer_is_later"] & (self._notes["what"] == at.KILL)))

    def only(self, kinds: tuple[type[Event], ...]) -> "Notes":
        chosen = _are_among(
            self._notes, [what for what in _EVENTS if issubclass(_EVENTS[what], kinds)]
        )
        return self if chosen.all() else attrs.evolve(self, notes=self._notes[chosen])

    def __iter__(self) -> Iterator[Event]:
        own = self._notes[["what", "day", "id", "parent_id", "effect", "category", "arrival_day"]]
        rivals = self._notes[["killer", "killer_effect", "killer_is_later", "killer_source"]]
        sources = [self._names[source] or None for source in self._notes["source"].tolist()]
        for note, rival, source in zip(own.tolist(), rivals.tolist(), sources, strict=True):
            what, day, id, parent, effect, category, arrival_day = note
            kind: Any = _EVENTS[what]
            if what == at.KILL:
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
                yield kind(
                    replicate=self._replicate,
                    day=max(day, self._now),
                    id=id,
                    parent=parent,
                    effect=effect,
                    category=at.CATEGORIES[category],
                    arrival_day=arrival_day,
                    source=source,
                )


def _are_among(notes: at.Records, kinds: list[int]) -> NDArray[np.bool_]:
    is_wanted = np.zeros(at.NOTE_KINDS, bool)
    is_wanted[kinds] = True
    return np.asarray(is_wanted[notes["what"]])
