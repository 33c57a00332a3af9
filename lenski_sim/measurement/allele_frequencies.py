"""Allele frequencies: reads of whole populations, behind a filter of detection."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from lenski_sim.errors import InputError
from lenski_sim.measurement.allele_trajectories import (
    AlleleProbe,
    alleles_column,
    decoded,
    trajectories_column,
)
from lenski_sim.measurement.design import Design, sequenced_generations
from lenski_sim.measurement.detection import Detection, filtered
from lenski_sim.measurement.observation_model import ObservationModel, most_rows
from lenski_sim.measurement.readings import Indices, Probe, Readings
from lenski_sim.measurement.sampling import draw_reads
from lenski_sim.messages import argument
from lenski_sim.model import Floats

if TYPE_CHECKING:
    import pandas as pd

#: Reads can overstate a frequency, so mutations are followed from this share of the threshold.
_FOLLOWED = 0.2
#: A mock table has the mutations that reach this frequency.
_MOCKED = 0.01
#: Where a table has no depths, they are sought in this range.
_DEPTHS = (10.0, 1000.0)
#: So many simulated populations are measured at a time, to bound the memory.
_BATCH = 200
#: The summaries beside the periods', each with its resolution. The first four are square roots.
#: The last three take each sample's leading mutation, so hitchhikers do not change them.
_OTHERS = {
    "mutations detected": 0.12,
    "mutations detected and lost again": 0.2,
    "sweeps past one half": 0.15,
    "heterozygosity, summed over mutations": 0.04,
    "heterozygosity of the most even site": 0.015,
    "largest rise between samples": 0.015,
    "largest fall between samples": 0.015,
}
_ROOTS = 4


class AlleleFrequencies(ObservationModel):
    """Its own table has a row for each sample, with the sum of the detected frequencies."""

    kind, value, noun = "frequencies", "frequency", "summed frequency"
    settings = ("mutation", "depth")
    most_periods = 4

    def __init__(self, table: "pd.DataFrame", detection: Detection) -> None:
        self.detection, samples = detection, _samples(table, detection)
        #: For each population, mutations × samples as they pass the filter.
        self._observed = {
            slot: filtered(_matrix(table[table["slot"] == slot], own["day"], detection), detection)
            for slot, own in samples.groupby("slot")
        }
        sums = np.concatenate([own.sum(axis=0) for own in self._observed.values()])
        super().__init__(samples.assign(frequency=sums))
        self._depths: Floats = samples["depth"].to_numpy()
        self.noise_range = _DEPTHS if np.isnan(self._depths).any() else None
        self.resolution = np.array([*[0.05] * self.last_period, *_OTHERS.values()])

    @classmethod
    def probe(cls, tables: Sequence[Self]) -> Probe:
        return AlleleProbe(list(most_rows(one.days for one in tables)), tables[0].followed_from)

    @classmethod
    def probe_on(cls, rows: dict[int, int]) -> Probe:
        return AlleleProbe(list(rows), _MOCKED)

    @classmethod
    def planned(cls, design: Design) -> Floats:
        return np.repeat(sequenced_generations(design), min(design.depth, 1))

    @classmethod
    def mock_table(
        cls, design: Design, dilution: float, readings: Readings, rng: Any
    ) -> "pd.DataFrame":
        import pandas as pd

        times, days, pieces = cls.planned(design), cls.planned_days(design, dilution), []
        is_alive = ~np.isnan(readings.numbers([alleles_column(day) for day in days]))
        texts = readings.texts(trajectories_column(_MOCKED))
        for place, (text, alive) in enumerate(zip(texts, is_alive, strict=True)):
            truth = decoded(text, days[alive]).astype(float) if alive.any() else np.zeros((0, 0))
            reads = draw_reads(truth, design.depth, rng)
            reads = reads[reads.any(axis=1)]
            names: Any = [f"m{place + 1}.{number + 1}" for number in range(len(reads))]
            if not names:  # That nothing was found is data too, and needs rows.
                names, reads = [None], np.zeros((1, alive.sum()), int)
            columns = {
                "population": place + 1,
                "generation": np.tile(times[alive], len(names)),
                "mutation": np.repeat(np.array(names, object), alive.sum()),
                "frequency": reads.ravel() / design.depth,
                "depth": design.depth,
            }
            pieces.append(pd.DataFrame(columns))
        return pd.concat([piece for piece in pieces if len(piece)] or pieces, ignore_index=True)

    @property
    def followed_from(self) -> float:
        return _FOLLOWED * self.detection.frequency

    @property
    def names(self) -> list[str]:
        return [*self.periods, *_OTHERS]

    def design(self, slot: int) -> Hashable:
        return super().design(slot), self._depths[self.rows_of(slot)].tobytes()

    def observed_summaries(self, slot: int) -> Floats:
        if slot not in self._observed:
            return super().observed_summaries(slot)
        own = np.vstack([self._observed[slot], np.zeros(len(rows := self.rows_of(slot)))])
        return np.asarray(self._summaries(own, np.zeros(1, np.intp), rows)[0])

    def simulated_summaries(
        self, readings: Readings, slot: int, noise: Floats, rng: np.random.Generator
    ) -> Floats:
        living = np.flatnonzero(self.has_lived(readings, slot))
        found = np.full((len(readings), len(self.names)), np.nan)
        for first in range(0, len(living), _BATCH):
            batch = living[first : first + _BATCH]
            seen, firsts = self.detected(readings.chosen(batch), slot, noise[batch], rng)
            found[batch] = self._summaries(seen, firsts, self.rows_of(slot))
        return found

    def has_lived(self, readings: Readings, slot: int) -> NDArray[np.bool_]:
        """Whether each simulated population lived to this one's last sample."""
        last_day = self.days[self.rows_of(slot)[-1]]
        return np.asarray(~np.isnan(readings.numbers([alleles_column(last_day)])[:, 0]))

    def detected_in(self, slot: int) -> Floats:
        """A real population's mutations × samples."""
        return self._observed[slot]

    def detected(
        self, readings: Readings, slot: int, noise: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Indices]:
        """The same of simulated populations, one below the other, and the first row of each."""
        rows = self.rows_of(slot)
        days, stated = self.days[rows], self._depths[rows]
        nothing = np.zeros((1, len(rows)), np.float16)  # With it, no population has no row.
        each = [decoded(x, days) for x in readings.texts(trajectories_column(self.followed_from))]
        truth: Any = np.vstack([part for own in each for part in (nothing, own)]).astype(np.float32)
        sizes = np.array([1 + len(own) for own in each])
        depths = np.where(np.isnan(stated), noise[:, None].round(), stated)
        mutation, sample = np.nonzero((truth > 0) & (truth < 1))
        depths = depths[np.repeat(np.arange(len(each)), sizes)[mutation], sample].astype(int)
        truth[mutation, sample] = draw_reads(truth[mutation, sample], depths, rng) / depths
        return filtered(truth, self.detection), sizes.cumsum() - sizes

    def _summaries(self, seen: Floats, firsts: Indices, rows: Indices) -> Floats:
        """``seen`` is mutations × samples, and each population's rows begin at ``firsts``."""
        is_detected: Any = seen.any(axis=1)
        is_kept = is_detected.copy()
        is_kept[firsts] = True
        seen, is_detected, firsts = (
            seen[is_kept],
            is_detected[is_kept],
            is_kept.cumsum()[firsts] - 1,
        )

        def total(values: Any) -> Any:
            return np.add.reduceat(values, firsts, dtype=float)

        def largest(values: Any) -> Any:
            return np.maximum.reduceat(values, firsts)

        heterozygosity, changes = 2 * seen * (1 - seen), np.diff(seen, prepend=np.float32(0))
        has_swept = np.logical_or.accumulate(seen > 0.5, axis=1)
        sums = self.period_means(self.scaled(total(seen)), rows)[:, 1:]
        counts = [
            total(is_detected),
            total(is_detected & (seen[:, -1] == 0)),
            largest(np.diff(has_swept, prepend=False)).sum(axis=1),
            total(heterozygosity.mean(axis=1)),
        ]
        leaders = [largest(x).clip(min=0).mean(axis=1) for x in (heterozygosity, changes, -changes)]
        return np.column_stack([sums, *np.sqrt(counts), *leaders])

    def scaled(self, values: Floats) -> Floats:
        return np.sqrt(values)

    def unscaled(self, values: Floats) -> Floats:
        return np.maximum(values, 0) ** 2

    def in_units(self, name: str, values: Any) -> Any:
        if name in list(_OTHERS)[_ROOTS:]:
            return np.maximum(values, 0)
        return self.unscaled(values) if name in self.names else values


def _samples(table: "pd.DataFrame", detection: Detection) -> "pd.DataFrame":
    """Those after day 0 that are deep enough. A sample's ``depth`` is NaN if it is not known."""
    # Sites differ in depth. Their harmonic mean gives the reads the same variance on average.
    inverse = 1 / table["depth"].where(table["depth"] >= detection.depth)
    by_sample = table.assign(inverse=inverse)[table["day"] > 0].groupby(["slot", "day"])
    samples = by_sample.agg(
        population=("population", "first"),
        generation=("generation", "first"),
        median=("depth", "median"),
        inverse=("inverse", "mean"),
    ).reset_index()
    samples = samples[~(samples["median"] < detection.depth)]
    if samples.empty:
        raise InputError(
            f"no sample of {argument('frequencies')} after day 0 has a depth of {detection.depth}; "
            f"check its depths, or lower that in {argument('detection')}"
        )
    return samples.assign(depth=(1 / samples["inverse"]).round()).reset_index(drop=True)


def _matrix(table: "pd.DataFrame", days: "pd.Series[int]", detection: Detection) -> Floats:
    """One population's mutations × days. A site that was not read lies between its neighbours."""
    read = table[~(table["depth"] < detection.depth) & table["mutation"].notna()]
    read = read.assign(frequency=read["frequency"].fillna(0.0))  # Below the caller's threshold.
    wide = read.groupby(["day", "mutation"])["frequency"].mean().unstack().reindex(days)
    return np.asarray(wide.interpolate("index").fillna(0.0).to_numpy(float).T)
