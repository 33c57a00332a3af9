"""New populations, each under another draw from a posterior."""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from lenski_sim.engine.history import MAX_DAYS
from lenski_sim.engine.population import CellPopulation
from lenski_sim.errors import InputError
from lenski_sim.facade import implementation
from lenski_sim.inference.bayes.added_neutral import without_neutral
from lenski_sim.inference.bayes.posterior_data import Estimates, PosteriorData
from lenski_sim.inference.bayes.predictive import Predictive
from lenski_sim.measurement.clone_mutations import CloneProbe, clone_column
from lenski_sim.measurement.fitness_assays import FitnessProbe, fitness_column
from lenski_sim.measurement.readings import Probe
from lenski_sim.model import Floats, Model
from lenski_sim.runs.execution import ExecutionOptions
from lenski_sim.simulation import Simulation
from lenski_sim.validation import number

if TYPE_CHECKING:
    import pandas as pd

POPULATIONS = 400
_BAND = {"": 0.5, "_low": 0.025, "_high": 0.975}


def checked_generations(given: ArrayLike, model: Model) -> Floats:
    latest = MAX_DAYS * math.log2(model.dilution)
    times = [number("a generation", g, least=0, most=latest) for g in np.ravel(given).tolist()]
    if not times:
        raise InputError("there is no generation to forecast")
    return np.array(times)


def forecast(
    found: PosteriorData,
    estimates: Estimates,
    generations: Floats,
    count: int,
    options: ExecutionOptions,
) -> "pd.DataFrame":
    import pandas as pd

    predictive = Predictive.of_posterior(found, estimates)
    days = np.round(generations / math.log2(predictive.dilution)).astype(int).tolist()
    probes: list[Probe] = [FitnessProbe(days)]
    columns = {"fitness": [fitness_column(day) for day in days]}
    sim = Simulation(without_neutral(predictive.model_of(0)), found.strategy, seed=0)
    if isinstance(implementation(sim).population, CellPopulation):
        probes.append(CloneProbe(dict.fromkeys(sorted(days), 1)))
        columns["mutations"] = [clone_column(day) for day in days]
    rows = predictive.simulate(np.arange(count), probes, max(days), found.seed + 1, options).table
    table = pd.DataFrame({"generation": generations, "day": days})
    for kind, own in columns.items():
        for ending, share in _BAND.items():
            table[kind + ending] = rows[own].astype(float).quantile(share).to_numpy()
    has_ended = rows[columns["fitness"]].isna()
    return table.assign(extinct=has_ended.mul(rows["extinct"], axis=0).mean().to_numpy())
