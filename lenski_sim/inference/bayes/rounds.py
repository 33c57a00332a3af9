"""Simulating in rounds, more where the posterior is, until it is stable or the budget is spent.

A likelihood is conditional on the parameters, so it needs no correction for where they were drawn.
"""

import enum
import math
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

import attrs
import numpy as np

from lenski_sim.formats import simulations_folder
from lenski_sim.inference.bayes.monte_carlo_error import STABLE, monte_carlo_errors
from lenski_sim.inference.bayes.plan import Plan
from lenski_sim.inference.bayes.problem import Problem
from lenski_sim.inference.bayes.sampling_schedule import POPULATIONS_EACH
from lenski_sim.inference.bayes.simulations import Simulations, simulate
from lenski_sim.inference.bayes.training_set import TrainingSet
from lenski_sim.inference.bayes.treatment import Learned, Treatment, sample_posteriors
from lenski_sim.messages import argument, plural
from lenski_sim.model import Floats
from lenski_sim.runs import executors
from lenski_sim.runs.execution import ExecutionOptions
from lenski_sim.validation import whole

DRAWS = 1000
#: The default budget is what takes so long on one core, within these numbers of simulations.
_DEFAULT_SECONDS, _DEFAULT_RANGE = 200, (1200, 10_000)
#: Its time is judged by a population that is high in every prior, since the posterior may be.
_COSTLY_LEVEL = 0.85
#: Up to the default, a budget is spent whole, in rounds of these shares. Many populations are
#: slower to give a stable answer, so with an earlier stop they would cost far more than few.
_FIRST_ROUNDS = (0.31, 0.23, 0.23, 0.23)
#: Each further round adds this share to the simulations so far.
_GROWTH = 0.5
#: The steps of learning for each simulated population, and their range.
_STEPS_EACH, _STEPS_RANGE = 0.5, (400, 20_000)
#: A likelihood that only guides a round, or is of one table alone, gets this share of them.
_ROUGH = 0.3
#: Any other joins so many ensembles, since networks that learn from the same data still differ.
_ENSEMBLES = 2
_WORTH_SAYING_SECONDS = 20


class Purpose(enum.IntEnum):
    """Each has random numbers of its own, so that reused simulations give the same posterior."""

    PROPOSING, MEASURING, LEARNING, SAMPLING, CHECKING = range(5)


@attrs.frozen(eq=False)
class Fitted:
    """Each list has an item for each treatment."""

    learned: list[Learned]
    #: Members × particles × unknowns, as quantiles of the priors.
    draws: list[Floats]
    rounds: list[list[Simulations]]


def learning_steps(training: TrainingSet, *, rough: bool) -> int:
    steps = np.clip(_STEPS_EACH * training.populations, *_STEPS_RANGE)
    return int(steps * (_ROUGH if rough else 1))


def checked_budget(given: object) -> int | None:
    return None if given is None else whole(argument("simulations"), given, least=200, most=100_000)


def affordable(plans: Sequence[Plan], seconds: float, limits: tuple[int, int]) -> int:
    """The simulations that take about so long on one core."""
    each = POPULATIONS_EACH * max(plan.seconds_each(_COSTLY_LEVEL)[0] for plan in plans)
    return int(np.clip(round(seconds / each, -2), *limits))


def default_budget(plans: Sequence[Plan]) -> int:
    return affordable(plans, _DEFAULT_SECONDS, _DEFAULT_RANGE)


def over_the_priors(plan: Plan, count: int, rng: np.random.Generator) -> Floats:
    """Quantiles for so many simulations, spread more evenly than random ones would be."""
    from scipy.stats import qmc

    return np.asarray(qmc.Halton(len(plan.unknowns), seed=rng).random(count * POPULATIONS_EACH))


def among_draws(plan: Plan, draws: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Quantiles for so many simulations. The populations of one simulation share a draw.

    For a given time, the least error comes from sampling by the root of the speed.
    """
    shares = np.cumsum(plan.seconds_each(draws[:, : len(plan.priors)]) ** -0.5)
    chosen = shares.searchsorted((rng.permutation(count) + 0.5) / count * shares[-1])
    return draws[chosen.repeat(POPULATIONS_EACH), : len(plan.unknowns)]


def fit_reused(
    problem: Problem, reused: Mapping[Plan, list[Simulations]], seed: int, options: ExecutionOptions
) -> Fitted:
    rounds = _Rounds(problem, seed, options, None)
    for index, treatment in enumerate(problem.treatments):
        stored = reused[treatment.plan]
        is_known = any(one.notes.get("treatment") == treatment.name for one in stored[1:])
        for one in stored:
            if not is_known or one.notes.get("treatment") in (None, treatment.name):
                rounds.add(index, one)
    return rounds.fit()


def fit_anew(
    problem: Problem, budget: int, seed: int, options: ExecutionOptions, home: Path | None
) -> Fitted:
    """``budget`` is the most simulations for each treatment."""
    ends = np.round(np.cumsum(_FIRST_ROUNDS) * min(budget, default_budget(problem.plans)))
    ends = ends.astype(int).tolist()
    if options.progress:
        _announce(problem, budget, options)
    rounds = _Rounds(problem, seed, options, home)
    rounds.simulate_priors(ends[0])
    while (done := rounds.done) < budget:
        if done < ends[-1]:
            end = next(end for end in ends if end > done)
        elif _is_stable(fitted := rounds.fit()):
            return fitted
        else:
            end = min(round(done * (1 + _GROWTH)), budget)
        rounds.simulate_near_posterior(end - done)
    return rounds.fit()


class _Rounds:
    def __init__(
        self, problem: Problem, seed: int, options: ExecutionOptions, home: Path | None
    ) -> None:
        self._problem, self._seed, self._options, self._home = problem, seed, options, home
        self._rounds: list[list[Simulations]] = [[] for _ in problem.treatments]
        self._measured: list[list[TrainingSet]] = [[] for _ in problem.treatments]
        self._sweeps = 0
        self._learned: list[Learned] | None = None

    @property
    def done(self) -> int:
        return sum(one.count for one in self._rounds[0])

    def add(self, index: int, simulations: Simulations) -> None:
        rng = self._rng(Purpose.MEASURING, index, len(self._rounds[index]))
        self._measured[index].append(self._problem.treatments[index].measure(simulations, rng))
        self._rounds[index].append(simulations)
        self._learned = None

    def simulate_priors(self, count: int) -> None:
        for plan in self._problem.plans:
            rng = self._rng(Purpose.PROPOSING, self._sweeps)
            first = self._simulate(plan, None, over_the_priors(plan, count, rng))
            for index, treatment in enumerate(self._problem.treatments):
                if treatment.plan is plan:
                    self.add(index, first)

    def simulate_near_posterior(self, count: int) -> None:
        learned = self._learned or self._learn(rough=True)
        rng = self._rng(Purpose.PROPOSING, self._sweeps)
        draws = sample_posteriors(learned, self._problem.shared, DRAWS, rng, widened=True)
        for index, treatment in enumerate(self._problem.treatments):
            inputs = treatment.as_inputs(draws[index]).reshape(-1, len(treatment.inputs))
            chosen = among_draws(treatment.plan, inputs, count, rng)
            self.add(index, self._simulate(treatment.plan, treatment, chosen))

    def fit(self) -> Fitted:
        learned = self._learned = self._learn(rough=False)
        rng = self._rng(Purpose.SAMPLING)
        draws = sample_posteriors(learned, self._problem.shared, DRAWS, rng)
        return Fitted(learned, draws, self._rounds)

    def _learn(self, *, rough: bool) -> list[Learned]:
        found, ensembles = [], 1 if rough else _ENSEMBLES
        for index, treatment in enumerate(self._problem.treatments):
            training = TrainingSet.joined(self._measured[index])
            steps, rng = learning_steps(training, rough=rough), self._rng(Purpose.LEARNING, index)
            found.append(
                Learned.of(
                    treatment, training, steps, rng, ensembles=ensembles, options=self._options
                )
            )
        return found

    def _simulate(self, plan: Plan, treatment: Treatment | None, quantiles: Floats) -> Simulations:
        # The first sweep has the posterior's own seed, as the only one had in release 1.1.
        seed = self._seed
        if self._sweeps:
            seed = int(self._rng(Purpose.PROPOSING, self._sweeps, 1).integers(10**15))
        out = self._home and self._home / simulations_folder(self._sweeps)
        self._sweeps += 1
        notes = {"treatment": treatment and treatment.name}
        # The posterior's directory has been claimed, so any simulations in it are this call's own.
        how = {"out": out, "resume": bool(out), "overwrite": False, "notes": notes}
        return simulate(plan, quantiles, seed, attrs.evolve(self._options, **how))  # type: ignore[arg-type]

    def _rng(self, *key: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, 1, *key])


def _is_stable(fitted: Fitted) -> bool:
    return all(
        monte_carlo_errors(draws)[: len(one.treatment.plan.unknowns)].max() < STABLE
        for one, draws in zip(fitted.learned, fitted.draws, strict=True)
    )


def _announce(problem: Problem, budget: int, options: ExecutionOptions) -> None:
    each = [one.plan.seconds_each(_COSTLY_LEVEL)[0] for one in problem.treatments]
    cores = 1 if options.executor else options.workers or executors.cores()
    seconds = budget * POPULATIONS_EACH * sum(each) / cores
    if seconds > _WORTH_SAYING_SECONDS and sys.stderr:
        plan, count = problem.plans[0], budget * POPULATIONS_EACH * len(each)
        time = (
            f"{math.ceil(2 * seconds / 60)} min" if seconds < 3600 else f"{seconds / 1800:,.0f} h"
        )
        print(
            *(f"The prior of {prior.name} is {prior.words}." for prior in plan.priors),
            f"Simulating up to {count:,} populations for {plan.days:,} days, in rounds: roughly "
            f"{time} in all on {plural(cores, 'core')}.",
            sep="\n",
            file=sys.stderr,
        )
