"""The reference table: each simulated experiment's parameters, beside its summaries."""

import attrs
import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.inference.bayes.observation_models import Indices
from lenski_sim.inference.bayes.plan import Plan
from lenski_sim.inference.bayes.sampling_schedule import NOISE_DRAWS
from lenski_sim.inference.bayes.simulations import Simulations
from lenski_sim.messages import argument
from lenski_sim.model import Floats

LEAST_EXPERIMENTS = 200


@attrs.frozen(eq=False)
class ReferenceTable:
    """A row for each draw of the noise, of each simulated experiment that gave all the data."""

    experiments: Indices
    #: Each parameter as a quantile of its prior, from 0 to 1.
    quantiles: Floats
    #: The logarithm of each level of noise.
    noise: Floats
    summaries: Floats

    @classmethod
    def of(cls, plan: Plan, simulations: Simulations, rng: np.random.Generator) -> "ReferenceTable":
        """Measure the simulations as the data were measured."""
        draws = [_measured(plan, simulations, draw, rng) for draw in range(NOISE_DRAWS)]
        experiments, quantiles, noise, summaries = map(np.concatenate, zip(*draws, strict=True))
        is_usable = np.isfinite(summaries).all(axis=1)
        if (count := len(np.unique(experiments[is_usable]))) < LEAST_EXPERIMENTS / 2:
            raise InputError(
                f"only {count} of {simulations.experiments:,} simulated experiments gave all the "
                "data; in the others a population died out, failed, or left a statistic undefined. "
                f"Narrow the priors, or ask for more {argument('simulations')}"
            )
        return cls(*(part[is_usable] for part in (experiments, quantiles, noise, summaries)))


def _measured(
    plan: Plan, simulations: Simulations, draw: int, rng: np.random.Generator
) -> tuple[Indices, Floats, Floats, Floats]:
    """In each draw, the simulated populations stand for other ones of the real experiment."""
    count, populations = simulations.experiments, simulations.populations
    noise: list[Floats] = [np.empty((count, 0))]
    summaries: list[Floats] = []
    is_usable = np.full(count, True)
    for table in plan.data.tables.values():
        names, columns = np.unique(table.columns(draw), return_inverse=True)
        places = (table.slots + draw) % populations
        truth = simulations.readings(names.tolist())[:, places, columns]
        is_usable &= np.isfinite(truth).all(axis=1)
        measured, level = table.measure(np.where(is_usable[:, None], truth, 1.0), rng)
        noise.append(np.log(level))
        summaries += table.summaries(measured).values()
    for statistic in plan.data.statistics:
        places = (np.arange(len(statistic.observed)) + draw) % populations
        # Simulations that were resumed under another fingerprint have a column for each.
        stored = list(statistic.stored_columns(simulations.results.summary.columns))
        with np.errstate(invalid="ignore"):
            values = np.fmax.reduce(simulations.readings(stored), axis=2)[:, places]
            summaries += statistic.summaries(values).values()
    quantiles = [one.cdf(simulations.parameter(one.name)[:, draw], rng) for one in plan.priors]
    by_experiment = np.where(is_usable[:, None], np.transpose(summaries), np.nan)
    return np.arange(count), np.transpose(quantiles), np.hstack(noise), by_experiment
