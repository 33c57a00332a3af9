"""An experiment as plain values and arrays, from which it can go on exactly."""

from typing import Any

from lenski_sim.engine.experiment import Experiment
from lenski_sim.model import Model


def take(experiment: Experiment) -> dict[str, Any]:
    return {
        "seed": experiment.seed,
        "replicate": experiment.replicate,
        "draws_version": experiment.draws_version,
        "now": experiment.clock.now,
        **experiment.history.state(),
        "counts": dict(experiment.bus.counts),
        "forks": experiment.forks,
        "freezer_rng": experiment.freezer_rng.bit_generator.state,
        "arrivals": experiment.arrivals.state(),
        "population": experiment.adjustable("be saved or forked").state(),
    }


def restore(experiment: Experiment, model: Model, state: dict[str, Any]) -> None:
    """Overwrite a newly started experiment with what :func:`take` gave."""
    experiment.model, experiment.forks = model, int(state.get("forks", 0))
    experiment.history.restore(state)
    experiment.bus.counts.update(state["counts"])
    experiment.freezer_rng.bit_generator.state = state["freezer_rng"]
    experiment.arrivals.restore(state["arrivals"])
    experiment.adjustable("be restored").restore(state["population"])
