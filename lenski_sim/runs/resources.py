"""What jobs will cost in time and memory, judged before they start."""

from collections.abc import Sequence

from lenski_sim import memory
from lenski_sim.engine.events import DriftLoss, Mutation
from lenski_sim.messages import argument
from lenski_sim.model import Model
from lenski_sim.model.fields import has_traits
from lenski_sim.runs.job import Job
from lenski_sim.strategies import Branching, Cannings
from lenski_sim.strategies.cells import costs, neutral_sources

_EVENT_BYTES = 900  # as a record, and on its way into a table or a log
_ROW_BYTES = 2000
_DAY_BYTES_AS_TEXT = 160
_CENSUS_BYTES = 8000
_WORKER_BYTES = 300e6
#: The share of arrivals that contend, as in the LTEE once it has slowed down.
_CONTENDER_SHARE = 0.005
#: The time that each strategy with cells takes, against the exact one's.
_RELATIVE_TIME: dict[type, float] = {Cannings: 1.0, Branching: 0.1}


def seconds_per_replicate(job: Job) -> float:
    return seconds_to_run(job.model, job.strategy, job.days)


def seconds_to_run(model: Model, strategy: object, days: int) -> float:
    """The time for one population; 0 for a strategy whose speed is not known."""
    factor = _RELATIVE_TIME.get(type(strategy), 0.0)
    if factor and (model.environment is not None or has_traits(model)):  # It takes exact days.
        factor = _RELATIVE_TIME[Cannings]
    return costs.expected_seconds(_simulated(model, strategy), days) * factor


def require_room(jobs: Sequence[Job], *, stored: bool, workers: int) -> None:
    """Refuse jobs whose results, or whose replicates running at once, cannot fit."""
    memory.require(
        workers * max(_running_bytes(job, stored) for job in jobs),
        "one replicate" if workers == 1 else f"{workers} replicates at once",
        "run fewer days, record less, lower the mutation rates or the population size"
        + (", or use fewer workers" if workers > 1 else ""),
    )
    replicates = sum(job.replicates for job in jobs)
    kept = 0 if stored else sum(job.replicates * _kept_bytes(job) for job in jobs)
    memory.require(
        kept + replicates * _ROW_BYTES,
        f"the results of {replicates:,} replicates",
        "run fewer at a time"
        if stored or not jobs[0].keeps_series
        else f"stream them to disk with {argument('out')}, or keep a row for each with sweep",
    )


def workers_that_fit(jobs: Sequence[Job], *, stored: bool) -> int:
    each = _WORKER_BYTES + max(_running_bytes(job, stored) for job in jobs)
    return max(1, int(memory.available() / each))


def _simulated(model: Model, strategy: object) -> Model:
    """Without the neutral mutations that Branching starts by laying on the genealogy."""
    if isinstance(strategy, Branching) and neutral_sources.can_overlay(model, strategy.tolerance):
        return neutral_sources.without_unnamed_neutral(model)
    return model


def _kept_bytes(job: Job) -> float:
    if not job.keeps_series:
        return 0
    arrivals = costs.arrivals_per_day(_simulated(job.model, job.strategy))
    per_day = min(arrivals * _CONTENDER_SHARE, 0.2) * 2
    per_day += arrivals * sum(issubclass(kind, job.events) for kind in (Mutation, DriftLoss))
    censuses = job.days / job.lineages_every if job.lineages_every else 0
    return job.days * (8 + per_day * _EVENT_BYTES) + censuses * _CENSUS_BYTES


def _running_bytes(job: Job, stored: bool) -> float:
    model = _simulated(job.model, job.strategy)
    classes = costs.expected_classes(model) if type(job.strategy) in _RELATIVE_TIME else 0
    per_day = _DAY_BYTES_AS_TEXT if stored and job.keeps_series else 16
    return classes * costs.BYTES_PER_CLASS + job.days * per_day + _kept_bytes(job)
