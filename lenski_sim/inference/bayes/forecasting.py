"""New populations, each under another draw from a posterior."""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from lenski_sim.engine.history import MAX_DAYS
from lenski_sim.engine.population import CellPopulation
from lenski_sim.errors import InputError
from lenski_sim.facade import implementation
from lenski_sim.inference.bayes.added_neutral import can_add_to_clones, without_neutral
from lenski_sim.inference.bayes.plan import without_hints
from lenski_sim.inference.bayes.populations import Populations
from lenski_sim.inference.bayes.posterior_data import Estimates, PosteriorData
from lenski_sim.inference.bayes.sampling_schedule import Schedule
from lenski_sim.inference.bayes.spread import spread_name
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

    # All populations run for the same days, so an inferred dilution counts with its median.
    model, draws = estimates.model, estimates.draws()
    dilutions = draws.get("dilution", model.dilution)
    days = np.round(generations / math.log2(np.median(dilutions))).astype(int).tolist()
    parameters = {one.name: one for one in estimates.parameters}
    named = parameters | {spread_name(one.name): one for one in estimates.spreads}
    adds_neutral = can_add_to_clones(model, parameters, bool(found.processes))
    populations = Populations.drawn(
        model,
        {name: np.resize(one.draws, count) for name, one in named.items()},
        {one.name: parameters[one.name].is_multiplicative for one in estimates.spreads},
        np.random.default_rng([found.seed, 2]),
        adds_neutral=adds_neutral,
    )
    model = without_neutral(model) if adds_neutral else model
    with without_hints():
        first = model.replace(**{name: values[0] for name, values in populations.vary.items()})
    sim = Simulation(first, found.strategy, seed=0)
    probes: list[Probe] = [FitnessProbe(days)]
    columns = {"fitness": [fitness_column(day) for day in days]}
    if isinstance(implementation(sim).population, CellPopulation):
        probes.append(CloneProbe(dict.fromkeys(sorted(days), 1)))
        columns["mutations"] = [clone_column(day) for day in days]
    schedule, seed = Schedule(days=max(days), probes=probes), found.seed + 1
    rows = populations.simulate(
        model, found.strategy, found.processes, schedule, seed, options
    ).summary
    table = pd.DataFrame({"generation": generations, "day": days})
    for kind, own in columns.items():
        for ending, share in _BAND.items():
            table[kind + ending] = rows[own].astype(float).quantile(share).to_numpy()
    has_ended = rows[columns["fitness"]].isna()
    return table.assign(extinct=has_ended.mul(rows["extinct"], axis=0).mean().to_numpy())
