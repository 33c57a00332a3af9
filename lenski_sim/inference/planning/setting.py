"""What the planning functions have in common: their model, and what a design measures of it."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

import attrs
import numpy as np

from lenski_sim.engine.history import MAX_DAYS
from lenski_sim.errors import InputError
from lenski_sim.facade import implementation
from lenski_sim.inference.bayes.posterior_data import interval
from lenski_sim.inference.bayes.predictive import Predictive
from lenski_sim.inference.bayes.spread import spread_name
from lenski_sim.inference.posterior import Posterior
from lenski_sim.inference.posterior_words import in_words
from lenski_sim.measurement.design import Design
from lenski_sim.measurement.kinds import KINDS
from lenski_sim.measurement.observation_model import most_rows
from lenski_sim.measurement.readings import Probe
from lenski_sim.messages import argument
from lenski_sim.model import Model, description
from lenski_sim.model.sample import marked
from lenski_sim.model.units import days_for
from lenski_sim.validation import whole


def predictive_of(
    given: Any, strategy: Any, usual_strategy: str, processes: Any, spread: Any, name: str = "model"
) -> Predictive:
    """A posterior brings its own strategy, processes and spread, unless others are given."""
    if isinstance(given, Model):
        found = Predictive(given, usual_strategy, ())
    elif not isinstance(given, Posterior):
        raise InputError(f"{name} must be a Model or a Posterior, not {given!r}")
    elif given.treatments:
        raise InputError(
            f"this posterior has several treatments; choose one, as in "
            f"posterior.treatments[{next(iter(given.treatments))!r}]"
        )
    else:
        found = Predictive.of_posterior(implementation(given), implementation(given).estimates[0])
    own: Any = {"strategy": strategy or found.strategy, "processes": processes or found.processes}
    return attrs.evolve(found, **own).with_spread(spread)


def with_markers(predictive: Predictive, designs: Iterable[Design]) -> Predictive:
    """With its start split between two markers, if a design follows them and it has none."""
    start = predictive.model.start
    if any(one.marker for one in start.genotypes) or not any(one.markers for one in designs):
        return predictive
    return attrs.evolve(predictive, model=predictive.model.replace(start=marked(start, 2)))


def kinds_in(design: Design) -> list[str]:
    return [kind for kind, model in KINDS.items() if len(model.planned(design))]


def measured_kinds(design: Design) -> list[str]:
    if kinds := kinds_in(design):
        return kinds
    raise InputError(
        f"this design measures nothing; give it {argument('assays')}, {argument('clones')}, "
        f"{argument('depth')} or {argument('markers')}"
    )


def last_day(designs: Sequence[Design], dilution: float) -> int:
    """It is an error if two samples of a design are of the same transfer."""
    for times in filter(None, (x for one in designs for x in (one.generations, one.sequenced))):
        for first, second in itertools.pairwise(times):
            if days_for(first, dilution) == days_for(second, dilution):
                raise InputError(
                    f"generations {first:g} and {second:g} are of the same transfer, since each "
                    f"has {np.log2(dilution):.3g}; keep one of them"
                )
    last = max(max(one.generations + (one.sequenced or ())) for one in designs)
    return whole("the days of the design", days_for(last, dilution), most=MAX_DAYS)


def probes_for(designs: Sequence[Design], dilution: float, kinds: Iterable[str]) -> list[Probe]:
    """They record all that any of these designs measures of these kinds."""
    rows = {k: most_rows(KINDS[k].planned_days(one, dilution) for one in designs) for k in kinds}
    return [KINDS[kind].probe_on(own) for kind, own in rows.items() if own]


def facts_of(predictive: Predictive) -> dict[str, str]:
    if not predictive.is_uncertain:
        spreads = {spread_name(name): f"{x[0]:g}" for name, (x, _) in predictive.spreads.items()}
        return description.facts(predictive.model_of(0)) | spreads
    flask = list(description.facts(predictive.model).items())[:2]
    values = {**predictive.draws, **{spread_name(n): x for n, (x, _) in predictive.spreads.items()}}
    return dict(flask) | {name: in_words(interval(own)) for name, own in values.items()}
