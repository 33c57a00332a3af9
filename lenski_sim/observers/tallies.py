"""Observers that count, at no cost to the run. Each counts from the moment it is made."""

from collections import Counter
from typing import Any

from lenski_sim.engine.events import MUTATION_EVENTS, Kill
from lenski_sim.engine.population import Cellular
from lenski_sim.engine.simulation import Simulation

POLYMORPHISM_LEVELS = ("1", "2", "3", "4+")


class Counts:
    """Counts events."""

    def __init__(self, sim: Simulation) -> None:
        #: Kills by whether the killer arrived ``earlier`` or ``later`` than its victim.
        self.kills = {"earlier": 0, "later": 0}
        self._all, self._before = sim.bus.counts, sim.bus._delivered()
        sim.bus.subscribe(Kill, self._count_kill)

    @property
    def totals(self) -> dict[str, int]:
        """Events by name."""
        return {kind.name: 0 for kind in MUTATION_EVENTS} | dict(self._all - self._before)

    def _count_kill(self, kill: Kill) -> None:
        self.kills[kill.by] += 1

    def _state(self) -> dict[str, Any]:
        return {"kills": self.kills, "before": dict(self._before)}

    def _restore(self, state: dict[str, Any]) -> None:
        self.kills, self._before = state["kills"], Counter(state["before"])

    def __repr__(self) -> str:
        return f"<Counts {self.totals}, kills {self.kills}>"


class Polymorphism:
    """Counts days by how many classes hold at least 20% of the founders. Needs ``Cannings``."""

    def __init__(self, sim: Simulation) -> None:
        self._population = sim._able(Cellular, "measure polymorphism")
        self._before = self._population._polymorphism()

    @property
    def shares(self) -> dict[str, float]:
        """The shares of days with 1, 2, 3 and 4+ such classes. The remaining days had none."""
        days = self._population._polymorphism() - self._before
        shares = days[1:] / max(days.sum(), 1)
        return dict(zip(POLYMORPHISM_LEVELS, shares.tolist(), strict=True))

    def _state(self) -> dict[str, Any]:
        return {"before": self._before}

    def _restore(self, state: dict[str, Any]) -> None:
        self._before = state["before"]

    def __repr__(self) -> str:
        return f"<Polymorphism {self.shares}>"
