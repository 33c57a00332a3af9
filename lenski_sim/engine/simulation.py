"""What a script can do with one replicate, and what a strategy does for it."""

from typing import Any, Protocol

import numpy as np
import simpy

from lenski_sim import display
from lenski_sim.checks import number, whole
from lenski_sim.engine import processes
from lenski_sim.engine.arrivals import Arrivals
from lenski_sim.engine.bus import Bus
from lenski_sim.engine.clock import Moment
from lenski_sim.engine.events import Event, EventTypes, event_types
from lenski_sim.engine.experiment import Experiment
from lenski_sim.engine.population import Population
from lenski_sim.engine.randomness import checked_seed
from lenski_sim.errors import InputError
from lenski_sim.fronts import Front, behind
from lenski_sim.model import Floats, Model, Sample
from lenski_sim.model.model import PARAMETERS, check_model

MAX_DAYS = 100_000_000


class Strategy(Protocol):
    """A way to simulate a model. It holds settings only, so replicates can share it."""

    def populate(self, sim: "Simulation") -> Population:
        """Found a population, or raise InputError if a part of ``sim.model`` cannot be honoured.

        Take mutations from ``sim.arrivals`` and chance from ``sim.rng``; publish on ``sim.bus``.
        """


#: Ours, which the package ``strategies`` enters: the engine lies below it.
NAMED_STRATEGIES: dict[str, Strategy] = {}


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

    def freeze(self, cells: int | None = None) -> Sample:
        """Copy so many of today's founders, or all. The run goes on as if nothing had happened."""
        cells = None if cells is None else whole("cells", cells, least=1)
        sample = self._behind.cellular("freeze a sample").sample(cells, self._behind.freezer_rng)
        self._behind.log("freeze", cells=int(sample.cells))
        return sample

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
    experiment.history.begin(np.array([sim.fitness], float))
    experiment.launch(processes.days(experiment))


def as_strategy(strategy: Any) -> Strategy:
    if isinstance(strategy, str):
        if strategy not in NAMED_STRATEGIES:
            choices = ", ".join(NAMED_STRATEGIES)
            raise InputError(f"strategy must be one of {choices}, not {strategy!r}")
        return NAMED_STRATEGIES[strategy]
    if isinstance(strategy, type) or not hasattr(strategy, "populate"):
        raise InputError(
            "strategy must be Cannings(), Branching(), Thinning(), GerrishLenski() or an object "
            f"with a populate method, not {strategy!r}"
        )
    return strategy  # type: ignore[no-any-return]
