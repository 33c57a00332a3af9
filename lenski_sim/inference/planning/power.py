"""``power``: the chance that an experiment tells two treatments apart."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from lenski_sim import memory
from lenski_sim.engine.randomness import checked_seed
from lenski_sim.errors import InputError, LenskiWarning
from lenski_sim.inference.bayes.predictive import Predictive
from lenski_sim.inference.planning import outcomes, setting
from lenski_sim.inference.posterior import Posterior
from lenski_sim.measurement.design import (
    MOST_POPULATIONS,
    Design,
    check_design,
    measurements_in_words,
)
from lenski_sim.messages import argument
from lenski_sim.model import Floats, Model
from lenski_sim.runs.execution import ExecutionOptions
from lenski_sim.runs.job import ProcessFunction
from lenski_sim.simulation import Simulation, Strategy
from lenski_sim.strategies.registry import strategy_name
from lenski_sim.validation import number, whole

if TYPE_CHECKING:
    import pandas as pd

#: By default each treatment gets about so many populations, in this range of experiments.
_POPULATIONS, _SIMULATIONS = 5000, (100, 400)
#: The populations of so many experiments with the same parameters are dealt into new ones.
_POOLED = 5
#: How often that is done, each time with fresh noise. A user's test is slower, and gets one.
_DEALS = 20
#: A warning says when more than this share of the populations gives no value.
_MISSING = 0.05
_VALUE_BYTES = 60


def power(
    model: Model | Posterior,
    other: Model | Posterior | Mapping[str, Any],
    design: Design,
    *,
    populations: int | Iterable[int] | None = None,
    outcome: str | Callable[[Simulation], float] = "fitness",
    test: Callable[[Floats, Floats], Any] | None = None,
    alpha: float = 0.05,
    spread: Mapping[str, float] | None = None,
    processes: Sequence[ProcessFunction] = (),
    strategy: Strategy | str | None = None,
    simulations: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool = True,
) -> "pd.DataFrame":
    """The chance of telling two treatments apart, by their size and the sampled generation.

    The columns are ``populations`` in each treatment, ``generation``, ``power``, its
    ``standard_error``, and the outcome's mean ``difference``, which is the other's minus the
    model's. Each generation is tested by itself, without the populations that have no value then.

    :param model: or a posterior. Each simulated experiment then has another draw.
    :param other: likewise; or changes to the first, like ``{"s": 0.03}``. A change may be a
        function of the old value, like ``{"s": lambda s: 1.5 * s}``.
    :param populations: sizes to try, in place of the design's.
    :param outcome: one number for each population. ``"fitness"`` is the mean logarithm of its
        assays, ``"mutations"`` the mean of its clones, and ``"extinction"`` whether it has died
        out. A function is called with the :class:`Simulation` at each sampled generation.
    :param test: a function of two arrays of outcomes that returns a p-value, or a result of SciPy.
        By default it is Welch's two-sided t-test, and for extinction Fisher's exact test.
    :param alpha: the level of significance.
    :param strategy: by default ``Branching``, or that of the posterior.
    :param simulations: experiments of the largest size. By default 100 to 400.

    The other arguments are those of :func:`simulate_data`.
    """
    import pandas as pd

    first = setting.predictive_of(model, strategy, "branching", processes, spread)
    second = (
        first.with_changes(other)
        if isinstance(other, Mapping)
        else setting.predictive_of(other, strategy, "branching", processes, spread, "other")
    )
    sizes = _sizes(check_design(design).populations if populations is None else populations)
    measured = outcomes.outcome_of(outcome, design)
    generations, alpha = measured.generations, number(argument("alpha"), alpha, above=0, most=0.5)
    if not (test is None or callable(test)):
        raise InputError(f"test must be a function, like scipy.stats.mannwhitneyu; not {test!r}")
    run_test, test_name = (outcomes.own_test(test), "your test") if test else measured.test
    if simulations is None:
        simulations = int(np.clip(_POPULATIONS // sizes[-1], *_SIMULATIONS))
    simulations = whole(argument("simulations"), simulations, least=50, most=1e6)
    # Under a posterior no two experiments have the same parameters, so none are pooled.
    pooled = 1 if first.is_uncertain or second.is_uncertain else _POOLED
    shape = math.ceil(simulations / pooled), pooled, sizes[-1]
    repeats = len(generations) * max(design.assays, design.clones, 1)
    what = f"{math.prod(shape):,} populations in each treatment"
    memory.require(
        math.prod(shape) * repeats * _VALUE_BYTES, what, f"ask for fewer {argument('simulations')}"
    )

    rng = np.random.default_rng([seed := checked_seed(seed), 4])
    options = ExecutionOptions(workers, executor, progress=progress)
    for each in (first, second):
        setting.last_day([design], each.dilution)
    treatments = [_Pool(one, measured, shape, rng, options) for one in (first, second)]
    shares, deals = np.zeros((len(sizes), shape[0], len(generations))), 1 if test else _DEALS
    for _ in range(deals):
        ours, theirs = (one.dealt(rng) for one in treatments)
        for share, size in zip(shares, sizes, strict=True):
            is_found = run_test(ours[:, :size], theirs[:, :size]) < alpha
            share += is_found.reshape(*shape[:2], -1).mean(axis=1) / deals
    _warn_of_missing(ours, theirs, generations)
    # Pools are independent. Where all of them agree, the next one still might not.
    errors = np.maximum(shares.std(axis=1, ddof=1) / math.sqrt(shape[0]), 0.5 / simulations)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        difference = np.nanmean(theirs, axis=(0, 1)) - np.nanmean(ours, axis=(0, 1))
    table = pd.DataFrame(
        {
            "populations": np.repeat(sizes, len(generations)),
            "generation": np.tile(generations, len(sizes)),
            "power": shares.mean(axis=1).ravel().round(12),
            "standard_error": errors.ravel(),
            "difference": np.tile(difference, len(sizes)),
        }
    )
    one, two = setting.facts_of(first), setting.facts_of(second)
    differences = [f"{x}: {two.get(x, 'none')}" for x in one | two if one.get(x) != two.get(x)]
    facts = {
        **one,
        "other treatment": "; ".join(differences) or "the same",
        "measured": measurements_in_words(design),
        "test": f"{test_name} of {measured.words}, at {100 * alpha:g}%",
        "simulated": f"{what}, {strategy_name(first.strategy)}, seed {seed}",
    }
    table.attrs.update(seed=seed, facts=facts)
    return table


class _Pool:
    """One treatment's simulated populations, in pools × experiments × populations."""

    def __init__(
        self,
        predictive: Predictive,
        outcome: outcomes.Outcome,
        shape: tuple[int, int, int],
        rng: np.random.Generator,
        options: ExecutionOptions,
    ) -> None:
        self._outcome, self._dilution, self._shape = outcome, predictive.dilution, shape
        # Both treatments take the same rows, since two posteriors may share a parameter.
        self._readings = setting.with_markers(predictive, [outcome.design]).simulate(
            np.arange(shape[0]).repeat(shape[1] * shape[2]),
            [outcome.probe(self._dilution)],
            max(outcome.days(self._dilution)),
            int(rng.integers(10**15)),
            options,
            has_own_code=isinstance(outcome, outcomes.Own),
        )

    def dealt(self, rng: np.random.Generator) -> Floats:
        """Experiments × populations × generations. No experiment has a population twice."""
        pools, _, size = self._shape
        rows = rng.permuted(np.arange(len(self._readings)).reshape(pools, -1), axis=1)
        values = self._outcome.measure(self._dilution, self._readings.chosen(rows.ravel()), rng)
        return values.reshape(-1, size, values.shape[1])


def _sizes(given: Any) -> list[int]:
    name, is_several = (
        argument("populations"),
        isinstance(given, Iterable) and not isinstance(given, str),
    )
    sizes = sorted(
        {whole(name, x, most=MOST_POPULATIONS) for x in (given if is_several else [given])}
    )
    if not sizes or sizes[0] < 2:
        raise InputError(
            f"a test needs at least 2 {name} in each treatment, not {min(sizes, default=0)}: they "
            "are the unit of replication, and assays are not"
        )
    return sizes


def _warn_of_missing(first: Floats, second: Floats, generations: list[float]) -> None:
    shares = np.max([np.isnan(x).mean(axis=(0, 1)) for x in (first, second)], axis=0)
    if shares.max() > _MISSING:
        warnings.warn(
            f"at generation {generations[shares.argmax()]:,g}, {shares.max():.0%} of one "
            "treatment's populations give no value, as when they have died out; the test leaves "
            f"them out. To compare that, choose the {argument('outcome')} extinction",
            LenskiWarning,
            stacklevel=3,
        )
