"""The state of one replicate, which its processes, its strategy and its recorders share."""

import contextlib
import functools
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import simpy

from lenski_sim.engine.arrivals import ArrivalQueue
from lenski_sim.engine.bus import Dispatcher
from lenski_sim.engine.clock import Clock, Priority, Process, TimeoutAt
from lenski_sim.engine.events import Extinction, Intervention
from lenski_sim.engine.history import History
from lenski_sim.engine.population import Adjustable, CellPopulation, ExtinctionError, Population
from lenski_sim.engine.randomness import DRAWS_VERSION, Stream, stream
from lenski_sim.errors import InputError, LenskiError, LenskiWarning
from lenski_sim.model import Model
from lenski_sim.serialization.values import serialize


class Experiment:
    #: Set by the strategy, after the rest has been built.
    population: Population

    def __init__(
        self,
        model: Model,
        strategy: Any,
        alternatives: str,
        seed: int,
        replicate: int,
        now: float = 0,
        draws_version: int = DRAWS_VERSION,
    ) -> None:
        """``alternatives`` names the strategies to suggest if this one cannot do what is asked."""
        self._alternatives = alternatives
        self.model, self.strategy, self.seed, self.replicate = model, strategy, seed, replicate
        self.draws_version = draws_version
        self.clock = Clock(now)
        self.bus = Dispatcher(self.clock)
        self.clock.after_step = self.bus.deliver
        self.rng = stream(seed, replicate, Stream.POPULATION)
        self.arrivals = ArrivalQueue(
            self.clock, model, functools.partial(stream, seed, replicate, Stream.ARRIVALS)
        )
        self.history = History(int(now), model.dilution)
        #: Called with the number of days whenever the population has advanced, for progress bars.
        self.on_advance: Callable[[int], object] = lambda days: None
        self.forks = 0
        self._essential: list[simpy.Process] = []
        self._pause: simpy.Event | None = None

    @property
    def strategy_name(self) -> str:
        return type(self.strategy).__name__

    @property
    def extinct(self) -> bool:
        return Extinction.name in self.bus.counts

    @functools.cached_property
    def freezer_rng(self) -> np.random.Generator:
        return stream(self.seed, self.replicate, Stream.FREEZER)

    def launch(self, process: Process) -> None:
        """Start a process without which the experiment cannot go on."""
        self._essential.append(self.clock.process(process))

    def run_until(self, day: int) -> None:
        if self._pause is not None:
            raise LenskiError("the simulation is running; a process waits with `yield` instead")
        if not (self.extinct or all(process.is_alive for process in self._essential)):
            raise LenskiError("this simulation broke off within a day and cannot go on")
        self._pause = TimeoutAt(self.clock, self.clock.now if self.extinct else day, Priority.PAUSE)
        try:
            while not self._pause.processed:
                try:
                    self.clock.step()
                except Exception as error:
                    self._tolerate_if_extinct(error)
        finally:
            self._pause = None
        if isinstance(self.population, CellPopulation):
            self.population.take_due_censuses()

    def stop(self) -> None:
        if self._pause is not None:
            self._pause = TimeoutAt(self.clock, self.clock.now, Priority.PAUSE)

    def adopt(self, model: Model) -> None:
        for name in ("start", "epistasis"):
            if getattr(model, name) != getattr(self.model, name):
                raise InputError(f"{name} cannot change during a run: the cells were shaped by it")
        self.adjustable("change the model during a run").adopt(model)
        self.model = model
        self.history.change_dilution(model.dilution)
        self.arrivals.adopt(model, self.clock.now)

    def seed_of_a_fork(self) -> int:
        """Each call gives another seed, and a repeat of the run gives the same ones."""
        self.forks += 1
        key = self.history.day, self.forks
        return int(stream(self.seed, self.replicate, Stream.FORK, *key).integers(10**15))

    def reseed(self, seed: int) -> None:
        """Keep the present state, and take all further random draws from another seed."""
        if isinstance(self.population, CellPopulation):
            self.population.commit_today()
            self.bus.deliver()
        self.seed = seed
        # The day is part of the key, so that forks of different days get different draws.
        future = stream(seed, self.replicate, Stream.FORK, self.history.day)
        self.rng, arrivals, self.freezer_rng = future.spawn(3)
        self.arrivals.reseed(arrivals, self.clock.now)
        self.adjustable("be forked").reseed(self.rng)

    def cell_population(self, action: str) -> CellPopulation:
        if not isinstance(self.population, CellPopulation):
            raise self._unsupported(action)
        return self.population

    def adjustable(self, action: str) -> Adjustable:
        if not isinstance(self.population, Adjustable):
            raise self._unsupported(action)
        return self.population

    def log(self, action: str, **details: Any) -> None:
        day, details = self.date(self.history.day), serialize(details)
        self.bus.publish(
            Intervention(replicate=self.replicate, day=day, action=action, details=details)
        )
        self.deliver_if_paused()

    def deliver_if_paused(self) -> None:
        """Deliver events now, unless the clock is running and will do so after this step."""
        if self._pause is None:
            self.bus.deliver()

    def date(self, day: int) -> float:
        """The date of an event: the day of its transfer, or now if a script came after that."""
        return day if day >= self.clock.now else self.clock.now

    @contextlib.contextmanager
    def tolerating_extinction(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._tolerate_if_extinct(error)

    def _tolerate_if_extinct(self, error: Exception) -> None:
        """An extinction is a result, so an error caused by the empty flask must not discard it."""
        is_a_bug = isinstance(error, AttributeError | ImportError | NameError | TypeError)
        if is_a_bug or not self.bus.has_reached(Extinction):
            raise error
        if not isinstance(error, ExtinctionError):
            message = f"after an extinction, your code ended with {type(error).__name__}: {error}"
            warnings.warn(message, LenskiWarning, stacklevel=2)

    def _unsupported(self, action: str) -> InputError:
        return InputError(f"{self.strategy_name} cannot {action}; use {self._alternatives}")
