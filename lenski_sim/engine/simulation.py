"""One replicate: a SimPy environment, a population, and what a script can do to them."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import simpy

from lenski_sim import display
from lenski_sim.checks import number, whole
from lenski_sim.engine.arrivals import Arrivals
from lenski_sim.engine.bus import Bus
from lenski_sim.engine.clock import Clock, Moment, Process, Turn
from lenski_sim.engine.events import Event, EventTypes, Extinction, Intervention, event_types
from lenski_sim.engine.population import Adjustable, Cellular, Strategy
from lenski_sim.engine.randomness import Stream, checked_seed, stream
from lenski_sim.errors import InputError, LenskiError
from lenski_sim.model import Floats, Model, Sample
from lenski_sim.model.model import check_model
from lenski_sim.model.plain import to_plain

MAX_DAYS = 100_000_000


class Simulation(display.Facts):
    """One population, to run, watch and act on.

    :param seed: if None, one is drawn and kept in :attr:`seed`.
    :param replicate: with the same seed, gives that replicate of :func:`simulate`.
    """

    def __init__(
        self, model: Model, strategy: Strategy, *, seed: int | None = None, replicate: int = 0
    ) -> None:
        self._begin(model, strategy, seed, replicate, now=0)

    def _begin(
        self, model: Model, strategy: Strategy, seed: int | None, replicate: int, now: float
    ) -> None:
        self._model, self.strategy = check_model(model), check_strategy(strategy)
        self.seed, self.replicate = checked_seed(seed), whole("replicate", replicate)
        clock = Clock(now)
        #: The SimPy environment. Its time is in days.
        self.env: simpy.Environment = clock
        self.bus = Bus(clock)
        clock.after_step = self.bus._deliver
        #: The strategy's random stream. A script that draws from it changes the run.
        self.rng = self._stream(Stream.POPULATION)
        self.arrivals = Arrivals(clock, model, self._stream(Stream.ARRIVALS))
        self._day = int(now)
        self._last_change = 0, 0.0
        self._pause: simpy.Event | None = None
        self._on_leap: Callable[[int], object] = lambda days: None
        self._population = strategy.populate(self)
        self._history = [np.array([self._population.fitness], float)]
        self._days = clock.process(self._live())

    @property
    def model(self) -> Model:
        """The model now; see :meth:`change`."""
        return self._model

    @property
    def day(self) -> int:
        """The number of transfers so far."""
        return self._day

    @property
    def fitness(self) -> float:
        """The fitness now; NaN once the population is extinct."""
        return self._population.fitness

    @property
    def trajectory(self) -> Floats:
        """The fitness on each day from day 0, as it was before any intervention of that day."""
        self._history = [np.concatenate(self._history)]
        return self._history[0].copy()

    @property
    def extinct(self) -> bool:
        """Whether no cell is left that can divide."""
        return Extinction.name in self.bus.counts

    def run(self, days: int) -> None:
        """Run for so many more days, or until a process stops the run or the population dies."""
        last = whole("days in all", self._day + whole("days", days, most=MAX_DAYS), most=MAX_DAYS)
        if self._pause is not None:
            raise LenskiError("the simulation is running; a process waits with `yield` instead")
        if not (self.extinct or (self._days.is_alive and self.arrivals._process.is_alive)):
            raise LenskiError("this simulation broke off within a day and cannot go on")
        self._pause = Moment(self.env, self.env.now if self.extinct else last, Turn.PAUSE)
        try:
            while not self._pause.processed:
                self.env.step()
        finally:
            self._pause = None

    def stop(self) -> None:
        """From a process: end :meth:`run` at this moment. It can be continued."""
        if self._pause is not None:
            self._pause = Moment(self.env, self.env.now, Turn.PAUSE)

    def at(self, day: float) -> simpy.Event:
        """For a process to yield: wake on that day, after its transfer."""
        return Moment(self.env, number("day", day, least=self.env.now))

    def next_event(self, kinds: EventTypes = Event) -> simpy.Event:
        """For a process to yield: wake at the next such event, which the ``yield`` gives."""
        return self.bus._next(event_types(kinds))

    def change(self, **changes: Any) -> None:
        """Change the model from now on, by any name that :meth:`Model.replace` accepts."""
        model = self._model.replace(**changes)
        for name in ("start", "epistasis"):
            if getattr(model, name) != getattr(self._model, name):
                raise InputError(f"{name} cannot change during a run: the cells were shaped by it")
        self._able(Adjustable, "change the model during a run")._adopt(model)
        self._last_change = self._day, self._generations()
        self._model = model
        self.arrivals._adopt(model, self.env.now)
        self._log("change", **changes)

    def bottleneck(self, cells: int) -> None:
        """Keep only so many of today's founders, at random. They regrow to a full flask."""
        cells = whole("cells", cells)
        population = self._able(Cellular, "impose a bottleneck")
        self._log("bottleneck", cells=cells)
        population._bottleneck(cells)
        self._deliver_if_paused()

    def add_mutant(
        self, *, effect: float = 0.0, cells: int = 1, mutator: float | None = None
    ) -> int:
        """Give a new mutation to so many cells of the commonest genotype, and return its id.

        :param effect: what it adds to their growth rate.
        :param mutator: the factor on their mutation rates, if the mutation is to set one.
        """
        effect, cells = number("effect", effect, most=100), whole("cells", cells, least=1)
        mutator = None if mutator is None else number("mutator", mutator, above=0)
        id: int = self._able(Cellular, "add a mutant")._add_mutant(effect, cells, mutator)
        self._log("add_mutant", id=id, effect=effect, cells=cells, mutator=mutator)
        return id

    def freeze(self, cells: int | None = None) -> Sample:
        """Copy so many of today's founders, or all. The run goes on as if nothing had happened."""
        cells = None if cells is None else whole("cells", cells, least=1)
        sample: Sample = self._able(Cellular, "freeze a sample")._sample(cells, self._freezer_rng)
        self._log("freeze", cells=int(sample.cells))
        return sample

    def _live(self) -> Process:
        """The day process: leap to the next moment that anyone needs."""
        while True:
            yield Moment(self.env, self.env.now, Turn.LEAP)
            if self.extinct:
                break
            until = self.env.peek()
            reached, fitness = self._population.advance(until)
            days = self._checked_leap(until, reached, fitness)
            yield Moment(self.env, reached, Turn.TRANSFER)
            if len(days):
                self._history.append(days)
                self._day += len(days)
                self._on_leap(len(days))
        self.stop()

    def _checked_leap(self, until: float, reached: float, fitness: Any) -> Floats:
        days, name = np.array(fitness, float), type(self.strategy).__name__
        if not self.env.now < reached <= until or days.shape != (int(reached) - self._day,):
            raise InputError(
                f"{name} was to advance from day {self.env.now:g} to at most {until:g} with one "
                f"fitness for each whole day, but reached {reached:g} with {days.size}"
            )
        if not (math.isfinite(days.sum()) or self.extinct):
            raise InputError(f"{name} gave a fitness that is not finite, by day {reached:g}")
        return days

    def _able(self, ability: type, wish: str) -> Any:
        if not isinstance(self._population, ability):
            raise InputError(f"{type(self.strategy).__name__} cannot {wish}; use Cannings")
        return self._population

    def _log(self, action: str, **details: Any) -> None:
        self.bus.publish(
            Intervention(
                replicate=self.replicate,
                day=self._no_earlier(self._day),
                action=action,
                details=to_plain(details),
            )
        )
        self._deliver_if_paused()

    def _deliver_if_paused(self) -> None:
        """While it runs, the clock delivers after each step."""
        if self._pause is None:
            self.bus._deliver()

    def _no_earlier(self, day: int) -> float:
        """The date of an event: the day of its transfer, or now if a script came after that."""
        return day if day >= self.env.now else self.env.now

    def _generations(self) -> float:
        """Doublings so far, each day at the dilution that it had."""
        day, generations = self._last_change
        return generations + (self._day - day) * math.log2(self._model.dilution)

    def _stream(self, purpose: Stream, *more: int) -> np.random.Generator:
        return stream(self.seed, self.replicate, purpose, *more)

    @functools.cached_property
    def _freezer_rng(self) -> np.random.Generator:
        return self._stream(Stream.FREEZER)

    def _state(self) -> dict[str, Any]:
        """Plain values and arrays from which :meth:`_restored` goes on exactly."""
        return {
            "seed": self.seed,
            "replicate": self.replicate,
            "now": self.env.now,
            "trajectory": self.trajectory,
            "counts": dict(self.bus.counts),
            "freezer_rng": self._freezer_rng.bit_generator.state,
            "arrivals": self.arrivals._state(),
            "population": self._able(Adjustable, "be checkpointed")._state(),
        }

    @classmethod
    def _restored(cls, model: Model, strategy: Strategy, state: dict[str, Any]) -> "Simulation":
        sim = cls.__new__(cls)
        sim._begin(model, strategy, state["seed"], state["replicate"], state["now"])
        sim._history = [np.array(state["trajectory"], float)]
        sim.bus.counts.update(state["counts"])
        sim._freezer_rng.bit_generator.state = state["freezer_rng"]
        sim.arrivals._restore(state["arrivals"])
        sim._able(Adjustable, "be checkpointed")._restore(state["population"])
        return sim

    def _facts(self) -> dict[str, Any]:
        return {
            "model": self._model,
            "strategy": type(self.strategy).__name__,
            "seed": f"{self.seed}, replicate {self.replicate}",
            "day": self._day,
            "fitness": "extinct" if self.extinct else f"{self.fitness:.4f}",
        }


def check_strategy(strategy: Any) -> Strategy:
    if isinstance(strategy, type) or not hasattr(strategy, "populate"):
        raise InputError(
            "strategy must be Cannings(), Thinning(), GerrishLenski() or an object with a "
            f"populate method, not {strategy!r}"
        )
    return strategy  # type: ignore[no-any-return]
