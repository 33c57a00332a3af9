"""Censuses of a population's lineages at intervals, and the tables that they make."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from lenski_sim.engine.experiment import Experiment

if TYPE_CHECKING:
    import pandas as pd

Arrays = dict[str, NDArray[Any]]

TABLES = ("census", "markers", "carriers", "genealogy")


class Census:
    """The population takes each census itself, once all processes have acted on its day."""

    def __init__(self, experiment: Experiment, every: int, threshold: float) -> None:
        self._experiment = experiment
        self._population = experiment.cell_population("record lineages")
        self._recorder = self._population.new_census(every, threshold)

    def take(self) -> None:
        """Count today's founders, unless that is done."""
        if self._recorder.last_day < self._experiment.history.day:
            self._population.take_census(self._recorder)

    def columns(self) -> dict[str, Arrays]:
        """Each table's columns. Names are empty where there are none."""
        if self._recorder.last_day < 0:
            self.take()
        tables: dict[str, Arrays] = self._recorder.tables(self._population.source_names)
        days = tables["census"]["day"]
        generations = self._experiment.history.generations_on(days)
        tables["census"] = {"day": days, "generation": generations} | tables["census"]
        genealogy, sources = tables["genealogy"], self._experiment.model.mutations
        if not (any(source.name for source in sources) or np.any(genealogy["source"] != "")):
            del genealogy["source"]
        if not np.any(genealogy["genes"] != ""):
            del genealogy["genes"]
        return tables

    def tables(self) -> dict[str, "pd.DataFrame"]:
        return {name: as_frame(columns) for name, columns in self.columns().items()}

    def state(self) -> dict[str, Any]:
        return {**self.columns(), **self._recorder.state()}

    def restore(self, state: dict[str, Any]) -> None:
        self._recorder.restore(state, self._population.source_names)


def as_frame(columns: Arrays) -> "pd.DataFrame":
    import pandas as pd

    table = pd.DataFrame(columns)
    for name in columns.keys() & {"source", "genes"}:
        table[name] = table[name].where(table[name] != "")
    return table
