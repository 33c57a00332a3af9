"""An experiment as plain values and arrays, from which it goes on exactly; and that in a file."""

import warnings
from typing import Any

from lenski_sim import files
from lenski_sim.engine.experiment import Experiment
from lenski_sim.engine.strategy import Strategy, as_strategy, for_storage, from_storage
from lenski_sim.errors import InputError, LenskiWarning, StorageError
from lenski_sim.model import Model
from lenski_sim.model.model import check_model
from lenski_sim.model.plain import from_plain, to_plain, user_code_in
from lenski_sim.version import __version__

_KIND = "simulation"


def take(experiment: Experiment) -> dict[str, Any]:
    return {
        "seed": experiment.seed,
        "replicate": experiment.replicate,
        "now": experiment.clock.now,
        **experiment.history.state(),
        "counts": dict(experiment.bus.counts),
        "forks": experiment.forks,
        "freezer_rng": experiment.freezer_rng.bit_generator.state,
        "arrivals": experiment.supply.state(),
        "population": experiment.adjustable("be saved or forked").state(),
    }


def blank(model: Model, strategy: Strategy, state: dict[str, Any]) -> Experiment:
    """To found and then :func:`fill`. Its first founders are none of the environment's business."""
    model = model.replace(environment=None) if model.environment else model
    return Experiment(model, strategy, state["seed"], state["replicate"], state["now"])


def fill(experiment: Experiment, model: Model, state: dict[str, Any]) -> None:
    experiment.model, experiment.forks = model, int(state.get("forks", 0))
    experiment.history.restore(state)
    experiment.bus.counts.update(state["counts"])
    experiment.freezer_rng.bit_generator.state = state["freezer_rng"]
    experiment.supply.restore(state["arrivals"])
    experiment.adjustable("be restored").restore(state["population"])


def write(experiment: Experiment, path: files.PathLike, *, overwrite: bool) -> None:
    content = {
        "format": f"lenski_sim {_KIND}",
        "version": __version__,
        "state": take(experiment),
        "model": to_plain(experiment.model),
        "strategy": to_plain(for_storage(experiment.strategy)),
    }
    files.write_archive(path, _KIND, content, overwrite=overwrite)


def read(path: files.PathLike, code: dict[str, Any]) -> tuple[Model, Strategy, dict[str, Any]]:
    """``code`` has the parts of the model that the file only names."""
    with files.reading(path):
        stored = files.read_archive(path, _KIND)
        if stored.get("format") != f"lenski_sim {_KIND}":
            raise StorageError(f"{path} is not a saved simulation")
        own = {
            name: used for name, plain in stored["model"].items() if (used := user_code_in(plain))
        }
        with warnings.catch_warnings(action="ignore", category=LenskiWarning):  # Said at the time.
            model = check_model(from_plain(stored["model"]))
        strategy, state = as_strategy(from_storage(stored["strategy"])), stored["state"]
    if needed := [f"{own[name][0].name} as {name}=" for name in own if name not in code]:
        raise InputError(
            f"{path} was run with your own code, which is not stored; pass it to "
            f"Simulation.load: {'; '.join(needed)}"
        )
    for name, given in code.items():
        if name not in own:
            raise InputError(f"{path} lacks no {name}; load it as it is, then use `change`")
        if user_code_in(to_plain(given)) != own[name]:
            message = f"{name}= is not the code that {path} was run with, or Python has changed"
            warnings.warn(message, LenskiWarning, stacklevel=3)
    return model.replace(**code), strategy, state
