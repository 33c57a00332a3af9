"""The days that a population has lived: its fitness on each, and its generations."""

import math

import numpy as np

from lenski_sim.model import Floats


class History:
    def __init__(self, day: int, dilution: float) -> None:
        #: The number of transfers so far.
        self.day = day
        self._fitness: list[Floats] = []
        self._doublings_a_day = math.log2(dilution)
        self._last_change = 0, 0.0

    def begin(self, trajectory: Floats) -> None:
        """Take the fitness from day 0 up to today."""
        self._fitness = [trajectory]

    def add_days(self, fitness: Floats) -> None:
        self._fitness.append(fitness)
        self.day += len(fitness)

    def change_dilution(self, dilution: float) -> None:
        self._last_change = self.day, self.generations
        self._doublings_a_day = math.log2(dilution)

    @property
    def trajectory(self) -> Floats:
        self._fitness = [np.concatenate(self._fitness)]
        return self._fitness[0].copy()

    @property
    def generations(self) -> float:
        """Doublings so far, each day at the dilution that it had."""
        day, generations = self._last_change
        return generations + (self.day - day) * self._doublings_a_day
