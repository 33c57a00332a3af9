"""SimPy's environment, with an explicit order for whatever happens at one moment."""

import enum
from collections.abc import Callable, Generator
from typing import Any, TypeAlias

import simpy

Process: TypeAlias = Generator[simpy.Event, Any, None]


class Turn(enum.IntEnum):
    """SimPy priorities. Left to itself, SimPy breaks ties by who asked first."""

    TRANSFER = -1  # the population catches up with the clock
    ACT = 1  # SimPy's normal priority: users' processes, arrivals, dead times
    RECORD = 2  # recorders see what the actors left
    PAUSE = 3  # `run` returns
    LEAP = 4  # all have said when they next need the population, so it can run ahead


class Moment(simpy.Event):
    """A timeout for an absolute time and a turn."""

    def __init__(self, env: simpy.Environment, time: float, turn: Turn = Turn.ACT) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        env.schedule(self, simpy.events.EventPriority(turn), max(time - env.now, 0))


class Clock(simpy.Environment):
    """Calls ``after_step`` outside any process, where SimPy cannot touch what it raises."""

    after_step: Callable[[], None]

    def step(self) -> None:
        due = self._queue[0][-1] if self._queue else None
        try:
            super().step()
        except BaseException:
            # SimPy rebuilds a process's exception from its arguments, which loses the rest.
            if due is None or due.ok or due.defused:
                raise
            original: Any = due.value
            raise original from original.__cause__
        self.after_step()
