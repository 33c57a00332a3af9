"""Saving a simulation to a file, and reading it back."""

import warnings
from typing import Any

from lenski_sim import files
from lenski_sim.engine import snapshot
from lenski_sim.engine.experiment import Experiment
from lenski_sim.errors import InputError, LenskiWarning, StorageError
from lenski_sim.model import Model
from lenski_sim.model.model import check_model
from lenski_sim.serialization.comparison import Comparison
from lenski_sim.serialization.values import deserialize, oldest_run_format, serialize, user_code_in
from lenski_sim.strategies.kernel import layout
from lenski_sim.strategies.registry import as_strategy, for_storage, from_storage
from lenski_sim.version import __version__

_KIND = "simulation"


def write(experiment: Experiment, path: files.PathLike, *, overwrite: bool) -> None:
    content: dict[str, Any] = {
        "format": f"lenski_sim {_KIND}",
        "version": __version__,
        "state": snapshot.take(experiment),
        "model": serialize(experiment.model),
        "strategy": serialize(for_storage(experiment.strategy)),
    }
    # It is written in the oldest version that can hold it, so that earlier releases can read it.
    needed, population = oldest_run_format(content["model"]), content["state"]["population"]
    has_traits = layout.TRAIT in population.get("classes", {}).get("category", ())
    content["format_version"] = (
        3 if needed > 4 or has_traits else 2 if needed == 4 or "overlay" in population else 1
    )
    files.write_archive(path, _KIND, content, overwrite=overwrite)


def read(path: files.PathLike, code: dict[str, Any]) -> tuple[Model, Any, dict[str, Any]]:
    """``code`` has the parts of the model that the file only names."""
    with files.reading(path):
        stored = files.read_archive(path, _KIND)
        if stored.get("format") != f"lenski_sim {_KIND}":
            raise StorageError(f"{path} is not a saved simulation")
        own = {
            name: used for name, plain in stored["model"].items() if (used := user_code_in(plain))
        }
        with warnings.catch_warnings(action="ignore", category=LenskiWarning):  # Said at the time.
            model = check_model(deserialize(stored["model"]))
        strategy, state = as_strategy(from_storage(stored["strategy"])), stored["state"]
    if needed := [f"{own[name][0].name} as {name}=" for name in own if name not in code]:
        raise InputError(
            f"{path} was run with your own code, which is not stored; pass it to "
            f"Simulation.load: {'; '.join(needed)}"
        )
    for name in code.keys() - own:
        raise InputError(f"{path} lacks no {name}; load it as it is, then use `change`")
    model = model.replace(**code)
    given = serialize(model) if code else {}
    for name in code:
        found = Comparison.of(stored["model"][name], given.get(name), name)
        found.warn_unless_same(f"{name}=", f"{path} was run with")
    return model, strategy, state
