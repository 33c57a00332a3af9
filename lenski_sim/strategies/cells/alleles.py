"""The frequencies of the common mutations of one population, neutral ones included."""

import numpy as np
from numpy.typing import NDArray

from lenski_sim.engine.experiment import Experiment
from lenski_sim.model import Floats
from lenski_sim.strategies.cells.census_recorder import CensusRecorder
from lenski_sim.strategies.cells.neutral_overlay import Days, added_overlay
from lenski_sim.strategies.kernel import layout as at

#: Clades below this share of the flask are most of the genealogy, and hold few of its cells.
_TINY = 2e-5


class AlleleCounter:
    def __init__(self, experiment: Experiment, rate: float, threshold: float) -> None:
        """``rate`` is that of the neutral mutations that are added, per daughter cell."""
        self._history, self._census = experiment.history, CensusRecorder(1, threshold, 0)
        self._population = experiment.cell_population("give allele frequencies")
        self._overlay = added_overlay(experiment, rate)

    def count(self) -> tuple[NDArray[np.int64], Floats]:
        """The id and the frequency of each mutation that is at the threshold today."""
        rows = self._population.common_genotypes(self._census)
        if self._overlay:
            self._overlay.days = Days.of(self._history)
            rows = self._overlay.follow(_without_tiny_clades(rows), self._census)
        frequencies = rows["carriers"] / self._population.cells
        is_common = (frequencies >= self._census.threshold) & (rows["parent"] != at.NO_PARENT)
        return rows["id"][is_common], frequencies[is_common]


def _without_tiny_clades(rows: at.Records) -> at.Records:
    """Their cells still count among their ancestors' carriers."""
    is_kept = rows["carriers"] >= _TINY * rows["cells"].sum()
    kept = rows.compress(is_kept)
    places = np.append(is_kept.cumsum() - 1, at.NO_PARENT)
    kept["parent"] = places[kept["parent"]]
    return kept
