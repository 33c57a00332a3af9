"""A simulation as plain values and arrays, from which it goes on exactly."""

from typing import Any

import numpy as np

from lenski_sim.engine.experiment import Experiment
from lenski_sim.engine.simulation import Simulation, Strategy, set_going
from lenski_sim.fronts import behind, fronted
from lenski_sim.model import Model


def take(sim: Simulation) -> dict[str, Any]:
    experiment = behind(sim)
    return {
        "seed": experiment.seed,
        "replicate": experiment.replicate,
        "now": experiment.clock.now,
        "trajectory": experiment.history.trajectory,
        "surplus": experiment.history.surplus,
        "counts": dict(experiment.bus.counts),
        "freezer_rng": experiment.freezer_rng.bit_generator.state,
        "arrivals": experiment.supply.state(),
        "population": experiment.adjustable("be checkpointed").state(),
    }


def restore(model: Model, strategy: Strategy, state: dict[str, Any]) -> Simulation:
    experiment = Experiment(model, strategy, state["seed"], state["replicate"], state["now"])
    set_going(sim := fronted(Simulation, experiment))
    experiment.history.begin(np.array(state["trajectory"], float), state.get("surplus"))
    experiment.bus.counts.update(state["counts"])
    experiment.freezer_rng.bit_generator.state = state["freezer_rng"]
    experiment.supply.restore(state["arrivals"])
    experiment.adjustable("be checkpointed").restore(state["population"])
    return sim
