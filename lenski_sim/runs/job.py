"""What is to be run: one model under one strategy, with its processes and observers."""

import functools
import zlib
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import attrs

from lenski_sim.engine.clock import Process
from lenski_sim.engine.events import Batch, Event, event_types, unpacked
from lenski_sim.engine.history import MAX_DAYS
from lenski_sim.engine.randomness import Stream, new_jobs_version, stream
from lenski_sim.errors import InputError
from lenski_sim.model import Floats, Model
from lenski_sim.model.model import check_model
from lenski_sim.model.units import days_for
from lenski_sim.observers.lineages import DEFAULT_THRESHOLD
from lenski_sim.observers.table import as_table
from lenski_sim.simulation import Simulation, Strategy
from lenski_sim.strategies.registry import as_strategy
from lenski_sim.validation import dilution_factor, number_field, read_text, whole, whole_field

if TYPE_CHECKING:
    import pandas as pd

MAX_REPLICATES = 10_000_000


@attrs.frozen(eq=False)
class Replicate:
    """A finished replicate, as ``reduce`` receives it.

    :param sim: the simulation, on its last day.
    :param observers: what each of the job's observers returned.
    """

    sim: Simulation
    observers: tuple[Any, ...]
    _events: list[Event | Batch] = attrs.field(repr=False)

    @property
    def fitness(self) -> Floats:
        """The fitness on each day."""
        return self.sim.trajectory

    @functools.cached_property
    def events(self) -> "pd.DataFrame":
        """The recorded events."""
        return as_table(event.as_dict() for event in unpacked(self._events))


ProcessFunction: TypeAlias = Callable[[Simulation], Process]
Observer: TypeAlias = Callable[[Simulation], object]
Reduce: TypeAlias = Callable[[Replicate], Any]


def as_functions(functions: Any) -> tuple[Any, ...]:
    listed = tuple(functions) if isinstance(functions, list | tuple) else (functions,)
    for function in listed:
        if not callable(function):
            raise InputError(
                f"processes and observers must be functions of the simulation, not {function!r}; "
                "pass the function itself, without calling it"
            )
    return listed


def _as_variation(vary: Mapping[str, Any] | None) -> dict[str, Any]:
    if not isinstance(vary, Mapping | None):
        raise InputError(f"vary must be like {{'phi': a SciPy distribution}}, not {vary!r}")
    return {
        name: list(law) if isinstance(law, Iterable) and not isinstance(law, str) else law
        for name, law in (vary or {}).items()
    }


@attrs.frozen(kw_only=True)
class Job:
    model: Model = attrs.field(converter=check_model)
    strategy: Strategy = attrs.field(converter=as_strategy)
    #: The longest that a replicate runs. If it is not given, it follows from `generations`.
    days: int = whole_field(None, most=MAX_DAYS)
    #: If given, each replicate runs for the days that hold so many at its own dilution.
    generations: float | None = number_field(None, least=0)
    replicates: int = whole_field(least=1, most=MAX_REPLICATES)
    seed: int
    vary: dict[str, Any] = attrs.field(converter=_as_variation)
    processes: tuple[ProcessFunction, ...] = attrs.field(converter=as_functions)
    observers: tuple[Observer, ...] = attrs.field(converter=as_functions)
    reduce: Reduce | None
    events: tuple[type[Event], ...] = attrs.field(converter=event_types)
    lineages_every: int | None = whole_field(None, least=1)
    lineages_threshold: float = number_field(DEFAULT_THRESHOLD, least=0, most=1)
    #: What tells this point of a sweep from the others. A plain run has none.
    labels: dict[str, Any] = attrs.field(factory=dict)
    draws_version: int = attrs.field(factory=new_jobs_version.get)

    def __attrs_post_init__(self) -> None:
        if not (self.reduce is None or callable(self.reduce)):
            raise InputError(f"reduce must be a function of a replicate, not {self.reduce!r}")
        for name, law in self.vary.items():
            if isinstance(law, list) and len(law) != self.replicates:
                raise InputError(
                    f"vary has {len(law)} values of {name} for {self.replicates} replicates"
                )
            if name in self.labels:
                raise InputError(f"{name} is both swept and varied; choose one")
        if self.days is None:
            dilutions = [self.model.dilution]
            if "dilution" in self.vary:
                drawn = (self.varied(replicate)["dilution"] for replicate in range(self.replicates))
                dilutions = list(map(dilution_factor, drawn))
            days = whole("days", self.days_at(min(dilutions)), most=MAX_DAYS)
            object.__setattr__(self, "days", days)

    def days_at(self, dilution: float) -> int:
        """How long a replicate with this dilution runs."""
        return self.days if self.generations is None else days_for(self.generations, dilution)

    @property
    def keeps_series(self) -> bool:
        """Whether each replicate's trajectory and events are kept. A sweep keeps neither."""
        return not self.labels

    def varied(self, replicate: int) -> dict[str, Any]:
        """The replicate's own parameters. Each has a stream, so adding one changes no other."""
        values = {}
        for name, law in self.vary.items():
            rng = stream(self.seed, replicate, Stream.PARAMETERS, zlib.crc32(str(name).encode()))
            if isinstance(law, list):
                values[name] = read_text(name, law[replicate])
            elif hasattr(law, "rvs"):
                values[name] = law.rvs(random_state=rng)
            elif hasattr(law, "iccdf"):
                values[name] = float(law.sample(rng=rng))
            elif callable(law):
                values[name] = law(rng)
            else:
                raise InputError(
                    f"to vary {name}, give a SciPy distribution, a function of a random "
                    f"generator, or a value for each replicate; not {law!r}"
                )
        return values
