"""From one treatment's learned likelihood and draws to what is reported, with its checks."""

import itertools
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from lenski_sim import files
from lenski_sim.inference.bayes import verdicts
from lenski_sim.inference.bayes.allele_examples import allele_examples
from lenski_sim.inference.bayes.checks import Residuals, disagreement
from lenski_sim.inference.bayes.monte_carlo_error import monte_carlo_errors
from lenski_sim.inference.bayes.observed_data import ANCESTOR_FITNESS, ObservedData
from lenski_sim.inference.bayes.posterior_data import (
    Contradiction,
    Estimates,
    Measurements,
    Parameter,
    PopulationCheck,
    PosteriorData,
    Summary,
    TableAlone,
    interval,
)
from lenski_sim.inference.bayes.problem import Problem
from lenski_sim.inference.bayes.repeats import Repeater, Repeats
from lenski_sim.inference.bayes.rounds import DRAWS, Fitted, Purpose, learning_steps
from lenski_sim.inference.bayes.simulations import Simulations
from lenski_sim.inference.bayes.treatment import Learned, sample_posteriors
from lenski_sim.measurement.allele_frequencies import AlleleFrequencies
from lenski_sim.model import Floats

#: Two tables contradict each other below this p-value.
_CONTRADICTION = 0.01
_MOST_EXPORTED, _MOST_BLAMED = 10_000, 3


def build(problem: Problem, fitted: Fitted, seed: int) -> PosteriorData:
    rng = np.random.default_rng([seed, 1, Purpose.CHECKING])
    # The same rows of every treatment, since those of a shared parameter belong together.
    rows = rng.permutation(np.prod(fitted.draws[0].shape[:2]))[:DRAWS]
    estimates = [
        _estimates(*each, rows, problem.understood, rng)
        for each in zip(fitted.learned, fitted.draws, fitted.rounds, strict=True)
    ]
    by_round = itertools.chain(*itertools.zip_longest(*fitted.rounds))
    plan = problem.plans[0]
    return PosteriorData(
        strategy=plan.strategy,
        processes=plan.processes,
        seed=seed,
        simulations=max(sum(one.count for one in rounds) for rounds in fitted.rounds),
        estimates=estimates,
        shared=problem.shared,
        reusable=list(filter(None, dict.fromkeys(by_round))),
    )


def residuals_of(learned: Learned, draws: Floats, repeats: Repeats) -> Residuals:
    shifts = learned.treatment.shifts(draws)
    observed = learned.treatment.data.summaries - (0 if shifts is None else shifts[:, None])
    return Residuals.of(learned.likelihood.scaling.forward(observed), repeats)


def pooled_repeats(learned: Learned, draws: Floats, repeats: Repeats) -> dict[str, Floats]:
    """The summaries of each whole repeat, in the data's units."""
    shifts = learned.treatment.shifts(draws)
    summaries = learned.likelihood.scaling.backward(repeats.summaries)
    return learned.treatment.data.pooled(summaries + (0 if shifts is None else shifts[:, None]))


def _estimates(
    learned: Learned,
    by_member: Floats,
    rounds: list[Simulations],
    rows: Any,
    understood: Mapping[str, Any],
    rng: np.random.Generator,
) -> Estimates:
    treatment, training, repeater = learned.treatment, learned.training, Repeater(learned)
    data, plan = treatment.data, treatment.plan
    tables = list(data.table_columns.values())
    draws = by_member.reshape(-1, by_member.shape[2])[rows]
    repeats = repeater.repeat(treatment.as_inputs(draws), rng)
    residuals = residuals_of(learned, draws, repeats)
    predicted = pooled_repeats(learned, draws, repeats)

    # Other tools expect whole experiments, under parameters from the priors.
    from_priors = _from_priors(learned, rounds, rng)
    simulated = pooled_repeats(
        learned, from_priors, repeater.repeat(treatment.as_inputs(from_priors), rng)
    )
    errors = monte_carlo_errors(by_member)
    unknowns = {
        prior.name: Parameter(
            name=prior.name,
            prior=prior.words,
            verdict=verdicts.verdict(by_member[:, :, k]),
            is_borderline=verdicts.is_borderline(by_member[:, :, k]),
            monte_carlo_error=round(errors[k], 4),
            prior_quantiles=prior.quantiles,
            draws=prior.values(draws[:, k]),
            simulated=prior.values(from_priors[:, k]),
        )
        for k, prior in enumerate(treatment.unknowns)
    }
    summaries = [
        Summary(
            name=name,
            kind=data.kinds[name],
            generation=data.periods.get(name),
            observed=value[0],
            predicted=predicted[name],
            simulated=simulated[name],
        )
        for name, value in data.pooled(data.summaries[None]).items()
    ]
    checked = zip(data.populations, residuals.of_populations(data.designs), strict=True)
    tables_alone, contradictions = _tables_alone(learned, residuals, rng)
    spreads = {name: one.name for name, one in plan.spread.items() if one.name in unknowns}
    return Estimates(
        treatment=treatment.name,
        model=plan.model,
        check_p=residuals.p_value(tables),
        parameters=[unknowns[prior.name] for prior in plan.priors],
        spreads=[attrs.evolve(unknowns[own], name=name) for name, own in spreads.items()],
        reference=[unknowns[ANCESTOR_FITNESS]] if data.common_reference else [],
        summaries=summaries,
        measurements=_measurements(data, understood),
        most_to_blame=[data.names[k] for k in residuals.most_to_blame(tables, _MOST_BLAMED)],
        tables_alone=tables_alone,
        contradictions=contradictions,
        populations=[
            PopulationCheck(name=name, p=p, summary=data.names[k]) for name, (p, k) in checked
        ],
        allele_examples=allele_examples(treatment, rounds[-1], draws, rng),
        effort={
            "populations": sum(one.populations for one in rounds),
            "usable": training.usable_populations,
            "rounds": len(rounds),
        },
    )


def _from_priors(learned: Learned, rounds: list[Simulations], rng: np.random.Generator) -> Floats:
    """Quantiles of the unknowns. The model's own are those of living populations of round one."""
    training, own = learned.training, len(learned.treatment.plan.priors)
    count = min(sum(one.count for one in rounds), _MOST_EXPORTED)
    living = np.flatnonzero((training.simulations < rounds[0].populations) & ~training.has_failed)
    firsts = living[np.unique(training.simulations[living], return_index=True)[1]]
    step = max(len(firsts) // count, 1)  # Release 1.1 has several in a row for each experiment.
    quantiles = rng.random((len(chosen := firsts[::step][:count]), len(learned.treatment.unknowns)))
    quantiles[:, :own] = training.quantiles[chosen, :own]
    return quantiles


def _tables_alone(
    learned: Learned, residuals: Residuals, rng: np.random.Generator
) -> tuple[list[TableAlone], list[Contradiction]]:
    treatment, columns = learned.treatment, learned.treatment.data.table_columns
    if len(columns) < 2:
        return [], []
    priors, draws, tables = treatment.plan.priors, {}, []
    for kind, own in columns.items():
        steps = learning_steps(learned.training, rough=True)
        alone = Learned.of(treatment, learned.training, steps, rng, own)
        by_member = sample_posteriors([alone], (), DRAWS, rng)[0]
        draws[kind] = by_member[:, :, : len(priors)].reshape(-1, len(priors))
        intervals = {
            p.name: interval(p.values(x)) for p, x in zip(priors, draws[kind].T, strict=True)
        }
        tables.append(TableAlone(kind=kind, check_p=residuals.p_value([own]), intervals=intervals))
    contradictions = []
    for first, second in itertools.combinations(draws, 2):
        p, place = disagreement(draws[first], draws[second])
        if p < _CONTRADICTION:
            name = priors[place].name
            contradictions.append(Contradiction(first=first, second=second, parameter=name))
    return tables, contradictions


def _measurements(data: ObservedData, understood: Mapping[str, Any]) -> list[Measurements]:
    found = []
    for kind, table in data.tables.items():
        shown, facts = table.shown(), understood[kind]
        if isinstance(table, AlleleFrequencies):
            facts = facts | {"detection": attrs.asdict(table.detection)}
        found.append(
            Measurements(
                kind=kind,
                understood=files.strict_json(facts),
                populations=shown["population"].astype(str).tolist(),
                generations=shown["generation"],
                values=shown["value"],
            )
        )
    return found
