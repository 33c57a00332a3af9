"""The bus that carries events from a strategy to observers and to waiting processes."""

from collections import Counter, deque
from collections.abc import Callable
from typing import Any

import simpy

from lenski_sim.engine.events import Batch, Event, EventTypes, event_types, unpacked
from lenski_sim.errors import InputError
from lenski_sim.facade import Facade

_Kinds = tuple[type[Event], ...]


class Dispatcher:
    """Delivers events in order, once the clock has reached them."""

    def __init__(self, env: simpy.Environment) -> None:
        self.counts: Counter[str] = Counter()
        self._env = env
        self._subscriptions: list[tuple[_Kinds, Callable[[Any], object]]] = []
        self._routes: dict[type[Event], list[Callable[[Any], object]]] = {}
        self._outbox: deque[Event | Batch] = deque()
        self._bulk_takers: list[Callable[[Any], object]] = []
        self._waiting: dict[tuple[_Kinds, simpy.Process | None], simpy.Event] = {}
        # For each process woken at this moment, the later events of the moment that it has not
        # been given. Strategies publish all of those, so that no observer changes what it finds.
        self._unseen: dict[simpy.Process | None, deque[Event]] = {}
        self._unseen_at = 0.0

    def subscribe(self, kinds: _Kinds, callback: Callable[[Any], object]) -> None:
        self._subscriptions.append((kinds, callback))
        self._routes.clear()

    def subscribe_in_bulk(self, kinds: _Kinds, callback: Callable[[Event | Batch], object]) -> None:
        """For a recorder that spares us making each event, unless someone else needs that."""
        self._bulk_takers.append(callback)
        self.subscribe(kinds, callback)

    def unsubscribe(self, callback: Callable[[Any], object]) -> None:
        self._subscriptions = [entry for entry in self._subscriptions if entry[1] != callback]
        self._routes.clear()

    def publish(self, event: Event) -> None:
        self.counts[event.name] += 1
        self._outbox.append(event)

    def publish_batch(self, batch: Batch) -> None:
        self.counts.update({kind.name: count for kind, count in batch.counts().items()})
        self._outbox.append(batch)

    def wants(self, kind: type[Event]) -> bool:
        return bool(self._route(kind)) or self.awaits(kind)

    def awaits(self, kind: type[Event]) -> bool:
        return bool(self._waiting) and any(issubclass(kind, kinds) for kinds, _ in self._waiting)

    def has_reached(self, kind: type[Event]) -> bool:
        """Whether one has happened by the clock, which lags behind a population that leaps."""
        ahead = (e for e in unpacked(self._outbox) if isinstance(e, kind) and e.day > self._env.now)
        return self.counts[kind.name] > sum(1 for _ in ahead)

    def delivered(self) -> Counter[str]:
        return self.counts - Counter(event.name for event in unpacked(self._outbox))

    def next_event(self, kinds: _Kinds) -> simpy.Event:
        process = self._env.active_process
        signal = self._waiting.pop((kinds, process), None) or self._env.event()
        unseen = self._unseen.get(process, deque()) if self._unseen_at == self._env.now else deque()
        for index, event in enumerate(unseen):
            if isinstance(event, kinds):
                del unseen[index]
                return signal.succeed(event)
        self._waiting[kinds, process] = signal
        return signal

    def deliver(self) -> None:
        while self._outbox and self._outbox[0].day <= self._env.now:
            event = self._outbox.popleft()
            if not isinstance(event, Event):
                self._deliver_batch(event)
                continue
            if self._waiting or self._unseen:
                self._wake(event)
            for callback in self._route(type(event)):
                callback(event)

    def _deliver_batch(self, batch: Batch) -> None:
        listeners = (callback for kind in batch.counts() for callback in self._route(kind))
        if self._waiting or self._unseen or any(one not in self._bulk_takers for one in listeners):
            self._outbox.extendleft(reversed(list(batch)))
            return
        for kinds, callback in self._subscriptions:
            if callback in self._bulk_takers:
                callback(batch.only(kinds))

    def _route(self, kind: type[Event]) -> list[Callable[[Any], object]]:
        if kind not in self._routes:
            self._routes[kind] = [
                callback for kinds, callback in self._subscriptions if issubclass(kind, kinds)
            ]
        return self._routes[kind]

    def _wake(self, event: Event) -> None:
        if self._unseen_at != self._env.now:
            self._unseen, self._unseen_at = {}, self._env.now
        answered = [wait for wait in self._waiting if isinstance(event, wait[0])]
        woken = {process for _, process in answered}
        for process, unseen in self._unseen.items():
            if process not in woken:
                unseen.append(event)
        for wait in answered:
            self._unseen.setdefault(wait[1], deque())
            self._waiting.pop(wait).succeed(event)


class Bus(Facade[Dispatcher]):
    """Carries events to observers and to waiting processes, in order."""

    @property
    def counts(self) -> Counter[str]:
        """Events so far by name, whether or not anyone listened."""
        return self._impl.counts

    def subscribe(self, kinds: EventTypes, callback: Callable[[Any], object]) -> None:
        """Call ``callback(event)`` for each event of a class, or of several.

        The run may have leapt past the event by then. To see the state at an event, wait for it
        in a process with :meth:`Simulation.next_event`.
        """
        if not callable(callback):
            raise InputError(f"subscribe needs a function to call, not {callback!r}")
        self._impl.subscribe(event_types(kinds), callback)

    def unsubscribe(self, callback: Callable[[Any], object]) -> None:
        """Stop calling ``callback``."""
        self._impl.unsubscribe(callback)

    def publish(self, event: Event) -> None:
        """Count an event and queue it for delivery."""
        self._impl.publish(event)

    def wants(self, kind: type[Event]) -> bool:
        """Whether anyone listens. If not, a strategy may just add to :attr:`counts`."""
        return self._impl.wants(kind)

    def awaits(self, kind: type[Event]) -> bool:
        """Whether a process waits for such an event, so that a leap must end at the first."""
        return self._impl.awaits(kind)
