"""A few populations' allele frequencies, each beside a simulated one that was measured alike."""

import numpy as np

from lenski_sim.inference.bayes.posterior_data import AlleleExample
from lenski_sim.inference.bayes.simulations import Simulations
from lenski_sim.inference.bayes.treatment import Treatment
from lenski_sim.measurement.allele_frequencies import AlleleFrequencies
from lenski_sim.model import Floats

_POPULATIONS, _MOST_MUTATIONS = 3, 150


def allele_examples(
    treatment: Treatment, simulations: Simulations, draws: Floats, rng: np.random.Generator
) -> list[AlleleExample]:
    """The simulated ones are those whose parameters are nearest to the posterior's first draws."""
    data, priors = treatment.data, treatment.plan.unknowns
    if not isinstance(table := data.tables.get("frequencies"), AlleleFrequencies):
        return []
    quantiles = np.transpose([one.cdf(simulations.parameter(one.name), rng) for one in priors])
    inputs, readings, found = treatment.as_inputs(draws), simulations.readings(), []
    scale = inputs[:, : len(priors)].std(axis=0) + 0.01
    for slot, own in zip(np.unique(table.slots)[:_POPULATIONS].tolist(), inputs, strict=False):
        distances = np.sum(((quantiles - own[: len(priors)]) / scale) ** 2, axis=1)
        distances[~table.has_lived(readings, slot)] = np.nan
        if np.isnan(distances).all():
            continue
        quantiles[nearest := np.nanargmin(distances)] = np.nan
        levels = zip(data.noise_priors.items(), own[len(priors) :], strict=True)
        depth = next((x.values([level]) for (kind, x), level in levels if kind == table.kind), [0])
        simulated, _ = table.detected(
            readings.chosen(np.array([nearest])), slot, np.array(depth), rng
        )
        found.append(
            AlleleExample(
                population=data.populations[slot],
                generations=table.table["generation"].to_numpy()[table.rows_of(slot)],
                observed=_commonest(table.detected_in(slot)),
                simulated=_commonest(simulated),
            )
        )
    return found


def _commonest(frequencies: Floats) -> list[list[float]]:
    ranked = frequencies[np.argsort(-frequencies.max(axis=1), kind="stable")[:_MOST_MUTATIONS]]
    rows: list[list[float]] = ranked[ranked.any(axis=1)].astype(float).round(2).tolist()
    return rows
