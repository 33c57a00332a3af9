"""One round of simulated populations, and the parameters that they were drawn under."""

import functools
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.inference.bayes.added_neutral import per_daughter_cell
from lenski_sim.inference.bayes.plan import Plan
from lenski_sim.inference.bayes.populations import Populations
from lenski_sim.inference.bayes.sampling_schedule import (
    NEUTRAL_RATE,
    POPULATIONS,
    POPULATIONS_EACH,
)
from lenski_sim.inference.bayes.spread import stratified_scores
from lenski_sim.measurement.readings import Readings
from lenski_sim.messages import argument
from lenski_sim.model import Floats
from lenski_sim.runs.execution import ExecutionOptions
from lenski_sim.runs.results import JobResults
from lenski_sim.serialization.values import serialize
from lenski_sim.storage import directory
from lenski_sim.storage.manifest import Manifest
from lenski_sim.strategies.registry import for_storage

_SETTINGS = ("model", "strategy", "processes")


@attrs.frozen(eq=False)
class Simulations:
    """A sweep with a replicate for each population."""

    results: JobResults
    #: As in its manifest: the quantiles of the ``priors`` and each replicate's typical values and
    #: spreads (``parameters``), by name. Release 1.1 stored neither, and had no spread.
    notes: Mapping[str, Any]
    #: Serialized at once, for the user's code and the values that it reads may change later.
    settings: dict[str, Any] = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        if POPULATIONS not in self.results.summary:
            raise InputError(f"{argument('reuse')} names a run that is not from infer")
        settings = {name: getattr(self.results.jobs[0], name) for name in _SETTINGS}
        settings["strategy"] = for_storage(settings["strategy"])
        object.__setattr__(self, "settings", serialize(settings))

    @property
    def populations(self) -> int:
        return self.results.jobs[0].replicates

    @property
    def count(self) -> int:
        """In the units of the user's ``simulations``."""
        return self.populations // int(self.results.summary[POPULATIONS].iloc[0])

    @property
    def priors(self) -> Mapping[str, Any]:
        priors: Mapping[str, Any] = self.notes.get("priors", {})
        return priors

    def readings(self) -> Readings:
        return Readings.of(self.results.summary, self.populations)

    def parameter(self, name: str) -> Floats:
        job = self.results.jobs[0]
        if name in (known := job.vary | self.notes.get("parameters", {})):
            return np.array(known[name], float)
        return self.readings().numbers([NEUTRAL_RATE])[:, 0] * per_daughter_cell(job.model, name)


def simulate(plan: Plan, quantiles: Floats, seed: int, options: ExecutionOptions) -> Simulations:
    """``quantiles`` is populations × the plan's unknowns. A round that was begun keeps its own."""
    values = {one.name: one.values(x) for one, x in zip(plan.unknowns, quantiles.T, strict=True)}
    by_factors = {one.name: one.is_multiplicative for one in plan.priors if one.name in plan.spread}
    # The populations of one simulation span the spread evenly, which teaches more than chance does.
    normal = functools.partial(
        stratified_scores, strata=POPULATIONS_EACH, rng=np.random.default_rng(seed)
    )
    populations = Populations.drawn(
        plan.model, values, by_factors, len(quantiles), normal, adds_neutral=plan.adds_neutral
    )
    notes: dict[str, Any] = options.notes | {
        "priors": {prior.name: prior.quantiles.tolist() for prior in plan.unknowns},
        "parameters": {name: x.tolist() for name, x in values.items()},
        "neutral_rates": populations.neutral_rates,
    }
    if options.out and (begun := directory.begun(options.out)):
        # Learning differs in its last bits between machines, and so would what it proposes.
        stored = Manifest.read(begun[0])
        rates = np.resize(populations.neutral_rates, stored.settings["replicates"]).tolist()
        populations = Populations(
            stored.arguments()["vary"], stored.notes.get("neutral_rates", rates)
        )
        notes = stored.notes
    options = attrs.evolve(options, notes=notes)
    model, schedule = plan.simulated_model, plan.schedule
    results = populations.simulate(model, plan.strategy, plan.processes, schedule, seed, options)
    return Simulations(results, notes)
