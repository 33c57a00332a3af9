"""A time series whose noise is not stated, but shows in its scatter: fitness, or markers."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.measurement.observation_model import ObservationModel
from lenski_sim.measurement.readings import Indices
from lenski_sim.messages import argument
from lenski_sim.model import Floats

if TYPE_CHECKING:
    import pandas as pd

_LEAST_NOISE = 1e-4


class NoisySeries(ObservationModel):
    def __init__(self, table: "pd.DataFrame") -> None:
        super().__init__(table)
        #: Each row that lies between two others of its population.
        self._middles = 1 + np.flatnonzero(self.slots[2:] == self.slots[:-2])
        before, at, after = (self.days[self._middles + step] for step in (-1, 0, 1))
        self._has_repeats = bool(len(at) and np.mean((at == before) | (at == after)) > 0.9)
        self._noise_by_row: Floats = np.ones(len(table))
        if not (len(self._middles) or self._scatter().any()):
            raise InputError(
                f"the noise of {argument(self.kind)} cannot be told: no population has three "
                "rows, and no two differ on one day. Add repeats, times or populations"
            )

    @property
    def names(self) -> list[str]:
        scatter = [f"{self.noun}, scatter within a population"] if len(self._middles) else []
        return [*self.periods, *scatter]

    def in_units(self, name: str, values: Any) -> Any:
        return (
            self.unscaled(values)
            if name in self.periods
            else (np.square(values) if name in self.names else values)
        )

    def summarise(self, values: Floats, rows: Indices) -> Floats:
        scaled = self.scaled(values)
        course = self._time_course(self.period_means(scaled, rows))
        if not len(self._middles):
            return course
        scatter = np.full(len(values), np.nan)
        if len(rows) > 2:  # The root makes it nearly normal.
            scatter = np.mean(self._contrasts(scaled, rows) ** 2, axis=1) ** 0.25
        return np.column_stack([course, scatter])

    def _time_course(self, means: Floats) -> Floats:
        """Populations × periods, without day 0."""
        return means[:, 1:]

    def _contrasts(self, scaled: Floats, rows: Indices) -> Floats:
        """How far each row is off the line through its neighbours, in units of one row's noise."""
        days = self.days[rows]
        span = days[2:] - days[:-2]
        x = np.where(span > 0, (days[1:-1] - days[:-2]) / np.maximum(span, 1), 0.5)
        off = scaled[..., 1:-1] - (1 - x) * scaled[..., :-2] - x * scaled[..., 2:]
        return np.asarray(off / np.sqrt(1 + x**2 + (1 - x) ** 2) / self._noise_by_row[rows[1:-1]])

    def _scatter(self) -> Floats:
        """A value for each of the middle rows or, if there are none, for each row."""
        scaled = self.scaled(self.observed)
        if len(self._middles):
            return self._contrasts(scaled, np.arange(len(scaled)))[self._middles - 1]
        means = self.table.assign(y=scaled).groupby("day")["y"].transform("mean")
        return np.asarray(scaled - means.to_numpy())

    def _rough_noise(self, *, is_only_noise: bool) -> tuple[float, float]:
        """A wide range about an estimate from the scatter.

        Unless rows repeat each other, that estimate includes real change, and may be far too high.
        """
        contrasts = self._scatter()
        rough = max(math.sqrt(np.mean(contrasts**2)), _LEAST_NOISE)
        margin = math.exp(3 / math.sqrt(len(contrasts)))
        return (
            (rough / margin, rough * margin) if is_only_noise else (rough / 20, 2 * rough * margin)
        )
