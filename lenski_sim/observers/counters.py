"""Observers that count, at no cost to the run. Each counts from the moment it is made."""

import numpy as np
from numpy.typing import NDArray

from lenski_sim.engine.events import MUTATION_EVENTS, Kill
from lenski_sim.facade import NoNewAttributes, implementation
from lenski_sim.simulation import Simulation

POLYMORPHISM_LEVELS = ("1", "2", "3", "4+")


class Counts(NoNewAttributes):
    """Counts events."""

    def __init__(self, sim: Simulation) -> None:
        self._kills = {"earlier": 0, "later": 0}
        self._all, self._before = sim.bus.counts, implementation(sim).bus.delivered()
        sim.bus.subscribe(Kill, self._count_kill)

    @property
    def kills(self) -> dict[str, int]:
        """Kills by whether the killer arrived ``earlier`` or ``later`` than its victim."""
        return self._kills

    @property
    def totals(self) -> dict[str, int]:
        """Events by name."""
        return {kind.name: 0 for kind in MUTATION_EVENTS} | dict(self._all - self._before)

    def _count_kill(self, kill: Kill) -> None:
        self.kills[kill.by] += 1

    def __repr__(self) -> str:
        return f"<Counts {self.totals}, kills {self.kills}>"


class Polymorphism(NoNewAttributes):
    """Counts days by how many classes hold at least 20% of the founders. Not for the heuristics."""

    def __init__(self, sim: Simulation) -> None:
        self._population = implementation(sim).cell_population("measure polymorphism")
        self._before = self._population.polymorphism()

    @property
    def shares(self) -> dict[str, float]:
        """The shares of days with 1, 2, 3 and 4+ such classes. The remaining days had none."""
        return polymorphism_shares(self._population.polymorphism() - self._before)

    def __repr__(self) -> str:
        return f"<Polymorphism {self.shares}>"


def polymorphism_shares(days: NDArray[np.int64]) -> dict[str, float]:
    """From the number of days with 0, 1, 2, 3 and more common classes."""
    return dict(
        zip(POLYMORPHISM_LEVELS, (days[1:] / max(int(days.sum()), 1)).tolist(), strict=True)
    )
