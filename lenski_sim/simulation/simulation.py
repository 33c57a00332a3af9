"""What a script can do with one replicate."""

import copy
import math
from typing import Any, Protocol

import numpy as np
import simpy

from lenski_sim import display, files
from lenski_sim.engine import processes, snapshot
from lenski_sim.engine.arrivals import Arrivals
from lenski_sim.engine.bus import Bus
from lenski_sim.engine.clock import TimeoutAt
from lenski_sim.engine.events import Event, EventTypes, event_types
from lenski_sim.engine.experiment import Experiment
from lenski_sim.engine.history import MAX_DAYS
from lenski_sim.engine.population import CellPopulation, Population
from lenski_sim.engine.randomness import checked_seed
from lenski_sim.errors import InputError
from lenski_sim.facade import Facade, facade_for, implementation
from lenski_sim.messages import argument
from lenski_sim.model import Floats, Model, Sample, description, units
from lenski_sim.model.model import PARAMETERS, check_model
from lenski_sim.simulation import io
from lenski_sim.strategies.registry import FULL_STRATEGIES, as_strategy
from lenski_sim.validation import number, whole


class Strategy(Protocol):
    """A way to simulate a model. It holds settings only, so replicates can share it."""

    def populate(self, sim: "Simulation") -> Population:
        """Found a population, or raise InputError if a part of ``sim.model`` cannot be honoured.

        Take mutations from ``sim.arrivals`` and chance from ``sim.rng``; publish on ``sim.bus``.
        """


class Simulation(Facade[Experiment], display.Facts):
    """One population, to run, watch and act on.

    :param strategy: a strategy, or the name of one of ours.
    :param seed: if None, one is drawn and kept in :attr:`seed`.
    :param replicate: with the same seed, gives that replicate of :func:`simulate`.
    """

    def __init__(
        self,
        model: Model,
        strategy: Strategy | str = "cannings",
        *,
        seed: int | None = None,
        replicate: int = 0,
    ) -> None:
        key = checked_seed(seed), whole("replicate", replicate)
        super().__init__(
            Experiment(check_model(model), as_strategy(strategy), FULL_STRATEGIES, *key)
        )
        start_processes(self)

    @property
    def model(self) -> Model:
        """The model now; see :meth:`change`."""
        return self._impl.model

    @property
    def strategy(self) -> Strategy:
        strategy: Strategy = self._impl.strategy
        return strategy

    @property
    def seed(self) -> int:
        return self._impl.seed

    @property
    def replicate(self) -> int:
        return self._impl.replicate

    @property
    def env(self) -> simpy.Environment:
        """The SimPy environment. Its time is in days."""
        return self._impl.clock

    @property
    def rng(self) -> np.random.Generator:
        """The strategy's random stream. A script that draws from it changes the run."""
        return self._impl.rng

    @property
    def bus(self) -> Bus:
        return Bus(self._impl.bus)

    @property
    def arrivals(self) -> Arrivals:
        return Arrivals(self._impl.arrivals)

    @property
    def day(self) -> int:
        """The number of transfers so far."""
        return self._impl.history.day

    @property
    def fitness(self) -> float:
        """The fitness now; NaN once the population is extinct."""
        return self._impl.population.fitness

    @property
    def trajectory(self) -> Floats:
        """The fitness on each day from day 0, as it was before any intervention of that day."""
        return self._impl.history.trajectory

    @property
    def cells(self) -> int:
        """How many founders there are now."""
        return self._impl.cell_population("count cells").cells

    @property
    def sizes(self) -> Floats:
        """The number of founders on each day, as :attr:`trajectory` has their fitness."""
        self._impl.cell_population("count cells")
        return self._impl.history.sizes

    @property
    def extinct(self) -> bool:
        """Whether no cell is left that can divide."""
        return self._impl.extinct

    def run(self, days: int | None = None, *, generations: float | None = None) -> None:
        """Run for so many more days, or until a process stops the run or the population dies.

        :param generations: in place of days, at log₂γ a day and rounded to whole days.
        """
        units.require_one_duration(days, generations)
        days = days if generations is None else units.days_for(generations, self.model.dilution)
        last = self.day + whole("days", days, most=MAX_DAYS)
        self._impl.run_until(whole("days in all", last, most=MAX_DAYS))

    def stop(self) -> None:
        """From a process: end :meth:`run` at this moment. It can be continued."""
        self._impl.stop()

    def at(self, day: float | None = None, *, generation: float | None = None) -> simpy.Event:
        """For a process to yield: wake on that day, after its transfer.

        :param generation: in place of a day, the one nearest to it at the present dilution.
        """
        if (day is None) == (generation is None):
            raise InputError(f"say when: give {argument('day')} or {argument('generation')}")
        if generation is not None:
            now, per_day = self._impl.history.generations, math.log2(self.model.dilution)
            ahead = number("generation", generation, least=now - per_day) - now
            day = max(self.day + round(ahead / per_day), self.env.now)
        return TimeoutAt(self._impl.clock, number("day", day, least=self.env.now))

    def next_event(self, kinds: EventTypes = Event) -> simpy.Event:
        """For a process to yield: wake at the next such event, which the ``yield`` gives."""
        return self._impl.bus.next_event(event_types(kinds))

    def change(self, **changes: Any) -> None:
        """Change the model from now on, by any name that :meth:`Model.replace` accepts."""
        self._impl.adopt(self.model.replace(**changes))
        self._impl.log("change", **changes)

    def bottleneck(self, cells: int) -> None:
        """Keep only so many of today's founders, at random. They regrow to a full flask."""
        cells = whole("cells", cells)
        population = self._impl.cell_population("impose a bottleneck")
        population.end_step()
        self._impl.log("bottleneck", cells=cells)
        population.bottleneck(cells)
        self._impl.deliver_if_paused()

    def add_mutant(
        self, *, effect: float = 0.0, cells: int = 1, mutator: float | None = None
    ) -> int:
        """Give a new mutation to so many cells of the commonest genotype, and return its id.

        :param effect: what it adds to their growth rate.
        :param mutator: the factor on their mutation rates, if the mutation is to set one.
        """
        effect, cells = number("effect", effect, most=100), whole("cells", cells, least=1)
        mutator = None if mutator is None else number("mutator", mutator, above=0)
        id = self._impl.cell_population("add a mutant").add_mutant(effect, cells, mutator)
        self._impl.log("add_mutant", id=id, effect=effect, cells=cells, mutator=mutator)
        return id

    def add_cells(self, sample: Sample) -> None:
        """Add all the cells of a sample to today's founders.

        A genotype that is here already gains them. Any other is an ``immigrant``, with an id and
        events like a mutation's: if it takes over, that is an :class:`Establishment`.
        """
        if not isinstance(sample, Sample):
            raise InputError(f"add_cells needs a Sample, such as freeze gives, not {sample!r}")
        self._impl.cell_population("add cells").add_cells(sample)
        self._impl.log("add_cells", cells=int(sample.cells), genotypes=len(sample.genotypes))

    def freeze(self, cells: int | None = None) -> Sample:
        """Copy so many of today's founders, or all. The run goes on as if nothing had happened."""
        cells = None if cells is None else whole("cells", cells, least=1)
        sample = self._impl.cell_population("freeze a sample").sample(cells, self._impl.freezer_rng)
        self._impl.log("freeze", cells=int(sample.cells))
        return sample

    def fork(self, *, seed: int | None = None) -> "Simulation":
        """A copy with the same past and cells, but without processes or observers.

        :param seed: of its future. By default each fork has another, derived from this run's.
            With this run's own seed, the copy goes on exactly as this run would.
        """
        state = copy.deepcopy(snapshot.take(self._impl))
        seed = self._impl.seed_of_a_fork() if seed is None else checked_seed(seed)
        twin = restored(self.model, self.strategy, state)
        if seed != self.seed:
            implementation(twin).reseed(seed)
        return twin

    def save(self, path: files.PathLike, *, overwrite: bool = False) -> None:
        """Write all that it needs to go on exactly. Processes and observers are not saved."""
        io.write(self._impl, path, overwrite=overwrite)

    @classmethod
    def load(cls, path: files.PathLike, **code: Any) -> "Simulation":
        """Read what :meth:`save` wrote. No code in the file is ever run.

        :param code: any part of the model that was your own code, such as ``environment=drug``.
        """
        parts = io.read(path, code)
        with files.reading(path):
            return restored(*parts)

    def _advice(self, name: str) -> str:
        example = name if name in PARAMETERS else "dilution"
        return f"; to change the model during a run, call sim.change({example}=…)"

    def _facts(self) -> dict[str, Any]:
        return {
            **description.facts(self.model),
            "strategy": self._impl.strategy_name,
            "seed": f"{self.seed}, replicate {self.replicate}",
            "day": self.day,
            "fitness": "extinct" if self.extinct else f"{self.fitness:.4f}",
        }


def start_processes(sim: Simulation) -> None:
    """Found the population, and start the processes that every run has."""
    experiment = implementation(sim)
    experiment.launch(processes.arrivals(experiment.clock, experiment.arrivals))
    experiment.population = sim.strategy.populate(sim)
    is_cellular = isinstance(experiment.population, CellPopulation)
    experiment.history.begin(sim.fitness, sim.cells if is_cellular else 0)
    experiment.launch(processes.days(experiment))


def started(
    model: Model, strategy: Strategy, seed: int, replicate: int, draws_version: int, now: float = 0
) -> Simulation:
    """A new simulation from checked values, which may draw as an earlier release did."""
    experiment = Experiment(model, strategy, FULL_STRATEGIES, seed, replicate, now, draws_version)
    start_processes(sim := facade_for(Simulation, experiment))
    return sim


def restored(model: Model, strategy: Strategy, state: dict[str, Any]) -> Simulation:
    """The simulation of which a snapshot was taken."""
    # The first founders are about to be overwritten, so the user's environment must not see them.
    initial = model.replace(environment=None) if model.environment else model
    version = state.get("draws_version", 1)
    sim = started(initial, strategy, state["seed"], state["replicate"], version, state["now"])
    snapshot.restore(implementation(sim), model, state)
    return sim
