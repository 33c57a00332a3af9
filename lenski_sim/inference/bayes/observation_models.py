"""Observation models: how each kind of table is measured of a population, and summarised.

Real and simulated experiments have the same rows, and pass through the same summaries.
"""

import functools
import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from lenski_sim.errors import InputError
from lenski_sim.inference.bayes.sampling_schedule import column
from lenski_sim.messages import argument
from lenski_sim.model import Floats

if TYPE_CHECKING:
    import pandas as pd

Indices = NDArray[np.intp]

_PERIODS = 8
_LEAST_NOISE = 1e-4
#: A period's own noise counts as much as the whole table's once it has so many contrasts.
_CONTRASTS_TO_TRUST = 20


class ObservationModel:
    """The rows are in order of population and day."""

    #: The argument of `infer`, the table's column, and what the summaries call it.
    kind: str
    value: str
    noun: str
    is_noisy = True

    def __init__(self, table: "pd.DataFrame") -> None:
        self.table = table
        self.observed: Floats = table[self.value].to_numpy(float)
        self.slots: Indices = table["slot"].to_numpy()
        self.days: Indices = table["day"].to_numpy()
        self._periods = _periods(self.days)
        self._count = int(self._periods.max())
        own = np.unique(self.slots, return_inverse=True)[1]
        self._cells, self._firsts, self._sizes = np.unique(
            own * (self._count + 1) + self._periods, return_index=True, return_counts=True
        )
        self._shape = own.max() + 1, self._count + 1
        # Each row between two others of its population, and its place between them.
        self._middles = 1 + np.flatnonzero(self.slots[2:] == self.slots[:-2])
        before, at, after = (self.days[self._middles + step] for step in (-1, 0, 1))
        self._places = np.where(after > before, (at - before) / np.maximum(after - before, 1), 0.5)
        self._has_repeats = len(at) and np.mean((at == before) | (at == after)) > 0.9
        self._noise_by_row: Floats = np.ones(len(table))
        if self.is_noisy and not (len(self._middles) or self._scatter().any()):
            raise InputError(
                f"the noise of {argument(self.kind)} cannot be told: no population has three "
                "rows, and no two differ on one day. Add repeats, times or populations"
            )

    def scaled(self, values: Floats) -> Floats:
        """On a scale where the noise is about the same at any level."""
        raise NotImplementedError

    def unscaled(self, values: Floats) -> Floats:
        raise NotImplementedError

    def shown(self) -> Floats:
        """Each row, in the units of the periods' means."""
        return self.observed

    def columns(self, draw: int) -> list[str]:
        """For each row, the reading that it is made of."""
        return [column(self.kind, day) for day in self.days]

    def measure(self, truth: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Experiments × rows as the lab would see them, and columns for any noise level drawn."""
        return truth, np.empty((len(truth), 0))

    @functools.cached_property
    def periods(self) -> dict[str, float]:
        """The names of the summaries that are means over a period, and its mean generation."""
        spans = self.table["generation"].groupby(self._periods).agg(["min", "max", "mean"])
        return {
            f"{self.noun}, generation {first:,.0f}"
            + (f" to {last:,.0f}" if last > first else ""): mean
            for first, last, mean in spans.drop(index=0, errors="ignore").to_numpy().tolist()
        }

    def summaries(self, values: Floats) -> dict[str, Floats]:
        """For each, a value for each experiment."""
        scaled = self.scaled(values)
        cells = np.full((len(values), self._shape[0] * self._shape[1]), np.nan)
        cells[:, self._cells] = np.add.reduceat(scaled, self._firsts, axis=1) / self._sizes
        course = self._time_course(cells.reshape(-1, *self._shape))
        levels = self._levels(course)
        found = dict(zip(self.periods, np.nanmean(levels, axis=1).T, strict=True))
        for what, each in [("spread", levels), ("spread of changes", np.diff(course))]:
            periods = np.flatnonzero(np.sum(~np.isnan(each[0]), axis=0) > 1)
            halves = np.array_split(periods, 2) if len(periods) > 1 else [periods] * len(periods)
            for when, half in zip(("early", "late"), halves, strict=False):
                spread = np.sqrt(np.nanvar(each[:, :, half], axis=1, ddof=1).mean(axis=1))
                found[f"{self.noun}, {what} between populations, {when}"] = spread
        if len(self._middles):
            contrasts = self._contrasts(scaled) / self._noise_by_row[self._middles]
            found[f"{self.noun}, scatter within a population"] = _root_mean_square(contrasts)
        return found

    def _time_course(self, cells: Floats) -> Floats:
        """Experiments × populations × periods, without day 0."""
        return cells[:, :, 1:]

    def _levels(self, course: Floats) -> Floats:
        return course

    def _contrasts(self, scaled: Floats) -> Floats:
        """How far each row is off the line through its neighbours, in units of one row's noise."""
        before, at, after = (scaled[..., self._middles + step] for step in (-1, 0, 1))
        x = self._places
        return np.asarray((at - (1 - x) * before - x * after) / np.sqrt(1 + x**2 + (1 - x) ** 2))

    def _scatter(self) -> Floats:
        scaled = self.scaled(self.observed)
        if len(self._middles):
            return self._contrasts(scaled) / self._noise_by_row[self._middles]
        means = self.table.assign(y=scaled).groupby("day")["y"].transform("mean")
        return np.asarray(scaled - means.to_numpy())

    def _noise_levels(self, count: int, rng: np.random.Generator, *, is_only_noise: bool) -> Floats:
        """Draws from a wide range about a rough estimate; the summaries choose among them.

        Unless rows repeat each other, that estimate includes real change, and may be far too high.
        """
        contrasts = self._scatter()
        rough = max(float(_root_mean_square(contrasts)), _LEAST_NOISE)
        margin = 3 / math.sqrt(len(contrasts))
        low, high = (-margin, margin) if is_only_noise else (math.log(0.05), math.log(2) + margin)
        return rough * np.exp(rng.uniform(low, high, (count, 1)))


class Fitness(ObservationModel):
    kind = value = noun = "fitness"

    def __init__(self, table: "pd.DataFrame") -> None:
        super().__init__(table)
        squares = self._contrasts(self.scaled(self.observed)) ** 2
        if self._has_repeats and squares.any():
            periods, size = self._periods[self._middles], self._count + 1
            own = np.bincount(periods, squares / squares.mean(), size) + _CONTRASTS_TO_TRUST
            variances = own / (np.bincount(periods, minlength=size) + _CONTRASTS_TO_TRUST)
            self._noise_by_row = np.sqrt(variances)[self._periods]

    def scaled(self, values: Floats) -> Floats:
        return np.log(np.maximum(values, 1e-3))  # A dying population's may be 0.

    def unscaled(self, values: Floats) -> Floats:
        return np.exp(values)

    def measure(self, truth: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        noise = self._noise_levels(len(truth), rng, is_only_noise=bool(self._has_repeats))
        return truth * np.exp(rng.standard_normal(truth.shape) * noise * self._noise_by_row), noise


class Mutations(ObservationModel):
    kind = value = noun = "mutations"
    is_noisy = False

    def scaled(self, values: Floats) -> Floats:
        return np.sqrt(values + 3 / 8)

    def unscaled(self, values: Floats) -> Floats:
        return np.asarray(np.maximum(np.maximum(values, 0) ** 2 - 3 / 8, 0))

    def columns(self, draw: int) -> list[str]:
        clones = self.table.groupby(["slot", "day"]).cumcount()
        return [column(self.kind, *row, draw) for row in zip(self.days, clones, strict=True)]


class Markers(ObservationModel):
    """Either marker may win, so what counts is how far a population has moved from its start."""

    kind, value, noun = "marker_ratios", "frequency", "marker divergence"

    def scaled(self, values: Floats) -> Floats:
        return np.arcsin(np.sqrt(values))

    def unscaled(self, values: Floats) -> Floats:
        """So that from an even mixture to the loss of a marker is 1."""
        return np.maximum(values, 0) / (math.pi / 4)

    def shown(self) -> Floats:
        angles = self.table.assign(y=self.scaled(self.observed)).groupby("slot")["y"]
        return self.unscaled(
            np.abs(self.scaled(self.observed) - angles.transform("first").to_numpy())
        )

    def measure(self, truth: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """As if colonies were counted. A lost marker has no noise, so the range is wide."""
        noise = self._noise_levels(len(truth), rng, is_only_noise=False)
        colonies = np.ceil(0.25 / noise**2).astype(np.int64)
        return rng.binomial(colonies, np.minimum(truth, 1)) / colonies, noise

    def _time_course(self, cells: Floats) -> Floats:
        is_measured = ~np.isnan(cells[0])
        starts = cells[:, np.arange(cells.shape[1]), is_measured.argmax(axis=1)]
        return cells[:, :, 1:] - starts[:, :, None]

    def _levels(self, course: Floats) -> Floats:
        return np.abs(course)


KINDS: dict[str, type[ObservationModel]] = {
    kind.kind: kind for kind in (Fitness, Mutations, Markers)
}


def _periods(days: Indices) -> Indices:
    """Day 0 is period 0. The others grow longer as adaptation slows down."""
    bins = (
        days if len(np.unique(days)) <= _PERIODS else np.ceil(np.sqrt(days / days.max()) * _PERIODS)
    )
    return np.unique(np.append(bins, 0), return_inverse=True)[1][:-1]


def _root_mean_square(values: Floats) -> Any:
    return np.sqrt(np.mean(values**2, axis=-1))
