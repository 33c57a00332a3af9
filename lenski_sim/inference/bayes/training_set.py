"""Simulated populations, each measured like a real one, beside the parameters behind them."""

from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from lenski_sim.errors import InputError
from lenski_sim.inference.bayes.observed_data import ObservedData
from lenski_sim.inference.bayes.priors import Prior
from lenski_sim.inference.bayes.simulations import Simulations
from lenski_sim.measurement.readings import Indices, Readings
from lenski_sim.messages import argument
from lenski_sim.model import Floats

#: Each simulated population is measured this often, with fresh noise.
_MEASUREMENTS = 8
_FEWEST_USABLE = 100


@attrs.frozen(eq=False)
class TrainingSet:
    """It has a row for each measurement of a simulated population."""

    #: The number of that population.
    simulations: Indices
    #: The place among the data's designs of the one that it was measured by.
    designs: Indices
    #: The parameters and then the levels of noise, as quantiles of their priors.
    quantiles: Floats
    #: With NaN for what the design does not measure, and for all of a population that has failed.
    summaries: Floats
    #: Whether it died out, raised an error or left a statistic undefined.
    has_failed: NDArray[np.bool_]
    #: For each summary, as far as its observation model knows.
    stated_resolution: Floats

    @classmethod
    def measured(
        cls,
        simulations: Simulations,
        priors: Sequence[Prior],
        data: ObservedData,
        rng: np.random.Generator,
    ) -> "TrainingSet":
        table = simulations.readings().table
        own = np.transpose([one.cdf(simulations.parameter(one.name), rng) for one in priors])
        rows = np.flatnonzero(~np.isnan(own).any(axis=1)).repeat(_MEASUREMENTS)
        # A design is as common as it is among the real populations.
        sizes = [len(slots) for slots in data.designs]
        designs = rng.permutation(np.resize(np.repeat(np.arange(len(sizes)), sizes), len(rows)))
        levels = rng.random((len(data.noise_priors), len(rows)))
        noise = {
            kind: one.values(x)
            for (kind, one), x in zip(data.noise_priors.items(), levels, strict=True)
        }
        summaries = np.full((len(rows), len(data.names)), np.nan)
        has_failed = np.full(len(rows), False)
        for design in np.unique(designs):
            chosen, slot = np.flatnonzero(designs == design), data.designs[design][0]
            readings, is_measured = Readings(table, rows[chosen]), ~np.isnan(data.summaries[slot])
            for part, columns in zip(data.parts, data.columns, strict=True):
                if is_measured[columns].any():
                    level = noise.get(part.kind, np.zeros(len(rows)))[chosen]
                    summaries[chosen, columns] = part.simulated_summaries(
                        readings, slot, level, rng
                    )
            has_failed[chosen] = ~np.isfinite(summaries[chosen][:, is_measured]).all(axis=1)
        summaries[has_failed] = np.nan
        resolution = [np.broadcast_to(part.resolution, len(part.names)) for part in data.parts]
        quantiles = np.hstack([own[rows], levels.T])
        return cls(rows, designs, quantiles, summaries, has_failed, np.concatenate(resolution))

    @classmethod
    def joined(cls, parts: Sequence["TrainingSet"]) -> "TrainingSet":
        firsts = np.cumsum([0, *(part.simulations.max(initial=0) + 1 for part in parts)])
        numbers = [part.simulations + first for part, first in zip(parts, firsts, strict=False)]
        names = ("designs", "quantiles", "summaries", "has_failed")
        others = [np.concatenate([getattr(part, name) for part in parts]) for name in names]
        return cls(np.concatenate(numbers), *others, parts[0].stated_resolution)  # type: ignore[call-arg]

    @property
    def populations(self) -> int:
        return len(np.unique(self.simulations))

    @property
    def usable_populations(self) -> int:
        return len(np.unique(self.simulations[~self.has_failed]))

    @property
    def resolution(self) -> Floats:
        """Where none is stated, it is a third of the usual gap between a summary's values."""
        found = self.stated_resolution.copy()
        for column in np.flatnonzero(np.isnan(found)):
            gaps = np.diff(np.unique(self.summaries[~np.isnan(self.summaries[:, column]), column]))
            found[column] = np.median(gaps) / 3 if len(gaps) else 0.0
        return found

    def of_table(self, columns: slice | Indices) -> "TrainingSet":
        """With only these summaries."""
        kept = self.has_failed | ~np.isnan(self.summaries[:, columns]).all(axis=1)
        rows = (self.simulations[kept], self.designs[kept], self.quantiles[kept])
        summaries, resolution = self.summaries[kept][:, columns], self.stated_resolution[columns]
        return TrainingSet(*rows, summaries, self.has_failed[kept], resolution)

    def require_enough(self) -> None:
        if self.usable_populations < _FEWEST_USABLE:
            raise InputError(
                f"only {self.usable_populations} of {self.populations:,} simulated populations "
                "gave all the data; the others died out, failed, or left a statistic undefined. "
                f"Narrow the priors, or ask for more {argument('simulations')}"
            )
