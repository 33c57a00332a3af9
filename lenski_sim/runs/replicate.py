"""Running one replicate of a job, wherever that may be."""

import functools
import gc
import numbers
from collections.abc import Callable, Generator, Mapping
from typing import Any

import numpy as np

from lenski_sim.engine import snapshot
from lenski_sim.errors import InputError
from lenski_sim.facade import implementation
from lenski_sim.model import Model
from lenski_sim.model.effects import distribution_name
from lenski_sim.runs.job import Job, Replicate
from lenski_sim.runs.lazy_tables import LazyTables
from lenski_sim.runs.recorder import Recorder
from lenski_sim.simulation import Simulation
from lenski_sim.simulation.simulation import restored, started
from lenski_sim.storage.checkpoint import Checkpoint
from lenski_sim.storage.records import Outcome


def run_replicate(
    job: Job, replicate: int, checkpoint: Checkpoint | None, on_days: Callable[[int], object]
) -> Outcome:
    # The previous simulation is a reference cycle with large arrays, and too few objects for
    # Python to collect it soon.
    gc.collect(1)
    varied = job.varied(replicate)
    model = _varied_model(job, varied)
    days = job.days_at(model.dilution)
    if resumed := checkpoint and checkpoint.load(functools.partial(_restored, job, model)):
        sim, recorder = resumed
        on_days(sim.day)
    else:
        sim = started(model, job.strategy, job.seed, replicate, job.draws_version)
        recorder = Recorder(sim, job)
    implementation(sim).on_advance = on_days
    observers = tuple(_attach(sim, observer) for observer in job.observers)
    for process in job.processes:
        if not isinstance(_attach(sim, process), Generator):
            raise InputError(f"the process {process!r} has no `yield`, so SimPy cannot run it")

    while checkpoint and sim.day < days and not sim.extinct:
        sim.run(min(checkpoint.every, days - sim.day))  # The last save allows extension.
        checkpoint.save({"simulation": snapshot.take(implementation(sim)), **recorder.state()})
    sim.run(days - sim.day)
    on_days(job.days - sim.day)

    key = {**job.labels, "replicate": replicate}
    summary = {**key, **{name: as_cell(value) for name, value in varied.items()}}
    summary |= recorder.summary()
    tables = LazyTables(key, recorder.columns())
    for observer in observers:
        with implementation(sim).tolerating_extinction():
            tables.add(observer.tables() if hasattr(observer, "tables") else {})
    if job.reduce:
        with implementation(sim).tolerating_extinction():
            summary |= _reduced(job.reduce(Replicate(sim, observers, recorder.events)), summary)
    if job.keeps_series:
        series = sim.trajectory, recorder.events, recorder.uneven_generations()
        return Outcome(summary, tables, *series)
    return Outcome(summary, tables)


def dry_run(job: Job) -> None:
    """Build one replicate up front, so that a bad setting fails before any worker starts.

    This also compiles the kernel.
    """
    model = _varied_model(job, job.varied(0))
    Recorder(Simulation(model, job.strategy, seed=job.seed), job)


def as_cell(value: Any) -> Any:
    """A parameter as it stands in a table."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str | numbers.Real):
        return value
    return getattr(value, "__name__", None) or distribution_name(value)


def _restored(job: Job, model: Model, state: dict[str, Any]) -> tuple[Simulation, Recorder]:
    sim = restored(model, job.strategy, state["simulation"])
    recorder = Recorder(sim, job)
    recorder.restore(state)
    return sim, recorder


def _varied_model(job: Job, varied: dict[str, Any]) -> Model:
    try:
        return job.model.replace(**varied) if varied else job.model
    except InputError as error:
        raise InputError(f"vary must give only values that a model accepts: {error}") from error


def _attach(sim: Simulation, function: Callable[[Simulation], Any]) -> object:
    result = function(sim)
    if isinstance(result, Generator):
        sim.env.process(result)
    return result


def _reduced(result: Any, taken: Mapping[str, Any]) -> dict[str, Any]:
    row = {}
    for name, value in (result if isinstance(result, Mapping) else {"value": result}).items():
        value = value.item() if isinstance(value, np.generic) else value
        if not isinstance(value, str | int | float | None):
            raise InputError(
                f"reduce must return a number, a text or a dict of those, but its {name!r} is a "
                f"{type(value).__name__}; an observer's tables() can return more"
            )
        if name in taken:
            raise InputError(f"reduce returned {name!r}, which is already a column; rename it")
        row[str(name)] = value
    return row
