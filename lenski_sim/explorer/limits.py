"""Limits on the size of a job that the live page will run."""

from lenski_sim.errors import InputError
from lenski_sim.explorer import commands
from lenski_sim.explorer.overview import MAX_SHOWN_REPLICATES
from lenski_sim.explorer.view import View
from lenski_sim.runs import resources
from lenski_sim.runs.job import Job

_MAX_DAYS, _MAX_SECONDS = 4_000_000, 60
#: The heuristics' time for each new mutation. `resources` has no estimate for them.
_SECONDS_PER_MUTATION = 3e-7


class TooLarge(InputError):
    """The view is past a limit. ``command`` runs it in a terminal, if a command can."""

    def __init__(self, view: View, cause: str) -> None:
        self.command = commands.view_commands(view)
        super().__init__(
            f"this is too large for a page: {cause}. Ask for less, or "
            + ("run it in a terminal:" if self.command else "run the Python script of this view")
        )


def check_size(view: View, jobs: list[Job]) -> None:
    replicates = view.replicates * len(jobs)
    if view.replicates > MAX_SHOWN_REPLICATES:
        raise TooLarge(view, f"it has {view.replicates:,} replicates, past {MAX_SHOWN_REPLICATES}")
    if (days := replicates * view.days) > _MAX_DAYS:
        raise TooLarge(view, f"its replicates have {days:,} days in all, past {_MAX_DAYS:,}")
    seconds = view.replicates * sum(
        resources.seconds_per_replicate(job) or job.model.mu * job.days * _SECONDS_PER_MUTATION
        for job in jobs
    )
    if seconds > _MAX_SECONDS:
        raise TooLarge(view, f"it would take some {seconds / 60:,.1f} minutes")
