"""Simulating single populations, each under parameters of its own, as an ordinary sweep."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from lenski_sim.engine.events import DEFAULT_EVENTS
from lenski_sim.errors import InputError, LenskiWarning
from lenski_sim.inference.bayes import added_neutral
from lenski_sim.inference.bayes.plan import without_hints
from lenski_sim.inference.bayes.sampling_schedule import Schedule
from lenski_sim.inference.bayes.spread import own_values, spread_name
from lenski_sim.model import Floats, Model
from lenski_sim.runs.api import run_sweep
from lenski_sim.runs.execution import ExecutionOptions
from lenski_sim.runs.job import ProcessFunction
from lenski_sim.runs.results import JobResults
from lenski_sim.runs.settings import Points
from lenski_sim.simulation import Strategy


@attrs.frozen(eq=False)
class Populations:
    """The parameters of some populations, with a value for each in every list."""

    vary: dict[str, list[float]]
    #: Of the neutral mutations that are added afterwards, per daughter cell.
    neutral_rates: list[float]

    @classmethod
    def drawn(
        cls,
        model: Model,
        values: Mapping[str, Floats],
        by_factors: Mapping[str, bool],
        count: int,
        normal: Callable[[int], Floats],
        *,
        adds_neutral: bool,
    ) -> "Populations":
        """``values`` has typical values and spreads, and ``by_factors`` each name that has both.

        :param normal: draws so many standard normal numbers.
        """
        spreads = {name: values[spread_name(name)] for name in by_factors}
        vary = {name: x for name, x in values.items() if name not in map(spread_name, spreads)}
        for name, spread in spreads.items():
            own = own_values(name, vary[name], spread, normal(count), by_factors=by_factors[name])
            vary[name] = _within_limits(model, vary, name, own)
        rates = np.full(count, added_neutral.neutral_rate(model) if adds_neutral else 0.0)
        for name in vary.keys() & added_neutral.NEUTRAL if adds_neutral else ():
            rates = vary.pop(name) / added_neutral.per_daughter_cell(model, name)
        return cls({name: x.tolist() for name, x in vary.items()}, rates.tolist())

    def simulate(
        self,
        model: Model,
        strategy: Strategy,
        processes: Sequence[ProcessFunction],
        schedule: Schedule,
        seed: int,
        options: ExecutionOptions,
    ) -> JobResults:
        schedule = attrs.evolve(schedule, neutral_rates=self.neutral_rates)
        with without_hints():
            results = run_sweep(
                Points(model, strategy, None),
                options,
                days=schedule.days,
                replicates=len(self.neutral_rates),
                seed=seed,
                vary=self.vary,
                processes=processes,
                observers=[schedule.watch],
                reduce=schedule.read,
                events=DEFAULT_EVENTS if schedule.statistics else (),
            )
        results.warn_of_failures("simulated population")
        return results


def _within_limits(model: Model, typical: Mapping[str, Floats], name: str, own: Floats) -> Floats:
    """The spread can carry a value past what a model accepts. It then stops short of that."""
    usual: dict[str, Any] = {key: float(np.median(values)) for key, values in typical.items()}
    ends = []
    for values in (np.sort(own), np.sort(own)[::-1]):
        for value in values.tolist():
            try:
                with warnings.catch_warnings(action="ignore", category=LenskiWarning):
                    model.replace(**usual | {name: value})
            except InputError:
                continue
            break
        ends.append(value)
    return np.asarray(own.clip(*ends))
