"""Simulating the user's experiment many times over, with parameters from the priors."""

import contextlib
import math
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from lenski_sim import memory
from lenski_sim.engine.events import DEFAULT_EVENTS
from lenski_sim.errors import InputError, LenskiWarning, SuspectValueWarning
from lenski_sim.inference.bayes.observed_data import ObservedData
from lenski_sim.inference.bayes.priors import Prior
from lenski_sim.inference.bayes.sampling_schedule import NOISE_DRAWS, Schedule
from lenski_sim.messages import argument, plural
from lenski_sim.model import Floats, Model, Mutator, Neutral, units
from lenski_sim.runs import executors, resources
from lenski_sim.runs.api import run_sweep
from lenski_sim.runs.execution import ExecutionOptions
from lenski_sim.runs.job import MAX_REPLICATES, ProcessFunction
from lenski_sim.runs.results import JobResults
from lenski_sim.runs.settings import Points
from lenski_sim.simulation import Strategy
from lenski_sim.strategies.cells.costs import require_room_for_classes

#: The names of the rate of neutral mutations.
NEUTRAL = ("neutral_rate", "Un")
#: What it takes to set up a population, and to sample it once.
_SECONDS_EACH, _SECONDS_PER_SAMPLE = 3e-3, 5e-4
_WORTH_SAYING_SECONDS = 20
#: A number in a replicate's row of results, and its copies in arrays.
_BYTES_PER_READING = 60


@attrs.frozen(eq=False)
class Plan:
    """What is to be simulated."""

    model: Model
    strategy: Strategy
    processes: Sequence[ProcessFunction]
    priors: Sequence[Prior]
    data: ObservedData

    @property
    def overlays_neutral(self) -> bool:
        names = [prior.name for prior in self.priors]
        has_own_code = bool(self.processes or self.data.statistics)
        return "mutations" in self.data.tables and can_overlay_neutral(
            self.model, names, has_own_code
        )

    @property
    def simulated_model(self) -> Model:
        model = self.data.with_markers(self.model)
        return without_neutral(model) if self.overlays_neutral else model

    @property
    def simulated_priors(self) -> list[Prior]:
        return [p for p in self.priors if not (p.name in NEUTRAL and self.overlays_neutral)]

    def check(self) -> None:
        """Refuse at once what would otherwise fail after the simulations, or in a few of them."""
        self.data.with_markers(self.model)
        if any(prior.name == "dilution" for prior in self.priors):
            for name in self.data.timed_in_generations:
                raise InputError(
                    f"the times of {argument(name)} are in generations, and how many days those "
                    "were depends on the dilution, which has a prior; give the times in days"
                )
        usual = {prior.name: prior.values(0.5) for prior in self.priors}
        with warnings.catch_warnings(action="ignore", category=LenskiWarning):
            for prior in self.priors:
                for value in prior.values([0, 1]):
                    _possible(self.model, usual | {prior.name: value})

    def require_room(self, experiments: int) -> None:
        """Refuse more simulations than can be numbered, or than the memory can hold."""
        populations, fewer = self.data.populations, f"ask for fewer {argument('simulations')}"
        size = f"{experiments:,} simulations of {plural(populations, 'population')}"
        if experiments * populations > MAX_REPLICATES:
            raise InputError(f"{size} are past the limit of {MAX_REPLICATES:,} in all; {fewer}")
        rows = sum(len(table.observed) for table in self.data.tables.values())
        readings = populations * len(self.schedule(np.empty((0, NOISE_DRAWS))).columns)
        memory.require(experiments * (rows + readings) * _BYTES_PER_READING, size, fewer)

    def schedule(self, neutral_rates: Floats) -> Schedule:
        series = self.data.tables
        days = {kind: np.unique(one.days).tolist() for kind, one in series.items()}
        clones: dict[Any, int] = {}
        if "mutations" in series:
            sizes = series["mutations"].table.groupby(["day", "slot"]).size()
            clones = sizes.groupby("day").max().to_dict()
        return Schedule(
            populations=self.data.populations,
            fitness_days=days.get("fitness", []),
            marker_days=days.get("marker_ratios", []),
            clones=clones,
            statistics={one.column: one.function for one in self.data.statistics},
            neutral_rates=neutral_rates,
        )

    def neutral_rates(self, experiments: int, rng: np.random.Generator) -> Floats:
        """For each experiment, one rate from each of so many equal parts of the prior."""
        quantiles = (
            rng.permuted(np.arange(NOISE_DRAWS) + rng.random((experiments, NOISE_DRAWS)), axis=1)
            / NOISE_DRAWS
        )
        for prior in self.priors:
            if prior.name in NEUTRAL and self.overlays_neutral:
                return prior.values(quantiles) / per_daughter_cell(self.model, prior.name)
        return np.full(quantiles.shape, neutral_rate(self.model) * self.overlays_neutral)


def simulate(plan: Plan, experiments: int, seed: int, options: ExecutionOptions) -> JobResults:
    from scipy.stats import qmc

    rng, data, priors = np.random.default_rng(seed), plan.data, plan.simulated_priors
    # Evenly spread points leave smaller gaps than random ones.
    quantiles = qmc.Halton(max(len(priors), 1), seed=rng).random(experiments)
    values = {
        prior.name: prior.values(own) for prior, own in zip(priors, quantiles.T, strict=False)
    }
    schedule = plan.schedule(plan.neutral_rates(experiments, rng))
    model = plan.simulated_model
    with without_hints():
        models = [
            _possible(model, {name: own[k] for name, own in values.items()})
            for k in range(experiments)
        ]
        seconds = [resources.seconds_to_run(one, plan.strategy, data.days) for one in models]
        require_room_for_classes(models[int(np.argmax(seconds))])
        if options.progress:
            _announce(plan, seconds, schedule, options)
        return run_sweep(
            Points(model, plan.strategy, None),
            options,
            days=data.days,
            replicates=experiments * data.populations,
            seed=seed,
            vary={name: own.repeat(data.populations).tolist() for name, own in values.items()},
            processes=plan.processes,
            observers=[schedule.watch],
            reduce=schedule.read,
            events=DEFAULT_EVENTS if data.statistics else (),
        )


def can_overlay_neutral(model: Model, free: Iterable[str], has_own_code: bool) -> bool:
    """Whether neutral mutations can be left out of the model, and laid on the clones at six rates.

    They cannot if a user's code, or a prior or an environment that knows their name, may ask for
    them. With mutators they stay in the model too, as in the simulations that earlier releases
    stored; Branching then lays them on the genealogy itself.
    """
    if has_own_code or any(s.name for s in model.mutations if isinstance(s, Neutral)):
        return False
    mutators = [source for source in model.mutations if isinstance(source, Mutator)]
    rate_names = {"mutator_rate", *(f"{source.name}_rate" for source in mutators if source.name)}
    may_arise = any(source.rate for source in mutators) or not rate_names.isdisjoint(free)
    return not (may_arise or any(genotype.mutator != 1 for genotype in model.start.genotypes))


def neutral_rate(model: Model) -> float:
    return float(sum(source.rate for source in model.mutations if isinstance(source, Neutral)))


def per_daughter_cell(model: Model, name: str) -> float:
    """The value of the neutral rate of this name that stands for 1 per daughter cell."""
    return units.divisions_per_generation(model.growth) if name == "Un" else 1.0


def without_neutral(model: Model) -> Model:
    return model.replace(mutations=[s for s in model.mutations if not isinstance(s, Neutral)])


@contextlib.contextmanager
def without_hints() -> Iterator[None]:
    """A value that comes from a prior or a posterior is no typing error, however odd it looks."""
    with warnings.catch_warnings(action="ignore", category=SuspectValueWarning):
        yield


def _possible(model: Model, changes: Mapping[str, Any]) -> Model:
    try:
        return model.replace(**{name: float(value) for name, value in changes.items()})
    except InputError as error:
        raise InputError(f"the priors allow what no model can be: {error}") from error


def _announce(
    plan: Plan, each: Sequence[float], schedule: Schedule, options: ExecutionOptions
) -> None:
    """``each`` has the seconds that a population of each experiment takes."""
    days, populations = plan.data.days, plan.data.populations
    samples = len({*schedule.marker_days, *schedule.clones})
    seconds = populations * np.sum(np.add(each, _SECONDS_EACH + samples * _SECONDS_PER_SAMPLE))
    cores = 1 if options.executor else options.workers or executors.cores()
    if (seconds := seconds / cores) > _WORTH_SAYING_SECONDS and sys.stderr:
        time = f"{math.ceil(seconds / 60)} min" if seconds < 7200 else f"{seconds / 3600:,.0f} h"
        print(
            *(f"The prior of {prior.name} is {prior.words}." for prior in plan.priors),
            f"Simulating {len(each):,} experiments of {plural(populations, 'population')} for "
            f"{days:,} days: roughly {time} in all on {plural(cores, 'core')}.",
            sep="\n",
            file=sys.stderr,
        )
