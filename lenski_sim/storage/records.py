"""The interface through which results are read, and its implementation in memory."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Protocol

import attrs
import numpy as np

from lenski_sim.engine.events import Batch, Event, unpacked
from lenski_sim.model import Floats
from lenski_sim.observers.table import as_table

if TYPE_CHECKING:
    import pandas as pd


@attrs.frozen(eq=False)
class Outcome:
    """What is kept of a replicate."""

    summary: dict[str, Any]
    tables: Mapping[str, "pd.DataFrame"]
    fitness: Floats | None = None
    events: list[Event | Batch] = attrs.field(factory=list)
    #: The ``generation`` on each ``day``, unless every day had about as many.
    generations: "pd.DataFrame | None" = None


class ResultStore(Protocol):
    """The finished replicates, in order."""

    def summary(self) -> "pd.DataFrame": ...

    def fitness(self, rows: int) -> Floats:
        """The trajectories of the first so many."""

    def mean_fitness(self) -> "pd.DataFrame": ...

    def events(self) -> "pd.DataFrame": ...

    def event_records(self) -> Iterator[dict[str, Any]]: ...

    def tables(self) -> dict[str, "pd.DataFrame"]: ...

    def generations(self) -> dict[int, "pd.DataFrame"]:
        """By replicate, for those whose days were uneven."""


class InMemory:
    def __init__(self, trajectories: int, days: int) -> None:
        self._fitness = np.empty((trajectories, days + 1))
        self._rest: dict[int, Outcome] = {}

    def add(self, task: int, outcome: Outcome) -> None:
        if outcome.fitness is not None:
            self._fitness[task, : len(outcome.fitness)] = outcome.fitness
            self._fitness[task, len(outcome.fitness) :] = np.nan
        self._rest[task] = attrs.evolve(outcome, fitness=None)

    def close(self) -> None:
        """Put the replicates in order, and drop the rows of those that failed."""
        self._rest = dict(sorted(self._rest.items()))
        if len(self._rest) < len(self._fitness):
            self._fitness = self._fitness[list(self._rest)]

    def summary(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame([kept.summary for kept in self._rest.values()])

    def fitness(self, rows: int) -> Floats:
        return self._fitness[:rows]

    def mean_fitness(self) -> "pd.DataFrame":
        mean = MeanFitness(self._fitness.shape[1] - 1)
        for trajectory in self._fitness:
            mean.add(trajectory)
        return mean.table()

    def events(self) -> "pd.DataFrame":
        return as_table(self.event_records())

    def event_records(self) -> Iterator[dict[str, Any]]:
        return (event.as_dict() for kept in self._rest.values() for event in unpacked(kept.events))

    def tables(self) -> dict[str, "pd.DataFrame"]:
        import pandas as pd

        pieces: dict[str, list[pd.DataFrame]] = {}
        for kept in self._rest.values():
            for name, table in kept.tables.items():
                pieces.setdefault(name, []).append(table)
        return {
            name: pd.concat([t for t in tables if len(t)] or tables, ignore_index=True)
            for name, tables in pieces.items()
        }

    def generations(self) -> dict[int, "pd.DataFrame"]:
        return {task: o.generations for task, o in self._rest.items() if o.generations is not None}


class MeanFitness:
    """Welford's running mean and variance for each day, over the replicates that reached it."""

    def __init__(self, days: int) -> None:
        self._count, self._mean, self._squares = np.zeros((3, days + 1))

    def add(self, trajectory: Floats) -> None:
        days = np.flatnonzero(~np.isnan(trajectory))
        step = trajectory[days] - self._mean[days]
        self._count[days] += 1
        self._mean[days] += step / self._count[days]
        self._squares[days] += step * (trajectory[days] - self._mean[days])

    def table(self) -> "pd.DataFrame":
        import pandas as pd

        count = self._count
        variance = self._squares / np.where(count > 1, count - 1, np.nan)
        return pd.DataFrame(
            {
                "day": np.arange(len(count)),
                "mean": np.where(count > 0, self._mean, np.nan),
                "sd": np.sqrt(variance),
                "replicates": count.astype(np.int64),
            }
        )
