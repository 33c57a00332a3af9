"""SimPy's environment, with an explicit order for the things that happen at the same time."""

import enum
import heapq
from collections.abc import Callable, Generator
from typing import Any, TypeAlias

import simpy

from lenski_sim.errors import InputError

Process: TypeAlias = Generator[simpy.Event, Any, None]


class Priority(enum.IntEnum):
    """SimPy priorities. Left to itself, SimPy breaks ties by who asked first."""

    TRANSFER = -1  # the population catches up with the clock
    ACT = 1  # SimPy's normal priority: users' processes, arrivals, dead times
    PAUSE = 2  # `run` returns
    ADVANCE = 3  # every process is waiting, so the population can run on to the next one's time


class Clock(simpy.Environment):
    """Calls ``after_step`` outside any process, so that SimPy leaves its exceptions as they are."""

    after_step: Callable[[], None]

    def schedule_at(self, event: simpy.Event, time: float, priority: Priority) -> None:
        # `schedule` takes a delay, and now + (time − now) can miss the time by a rounding.
        entry = max(time, self.now), simpy.events.EventPriority(priority), next(self._eid), event
        heapq.heappush(self._queue, entry)

    def step(self) -> None:
        due = self._queue[0][-1] if self._queue else None
        try:
            super().step()
        except BaseException as error:
            if self.active_process and isinstance(error, Exception):
                raise InputError(
                    "a process yielded something that is no SimPy event; yield sim.at(day), "
                    "sim.env.timeout(days) or sim.next_event(kind)"
                ) from None
            # SimPy rebuilds a process's exception from its arguments, which loses the rest.
            if due is None or due.ok or due.defused:
                raise
            original: Any = due.value
            raise original from original.__cause__
        self.after_step()


class TimeoutAt(simpy.Event):
    """A timeout that ends at an absolute time, with a priority among those of that time."""

    def __init__(self, env: Clock, time: float, priority: Priority = Priority.ACT) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        env.schedule_at(self, time, priority)
