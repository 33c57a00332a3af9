"""Clones that are picked from one population over time, with their neutral mutations.

The population is simulated without those mutations, and the neutral overlay lays them on the
clones' lines of descent. Only a few lines are needed, so here drift within a class is allowed for:
a line passes through a small Wright–Fisher population, in which two lines coalesce as fast as they
would in the whole flask.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from lenski_sim.engine.experiment import Experiment
from lenski_sim.model import Floats
from lenski_sim.strategies.cells.neutral_overlay import Days, added_overlay
from lenski_sim.strategies.cells.neutral_sources import offspring_variance
from lenski_sim.strategies.kernel import layout as at

_WRIGHT_FISHER_SIZE = 32
#: The ids of clones and of Wright–Fisher individuals lie between this and twice this.
_FIRST_ID = at.FIRST_OVERLAID_ID // 10


class CloneSampler:
    def __init__(self, experiment: Experiment, rate: float, rng: np.random.Generator) -> None:
        """``rate`` is that of the neutral mutations that are added, per daughter cell."""
        self._experiment, self._rng = experiment, rng
        self._population = experiment.cell_population("give clones")
        self._overlay = added_overlay(experiment, rate)
        coalescence_days = experiment.model.founders / offspring_variance(experiment.model)
        self._interval = max(round(coalescence_days / _WRIGHT_FISHER_SIZE), 1)
        self._size = max(round(coalescence_days / self._interval), 1)
        self._salt = int(rng.integers(2**60))

    def count_mutations(self, pick: Callable[[Floats], NDArray[np.intp]]) -> NDArray[np.int64]:
        """Of some of today's cells. ``pick`` chooses their genotypes, given the cells of each."""
        genotypes = self._population.genotypes() if self._overlay else self._population.cell_types()
        picked = pick(genotypes["cells"])
        if self._overlay is None:
            return genotypes["mutations"][picked].astype(np.int64)
        history = self._experiment.history
        days, lines = Days.of(history), self._lines(genotypes, picked.tolist(), history.day)
        if self._experiment.model.environment:  # Each line then keeps pace with the whole flask.
            days.fitness[0][:] = lines["rate"] = 1.0
        self._overlay.days = days
        return self._overlay.count_exactly(lines)

    def _lines(self, genotypes: at.Records, picked: list[int], today: int) -> at.Records:
        """The genealogy of the picked cells, which are its only ones and come in their order."""
        # Each row has the genotype that it copies, its parent's row, its id, and its first day.
        rows: list[tuple[int, int, int, int]] = []
        row_of: dict[tuple[int, ...], int] = {}
        ids, parents, days = (genotypes[name] for name in ("id", "parent", "arrival_day"))

        def add(key: tuple[int, ...], genotype: int, parent: int, id: int, day: int) -> int:
            if key not in row_of:
                row_of[key] = len(rows)
                rows.append((genotype, parent, id, day))
            return row_of[key]

        def drift(genotype: int, row: int, leaver: int, last_day: int) -> int:
            """The row from which a child class or a clone leaves this class."""
            own, individuals = int(ids[genotype]), []
            for epoch in range(last_day // self._interval, days[genotype] // self._interval, -1):
                key = own, epoch, hash((self._salt, leaver)) % self._size
                if key in row_of:
                    row = row_of[key]
                    break
                individuals.append((key, leaver := self._id_of(key)))
            for key, id in reversed(individuals):
                row = add(key, genotype, row, id, key[1] * self._interval)
            return row

        clones = []
        for clone in picked:
            line, row, above = [clone], at.NO_PARENT, None
            while (line[-1],) not in row_of and parents[line[-1]] != at.NO_PARENT:
                line.append(int(parents[line[-1]]))
            for genotype in reversed(line):
                id, day = int(ids[genotype]), int(days[genotype])
                if above is not None:
                    row = drift(above, row, id, day)
                row, above = add((genotype,), genotype, row, id, day), genotype
            id = _FIRST_ID + int(self._rng.integers(_FIRST_ID))
            clones.append((clone, drift(clone, row, id, today), id, today))

        copied, parent_rows, own_ids, first_days = np.transpose(rows + clones)
        lines: at.Records = genotypes[copied]
        is_added = own_ids >= _FIRST_ID
        lines["id"], lines["parent"], lines["arrival_day"] = own_ids, parent_rows, first_days
        lines["column"][is_added], lines["category"][is_added] = at.SINGLE_LINE, at.NEUTRAL
        lines["cells"], lines["carriers"] = np.arange(len(lines)) >= len(rows), 1.0
        return lines

    def _id_of(self, key: tuple[int, ...]) -> int:
        return _FIRST_ID + hash((self._salt, *key)) % _FIRST_ID
