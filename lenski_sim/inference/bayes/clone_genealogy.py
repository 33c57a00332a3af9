"""Clones picked from one population over time, and the mutations that they share.

Neutral mutations change nobody's fate, so they need not be simulated: they can be overlaid on
the clones' lines of descent afterwards, at several rates at once.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lenski_sim.model import Floats, Model, YuleGrowth


class CloneGenealogy:
    def __init__(self, model: Model, neutral_rates: Floats, rng: np.random.Generator) -> None:
        is_yule = isinstance(model.growth, YuleGrowth)
        # A line that survives has been lucky in its waits, and divides more often than it doubles.
        self._per_generation = neutral_rates * (2 * math.log(2) if is_yule else 1)
        variance = (2 if is_yule else 1) * (1 - 1 / model.dilution)
        self._drift_generations = model.founders / variance * math.log2(model.dilution)
        self._rng = rng
        #: For each class, the earlier clones whose lines ran through it, and when they left it.
        self._visits: dict[int, list[tuple[int, float]]] = {}
        #: For each clone, its neutral mutations: the generation, and the least rate that has it.
        self._neutral: list[Floats] = []

    def pick(
        self, classes: Mapping[str, NDArray[Any]], generations: Floats, count: int
    ) -> NDArray[np.int64]:
        """The mutations of so many random cells, with a column for each neutral rate.

        :param generations: those that had passed by each day, up to today.
        """
        ids, order = classes["id"], np.argsort(classes["id"])
        parents = order[np.searchsorted(ids, classes["parent"], sorter=order)]
        has_parent = ids[parents] == classes["parent"]
        arrivals = generations[classes["arrival_day"]]
        shares, counts = classes["cells"] / classes["cells"].sum(), []
        for own in self._rng.choice(len(ids), count, p=shares):
            line = [own]
            while has_parent[line[-1]]:
                line.append(parents[line[-1]])
            least_rates = self._descend(ids[line], arrivals[line], generations[-1])
            neutral = np.searchsorted(np.sort(least_rates), self._per_generation)
            counts.append(classes["mutations"][own] + neutral)
        return np.array(counts)

    def _descend(self, line: NDArray[np.int64], arrivals: Floats, now: float) -> Floats:
        """Inherit from the nearest earlier clone until the lines parted, and mutate from there."""
        stays = list(zip(line.tolist(), arrivals, [now, *arrivals[:-1]], strict=True))
        kin, parted = self._nearest_kin(stays)
        inherited = np.empty((0, 2)) if kin is None else self._neutral[kin]
        top = self._per_generation.max()
        count = self._rng.poisson(top * (now - parted))
        own = self._rng.uniform((parted, 0), (now, top), (count, 2))
        for id, _, left in stays:
            self._visits.setdefault(id, []).append((len(self._neutral), left))
        self._neutral.append(np.concatenate([inherited[inherited[:, 0] < parted], own]))
        return self._neutral[-1][:, 1]

    def _nearest_kin(self, stays: list[tuple[int, float, float]]) -> tuple[int | None, float]:
        """Lines meet where their last shared class began, unless drift joins them sooner."""
        for id, arrived, left in stays:
            if visits := self._visits.get(id):
                clones, theirs = np.transpose(visits)
                waits = self._rng.exponential(self._drift_generations, len(visits))
                meetings = np.minimum(theirs, left) - waits
                return int(clones[meetings.argmax()]), max(meetings.max(), arrived)
        return None, 0.0
