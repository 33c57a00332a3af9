"""The paper's heuristics. They differ in one rule: who wins when two contenders meet."""

import attrs

from lenski_sim.engine.experiment import Experiment
from lenski_sim.engine.population import Population
from lenski_sim.facade import Facade, implementation
from lenski_sim.strategies.heuristics.population import HeuristicPopulation


@attrs.frozen
class Thinning:
    """A contender that arrives during another's dead time is killed, whatever its effect."""

    def populate(self, sim: Facade[Experiment]) -> Population:
        return HeuristicPopulation(implementation(sim), overtakes=lambda newcomer, leader: False)


@attrs.frozen
class GerrishLenski:
    """A newcomer of larger effect kills the leader and takes its place; any other is killed."""

    def populate(self, sim: Facade[Experiment]) -> Population:
        return HeuristicPopulation(
            implementation(sim), overtakes=lambda newcomer, leader: newcomer > leader
        )
