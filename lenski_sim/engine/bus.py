"""The bus that carries events from a strategy to observers and to waiting processes."""

from collections import Counter, deque
from collections.abc import Callable
from typing import Any

import simpy

from lenski_sim.engine.events import Event, EventTypes, event_types
from lenski_sim.errors import InputError

_Kinds = tuple[type[Event], ...]


class Bus:
    """Delivers events in order, once the clock has reached them."""

    def __init__(self, env: simpy.Environment) -> None:
        #: Events so far by name, whether or not anyone listened.
        self.counts: Counter[str] = Counter()
        self._env = env
        self._subscriptions: list[tuple[_Kinds, Callable[[Any], object]]] = []
        self._routes: dict[type[Event], list[Callable[[Any], object]]] = {}
        self._outbox: deque[Event] = deque()
        self._waiting: list[tuple[_Kinds, simpy.Event, simpy.Process | None]] = []
        # For each process woken at this moment, the matching events that it has yet to see.
        self._unseen: dict[simpy.Process | None, tuple[_Kinds, deque[Event]]] = {}
        self._unseen_at = 0.0

    def subscribe(self, kinds: EventTypes, callback: Callable[[Any], object]) -> None:
        """Call ``callback(event)`` for each event of a class, or of several.

        The run may have leapt past the event by then. To see the state at an event, wait for it
        in a process with :meth:`Simulation.next_event`.
        """
        if not callable(callback):
            raise InputError(f"subscribe needs a function to call, not {callback!r}")
        self._subscriptions.append((event_types(kinds), callback))
        self._routes.clear()

    def unsubscribe(self, callback: Callable[[Any], object]) -> None:
        """Stop calling ``callback``."""
        self._subscriptions = [entry for entry in self._subscriptions if entry[1] != callback]
        self._routes.clear()

    def publish(self, event: Event) -> None:
        """Count an event and queue it for delivery."""
        self.counts[event.name] += 1
        self._outbox.append(event)

    def wants(self, kind: type[Event]) -> bool:
        """Whether anyone listens. If not, a strategy may just add to :attr:`counts`."""
        return bool(self._route(kind)) or self.awaits(kind)

    def awaits(self, kind: type[Event]) -> bool:
        """Whether a process waits for such an event, so that a leap must end at the first."""
        return bool(self._waiting) and any(issubclass(kind, entry[0]) for entry in self._waiting)

    def _route(self, kind: type[Event]) -> list[Callable[[Any], object]]:
        if kind not in self._routes:
            self._routes[kind] = [
                callback for kinds, callback in self._subscriptions if issubclass(kind, kinds)
            ]
        return self._routes[kind]

    def _next(self, kinds: _Kinds) -> simpy.Event:
        signal, process = self._env.event(), self._env.active_process
        _, unseen = self._unseen.get(process, ((), deque()))
        while unseen and self._unseen_at == self._env.now:
            event = unseen.popleft()
            if isinstance(event, kinds):
                return signal.succeed(event)
        self._unseen.pop(process, None)
        for waiting in self._waiting:
            if (waiting[0], waiting[2]) == (kinds, process):
                return waiting[1]
        self._waiting.append((kinds, signal, process))
        return signal

    def _deliver(self) -> None:
        while self._outbox and self._outbox[0].day <= self._env.now:
            event = self._outbox.popleft()
            if self._waiting or self._unseen:
                self._wake(event)
            for callback in self._route(type(event)):
                callback(event)

    def _wake(self, event: Event) -> None:
        if self._unseen_at != self._env.now:
            self._unseen, self._unseen_at = {}, self._env.now
        for kinds, unseen in self._unseen.values():
            if isinstance(event, kinds):
                unseen.append(event)
        for entry in [entry for entry in self._waiting if isinstance(event, entry[0])]:
            kinds, signal, process = entry
            self._waiting.remove(entry)
            self._unseen[process] = (kinds, deque())
            signal.succeed(event)
