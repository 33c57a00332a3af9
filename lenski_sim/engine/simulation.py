"""What a script can do with one replicate."""

import copy
from typing import Any

import numpy as np
import simpy

from lenski_sim import display, files
from lenski_sim.checks import number, whole
from lenski_sim.engine import processes, snapshot
from lenski_sim.engine.arrivals import Arrivals
from lenski_sim.engine.bus import Bus
from lenski_sim.engine.clock import Moment
from lenski_sim.engine.events import Event, EventTypes, event_types
from lenski_sim.engine.experiment import Experiment
from lenski_sim.engine.population import Cellular
from lenski_sim.engine.randomness import checked_seed
from lenski_sim.engine.strategy import Strategy, as_strategy
from lenski_sim.errors import InputError
from lenski_sim.fronts import Front, behind, fronted
from lenski_sim.model import Floats, Model, Sample
from lenski_sim.model.model import PARAMETERS, check_model

MAX_DAYS = 100_000_000


class Simulation(Front[Experiment], display.Facts):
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
        super().__init__(Experiment(check_model(model), as_strategy(strategy), *key))
        set_going(self)

    @property
    def model(self) -> Model:
        """The model now; see :meth:`change`."""
        return self._behind.model

    @property
    def strategy(self) -> Strategy:
        strategy: Strategy = self._behind.strategy
        return strategy

    @property
    def seed(self) -> int:
        return self._behind.seed

    @property
    def replicate(self) -> int:
        return self._behind.replicate

    @property
    def env(self) -> simpy.Environment:
        """The SimPy environment. Its time is in days."""
        return self._behind.clock

    @property
    def rng(self) -> np.random.Generator:
        """The strategy's random stream. A script that draws from it changes the run."""
        return self._behind.rng

    @property
    def bus(self) -> Bus:
        return Bus(self._behind.bus)

    @property
    def arrivals(self) -> Arrivals:
        return Arrivals(self._behind.supply)

    @property
    def day(self) -> int:
        """The number of transfers so far."""
        return self._behind.history.day

    @property
    def fitness(self) -> float:
        """The fitness now; NaN once the population is extinct."""
        return self._behind.population.fitness

    @property
    def trajectory(self) -> Floats:
        """The fitness on each day from day 0, as it was before any intervention of that day."""
        return self._behind.history.trajectory

    @property
    def cells(self) -> int:
        """How many founders there are now."""
        return self._behind.cellular("count cells").cells

    @property
    def sizes(self) -> Floats:
        """The number of founders on each day, as :attr:`trajectory` has their fitness."""
        self._behind.cellular("count cells")
        return self._behind.history.sizes

    @property
    def extinct(self) -> bool:
        """Whether no cell is left that can divide."""
        return self._behind.extinct

    def run(self, days: int) -> None:
        """Run for so many more days, or until a process stops the run or the population dies."""
        last = self.day + whole("days", days, most=MAX_DAYS)
        self._behind.run_until(whole("days in all", last, most=MAX_DAYS))

    def stop(self) -> None:
        """From a process: end :meth:`run` at this moment. It can be continued."""
        self._behind.stop()

    def at(self, day: float) -> simpy.Event:
        """For a process to yield: wake on that day, after its transfer."""
        return Moment(self._behind.clock, number("day", day, least=self.env.now))

    def next_event(self, kinds: EventTypes = Event) -> simpy.Event:
        """For a process to yield: wake at the next such event, which the ``yield`` gives."""
        return self._behind.bus.next_event(event_types(kinds))

    def change(self, **changes: Any) -> None:
        """Change the model from now on, by any name that :meth:`Model.replace` accepts."""
        self._behind.adopt(self.model.replace(**changes))
        self._behind.log("change", **changes)

    def bottleneck(self, cells: int) -> None:
        """Keep only so many of today's founders, at random. They regrow to a full flask."""
        cells = whole("cells", cells)
        population = self._behind.cellular("impose a bottleneck")
        population.end_step()
        self._behind.log("bottleneck", cells=cells)
        population.bottleneck(cells)
        self._behind.deliver_if_paused()

    def add_mutant(
        self, *, effect: float = 0.0, cells: int = 1, mutator: float | None = None
    ) -> int:
        """Give a new mutation to so many cells of the commonest genotype, and return its id.

        :param effect: what it adds to their growth rate.
        :param mutator: the factor on their mutation rates, if the mutation is to set one.
        """
        effect, cells = number("effect", effect, most=100), whole("cells", cells, least=1)
        mutator = None if mutator is None else number("mutator", mutator, above=0)
        id = self._behind.cellular("add a mutant").add_mutant(effect, cells, mutator)
        self._behind.log("add_mutant", id=id, effect=effect, cells=cells, mutator=mutator)
        return id

    def add_cells(self, sample: Sample) -> None:
        """Add all the cells of a sample to today's founders.

        A genotype that is here already gains them. Any other is an ``immigrant``, with an id and
        events like a mutation's: if it takes over, that is an :class:`Establishment`.
        """
        if not isinstance(sample, Sample):
            raise InputError(f"add_cells needs a Sample, such as freeze gives, not {sample!r}")
        self._behind.cellular("add cells").add_cells(sample)
        self._behind.log("add_cells", cells=int(sample.cells), genotypes=len(sample.genotypes))

    def freeze(self, cells: int | None = None) -> Sample:
        """Copy so many of today's founders, or all. The run goes on as if nothing had happened."""
        cells = None if cells is None else whole("cells", cells, least=1)
        sample = self._behind.cellular("freeze a sample").sample(cells, self._behind.freezer_rng)
        self._behind.log("freeze", cells=int(sample.cells))
        return sample

    def fork(self, *, seed: int | None = None) -> "Simulation":
        """A copy with the same past and cells, but without processes or observers.

        :param seed: of its future. By default each fork has another, derived from this run's.
            With this run's own seed, the copy goes on exactly as this run would.
        """
        state = copy.deepcopy(snapshot.take(self._behind))
        seed = self._behind.seed_of_a_fork() if seed is None else checked_seed(seed)
        twin = restored(self.model, self.strategy, state)
        if seed != self.seed:
            behind(twin).reseed(seed)
        return twin

    def save(self, path: files.PathLike, *, overwrite: bool = False) -> None:
        """Write all that it needs to go on exactly. Processes and observers are not saved."""
        snapshot.write(self._behind, path, overwrite=overwrite)

    @classmethod
    def load(cls, path: files.PathLike, **code: Any) -> "Simulation":
        """Read what :meth:`save` wrote. No code in the file is ever run.

        :param code: any part of the model that was your own code, such as ``environment=drug``.
        """
        parts = snapshot.read(path, code)
        with files.reading(path):
            return restored(*parts)

    def _advice(self, name: str) -> str:
        example = name if name in PARAMETERS else "dilution"
        return f"; to change the model during a run, call sim.change({example}=…)"

    def _facts(self) -> dict[str, Any]:
        return {
            "model": self.model,
            "strategy": self._behind.strategy_name,
            "seed": f"{self.seed}, replicate {self.replicate}",
            "day": self.day,
            "fitness": "extinct" if self.extinct else f"{self.fitness:.4f}",
        }


def set_going(sim: Simulation) -> None:
    """Found the population, and start the processes that every run has."""
    experiment = behind(sim)
    experiment.launch(processes.arrivals(experiment.clock, experiment.supply))
    experiment.population = sim.strategy.populate(sim)
    is_cellular = isinstance(experiment.population, Cellular)
    experiment.history.begin(sim.fitness, sim.cells if is_cellular else 0)
    experiment.launch(processes.days(experiment))


def restored(model: Model, strategy: Strategy, state: dict[str, Any]) -> Simulation:
    set_going(sim := fronted(Simulation, snapshot.blank(model, strategy, state)))
    snapshot.fill(behind(sim), model, state)
    return sim
