"""Recording the frequencies of a simulated population's mutations, in one cell of a table."""

import base64
import zlib
from typing import Any

import attrs
import numpy as np

from lenski_sim.engine.experiment import Experiment
from lenski_sim.measurement.readings import Indices, Recording
from lenski_sim.model import Floats


def trajectories_column(threshold: float) -> str:
    return f"allele frequencies above {threshold:g}"


def alleles_column(day: int) -> str:
    """It has the number of mutations at the threshold."""
    return f"allele frequencies on day {day}"


@attrs.frozen
class AlleleProbe:
    days: list[int]
    #: A lower frequency is recorded as 0.
    threshold: float

    @property
    def columns(self) -> list[str]:
        return [trajectories_column(self.threshold), *map(alleles_column, self.days)]

    def start(self, experiment: Experiment, neutral_rate: float) -> Recording:
        return _Trajectories(experiment, neutral_rate, self.threshold)


class _Trajectories(Recording):
    def __init__(self, experiment: Experiment, neutral_rate: float, threshold: float) -> None:
        # Numba takes a while to load, so it waits until it is needed.
        from lenski_sim.strategies.cells.alleles import AlleleCounter

        super().__init__()
        self._counter, self._threshold = (
            AlleleCounter(experiment, neutral_rate, threshold),
            threshold,
        )
        self._looks: dict[int, tuple[Any, Floats]] = {}

    def look(self, day: int) -> None:
        self._looks[day] = self._counter.count()
        self._readings[alleles_column(day)] = len(self._looks[day][0])

    def readings(self) -> dict[str, Any]:
        if not self._looks:
            return {}
        ids = np.unique(np.concatenate([own for own, _ in self._looks.values()]))
        frequencies = np.zeros((len(ids), len(self._looks)))
        for sample, (own, values) in enumerate(self._looks.values()):
            frequencies[ids.searchsorted(own), sample] = values
        text = encoded(list(self._looks), frequencies)
        return self._readings | {trajectories_column(self._threshold): text}


def encoded(days: list[int], frequencies: Floats) -> str:
    """The number of days, the days, and mutations × days in half precision; compressed."""
    content = np.array([len(days), *days], "<i4").tobytes() + frequencies.astype("<f2").tobytes()
    return base64.b64encode(zlib.compress(content)).decode()


def decoded(text: str, days: Indices) -> Floats:
    """Mutations × those days, which must be among the recorded ones."""
    content = zlib.decompress(base64.b64decode(text))
    count = int.from_bytes(content[:4], "little")
    recorded = np.frombuffer(content, "<i4", count, offset=4)
    frequencies = np.frombuffer(content, "<f2", offset=4 + 4 * count).reshape(-1, count)
    return np.asarray(frequencies[:, recorded.searchsorted(days)])
