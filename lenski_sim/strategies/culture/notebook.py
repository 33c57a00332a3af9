"""The kernel's notes, and how they become events."""

import contextlib
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from lenski_sim.engine.events import Contender, DriftLoss, Establishment, Event, Kill, Mutation
from lenski_sim.engine.experiment import Experiment
from lenski_sim.strategies.kernel import layout as at

_EVENTS: dict[int, type[Event]] = {
    at.MUTATION: Mutation,
    at.DRIFT_LOSS: DriftLoss,
    at.CONTENDER: Contender,
    at.KILL: Kill,
    at.ESTABLISHMENT: Establishment,
}


class Notebook:
    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment
        self._retired: list[at.Records] = [np.empty(0, at.NOTE)]

    @property
    def retired(self) -> at.Records:
        """Classes that every cell descends from, which have left the table."""
        self._retired = [np.concatenate(self._retired)]
        return self._retired[0]

    @retired.setter
    def retired(self, notes: at.Records) -> None:
        self._retired = [notes]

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
        yield
        notes = pages[: flask["notes"]]
        if len(retired := notes[notes["what"] == at.RETIRED]):
            self._retired.append(retired)
        chosen = _are_among(notes, wanted)
        if is_acting or flask["interrupted"]:
            chosen |= (notes["day"] == flask["day"]) & (notes["what"] != at.RETIRED)
        notes = notes[chosen]
        if len(notes):
            bus.publish_batch(Notes(notes, self._experiment.replicate, self._experiment.clock.now))
        unpublished = flask["counts"] - np.bincount(notes["what"], minlength=at.NOTE_KINDS)
        for what, kind in _EVENTS.items():
            if unpublished[what]:
                bus.counts[kind.name] += int(unpublished[what])


@attrs.frozen(eq=False)
class Notes:
    """A batch of events."""

    _notes: at.Records
    _replicate: int
    #: A script that acts between two transfers causes events that are dated then.
    _now: float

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
        return self if chosen.all() else Notes(self._notes[chosen], self._replicate, self._now)

    def __iter__(self) -> Iterator[Event]:
        own = self._notes[["what", "day", "id", "parent_id", "effect", "category", "arrival_day"]]
        rivals = self._notes[["killer", "killer_effect", "killer_is_later"]]
        for note, rival in zip(own.tolist(), rivals.tolist(), strict=True):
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
                )


def _are_among(notes: at.Records, kinds: list[int]) -> NDArray[np.bool_]:
    is_wanted = np.zeros(at.NOTE_KINDS, bool)
    is_wanted[kinds] = True
    return np.asarray(is_wanted[notes["what"]])
