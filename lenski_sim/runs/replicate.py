"""Running one replicate of a job, wherever that may be."""

import functools
import numbers
from collections.abc import Callable, Generator, Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from lenski_sim.engine.events import EVENT_TYPES, Event
from lenski_sim.engine.population import Cellular
from lenski_sim.engine.simulation import Simulation
from lenski_sim.errors import InputError
from lenski_sim.model import Floats, Model
from lenski_sim.model.effects import distribution_name
from lenski_sim.observers.census import Census
from lenski_sim.observers.table import EventTable, as_table
from lenski_sim.observers.tallies import Counts, Polymorphism
from lenski_sim.runs.job import Job
from lenski_sim.storage.checkpoint import Checkpoint
from lenski_sim.storage.records import TABLE_NAME, Outcome

if TYPE_CHECKING:
    import pandas as pd


@attrs.frozen(eq=False)
class Replicate:
    """A finished replicate, as ``reduce`` receives it.

    :param sim: the simulation, on its last day.
    :param observers: what each of the job's observers returned.
    """

    sim: Simulation
    observers: tuple[Any, ...]
    _events: list[Event] = attrs.field(repr=False)

    @property
    def fitness(self) -> Floats:
        """The fitness on each day."""
        return self.sim.trajectory

    @functools.cached_property
    def events(self) -> "pd.DataFrame":
        """The recorded events."""
        return as_table(event.as_dict() for event in self._events)


def run_replicate(
    job: Job, replicate: int, checkpoint: Checkpoint | None, on_days: Callable[[int], object]
) -> Outcome:
    varied = job.varied(replicate)
    model = _varied_model(job, varied)
    if checkpoint and (state := checkpoint.load()):
        sim = Simulation._restored(model, job.strategy, state["simulation"])
        records = _Records(sim, job)
        records.restore(state)
        on_days(sim.day)
    else:
        sim = Simulation(model, job.strategy, seed=job.seed, replicate=replicate)
        records = _Records(sim, job)
    sim._on_leap = on_days
    observers = tuple(_attach(sim, observer) for observer in job.observers)
    for process in job.processes:
        if not isinstance(_attach(sim, process), Generator):
            raise InputError(f"the process {process!r} has no `yield`, so SimPy cannot run it")

    while checkpoint and sim.day + checkpoint.every < job.days and not sim.extinct:
        sim.run(checkpoint.every)
        checkpoint.save({"simulation": sim._state(), **records.state()})
    sim.run(job.days - sim.day)
    on_days(job.days - sim.day)

    key = {**job.labels, "replicate": replicate}
    summary = {**key, **{name: as_cell(value) for name, value in varied.items()}}
    summary |= records.summary()
    tables = _tables([records.finished_census(), *observers], key)
    if job.reduce:
        summary |= _reduced(job.reduce(Replicate(sim, observers, records.table.records)), summary)
    if job.keeps_series:
        return Outcome(summary, tables, sim.trajectory, records.table.records)
    return Outcome(summary, tables, None, [])


def rehearse(job: Job) -> None:
    """Meet now whatever would refuse every replicate. This compiles the kernel too."""
    model = _varied_model(job, job.varied(0))
    _Records(Simulation(model, job.strategy, seed=job.seed), job)


def as_cell(value: Any) -> Any:
    """A parameter as it stands in a table."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str | numbers.Real):
        return value
    return getattr(value, "__name__", None) or distribution_name(value)


def _varied_model(job: Job, varied: dict[str, Any]) -> Model:
    try:
        return job.model.replace(**varied) if varied else job.model
    except InputError as error:
        raise InputError(f"vary must give only values that a model accepts: {error}") from error


class _Records:
    """The observers that every replicate has."""

    def __init__(self, sim: Simulation, job: Job) -> None:
        self._sim, self._is_exact = sim, isinstance(sim._population, Cellular)
        self.table = EventTable(sim, job.events if job.keeps_series or job.reduce else ())
        self._others: dict[str, Any] = {"counts": Counts(sim)}
        if self._is_exact:
            self._others["polymorphism"] = Polymorphism(sim)
        if job.lineages_every:
            self._others["census"] = Census(sim, job.lineages_every, job.lineages_threshold)

    def finished_census(self) -> Census | None:
        census: Census | None = self._others.get("census")
        if census:
            census.take()
        return census

    def summary(self) -> dict[str, Any]:
        sim, counts = self._sim, self._others["counts"]
        row = {"days": sim.day, "generations": sim._generations(), "extinct": sim.extinct}
        row["final_fitness"] = float(sim.fitness)
        if self._is_exact:
            row["final_mutations"] = sim._able(Cellular, "count")._mutations_per_cell()
        row |= {name: counts.totals.get(name, 0) for name in EVENT_TYPES}
        row |= {f"killed_by_{when}": kills for when, kills in counts.kills.items()}
        if self._is_exact:
            shares = self._others["polymorphism"].shares
            row |= {f"polymorphism_{level[0]}": share for level, share in shares.items()}
        return row

    def state(self) -> dict[str, Any]:
        events = [event.as_dict() for event in self.table.records]
        return {"events": events, **{name: other._state() for name, other in self._others.items()}}

    def restore(self, state: dict[str, Any]) -> None:
        self.table.records += [EVENT_TYPES[e.pop("event")](**e) for e in state["events"]]
        for name, other in self._others.items():
            other._restore(state[name])


def _attach(sim: Simulation, function: Callable[[Simulation], Any]) -> object:
    result = function(sim)
    if isinstance(result, Generator):
        sim.env.process(result)
    return result


def _tables(observers: list[Any], key: dict[str, Any]) -> dict[str, "pd.DataFrame"]:
    tables = {}
    for observer in observers:
        for name, content in observer.tables().items() if hasattr(observer, "tables") else ():
            import pandas as pd

            if name in tables or not TABLE_NAME.fullmatch(str(name)):
                raise InputError(
                    f"an observer's table is called {name!r}; each needs a name of its own, in "
                    "small letters, digits and underscores"
                )
            table = pd.DataFrame(content)
            table = table.reset_index(drop=not any(table.index.names)).rename(columns=str)
            own = [column for column in table if column != "replicate"]
            if clashes := [column for column in own if column in key]:
                raise InputError(f"the column {clashes[0]!r} of {name} is taken; rename it")
            tables[name] = table.assign(**key)[[*key, *own]]
    return tables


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
