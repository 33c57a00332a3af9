"""Marker ratios: the share of the first marker, as colonies or reads of an unknown number."""

import math
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from lenski_sim.engine.experiment import Experiment
from lenski_sim.measurement.design import Design
from lenski_sim.measurement.noisy_series import NoisySeries
from lenski_sim.measurement.readings import Indices, Probe, Readings, Recording
from lenski_sim.measurement.sampling import draw_reads
from lenski_sim.model import Floats

if TYPE_CHECKING:
    import pandas as pd


def marker_column(day: int) -> str:
    return f"marker_ratios on day {day}"


@attrs.frozen
class MarkerProbe:
    days: list[int]

    @property
    def columns(self) -> list[str]:
        return [marker_column(day) for day in self.days]

    def start(self, experiment: Experiment, neutral_rate: float) -> Recording:
        return _Shares(experiment)


class _Shares(Recording):
    def __init__(self, experiment: Experiment) -> None:
        super().__init__()
        self._population = experiment.cell_population("give markers")

    def look(self, day: int) -> None:
        genotypes = self._population.genotypes()
        marked = genotypes["cells"][genotypes["marker"] == 0].sum()
        self._readings[marker_column(day)] = marked / genotypes["cells"].sum()


class MarkerRatios(NoisySeries):
    """Either marker may win, so what counts is how far a population has moved from its start."""

    kind, value, noun = "marker_ratios", "frequency", "marker divergence"
    resolution = 0.005

    def __init__(self, table: "pd.DataFrame") -> None:
        super().__init__(table)
        # A lost marker has no noise, so the scatter says little of the others'.
        self.noise_range = self._rough_noise(is_only_noise=False)

    @classmethod
    def probe_on(cls, rows: dict[int, int]) -> Probe:
        return MarkerProbe(list(rows))

    @classmethod
    def planned(cls, design: Design) -> Floats:
        return np.repeat(design.generations, int(design.markers))

    @classmethod
    def planned_noise(cls, design: Design, dilution: float) -> float:
        return 0.5 / math.sqrt(design.marker_colonies)

    @classmethod
    def mock(cls, design: Design, dilution: float, readings: Readings, rng: Any) -> Floats:
        return _scored(readings, cls.planned_days(design, dilution), design.marker_colonies, rng)

    def measure(self, readings: Readings, rows: Indices, noise: Floats, rng: Any) -> Floats:
        colonies = np.ceil(0.25 / noise**2).astype(np.int64)[:, None]
        return _scored(readings, self.days[rows], colonies, rng)

    def scaled(self, values: Floats) -> Floats:
        return np.arcsin(np.sqrt(values))

    def unscaled(self, values: Floats) -> Floats:
        """So that from an even mixture to the loss of a marker is 1."""
        return np.maximum(values, 0) / (math.pi / 4)

    def shown(self) -> "pd.DataFrame":
        angles = self.scaled(self.observed)
        starts = angles[np.searchsorted(self.slots, self.slots)]
        return super().shown().assign(value=self.unscaled(np.abs(angles - starts)))

    def _compared(self, course: Floats) -> dict[str, Floats]:
        """Changes are left out, since they end for good once a marker is lost."""
        return {"spread": np.abs(course)}

    def _time_course(self, means: Floats) -> Floats:
        """From the first measurement, and in the direction of the last."""
        measured = np.flatnonzero(~np.isnan(means).all(axis=0))
        if not len(measured):
            return means[:, 1:]
        course = means - means[:, measured[:1]]
        return np.asarray(np.copysign(1, course[:, measured[-1:]]) * course[:, 1:])


def _scored(readings: Readings, days: Indices, colonies: Any, rng: np.random.Generator) -> Floats:
    truth = readings.numbers([marker_column(day) for day in days])
    counted = draw_reads(np.nan_to_num(truth).clip(max=1), colonies, rng)
    return np.where(np.isnan(truth), np.nan, counted / colonies)
