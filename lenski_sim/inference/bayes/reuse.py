"""Whether stored simulations were made as a plan's would be, and so can serve for its data."""

import warnings
from collections.abc import Sequence

import attrs
import numpy as np

from lenski_sim.errors import InputError, LenskiWarning
from lenski_sim.inference.bayes.added_neutral import NEUTRAL, neutral_rate
from lenski_sim.inference.bayes.plan import Plan
from lenski_sim.inference.bayes.priors import Prior, between
from lenski_sim.inference.bayes.problem import Problem
from lenski_sim.inference.bayes.simulations import Simulations
from lenski_sim.inference.bayes.spread import spread_name
from lenski_sim.inference.bayes.treatment import Treatment
from lenski_sim.messages import argument
from lenski_sim.model import Model
from lenski_sim.model.sample import marked
from lenski_sim.serialization.comparison import Comparison
from lenski_sim.serialization.values import deserialize, serialize
from lenski_sim.strategies.registry import for_storage


def adapted(
    problem: Problem, stored: Sequence[Simulations], assume_same_code: bool
) -> tuple[Problem, dict[Plan, list[Simulations]]]:
    """The problem as these simulations can serve it, and those that serve each of its plans."""
    if not any(map(_spread_in, stored)):
        problem = without_spread(problem)
    plans, found = {}, {}
    for plan in problem.plans:
        own = _fitting(stored, plan, assume_same_code)
        # A spread that they have, and that is not asked for, is held at 0.
        spread = {name: _stored_spread(own[0], name) for name in _spread_in(own[0])}
        plans[plan] = attrs.evolve(plan, spread=spread | dict(plan.spread))
        found[plans[plan]] = own
    treatments = [
        Treatment(
            one.name, new, [x.name for n, x in new.spread.items() if n not in one.plan.spread]
        )
        for one in problem.treatments
        for new in [plans[one.plan]]
    ]
    return attrs.evolve(problem, treatments=treatments), found


def without_spread(problem: Problem) -> Problem:
    """For simulations whose populations are all alike. A spread that the user named stays."""
    if not (problem.has_default_spread and any(plan.spread for plan in problem.plans)):
        return problem
    warnings.warn(
        "in the stored simulations all populations are alike, so yours are taken to be; if they "
        "are not, the mutation rate comes out too low. Simulate anew to allow for that",
        LenskiWarning,
        stacklevel=5,
    )
    plans = {plan: attrs.evolve(plan, spread={}) for plan in problem.plans}
    treatments = [Treatment(one.name, plans[one.plan]) for one in problem.treatments]
    return attrs.evolve(problem, treatments=treatments)


def _stored_spread(stored: Simulations, name: str) -> Prior:
    return between(spread_name(name), 0, float(f"{stored.priors[spread_name(name)][-1]:.5g}"))


def _fitting(
    stored: Sequence[Simulations], plan: Plan, assume_same_code: bool
) -> list[Simulations]:
    """Those of the plan's flask. It is an error if there are none."""
    found, differences = list[Simulations](), []
    for one in stored:
        code = Comparison()
        difference = _other_setting(one, plan, code) or _other_design(one, plan, code)
        difference = difference or _other_prior(one, plan)
        if difference := difference or next(iter(code.objections(assume_same_code)), None):
            differences.append(difference)
            continue
        if not found:
            code.warn_of_unchecked_code(assume_same_code)
        found.append(one)
    if not found:
        raise InputError(
            f"the simulations in {argument('reuse')} do not fit this experiment: {differences[0]}. "
            f"Make the two agree, or leave {argument('reuse')} out to simulate anew"
        )
    return found


def _spread_in(stored: Simulations) -> list[str]:
    """The parameters that differ between its populations."""
    return [name for name in stored.priors if spread_name(name) in stored.priors]


def _other_setting(stored: Simulations, plan: Plan, code: Comparison) -> str | None:
    """Whatever is found of the user's code is added to ``code``."""
    varied = stored.results.jobs[0].vary
    names = [prior.name for prior in plan.simulated_priors]
    if set(names) != set(varied):
        return f"they vary {', '.join(varied)}, and not {', '.join(names)}"
    with warnings.catch_warnings(action="ignore", category=LenskiWarning):
        theirs = _fixed_part(deserialize(stored.settings["model"]), plan)
        ours = _fixed_part(plan.simulated_model, plan)
    old, new = serialize(theirs), serialize(ours)
    for name in attrs.fields_dict(Model):
        code.add(old.get(name), new.get(name), name)
        if code.changed_values:
            if name == "environment":
                return code.changed_values[0]
            had, wanted = getattr(theirs, name), getattr(ours, name)
            return f"they have {argument(name)} = {had}, and it has {wanted}"
    for name, value in [("strategy", for_storage(plan.strategy)), ("processes", plan.processes)]:
        code.add(stored.settings[name], serialize(value), name)
        if code.changed_values:
            return f"they differ in {argument(name)}"
    return None


def _other_design(stored: Simulations, plan: Plan, code: Comparison) -> str | None:
    days, columns = stored.results.jobs[0].days, stored.results.summary.columns
    statistics = next(iter(plan.data.values())).statistics
    if statistics and days != plan.days:
        return f"their statistics are of day {days:,}"
    for statistic in statistics:
        if not (own := statistic.stored_columns(columns)):
            return f"they lack the statistic {statistic.name}"
        for function in own.values():
            code.add(serialize(function), serialize(statistic.code), statistic.name)
    for column in plan.schedule.columns:
        if column not in columns and column not in plan.schedule.statistics:
            return f"they lack the {column.removesuffix(', take 0')}"
    return None


def _other_prior(stored: Simulations, plan: Plan) -> str | None:
    for name in plan.spread.keys() - _spread_in(stored):
        return f"their populations do not differ in {name}"
    for prior in plan.unknowns:
        if prior.name in stored.priors:
            is_same = np.allclose(stored.priors[prior.name], prior.quantiles, rtol=2e-5, atol=0)
        else:  # Where no record of the prior was kept, its values are all that there is to go by.
            values = stored.parameter(prior.name)
            is_same = prior.is_sampled_by(values[~np.isnan(values)], stored.count)
        if not is_same:
            return f"their prior of {prior.name} is not {prior.words}"
    if plan.adds_neutral and all(prior.name not in NEUTRAL for prior in plan.priors):
        rate = neutral_rate(plan.model)
        if np.any(np.abs(stored.parameter("neutral_rate") - rate) > 0):
            return f"their neutral_rate is not {rate:g}"
    return None


def _fixed_part(model: Model, plan: Plan) -> Model:
    """Without what cannot matter: the values that are varied, and markers that nobody counts."""
    model = model.replace(**{one.name: float(one.values(0.5)) for one in plan.simulated_priors})
    return model if plan.has("marker_ratios") else model.replace(start=marked(model.start, 1))
