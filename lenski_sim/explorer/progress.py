"""Reporting the progress of a request to the page, and ending its work early."""

import time
from collections.abc import Callable
from typing import Any

from lenski_sim.facade import implementation
from lenski_sim.simulation import Simulation

#: The estimate of a job's time can be far out, so each stage of the work has a timeout too.
TIMEOUT_SECONDS = 180
_SECONDS_BETWEEN_UPDATES = 0.1

#: Sends a message to the page. It raises Cancelled if the page has closed the connection.
Send = Callable[[dict[str, Any]], None]


class Cancelled(BaseException):
    """The page no longer waits for this work.

    Like KeyboardInterrupt it is no Exception, which would be taken for one replicate's failure.
    """


class TimedOut(BaseException):
    """A stage of the work has passed its timeout. It is no Exception for the same reason."""


class Progress:
    """Counts the simulated days of one stage of the work, and sends the share that is done."""

    def __init__(self, send: Send, stage: str, days: int) -> None:
        self._send, self._stage, self._total, self._done = send, stage, max(days, 1), 0
        self._started = self._last_update = time.monotonic()
        send({"doing": stage, "share": 0})

    def __call__(self, days: int) -> None:
        self._done, now = self._done + days, time.monotonic()
        if now - self._started > TIMEOUT_SECONDS:
            raise TimedOut
        if now - self._last_update >= _SECONDS_BETWEEN_UPDATES:
            self._last_update = now
            self._send({"doing": self._stage, "share": self._done / self._total})

    def watch(self, sim: Simulation) -> None:
        """Count this simulation's days. Give it to `simulate` as an observer."""
        implementation(sim).on_advance = self
