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
        self._queue: deque[Event | Batch] = deque()
        self._batch_subscribers: list[Callable[[Any], object]] = []
        self._waiting: dict[tuple[_Kinds, simpy.Process | None], simpy.Event] = {}
        # Several events can happen at one time. For each process that one of them has woken,
        # these are the later ones, which it gets if it waits again. Strategies publish all events
        # of such a time, so that what a process gets does not depend on who else is listening.
        self._pending: dict[simpy.Process | None, deque[Event]] = {}
        self._pending_time = 0.0

    def subscribe(self, kinds: _Kinds, callback: Callable[[Any], object]) -> None:
        self._subscriptions.append((kinds, callback))
        self._routes.clear()

    def subscribe_in_bulk(self, kinds: _Kinds, callback: Callable[[Event | Batch], object]) -> None:
        """The callback gets whole batches, unless someone else needs their events one by one."""
        self._batch_subscribers.append(callback)
        self.subscribe(kinds, callback)

    def unsubscribe(self, callback: Callable[[Any], object]) -> None:
        self._subscriptions = [entry for entry in self._subscriptions if entry[1] != callback]
        self._routes.clear()

    def publish(self, event: Event) -> None:
        self.counts[event.name] += 1
        self._queue.append(event)

    def publish_batch(self, batch: Batch) -> None:
        self.counts.update({kind.name: count for kind, count in batch.counts().items()})
        self._queue.append(batch)

    def wants(self, kind: type[Event]) -> bool:
        return bool(self._route(kind)) or self.awaits(kind)

    def awaits(self, kind: type[Event]) -> bool:
        return bool(self._waiting) and any(issubclass(kind, kinds) for kinds, _ in self._waiting)

    def has_reached(self, kind: type[Event]) -> bool:
        """Whether such an event is due by the clock's time. The population may be ahead of it."""
        ahead = (e for e in unpacked(self._queue) if isinstance(e, kind) and e.day > self._env.now)
        return self.counts[kind.name] > sum(1 for _ in ahead)

    def delivered(self) -> Counter[str]:
        return self.counts - Counter(event.name for event in unpacked(self._queue))

    def next_event(self, kinds: _Kinds) -> simpy.Event:
        process = self._env.active_process
        signal = self._waiting.pop((kinds, process), None) or self._env.event()
        pending = (
            self._pending.get(process, deque()) if self._pending_time == self._env.now else deque()
        )
        for index, event in enumerate(pending):
            if isinstance(event, kinds):
                del pending[index]
                return signal.succeed(event)
        self._waiting[kinds, process] = signal
        return signal

    def deliver(self) -> None:
        while self._queue and self._queue[0].day <= self._env.now:
            event = self._queue.popleft()
            if not isinstance(event, Event):
                self._deliver_batch(event)
                continue
            if self._waiting or self._pending:
                self._wake(event)
            for callback in self._route(type(event)):
                callback(event)

    def _deliver_batch(self, batch: Batch) -> None:
        listeners = (callback for kind in batch.counts() for callback in self._route(kind))
        if (
            self._waiting
            or self._pending
            or any(one not in self._batch_subscribers for one in listeners)
        ):
            self._queue.extendleft(reversed(list(batch)))
            return
        for kinds, callback in self._subscriptions:
            if callback in self._batch_subscribers:
                callback(batch.only(kinds))

    def _route(self, kind: type[Event]) -> list[Callable[[Any], object]]:
        if kind not in self._routes:
            self._routes[kind] = [
                callback for kinds, callback in self._subscriptions if issubclass(kind, kinds)
            ]
        return self._routes[kind]

    def _wake(self, event: Event) -> None:
        if self._pending_time != self._env.now:
            self._pending, self._pending_time = {}, self._env.now
        answered = [wait for wait in self._waiting if isinstance(event, wait[0])]
        woken = {process for _, process in answered}
        for process, pending in self._pending.items():
            if process not in woken:
                pending.append(event)
        for wait in answered:
            self._pending.setdefault(wait[1], deque())
            self._waiting.pop(wait).succeed(event)


class Bus(Facade[Dispatcher]):
    """Carries events to observers and to waiting processes, in order."""

    @property
    def counts(self) -> Counter[str]:
        """Events so far by name, whether or not anyone listened."""
        return self._impl.counts

    def subscribe(self, kinds: EventTypes, callback: Callable[[Any], object]) -> None:
        """Call ``callback(event)`` for each event of a class, or of several.

        The run may have advanced past the event by then. To see the state at an event, wait for it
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
        """Whether a process waits for such an event, so that an advance must end at the first."""
        return self._impl.awaits(kind)
