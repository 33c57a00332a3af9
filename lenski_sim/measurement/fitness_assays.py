"""Fitness assays: the population's fitness, with log-normal noise."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np

from lenski_sim.engine.experiment import Experiment
from lenski_sim.measurement.noisy_series import NoisySeries
from lenski_sim.measurement.observation_model import all_days
from lenski_sim.measurement.readings import Indices, Probe, Readings, Recording
from lenski_sim.model import Floats

if TYPE_CHECKING:
    import pandas as pd

#: A period's own noise counts as much as the whole table's once it has so many contrasts.
_CONTRASTS_TO_TRUST = 20


def fitness_column(day: int) -> str:
    return f"fitness on day {day}"


@attrs.frozen
class FitnessProbe:
    assay_days: list[int]
    #: The trajectory has every day, so no look is needed.
    days: Sequence[int] = ()

    @property
    def columns(self) -> list[str]:
        return [fitness_column(day) for day in self.assay_days]

    def start(self, experiment: Experiment, neutral_rate: float) -> Recording:
        return _Trajectory(experiment, self.assay_days)


class _Trajectory(Recording):
    def __init__(self, experiment: Experiment, days: list[int]) -> None:
        self._history, self._days = experiment.history, days

    def readings(self) -> dict[str, Any]:
        fitness = self._history.trajectory
        return {fitness_column(day): fitness[day] for day in self._days if day < len(fitness)}


class FitnessAssays(NoisySeries):
    kind = value = noun = "fitness"

    def __init__(self, table: "pd.DataFrame", *, common_reference: bool = False) -> None:
        """With a ``common_reference``, day 0 is a summary too: it tells the ancestor's fitness."""
        super().__init__(table)
        self._summarises_day_0 = common_reference and not self.days.all()
        squares = self._scatter() ** 2
        if self._has_repeats and squares.any():
            periods, size = self.row_periods[self._middles], self.last_period + 1
            own = np.bincount(periods, squares / squares.mean(), size) + _CONTRASTS_TO_TRUST
            variances = own / (np.bincount(periods, minlength=size) + _CONTRASTS_TO_TRUST)
            self._noise_by_row = np.sqrt(variances)[self.row_periods]
        self.noise_range = self._rough_noise(is_only_noise=self._has_repeats)

    @classmethod
    def probe(cls, tables: Sequence[Self]) -> Probe:
        return FitnessProbe(all_days(tables))

    @property
    def levels(self) -> list[str]:
        """The summaries that are means of log fitness, and so shift with the reference."""
        return [*self.periods, *self._day_0]

    @property
    def names(self) -> list[str]:
        return [*super().names, *self._day_0]

    @property
    def _day_0(self) -> list[str]:
        return ["fitness, generation 0"] if self._summarises_day_0 else []

    def measure(self, readings: Readings, rows: Indices, noise: Floats, rng: Any) -> Floats:
        truth = readings.numbers([fitness_column(day) for day in self.days[rows]])
        return with_assay_noise(truth, np.outer(noise, self._noise_by_row[rows]), rng)

    def summarise(self, values: Floats, rows: Indices) -> Floats:
        first = self.period_means(self.scaled(values), rows)[:, : len(self._day_0)]
        return np.hstack([super().summarise(values, rows), first])

    def in_units(self, name: str, values: Any) -> Any:
        return self.unscaled(values) if name in self.levels else super().in_units(name, values)

    def scaled(self, values: Floats) -> Floats:
        return np.log(np.maximum(values, 1e-3))  # A dying population's may be 0.

    def unscaled(self, values: Floats) -> Floats:
        return np.exp(values)


def with_assay_noise(fitness: Floats, noise: Any, rng: np.random.Generator) -> Floats:
    """``noise`` is the standard deviation of log fitness."""
    return np.asarray(fitness * np.exp(rng.standard_normal(fitness.shape) * noise))
