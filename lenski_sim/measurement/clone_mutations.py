"""Sequenced clones: the number of mutations in random cells."""

import functools
from typing import Any

import attrs
import numpy as np

from lenski_sim.engine.experiment import Experiment
from lenski_sim.engine.randomness import Stream, stream
from lenski_sim.measurement.design import Design, sequenced_generations
from lenski_sim.measurement.observation_model import ObservationModel
from lenski_sim.measurement.readings import Indices, Probe, Readings, Recording
from lenski_sim.measurement.sampling import pick_cells
from lenski_sim.model import Floats


def clone_column(day: int, clone: int = 0) -> str:
    """Release 1.1 stored further takes of each clone, with other neutral mutations."""
    return f"mutations on day {day}, clone {clone}, take 0"


@attrs.frozen
class CloneProbe:
    #: How many on each day.
    clones: dict[int, int]

    @property
    def days(self) -> list[int]:
        return list(self.clones)

    @property
    def columns(self) -> list[str]:
        return [clone_column(day, k) for day, count in self.clones.items() for k in range(count)]

    def start(self, experiment: Experiment, neutral_rate: float) -> Recording:
        return _Counts(experiment, neutral_rate, self.clones)


class _Counts(Recording):
    def __init__(self, experiment: Experiment, neutral_rate: float, clones: dict[int, int]) -> None:
        # Numba takes a while to load, so it waits until it is needed.
        from lenski_sim.strategies.cells.clones import CloneSampler

        super().__init__()
        self._rng = stream(experiment.seed, experiment.replicate, Stream.SEQUENCING)
        self._sampler, self._clones = CloneSampler(experiment, neutral_rate, self._rng), clones

    def look(self, day: int) -> None:
        pick = functools.partial(pick_cells, count=self._clones[day], rng=self._rng)
        for clone, count in enumerate(self._sampler.count_mutations(pick)):
            self._readings[clone_column(day, clone)] = count


class CloneMutations(ObservationModel):
    kind = value = noun = "mutations"
    repeat = "clone"
    resolution = 0.07

    @classmethod
    def probe_on(cls, rows: dict[int, int]) -> Probe:
        return CloneProbe(rows)

    @classmethod
    def planned(cls, design: Design) -> Floats:
        return np.repeat(sequenced_generations(design), design.clones)

    @classmethod
    def mock(cls, design: Design, dilution: float, readings: Readings, rng: Any) -> Floats:
        return _counts(readings, cls.planned_days(design, dilution))

    def measure(self, readings: Readings, rows: Indices, noise: Floats, rng: Any) -> Floats:
        return _counts(readings, self.days[rows])

    def scaled(self, values: Floats) -> Floats:
        return np.sqrt(values + 3 / 8)

    def unscaled(self, values: Floats) -> Floats:
        return np.asarray(np.maximum(np.maximum(values, 0) ** 2 - 3 / 8, 0))


def _counts(readings: Readings, days: Indices) -> Floats:
    """A day that is repeated stands for another clone each time."""
    clones = np.arange(len(days)) - np.searchsorted(days, days)
    return readings.numbers([clone_column(*one) for one in zip(days, clones, strict=True)])
