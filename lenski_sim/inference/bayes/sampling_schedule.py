"""What is read off each simulated population, and when. It runs on the workers."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from lenski_sim.engine.clock import Process
from lenski_sim.engine.randomness import Stream, stream
from lenski_sim.errors import InputError
from lenski_sim.facade import implementation
from lenski_sim.model import Floats
from lenski_sim.runs.job import Reduce, Replicate
from lenski_sim.simulation import Simulation

#: Each simulated experiment is measured this often, with fresh noise and neutral mutations.
NOISE_DRAWS = 6
POPULATIONS = "populations in the experiment"
RATES = [f"neutral rate, take {draw}" for draw in range(NOISE_DRAWS)]


def column(kind: str, day: int, clone: int = 0, draw: int = 0) -> str:
    """A reading's name among the stored simulations."""
    return f"{kind} on day {day}" + (f", clone {clone}, take {draw}" if kind == "mutations" else "")


@attrs.frozen(kw_only=True, eq=False)
class Schedule:
    populations: int
    fitness_days: list[int]
    marker_days: list[int]
    #: How many on each day.
    clones: dict[int, int]
    #: By the name of their column.
    statistics: Mapping[str, Reduce]
    #: Experiments × draws of the noise.
    neutral_rates: Floats

    @property
    def columns(self) -> list[str]:
        return [
            *(column("fitness", day) for day in self.fitness_days),
            *(column("marker_ratios", day) for day in self.marker_days),
            *(name for day in self.clones for name in self._clone_columns(day)),
            *self.statistics,
        ]

    def watch(self, sim: Simulation) -> dict[str, Any]:
        readings: dict[str, Any] = {}
        if self.marker_days or self.clones:
            sim.env.process(self._sample(sim, readings))
        return readings

    def read(self, done: Replicate) -> dict[str, Any]:
        """A reading is NaN if the population ended before its day."""
        readings: dict[str, Any] = dict.fromkeys(self.columns, np.nan) | done.observers[0]
        fitness = done.fitness
        readings |= {
            column("fitness", day): fitness[day] for day in self.fitness_days if day < len(fitness)
        }
        for name, statistic in self.statistics.items():
            with implementation(done.sim).tolerating_extinction():
                readings[name] = _as_number(name, statistic(done))
        rates = self.neutral_rates[done.sim.replicate // self.populations]
        return {POPULATIONS: self.populations, **dict(zip(RATES, rates, strict=True)), **readings}

    def _sample(self, sim: Simulation, readings: dict[str, Any]) -> Process:
        # Numba takes a while to load, so it waits until it is needed.
        from lenski_sim.strategies.cells.clones import CloneSampler

        experiment = implementation(sim)
        population = experiment.cell_population("give clones or markers")
        rates = self.neutral_rates[sim.replicate // self.populations]
        sampler = CloneSampler(
            experiment, rates, stream(sim.seed, sim.replicate, Stream.SEQUENCING)
        )
        for day in sorted({*self.marker_days, *self.clones}):
            yield sim.at(day)
            if sim.extinct:
                return
            if day in self.marker_days:
                genotypes = population.genotypes()
                marked = genotypes["cells"][genotypes["marker"] == 0].sum()
                readings[column("marker_ratios", day)] = marked / genotypes["cells"].sum()
            if day in self.clones:
                counts = sampler.pick(self.clones[day])
                readings |= zip(self._clone_columns(day), counts.ravel(), strict=True)

    def _clone_columns(self, day: int) -> list[str]:
        clones = range(self.clones[day])
        return [
            column("mutations", day, clone, draw) for clone in clones for draw in range(NOISE_DRAWS)
        ]


def _as_number(name: str, value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(f"the {name} must return a number, not {value!r}") from None
