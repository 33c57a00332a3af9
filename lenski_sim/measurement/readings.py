"""What is recorded of simulated populations, before any noise of measuring is added."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol

import attrs
import numpy as np
from numpy.typing import NDArray

from lenski_sim.engine.experiment import Experiment
from lenski_sim.model import Floats

if TYPE_CHECKING:
    import pandas as pd

Indices = NDArray[np.intp]


class Probe(Protocol):
    """Records one kind of data of one running population. It runs on the workers."""

    @property
    def days(self) -> Sequence[int]:
        """Those on which it must look at the cells."""

    @property
    def columns(self) -> list[str]:
        """The names of its readings. They are stored, so they never change."""

    def start(self, experiment: Experiment, neutral_rate: float) -> "Recording":
        """``neutral_rate`` is that of mutations that are not simulated, and are to be added."""


class Recording:
    """One population's readings, by column."""

    def __init__(self) -> None:
        self._readings: dict[str, Any] = {}

    def look(self, day: int) -> None:
        """Called on each of the probe's days that the population lives to see."""

    def readings(self) -> dict[str, Any]:
        return self._readings


@attrs.frozen(eq=False)
class Readings:
    """Some rows of a table that has one for each simulated population."""

    table: "pd.DataFrame"
    rows: Indices

    @classmethod
    def of(cls, summary: "pd.DataFrame", count: int) -> "Readings":
        """Of every replicate of a sweep, with NaN for one that failed."""
        return cls(summary.set_index("replicate").reindex(range(count)), np.arange(count))

    def chosen(self, places: Indices) -> "Readings":
        return Readings(self.table, self.rows[places])

    def __len__(self) -> int:
        return len(self.rows)

    def numbers(self, columns: Sequence[str]) -> Floats:
        """Rows × columns, with NaN where the population had ended or failed."""
        values = {name: self.table[name].to_numpy(float)[self.rows] for name in set(columns)}
        return np.transpose([values[name] for name in columns])

    def texts(self, column: str) -> list[Any]:
        return list(self.table[column].iloc[self.rows])
