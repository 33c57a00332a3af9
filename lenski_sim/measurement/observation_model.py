"""What all kinds of data share: how a table is measured of a simulated population, and summarised.

A simulated population is measured like one of the real ones, with the same times and repeats, and
both pass through the same summaries.
"""

import functools
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from lenski_sim.measurement.design import Design
from lenski_sim.measurement.readings import Indices, Probe, Readings
from lenski_sim.model import Floats
from lenski_sim.model.units import days_for

if TYPE_CHECKING:
    import pandas as pd


class ObservationModel:
    """One table, whose rows are in order of population and day.

    Its column ``slot`` numbers the populations alike in all tables of an experiment.
    """

    #: The argument of `infer`, the table's column, and what the summaries call it.
    kind: ClassVar[str]
    value: ClassVar[str]
    noun: ClassVar[str]
    #: The table's other columns that say how it was measured.
    settings: ClassVar[tuple[str, ...]] = ()
    #: The column of a mock table that numbers the rows of one sample.
    repeat: ClassVar[str] = ""
    most_periods: ClassVar[int] = 8
    #: Summaries that differ by less than this count as equal. Those of counts take few values.
    resolution: Any = 0.0
    #: If the level of noise is unknown, the range in which it is sought.
    noise_range: tuple[float, float] | None = None

    def __init__(self, table: "pd.DataFrame") -> None:
        self.table = table
        self.observed: Floats = table[self.value].to_numpy(float)
        self.slots: Indices = table["slot"].to_numpy()
        self.days: Indices = table["day"].to_numpy()
        #: Each row's period. Day 0 is period 0.
        self.row_periods = _periods(self.days, self.most_periods)
        self.last_period = int(self.row_periods.max())

    @classmethod
    def probe(cls, tables: Sequence[Self]) -> Probe:
        """One that records all that these tables need."""
        each = (one.days[one.slots == slot] for one in tables for slot in np.unique(one.slots))
        return cls.probe_on(most_rows(each))

    @classmethod
    def probe_on(cls, rows: dict[int, int]) -> Probe:
        """``rows`` has, in order of days, the most that a population has on each."""
        raise NotImplementedError

    @classmethod
    def planned(cls, design: Design) -> Floats:
        """The generation of each row that a population of this design has."""
        raise NotImplementedError

    @classmethod
    def planned_days(cls, design: Design, dilution: float) -> Indices:
        return np.array([days_for(time, dilution) for time in cls.planned(design)], np.intp)

    @classmethod
    def planned_noise(cls, design: Design, dilution: float) -> float:
        """The level that :meth:`measure` takes."""
        return 0.0

    @classmethod
    def mock(cls, design: Design, dilution: float, readings: Readings, rng: Any) -> Floats:
        """Simulated populations × planned rows, with NaN where the lab would get no value."""
        raise NotImplementedError

    @classmethod
    def mock_table(
        cls, design: Design, dilution: float, readings: Readings, rng: Any
    ) -> "pd.DataFrame":
        """As the lab would hand it to `infer`. Populations are counted from 1."""
        import pandas as pd

        values, times = cls.mock(design, dilution, readings, rng), cls.planned(design)
        populations = np.arange(1, len(values) + 1).repeat(len(times))
        table = pd.DataFrame({"population": populations, "generation": np.tile(times, len(values))})
        if cls.repeat:
            table[cls.repeat] = table.groupby(["population", "generation"]).cumcount() + 1
        return table.assign(**{cls.value: values.ravel()}).dropna(ignore_index=True)

    def measure(self, readings: Readings, rows: Indices, noise: Floats, rng: Any) -> Floats:
        """Simulated populations × one real population's rows, as the lab would see them."""
        raise NotImplementedError

    def summarise(self, values: Floats, rows: Indices) -> Floats:
        """Populations × :attr:`names`, with NaN for a summary that these rows cannot give."""
        return self.period_means(self.scaled(values), rows)[:, 1:]

    def scaled(self, values: Floats) -> Floats:
        """On a scale where the noise is about the same at any level."""
        raise NotImplementedError

    def unscaled(self, values: Floats) -> Floats:
        """A period's mean, in the table's units."""
        raise NotImplementedError

    def shown(self) -> "pd.DataFrame":
        """Each ``population``'s ``value`` by ``generation``, in the units of the periods' means."""
        return self.table[["population", "generation"]].assign(value=self.observed)

    @functools.cached_property
    def periods(self) -> dict[str, float]:
        """The names of the summaries that are means over a period, and its mean generation."""
        spans = self.table["generation"].groupby(self.row_periods).agg(["min", "max", "mean"])
        return {
            f"{self.noun}, generation {first:,.0f}"
            + (f" to {last:,.0f}" if last > first else ""): mean
            for first, last, mean in spans.drop(index=0, errors="ignore").to_numpy().tolist()
        }

    @property
    def names(self) -> list[str]:
        """Those of one population's summaries. The periods come first."""
        return list(self.periods)

    def rows_of(self, slot: int) -> Indices:
        return np.arange(*np.searchsorted(self.slots, [slot, slot + 1]))

    def design(self, slot: int) -> Hashable:
        """The same for populations that were measured alike."""
        return self.days[self.rows_of(slot)].tobytes()

    def observed_summaries(self, slot: int) -> Floats:
        if not len(rows := self.rows_of(slot)):
            return np.full(len(self.names), np.nan)
        return np.asarray(self.summarise(self.observed[None, rows], rows)[0])

    def simulated_summaries(
        self, readings: Readings, slot: int, noise: Floats, rng: np.random.Generator
    ) -> Floats:
        """Of populations that are measured as this one was. One that has ended gives NaN."""
        rows = self.rows_of(slot)
        return self.summarise(self.measure(readings, rows, noise, rng), rows)

    def period_means(self, values: Floats, rows: Indices) -> Floats:
        """Populations × periods, from period 0."""
        periods, firsts, sizes = np.unique(
            self.row_periods[rows], return_index=True, return_counts=True
        )
        means = np.full((len(values), self.last_period + 1), np.nan)
        means[:, periods] = np.add.reduceat(values, firsts, axis=1) / sizes
        return means

    def pooled(self, summaries: Floats) -> dict[str, Floats]:
        """From experiments × populations × :attr:`names` to summaries of whole experiments."""
        course, others = np.split(summaries, [self.last_period], axis=2)
        compared = self._compared(course)
        means = np.nanmean(np.dstack([compared["spread"], others]), axis=1)
        found = dict(zip(self.names, means.T, strict=True))
        for what, each in compared.items():
            periods = np.flatnonzero(np.sum(~np.isnan(each[0]), axis=0) > 1)
            halves = np.array_split(periods, 2) if len(periods) > 1 else [periods] * len(periods)
            for when, half in zip(("early", "late"), halves, strict=False):
                spread = np.sqrt(np.nanvar(each[:, :, half], axis=1, ddof=1).mean(axis=1))
                found[f"{self.noun}, {what} between populations, {when}"] = spread
        return found

    def in_units(self, name: str, values: Any) -> Any:
        """A summary in the units of its table, if it has them."""
        return self.unscaled(values) if name in self.periods else values

    def _compared(self, course: Floats) -> dict[str, Floats]:
        """What is compared between populations, by period. Their mean is that of the first."""
        return {"spread": course, "spread of changes": np.diff(course)}


def most_rows(days_of_each: Iterable[Indices]) -> dict[int, int]:
    """By day, the most rows that any of these populations has."""
    most: Counter[int] = Counter()
    for days in days_of_each:
        most |= Counter(days.tolist())
    return dict(sorted(most.items()))


def _periods(days: Indices, most: int) -> Indices:
    """They grow longer as adaptation slows down."""
    bins = days if len(np.unique(days)) <= most else np.ceil(np.sqrt(days / days.max()) * most)
    return np.unique(np.append(bins, 0), return_inverse=True)[1][:-1]
