"""The exact strategy."""

import attrs

from lenski_sim.engine.experiment import Experiment
from lenski_sim.engine.population import Population
from lenski_sim.facade import Facade, implementation


@attrs.frozen
class Cannings:
    """Every cell, every day, exactly in distribution. Honours every part of a model."""

    def populate(self, sim: Facade[Experiment]) -> Population:
        # Numba takes a while to load, so it waits until it is needed.
        from lenski_sim.strategies.cells.exact_population import ExactPopulation

        return ExactPopulation(implementation(sim))
