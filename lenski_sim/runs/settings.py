"""From a call's arguments to jobs, and to the serialized settings of a manifest."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from lenski_sim.engine.events import EVENT_TYPES, Event
from lenski_sim.engine.randomness import Stream, stream
from lenski_sim.errors import InputError
from lenski_sim.model import Model
from lenski_sim.model.model import check_model
from lenski_sim.model.user_code import UserCode
from lenski_sim.runs.job import Job
from lenski_sim.runs.replicate import as_cell
from lenski_sim.serialization.values import serialize
from lenski_sim.storage.manifest import Manifest
from lenski_sim.strategies.registry import as_strategy, for_storage, from_storage, strategy_name
from lenski_sim.validation import read_text

MAX_POINTS = 100_000
_SHARED = ("replicates", "vary", "processes", "observers", "reduce")
_EVENT_NAMES: dict[type[Event], str] = {
    Event: "all",
    **{kind: name for name, kind in EVENT_TYPES.items()},
}


def of_run(job: Job) -> dict[str, Any]:
    return _serialized(
        [job],
        model=job.model,
        strategy=for_storage(job.strategy),
        seed=job.seed,
        lineages_every=job.lineages_every,
        lineages_threshold=job.lineages_threshold,
    )


def of_sweep(points: "Points", jobs: Sequence[Job], seed: int) -> dict[str, Any]:
    strategies = {name: for_storage(one) for name, one in points.strategies.items()}
    return _serialized(
        jobs, models=points.models, strategies=strategies, grid=points.grid, seed=seed
    )


def arguments(manifest: Manifest) -> dict[str, Any]:
    """A manifest's settings, as arguments again. A user's code stays a placeholder."""
    given = manifest.arguments()
    if "strategy" in given:
        given["strategy"] = from_storage(given["strategy"])
    else:
        given["strategies"] = {name: from_storage(one) for name, one in given["strategies"].items()}
    given["events"] = [kind for kind in given["events"] if not isinstance(kind, UserCode)]
    return given


def with_stored_environments(given: Any, stored: Any) -> Any:
    """A user's model or models, with the values that the stored ones' environments were given."""
    if isinstance(stored, Model):
        if not isinstance(given, Model) or None in (given.environment, stored.environment):
            return given
        return given.replace(environment=stored.replace(environment=given.environment).environment)
    if isinstance(given, Mapping):
        by_name = stored if isinstance(stored, Mapping) else {}
        return {key: with_stored_environments(one, by_name.get(key)) for key, one in given.items()}
    if isinstance(stored, list) and len(stored) == len(given := _listed(given)):
        return [with_stored_environments(*pair) for pair in zip(given, stored, strict=True)]
    return given


class Points:
    """The models × grid × strategies of a sweep."""

    def __init__(self, models: Any, strategies: Any, grid: Mapping[str, Any] | None) -> None:
        self.models: dict[str, Model] | list[Model]
        if isinstance(models, Mapping):
            self.models = {str(name): check_model(model) for name, model in models.items()}
        else:
            self.models = [check_model(model) for model in _listed(models)]
        if isinstance(strategies, Mapping):
            self.strategies = {str(name): as_strategy(one) for name, one in strategies.items()}
        else:
            listed = [as_strategy(one) for one in _listed(strategies)]
            self.strategies = {strategy_name(one): one for one in listed}
            if len(self.strategies) < len(listed):
                raise InputError("two strategies have one name; give a dict that names each")
        if not isinstance(grid, Mapping | None):
            raise InputError(f"grid must be like {{'mu': [0.1, 1]}}, not {grid!r}")
        self.grid = {
            name: [read_text(name, value) for value in _listed(values)]
            for name, values in (grid or {}).items()
        }
        axes = {"models": self.models, "strategies": self.strategies, **self.grid}
        for name, values in axes.items():
            if not values:
                raise InputError(f"the sweep has no values of {name}")
        if (count := math.prod(map(len, axes.values()))) > MAX_POINTS:
            raise InputError(f"the sweep has {count:,} points, past the limit of {MAX_POINTS:,}")

    def jobs(self, seed: int, **shared: Any) -> list[Job]:
        """Each point has a seed of its own, so that their errors are independent."""
        jobs = []
        grid = itertools.product(*(_labelled(name, values) for name, values in self.grid.items()))
        points = itertools.product(self._labelled_models(), grid, self.strategies.items())
        for index, ((labels, model), values, (name, strategy)) in enumerate(points):
            changes = dict(zip(self.grid, values, strict=True))
            own_seed = int(stream(seed, index, Stream.SWEEP).integers(10**15))
            labels = labels | {key: label for key, (label, _) in changes.items()}
            jobs.append(
                Job(
                    model=model.replace(**{key: value for key, (_, value) in changes.items()}),
                    strategy=strategy,
                    seed=own_seed,
                    labels=labels | {"strategy": name, "seed": own_seed},
                    **shared,
                )
            )
        return jobs

    def _labelled_models(self) -> list[tuple[dict[str, Any], Model]]:
        if isinstance(self.models, dict):
            return [({"model": name}, model) for name, model in self.models.items()]
        if len(self.models) == 1:
            return [({}, self.models[0])]
        return [({"model": index}, model) for index, model in enumerate(self.models)]


def _labelled(name: str, values: list[Any]) -> list[tuple[Any, Any]]:
    """Each value with its label in the summary table. No two values get the same label."""
    labels = [as_cell(value) for value in values]
    if len(set(labels)) == len(labels):
        return list(zip(labels, values, strict=True))
    if all(isinstance(value, str | int | float) for value in values):
        raise InputError(f"the grid repeats a value of {name}")
    return [(f"{labels[index]} {index}", value) for index, value in enumerate(values)]


def _listed(values: Any) -> list[Any]:
    return (
        list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    )


def _serialized(jobs: Sequence[Job], **own: Any) -> dict[str, Any]:
    job = jobs[0]
    own["days"] = max(one.days for one in jobs)
    # If all replicates run for the same days, only those are stored, as earlier releases expect.
    if job.generations is not None and ("dilution" in job.vary or len({j.days for j in jobs}) > 1):
        own["generations"] = job.generations
    events = [_EVENT_NAMES.get(kind, kind) for kind in job.events]
    shared = {name: getattr(job, name) for name in _SHARED}
    serialized: dict[str, Any] = serialize({**own, **shared, "events": events})
    return serialized
