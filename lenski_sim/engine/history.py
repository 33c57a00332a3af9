"""The days that a population has lived: its fitness on each, and the doublings that it made."""

import math

import numpy as np

from lenski_sim.model import Floats


class History:
    def __init__(self, day: int, dilution: float) -> None:
        #: The number of transfers so far.
        self.day = day
        self._fitness: list[Floats] = []
        # A day has log₂γ doublings, and a surplus if it did not grow from N cells to γN.
        # Kept apart, the surplus leaves the sum of ordinary days free of rounding.
        # An era of one dilution has a first day, the doublings before it, and those of each day.
        self._eras = [(0, 0.0, math.log2(dilution))]
        self._surplus: list[Floats] = [np.zeros(1)]

    def begin(self, trajectory: Floats, surplus: Floats | None = None) -> None:
        """Take the fitness, and the surplus summed, from day 0 up to today."""
        self._fitness = [trajectory]
        self._surplus = [np.zeros(len(trajectory)) if surplus is None else surplus]

    def add_days(self, fitness: Floats, surplus: Floats | None) -> None:
        self._fitness.append(fitness)
        self.day += len(fitness)
        if surplus is not None:
            self._surplus.append(np.append(self._surplus[-1][-1], surplus).cumsum()[1:])

    def change_dilution(self, dilution: float) -> None:
        self._eras.append((self.day, self._ordinary_doublings(), math.log2(dilution)))

    @property
    def trajectory(self) -> Floats:
        self._fitness = [np.concatenate(self._fitness)]
        return self._fitness[0].copy()

    @property
    def surplus(self) -> Floats:
        """Summed up to each day. A strategy that reports none has none."""
        self._surplus = [np.concatenate(self._surplus)]
        return np.pad(self._surplus[0], (0, self.day + 1 - len(self._surplus[0])))

    @property
    def generations(self) -> float:
        """Doublings so far."""
        return self._ordinary_doublings() + float(self._surplus[-1][-1])

    @property
    def generations_by_day(self) -> Floats:
        days, doublings, _ = np.transpose([*self._eras, (self.day, self._ordinary_doublings(), 0)])
        return np.asarray(np.interp(np.arange(self.day + 1), days, doublings) + self.surplus)

    def _ordinary_doublings(self) -> float:
        first_day, before, per_day = self._eras[-1]
        return before + (self.day - first_day) * per_day
