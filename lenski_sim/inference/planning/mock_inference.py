"""The steps of `infer` for many mock data sets of several designs, from one set of simulations.

A learned likelihood serves any data of its design, so only the sampling is repeated for each.
"""

import contextlib
import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import attrs
import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.inference.bayes import rounds
from lenski_sim.inference.bayes.observed_data import LEAST_ROWS, ObservedData
from lenski_sim.inference.bayes.plan import Plan
from lenski_sim.inference.bayes.predictive import Predictive
from lenski_sim.inference.bayes.priors import Prior
from lenski_sim.inference.bayes.simulations import Simulations, simulate
from lenski_sim.inference.bayes.spread import spread_priors
from lenski_sim.inference.bayes.training_set import TrainingSet
from lenski_sim.inference.bayes.treatment import Learned, Treatment, sample_posteriors
from lenski_sim.inference.planning import setting
from lenski_sim.inference.planning.mock_data import mock_tables
from lenski_sim.measurement.design import Design
from lenski_sim.measurement.detection import Detection
from lenski_sim.measurement.kinds import KINDS
from lenski_sim.measurement.readings import Readings
from lenski_sim.messages import argument, plural
from lenski_sim.model import Floats, Model
from lenski_sim.runs.execution import ExecutionOptions
from lenski_sim.runs.mapping import call_all

if TYPE_CHECKING:
    import pandas as pd

DATA_SETS = 16
#: The default simulations. A width that is a median over data sets needs fewer than `infer` spends.
_DEFAULT_SECONDS, _DEFAULT_RANGE = 75, (1200, 2000)
#: The shares of the simulations that are drawn from the priors, and then near the posteriors.
_ROUNDS = (0.34, 0.33, 0.33)
#: For each data set. A median over data sets needs fewer than one posterior does.
_DRAWS, _GUIDING_DRAWS = 300, 120
ENDS = (0.025, 0.975)


class Intervals(NamedTuple):
    #: By design, and by the kind of data that is left out, or None: data sets × low and high ×
    #: parameters, as quantiles of the priors.
    ends: dict[Any, dict[str | None, Floats]]
    #: That were simulated to learn from.
    populations: int


@contextlib.contextmanager
def naming(name: Any, designs: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"in design {name}, {error}") if designs > 1 else error from None


def require_enough(design: Design) -> None:
    for kind in setting.measured_kinds(design):
        times = KINDS[kind].planned(design)
        if (rows := design.populations * int(np.count_nonzero(times))) < LEAST_ROWS:
            raise InputError(
                f"the table of {kind.replace('_', ' ')} would have {plural(rows, 'value')} after "
                f"generation 0, too few to infer from; it needs {LEAST_ROWS}. Plan more "
                f"{argument('populations')} or {argument('generations')}"
            )


def intervals(
    truth: Predictive,
    flask: Model,
    priors: Sequence[Prior],
    designs: Mapping[Any, Design],
    budget: int | None,
    seed: int,
    options: ExecutionOptions,
) -> Intervals:
    rng, each = np.random.default_rng([seed, 5]), list(designs.values())

    def new_seed() -> int:
        return int(rng.integers(10**15))

    # One experiment's tables give each design its observation models, as real ones would.
    data: dict[Any, ObservedData] = {}
    for name, tables in zip(designs, mock_tables(truth, each, new_seed(), options), strict=True):
        with naming(name, len(designs)):
            data[name] = _observed(tables, truth.dilution)
    size, days = max(one.populations for one in each), setting.last_day(each, truth.dilution)
    spread = spread_priors(size > 1, flask, priors)
    plan = Plan(flask, truth.strategy, truth.processes, priors, spread, data, days)
    plan.check()
    budget = budget or rounds.affordable([plan], _DEFAULT_SECONDS, _DEFAULT_RANGE)
    plan.require_room(budget)
    draws = np.arange(DATA_SETS).repeat(size)
    readings = truth.simulate(draws, plan.schedule.probes, days, new_seed(), options)
    cases = {
        name: _Case(
            Treatment(name, plan), _data_sets(data[name], one, readings, truth.dilution, rng)
        )
        for name, one in designs.items()
    }

    # All cases learn and sample with the same random numbers, so that they differ less by chance.
    common, simulated = new_seed(), list[Simulations]()
    for share in _ROUNDS:
        count = round(share * budget)
        if simulated:
            calls = [functools.partial(case.guiding_draws, common) for case in cases.values()]
            near = np.vstack(call_all(calls, options, "designs"))
            quantiles = rounds.among_draws(plan, rng.permutation(near)[: rounds.DRAWS], count, rng)
        else:
            quantiles = rounds.over_the_priors(plan, count, rng)
        simulated.append(simulate(plan, quantiles, new_seed(), options))
        for case in cases.values():
            case.measured.append(case.treatment.measure(simulated[-1], rng))

    keys = [(name, kind) for name in designs for kind in (None, *data[name].tables)]
    calls = [functools.partial(cases[name].ends, kind, common) for name, kind in keys]
    found: dict[Any, dict[str | None, Floats]] = {name: {} for name in designs}
    for (name, kind), ends in zip(keys, call_all(calls, options, "likelihoods"), strict=True):
        found[name][kind] = ends
    return Intervals(found, sum(one.populations for one in simulated))


@attrs.frozen(eq=False)
class _Case:
    """One design. Its methods run on the workers."""

    treatment: Treatment
    #: Data sets × populations × summaries.
    data_sets: Floats
    measured: list[TrainingSet] = attrs.field(factory=list)

    def guiding_draws(self, seed: int) -> Floats:
        """Of the plan's unknowns, where more simulations would help."""
        draws = self._draws(slice(None), seed, is_rough=True)
        return draws[:, :, : len(self.treatment.plan.unknowns)].reshape(
            -1, len(self.treatment.plan.unknowns)
        )

    def ends(self, left_out: str | None, seed: int) -> Floats:
        data, count = self.treatment.data, len(self.treatment.plan.priors)
        kept = [
            own for kind, own in zip(data.tables, data.columns, strict=True) if kind != left_out
        ]
        if not kept:
            return np.tile(np.transpose([ENDS]), (DATA_SETS, 1, count))
        columns = np.r_[tuple(kept)] if left_out else slice(None)
        draws = self._draws(columns, seed, is_rough=False)[:, :, :count]
        return np.asarray(np.quantile(draws, ENDS, axis=1).swapaxes(0, 1))

    def _draws(self, columns: Any, seed: int, *, is_rough: bool) -> Floats:
        """Data sets × draws × unknowns."""
        training, rng = TrainingSet.joined(self.measured), np.random.default_rng(seed)
        steps = rounds.learning_steps(training, rough=is_rough)
        learned = Learned.of(self.treatment, training, steps, rng, columns)
        count, found = _GUIDING_DRAWS if is_rough else _DRAWS, []
        for observed in self.data_sets:
            own = attrs.evolve(learned, observed=observed)
            (draws,) = sample_posteriors([own], (), count, rng, widened=is_rough)
            found.append(draws.reshape(-1, draws.shape[2]))
        return np.array(found)


def _observed(tables: Mapping[str, "pd.DataFrame"], dilution: float) -> ObservedData:
    timed = {
        kind: table.assign(day=table["generation"] / math.log2(dilution))
        for kind, table in tables.items()
    }
    return ObservedData.of(timed, [], {"frequencies": {"detection": Detection()}})


def _data_sets(
    data: ObservedData,
    design: Design,
    readings: Readings,
    dilution: float,
    rng: np.random.Generator,
) -> Floats:
    """Data sets × populations × summaries. A population that has died out has only NaN."""
    rows = np.arange(len(readings)).reshape(DATA_SETS, -1)[:, : design.populations].ravel()
    parts = []
    for table in data.tables.values():
        noise = np.clip(table.planned_noise(design, dilution), *table.noise_range or (0, 0))
        slot = int(np.bincount(table.slots).argmax())  # One that lived to have all its rows.
        parts.append(
            table.simulated_summaries(readings.chosen(rows), slot, np.full(len(rows), noise), rng)
        )
    summaries = np.hstack(parts)
    summaries[np.isnan(summaries).any(axis=1)] = np.nan
    summaries = summaries.reshape(DATA_SETS, design.populations, -1)
    if np.isnan(summaries).all(axis=(1, 2)).any():
        raise InputError(
            "in some mock experiments no population lives to the last sample, which leaves nothing "
            f"to infer from; plan more {argument('populations')}, or an earlier end"
        )
    return summaries
