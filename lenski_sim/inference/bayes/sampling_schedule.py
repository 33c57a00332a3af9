"""What is read off each simulated population, and when. It runs on the workers."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from lenski_sim.engine.clock import Process
from lenski_sim.engine.population import CellPopulation
from lenski_sim.errors import InputError
from lenski_sim.facade import implementation
from lenski_sim.measurement.readings import Probe, Recording
from lenski_sim.runs.job import Reduce, Replicate
from lenski_sim.simulation import Simulation

#: One of the user's `simulations` is so many populations, whatever the experiment has.
POPULATIONS_EACH = 4
#: The columns that hold that number, and the rate of the neutral mutations that were added.
POPULATIONS, NEUTRAL_RATE = "populations in the experiment", "neutral rate, take 0"


@attrs.frozen(kw_only=True, eq=False)
class Schedule:
    days: int
    probes: Sequence[Probe]
    #: By the name of their column.
    statistics: Mapping[str, Reduce] = attrs.field(factory=dict)
    #: For each replicate, per daughter cell.
    neutral_rates: Sequence[float] = ()

    @property
    def columns(self) -> list[str]:
        return [*(name for probe in self.probes for name in probe.columns), *self.statistics]

    def watch(self, sim: Simulation) -> list[Recording]:
        rate = self.neutral_rates[sim.replicate]
        recordings = [probe.start(implementation(sim), rate) for probe in self.probes]
        sim.env.process(self._sample(sim, recordings))
        return recordings

    def read(self, done: Replicate) -> dict[str, Any]:
        """A reading is NaN if the population ended before its day."""
        readings: dict[str, Any] = dict.fromkeys(self.columns, np.nan)
        for recording in done.observers[0]:
            readings |= recording.readings()
        for name, statistic in self.statistics.items():
            with implementation(done.sim).tolerating_extinction():
                readings[name] = as_number(name, statistic(done))
        rate = self.neutral_rates[done.sim.replicate]
        return {POPULATIONS: POPULATIONS_EACH, NEUTRAL_RATE: rate, **readings}

    def _sample(self, sim: Simulation, recordings: list[Recording]) -> Process:
        population = implementation(sim).population
        for day in sorted({self.days, *(day for probe in self.probes for day in probe.days)}):
            if isinstance(population, CellPopulation):
                population.end_step_on(day)
            yield sim.at(day)
            if sim.extinct:
                return
            for probe, recording in zip(self.probes, recordings, strict=True):
                if day in probe.days:
                    recording.look(day)


def as_number(name: str, value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(f"the {name} must return a number, not {value!r}") from None
