"""The quick strategy that is accurate at any supply of mutations."""

import attrs

from lenski_sim.engine.experiment import Experiment
from lenski_sim.engine.population import Population
from lenski_sim.facade import Facade, implementation
from lenski_sim.strategies.cells.neutral_sources import can_overlay
from lenski_sim.validation import number_field


@attrs.frozen(kw_only=True)
class Branching:
    """Tens of days in one draw, an approximation. Honours every part of a model.

    Where a long step is not safe, as in a small flask, it takes the exact days of ``Cannings``.
    In an environment or with a trait, all its days are exact. In a large flask, it lays neutral
    mutations on the genealogy afterwards instead of simulating them.

    :param tolerance: the share of the flask that the descendants of one very fit cell may be
        expected to reach within a step. A smaller one gives shorter steps, and at last exact days.
        It is at most 0.02, so that dozens of lines outlive any step.
    """

    tolerance: float = number_field(0.01, above=0, most=0.02)

    def populate(self, sim: Facade[Experiment]) -> Population:
        # Numba takes a while to load, so it waits until it is needed.
        from lenski_sim.strategies.cells.branching_population import BranchingPopulation

        experiment = implementation(sim)
        if experiment.draws_version > 1 and can_overlay(experiment.model, self.tolerance):
            from lenski_sim.strategies.cells.overlaid_population import OverlaidPopulation

            return OverlaidPopulation(experiment, self.tolerance)
        return BranchingPopulation(experiment, self.tolerance)
