"""A population's record by day: its fitness, its size, and the generations that have passed."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lenski_sim.engine.population import CellPopulation
from lenski_sim.errors import InputError
from lenski_sim.model import Floats

MAX_DAYS = 100_000_000


class History:
    def __init__(self, day: int, dilution: float) -> None:
        #: The number of transfers so far.
        self.day = day
        self._fitness: list[Floats] = []
        self._sizes: list[Floats] = []
        # An ordinary day has log₂γ generations. For each period with one dilution, this has its
        # first day, the generations before it, and the generations of each of its days.
        self._periods = [(0, 0.0, math.log2(dilution))]
        # A day that does not grow from N cells to γN has more or fewer, and this is the running
        # sum of the differences. Keeping it apart leaves ordinary days free of rounding errors.
        self._surplus: list[Floats] = [np.zeros(1)]

    def begin(self, fitness: float, size: int) -> None:
        self._fitness, self._sizes = [np.array([fitness], float)], [np.array([size], float)]

    def add_days(self, fitness: Floats, cells: CellPopulation | None) -> None:
        self._fitness.append(fitness)
        self.day += len(fitness)
        if cells is not None:
            self._sizes.append(cells.sizes)
            surplus = np.concatenate([self._surplus[-1][-1:], cells.surplus_doublings])
            self._surplus.append(surplus.cumsum()[1:])

    def change_dilution(self, dilution: float) -> None:
        self._periods.append((self.day, self._ordinary_doublings(), math.log2(dilution)))

    @property
    def trajectory(self) -> Floats:
        self._fitness = [np.concatenate(self._fitness)]
        return self._fitness[0].copy()

    @property
    def sizes(self) -> Floats:
        """The founders of each day, if the population counts its cells."""
        self._sizes = [np.concatenate(self._sizes)]
        return self._sizes[0].copy()

    @property
    def surplus(self) -> Floats:
        """The generations beyond log₂γ a day, summed up to each day; 0 if none are reported."""
        self._surplus = [np.concatenate(self._surplus)]
        surplus = np.zeros(self.day + 1)
        surplus[: len(self._surplus[0])] = self._surplus[0]
        return surplus

    @property
    def generations(self) -> float:
        """Doublings so far."""
        return self._ordinary_doublings() + float(self._surplus[-1][-1])

    @property
    def generations_by_day(self) -> Floats:
        days, doublings, _ = np.transpose(
            [*self._periods, (self.day, self._ordinary_doublings(), 0)]
        )
        return np.asarray(np.interp(np.arange(self.day + 1), days, doublings) + self.surplus)

    def generations_on(self, days: NDArray[np.int64]) -> Floats:
        """What :attr:`generations` was on each of these days, to the last bit."""
        first_days, before, per_day = np.transpose(self._periods)
        period = first_days.searchsorted(days, "right") - 1
        ordinary = before[period] + (days - first_days[period]) * per_day[period]
        return np.asarray(ordinary + self.surplus[days])

    def has_even_days(self, tolerance: float) -> bool:
        """Whether the generations stay within that share of their total of a straight line."""
        bound = 2 * np.abs(self.surplus).max() if len(self._periods) == 1 else math.inf
        if bound <= tolerance * self.generations:  # This mostly settles it, and is quick.
            return True
        by_day = self.generations_by_day
        distance = np.abs(by_day - np.linspace(0, by_day[-1], len(by_day))).max()
        return bool(distance <= tolerance * by_day[-1])

    def _ordinary_doublings(self) -> float:
        first_day, before, per_day = self._periods[-1]
        return before + (self.day - first_day) * per_day

    def state(self) -> dict[str, Any]:
        series = {"trajectory": self.trajectory, "surplus": self.surplus, "sizes": self.sizes}
        return series | {"eras": list(self._periods)}

    def restore(self, state: dict[str, Any]) -> None:
        """The first checkpoints had only the trajectory."""
        days = np.zeros(self.day + 1)
        if np.shape(state["trajectory"]) != days.shape:
            raise InputError(f"its trajectory does not end on day {self.day}")
        self._fitness = [np.array(state["trajectory"], float)]
        self._surplus = [np.array(state.get("surplus", days), float)]
        self._sizes = [np.array(state.get("sizes", days + self._sizes[0]), float)]
        self._periods = [
            (int(d), float(a), float(b)) for d, a, b in state.get("eras", self._periods)
        ]
