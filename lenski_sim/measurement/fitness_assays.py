"""Fitness assays: the population's fitness, with log-normal noise."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from lenski_sim.engine.experiment import Experiment
from lenski_sim.measurement.design import Design
from lenski_sim.measurement.noisy_series import NoisySeries
from lenski_sim.measurement.readings import Indices, Probe, Readings, Recording
from lenski_sim.measurement.sampling import count_colonies
from lenski_sim.model import Floats

if TYPE_CHECKING:
    import pandas as pd

#: A period's own noise counts as much as the whole table's once it has so many contrasts.
_CONTRASTS_TO_TRUST = 20
_NEWTON_STEPS = 6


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
    repeat = "assay"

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
    def probe_on(cls, rows: dict[int, int]) -> Probe:
        return FitnessProbe(list(rows))

    @classmethod
    def planned(cls, design: Design) -> Floats:
        return np.repeat(design.generations, design.assays)

    @classmethod
    def planned_noise(cls, design: Design, dilution: float) -> float:
        if design.colonies is None:
            return design.assay_noise or 0.0
        # The logarithm of each of the four counts has a variance of 2 ÷ colonies.
        return math.sqrt(8 / design.colonies) / math.log(dilution)

    @classmethod
    def mock(cls, design: Design, dilution: float, readings: Readings, rng: Any) -> Floats:
        truth = readings.numbers(list(map(fitness_column, cls.planned_days(design, dilution))))
        if design.colonies is None:
            return with_assay_noise(truth, design.assay_noise, rng)
        return from_colonies(truth, dilution, design.colonies, rng)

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


def from_colonies(
    fitness: Floats, dilution: float, colonies: float, rng: np.random.Generator
) -> Floats:
    """As `compete` measures it for an even mixture. It is NaN where that has no answer."""
    rate, is_known = np.nan_to_num(fitness), ~np.isnan(fitness)
    # The flask is full at this time. Newton's steps approach it from above, as growth is convex.
    time = math.log(2 * dilution) / np.maximum(rate, 1)
    for _ in range(_NEWTON_STEPS):
        share = 1 / (1 + np.exp((1 - rate) * time))
        excess = np.logaddexp(rate * time, time) - math.log(2 * dilution)
        time -= excess / (share * rate + 1 - share)
    even = np.full(share.shape, 0.5)
    counts = count_colonies(colonies * np.array([[even, even], [share, 1 - share]]), rng)
    with np.errstate(divide="ignore", invalid="ignore"):
        evolved, reference = growth = log_growth(counts[0], counts[1], math.log(dilution))
        is_known &= (np.isfinite(growth) & (growth > 0)).all(axis=0)
        return np.where(is_known, evolved / reference, np.nan)


def log_growth(initial: Any, final: Any, log_dilution: float) -> Any:
    """A competitor's Malthusian parameter, from its colonies on two plates."""
    return np.log(np.divide(final, initial)) + log_dilution
