"""The steps of `infer` one by one, so that one learned likelihood can serve many data sets."""

import attrs
import numpy as np

import lenski_sim as ls
from lenski_sim.inference.bayes.estimates import residuals_of
from lenski_sim.inference.bayes.observed_data import ObservedData
from lenski_sim.inference.bayes.problem import Problem, Request
from lenski_sim.inference.bayes.repeats import Repeater
from lenski_sim.inference.bayes.rounds import default_budget, fit_anew, learning_steps
from lenski_sim.inference.bayes.simulations import simulate
from lenski_sim.inference.bayes.treatment import Learned, Treatment, sample_posteriors
from lenski_sim.runs.execution import ExecutionOptions
from tests.inference import experiments

OPTIONS = {"frequencies": {"detection": ls.Detection()}}


def template(design, kinds=None, **request):
    """A treatment with that design. Its many populations tell how the noise changes with time."""
    usual = {"mu": 1, "phi": 0.04, "q": 4, "neutral_rate": 1e-3}
    populations = experiments.experiment(design._replace(populations=100), usual, seed=0)
    tables = experiments.tables(design, populations, np.random.default_rng(0))
    sources = {kind: tables[kind] for kind in kinds or tables}
    model = ls.preset(founders=design.founders)
    (treatment,) = Problem.of(Request(model=model, sources=sources, **request)).treatments
    if assays := treatment.data.tables.get("fitness"):  # As wide as for a few populations.
        assays.noise_range = assays.noise_range[0] / 1.3, assays.noise_range[1] * 1.3
    return treatment


def from_the_priors(treatment, populations, seed, workers=None):
    quantiles = np.random.default_rng(seed).random((populations, len(treatment.plan.unknowns)))
    return simulate(treatment.plan, quantiles, seed, ExecutionOptions(workers, progress=False))


def learned_from(treatment, simulations, steps=None):
    rng = np.random.default_rng(1)
    training = treatment.measure(simulations, rng)
    return Learned.of(treatment, training, steps or learning_steps(training, rough=False), rng)


def with_rounds(design, tables, seed, simulations=None, **request):
    """The likelihood that a call of `infer` learns for these tables."""
    model = ls.preset(founders=design.founders)
    problem = Problem.of(Request(model=model, sources=tables, **request))
    budget = simulations or default_budget(problem.plans)
    return fit_anew(problem, budget, seed, ExecutionOptions(progress=False), None).learned[0]


def with_data(learned, tables):
    """The same likelihood, for other tables of the same design."""
    usual, plan = learned.treatment.data, learned.treatment.plan
    timed = {
        k: tables[k].assign(day=tables[k]["generation"] / experiments.PER_DAY) for k in usual.tables
    }
    data = ObservedData.of(timed, [], OPTIONS)
    if assays := data.tables.get("fitness"):
        assays._noise_by_row = np.resize(usual.tables["fitness"]._noise_by_row, len(assays.days))
    plan = attrs.evolve(plan, data={None: attrs.evolve(data)})
    return attrs.evolve(learned, treatment=Treatment(None, plan), observed=data.summaries)


def posteriors(each, rng, shared=(), count=480):
    """For each treatment, draws × unknowns, as quantiles of the priors."""
    return [x.reshape(-1, x.shape[2]) for x in sample_posteriors(each, shared, count, rng)]


def values(learned, draws):
    """By name, without the levels of noise."""
    own = learned.treatment.plan.unknowns
    priors = [prior for prior in learned.treatment.unknowns if prior in own]
    return {prior.name: prior.values(x) for prior, x in zip(priors, draws.T, strict=False)}


class Checker:
    def __init__(self, learned):
        self._repeater = Repeater(learned)

    def repeats(self, learned, draws, rng):
        self._repeater._learned = learned
        return self._repeater.repeat(learned.treatment.as_inputs(draws), rng)

    def p_value(self, learned, draws, rng):
        tables = list(learned.treatment.data.table_columns.values())
        return residuals_of(learned, draws, self.repeats(learned, draws, rng)).p_value(tables)
