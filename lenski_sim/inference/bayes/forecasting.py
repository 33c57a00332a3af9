"""New populations, each under another draw from a posterior."""

import math
from typing import TYPE_CHECKING

import numpy as np

from lenski_sim.engine.population import CellPopulation
from lenski_sim.facade import implementation
from lenski_sim.inference.bayes.plan import (
    NEUTRAL,
    can_overlay_neutral,
    neutral_rate,
    per_daughter_cell,
    without_hints,
    without_neutral,
)
from lenski_sim.inference.bayes.posterior_data import PosteriorData
from lenski_sim.inference.bayes.sampling_schedule import NOISE_DRAWS, Schedule, column
from lenski_sim.model import Floats
from lenski_sim.runs.api import run_sweep
from lenski_sim.runs.execution import ExecutionOptions
from lenski_sim.runs.settings import Points
from lenski_sim.simulation import Simulation

if TYPE_CHECKING:
    import pandas as pd

_BAND = {"": 0.5, "_low": 0.025, "_high": 0.975}


def forecast(
    found: PosteriorData, generations: Floats, populations: int, options: ExecutionOptions
) -> "pd.DataFrame":
    import pandas as pd

    # All populations run for the same days, so an inferred dilution counts with its median.
    dilutions = found.draws().get("dilution", found.model.dilution)
    days = np.round(generations / math.log2(np.median(dilutions))).astype(int).tolist()
    model, vary = found.model, {p.name: np.resize(p.draws, populations) for p in found.parameters}
    neutral_rates = np.zeros((populations, NOISE_DRAWS))
    if can_overlay_neutral(model, vary, bool(found.processes)):
        drawn = [
            vary.pop(name) / per_daughter_cell(model, name) for name in NEUTRAL if name in vary
        ]
        neutral_rates += np.reshape(drawn[0] if drawn else neutral_rate(model), (-1, 1))
        model = without_neutral(model)
    with without_hints():
        first = model.replace(**{name: float(values[0]) for name, values in vary.items()})
    has_cells = isinstance(
        implementation(Simulation(first, found.strategy, seed=0)).population, CellPopulation
    )
    schedule = Schedule(
        populations=1,
        fitness_days=days,
        marker_days=[],
        clones=dict.fromkeys(days if has_cells else [], 1),
        statistics={},
        neutral_rates=neutral_rates,
    )
    with without_hints():
        results = run_sweep(
            Points(model, found.strategy, None),
            options,
            days=max(days),
            replicates=populations,
            seed=found.seed + 1,
            vary=vary,
            processes=found.processes,
            observers=[schedule.watch],
            reduce=schedule.read,
            events=(),
        )
    results.warn_of_failures("simulated population")
    rows = results.summary
    table = pd.DataFrame({"generation": generations, "day": days})
    for kind in ("fitness", "mutations")[: 1 + has_cells]:
        readings = rows[[column(kind, day) for day in days]].astype(float)
        for ending, share in _BAND.items():
            table[kind + ending] = readings.quantile(share).to_numpy()
    has_ended = rows[[column("fitness", day) for day in days]].isna()
    return table.assign(extinct=has_ended.mul(rows["extinct"], axis=0).mean().to_numpy())
