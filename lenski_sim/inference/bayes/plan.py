"""Simulating the user's experiment many times over, with parameters from the priors."""

import contextlib
import math
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from lenski_sim.engine.events import DEFAULT_EVENTS
from lenski_sim.errors import InputError, LenskiWarning
from lenski_sim.inference.bayes.observed_data import ObservedData
from lenski_sim.inference.bayes.priors import Prior
from lenski_sim.inference.bayes.sampling_schedule import NOISE_DRAWS, Schedule
from lenski_sim.model import Floats, Model, Mutator, Neutral
from lenski_sim.runs import Sweep, executors, resources, sweep
from lenski_sim.runs.job import ProcessFunction
from lenski_sim.simulation import Strategy
from lenski_sim.strategies.cells.costs import require_room_for_classes

NEUTRAL = "neutral_rate"
#: What it takes to set up a population, and to sample it once.
_SECONDS_EACH, _SECONDS_PER_SAMPLE = 3e-3, 5e-4
_WORTH_SAYING_SECONDS = 20


@attrs.frozen(eq=False)
class Plan:
    """What is to be simulated."""

    model: Model
    strategy: Strategy
    processes: Sequence[ProcessFunction]
    priors: Sequence[Prior]
    evidence: ObservedData

    @property
    def overlays_neutral(self) -> bool:
        names = [prior.name for prior in self.priors]
        has_own_code = bool(self.processes or self.evidence.statistics)
        return "mutations" in self.evidence.series and can_overlay_neutral(
            self.model, names, has_own_code
        )

    @property
    def simulated_model(self) -> Model:
        model = self.evidence.with_markers(self.model)
        return without_neutral(model) if self.overlays_neutral else model

    @property
    def simulated_priors(self) -> list[Prior]:
        return [p for p in self.priors if not (p.name == NEUTRAL and self.overlays_neutral)]

    def check(self) -> None:
        """Meet now what would be refused only after the simulations, or by a few of them."""
        self.evidence.with_markers(self.model)
        usual = {prior.name: prior.values(0.5) for prior in self.priors}
        with warnings.catch_warnings(action="ignore", category=LenskiWarning):
            for prior in self.priors:
                for value in prior.values([0, 1]):
                    _possible(self.model, usual | {prior.name: value})

    def schedule(self, neutral_rates: Floats) -> Schedule:
        series = self.evidence.series
        days = {kind: np.unique(one.days).tolist() for kind, one in series.items()}
        clones: dict[Any, int] = {}
        if "mutations" in series:
            sizes = series["mutations"].table.groupby(["day", "slot"]).size()
            clones = sizes.groupby("day").max().to_dict()
        return Schedule(
            populations=self.evidence.populations,
            fitness_days=days.get("fitness", []),
            marker_days=days.get("marker_ratios", []),
            clones=clones,
            statistics={one.column: one.function for one in self.evidence.statistics},
            neutral_rates=neutral_rates,
        )

    def neutral_rates(self, experiments: int, rng: np.random.Generator) -> Floats:
        """For each experiment, one rate from each of so many equal parts of the prior."""
        shares = (
            rng.permuted(np.arange(NOISE_DRAWS) + rng.random((experiments, NOISE_DRAWS)), axis=1)
            / NOISE_DRAWS
        )
        for prior in self.priors:
            if prior.name == NEUTRAL and self.overlays_neutral:
                return prior.values(shares)
        return np.full(shares.shape, neutral_rate(self.model) * self.overlays_neutral)


def simulate(plan: Plan, experiments: int, seed: int, logistics: Mapping[str, Any]) -> Sweep:
    from scipy.stats import qmc

    rng, evidence, priors = np.random.default_rng(seed), plan.evidence, plan.simulated_priors
    # Evenly spread points leave smaller gaps than random ones.
    shares = qmc.Halton(max(len(priors), 1), seed=rng).random(experiments)
    values = {prior.name: prior.values(own) for prior, own in zip(priors, shares.T, strict=False)}
    schedule = plan.schedule(plan.neutral_rates(experiments, rng))
    model = plan.simulated_model
    with allowing_any_mu():
        models = [
            _possible(model, {name: own[k] for name, own in values.items()})
            for k in range(experiments)
        ]
        seconds = [resources.seconds_to_run(one, plan.strategy, evidence.days) for one in models]
        require_room_for_classes(models[int(np.argmax(seconds))])
        if logistics["progress"]:
            _announce(plan, seconds, schedule, logistics)
        return sweep(
            model,
            plan.strategy,
            days=evidence.days,
            replicates=experiments * evidence.populations,
            seed=seed,
            vary={name: own.repeat(evidence.populations).tolist() for name, own in values.items()},
            processes=plan.processes,
            observers=[schedule.watch],
            reduce=schedule.read,
            events=DEFAULT_EVENTS if evidence.statistics else (),
            **logistics,
        )


def can_overlay_neutral(model: Model, free: Iterable[str], has_own_code: bool) -> bool:
    """Whether neutral mutations can be added afterwards: not if mutators speed them up, nor if
    a user's code, or a prior or an environment that knows their name, may ask for them."""
    if has_own_code or any(s.name for s in model.mutations if isinstance(s, Neutral)):
        return False
    mutators = [source for source in model.mutations if isinstance(source, Mutator)]
    rate_names = {"mutator_rate", *(f"{source.name}_rate" for source in mutators if source.name)}
    may_arise = any(source.rate for source in mutators) or not rate_names.isdisjoint(free)
    return not (may_arise or any(genotype.mutator != 1 for genotype in model.start.genotypes))


def neutral_rate(model: Model) -> float:
    return float(sum(source.rate for source in model.mutations if isinstance(source, Neutral)))


def without_neutral(model: Model) -> Model:
    return model.replace(mutations=[s for s in model.mutations if not isinstance(s, Neutral)])


@contextlib.contextmanager
def allowing_any_mu() -> Iterator[None]:
    """A small μ from a prior is no slip of the pen."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "mu is .* looks like a rate per cell", LenskiWarning)
        yield


def _possible(model: Model, changes: Mapping[str, Any]) -> Model:
    try:
        return model.replace(**{name: float(value) for name, value in changes.items()})
    except InputError as error:
        raise InputError(f"the priors allow what no model can be: {error}") from error


def _announce(
    plan: Plan, each: Sequence[float], schedule: Schedule, logistics: Mapping[str, Any]
) -> None:
    """``each`` has the seconds that a population of each experiment takes."""
    days, populations = plan.evidence.days, plan.evidence.populations
    samples = len({*schedule.marker_days, *schedule.clones})
    seconds = populations * np.sum(np.add(each, _SECONDS_EACH + samples * _SECONDS_PER_SAMPLE))
    cores = 1 if logistics["executor"] else logistics["workers"] or executors.cores()
    if (seconds := seconds / cores) > _WORTH_SAYING_SECONDS and sys.stderr:
        time = f"{math.ceil(seconds / 60)} min" if seconds < 7200 else f"{seconds / 3600:,.0f} h"
        print(
            *(f"The prior of {prior.name} is {prior.words}." for prior in plan.priors),
            f"Simulating {len(each):,} experiments of {populations} population"
            f"{'s' * (populations > 1)} for {days:,} days: roughly {time} in all on {cores} "
            f"core{'s' * (cores > 1)}.",
            sep="\n",
            file=sys.stderr,
        )
