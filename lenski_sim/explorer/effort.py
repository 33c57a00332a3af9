"""How much work a page takes on, how far it has got, and stopping it."""

import time
from collections.abc import Callable
from typing import Any

from lenski_sim.errors import InputError
from lenski_sim.explorer import repeat
from lenski_sim.explorer.overview import MOST_REPLICATES
from lenski_sim.explorer.view import SIZES, View
from lenski_sim.facade import implementation
from lenski_sim.runs import resources
from lenski_sim.runs.job import Job
from lenski_sim.simulation import Simulation

_MOST_DAYS, _MOST_SECONDS = 4_000_000, 60
#: An estimate can be far out, so work is also ended by the clock.
_PATIENCE_SECONDS = 180
#: What the heuristics take, for which the budget has no estimate.
_SECONDS_AN_ARRIVAL = 3e-7
_SECONDS_BETWEEN_NEWS = 0.1

#: Sends a message to the page, or raises Stopped.
Tell = Callable[[dict[str, Any]], None]


class Stopped(BaseException):
    """Like Ctrl-C, it is not to be taken for the failure of one replicate."""


class TooLarge(InputError):
    def __init__(self, view: View, cause: str) -> None:
        self.command = commands(view)
        super().__init__(
            f"this is too large for a page: {cause}. Ask for less, or "
            + ("run it in a terminal:" if self.command else "run the Python script of this view")
        )


def commands(view: View) -> str:
    """For each strategy, the line that runs it; nothing if the model needs a script."""
    size = {name: getattr(view, name) for name in SIZES}
    lines = [
        repeat.run_command(view.model, {"strategy": name, **size, "out": f"{name}-run"})
        for name in view.strategies
    ]
    return "\n".join(filter(None, lines))


def require_affordable(view: View, jobs: list[Job]) -> None:
    replicates = view.replicates * len(jobs)
    if view.replicates > MOST_REPLICATES:
        raise TooLarge(view, f"it has {view.replicates:,} replicates, past {MOST_REPLICATES}")
    if (days := replicates * view.days) > _MOST_DAYS:
        raise TooLarge(view, f"its replicates have {days:,} days in all, past {_MOST_DAYS:,}")
    seconds = view.replicates * sum(
        resources.seconds_per_replicate(job) or job.model.mu * job.days * _SECONDS_AN_ARRIVAL
        for job in jobs
    )
    if seconds > _MOST_SECONDS:
        raise TooLarge(view, f"it would take some {seconds / 60:,.1f} minutes")


class Progress:
    """Counts the days of one stage of the work."""

    def __init__(self, tell: Tell, doing: str, days: int) -> None:
        self._tell, self._doing, self._total, self._done = tell, doing, max(days, 1), 0
        self._began = self._last_news = time.monotonic()
        tell({"doing": doing, "share": 0})

    def __call__(self, days: int) -> None:
        self._done, now = self._done + days, time.monotonic()
        if now - self._began > _PATIENCE_SECONDS:
            raise Stopped(f"it was not done after {_PATIENCE_SECONDS // 60} minutes")
        if now - self._last_news >= _SECONDS_BETWEEN_NEWS:
            self._last_news = now
            self._tell({"doing": self._doing, "share": self._done / self._total})

    def watch(self, sim: Simulation) -> None:
        """An observer, for `simulate`."""
        implementation(sim).on_leap = self
