"""One treatment's way from simulations to a posterior, and the posterior of several together."""

import functools
import math
from collections.abc import Collection, Sequence

import attrs
import numpy as np

from lenski_sim.inference.bayes import smc
from lenski_sim.inference.bayes.learning import Likelihood, learn
from lenski_sim.inference.bayes.observed_data import ObservedData
from lenski_sim.inference.bayes.plan import Plan
from lenski_sim.inference.bayes.priors import Prior
from lenski_sim.inference.bayes.simulations import Simulations
from lenski_sim.inference.bayes.tempering import calibrated_power
from lenski_sim.inference.bayes.training_set import TrainingSet
from lenski_sim.measurement.readings import Indices
from lenski_sim.model import Floats
from lenski_sim.runs.execution import ExecutionOptions
from lenski_sim.runs.mapping import call_all

_ALL = slice(None)
_IN_THIS_PROCESS = ExecutionOptions(workers=1, progress=False)
_LAST_MOVES = 10
#: The likelihood to this power shows where it is worth simulating, and worth calibrating.
_WIDENING = 0.3


@attrs.frozen(eq=False, slots=False)
class Treatment:
    name: str | None
    plan: Plan
    #: Parameters that the simulations vary, but that are held at the low end of their priors.
    held_at_zero: Collection[str] = ()

    @property
    def data(self) -> ObservedData:
        return self.plan.data[self.name]

    @functools.cached_property
    def inputs(self) -> list[Prior]:
        """The parameters that the learned likelihood takes."""
        return [*self.plan.unknowns, *self.data.noise_priors.values()]

    @functools.cached_property
    def unknowns(self) -> list[Prior]:
        """Those of its posterior. The ancestor's fitness only shifts the data, and comes last."""
        free = [prior for prior in self.inputs if prior.name not in self.held_at_zero]
        return [*free, *filter(None, [self.data.reference_prior])]

    def measure(self, simulations: Simulations, rng: np.random.Generator) -> TrainingSet:
        return TrainingSet.measured(simulations, self.plan.unknowns, self.data, rng)

    def as_inputs(self, quantiles: Floats) -> Floats:
        """From quantiles of the unknowns, in the last axis."""
        is_free = np.array([prior.name not in self.held_at_zero for prior in self.inputs])
        inputs = np.zeros((*quantiles.shape[:-1], len(is_free)))
        inputs[..., is_free] = quantiles[..., : is_free.sum()]
        return inputs

    def shifts(self, quantiles: Floats) -> Floats | None:
        """What the reference adds to each summary."""
        if (prior := self.data.reference_prior) is None:
            return None
        low, high = np.log(prior.quantiles[[0, -1]])
        return np.asarray(
            (low + (high - low) * quantiles[..., -1:]) * self.data.shifts_with_reference
        )


@attrs.frozen(eq=False)
class Learned:
    """A treatment with the likelihood of its summaries, or of those of one table."""

    treatment: Treatment
    training: TrainingSet
    likelihood: Likelihood
    columns: slice | Indices = _ALL
    #: Populations × all summaries. Other data of the same design can take their place.
    observed: Floats = attrs.field()

    @observed.default
    def _own_summaries(self) -> Floats:
        return self.treatment.data.summaries

    @classmethod
    def of(
        cls,
        treatment: Treatment,
        training: TrainingSet,
        steps: int,
        rng: np.random.Generator,
        columns: slice | Indices = _ALL,
        *,
        ensembles: int = 1,
        options: ExecutionOptions = _IN_THIS_PROCESS,
    ) -> "Learned":
        """Several ``ensembles`` are learned side by side on the workers, and joined."""
        training.require_enough()
        training = training.of_table(columns)
        calls = [functools.partial(learn, training, steps, own) for own in rng.spawn(ensembles)]
        likelihood = Likelihood.joined(call_all(calls, options, "ensembles"))
        return cls(treatment, training, likelihood, columns)

    def power(self, draws: Floats, rng: np.random.Generator) -> float:
        """How far the likelihood can be trusted near these draws."""
        inputs = self.treatment.as_inputs(draws.reshape(-1, draws.shape[-1]))
        is_measured = ~np.isnan(self.observed[:, self.columns]).all(axis=1)
        return calibrated_power(self.likelihood, self.training, inputs, is_measured.sum(), rng)

    def log_likelihood(self, quantiles: Floats) -> Floats:
        observed = self.observed[:, self.columns]
        shifts = self.treatment.shifts(quantiles)
        shifts = None if shifts is None else shifts[..., self.columns]
        return self.likelihood.log_likelihood(self.treatment.as_inputs(quantiles), observed, shifts)


def sample_posteriors(
    learned: Sequence[Learned],
    shared: Collection[str],
    count: int,
    rng: np.random.Generator,
    *,
    widened: bool = False,
) -> list[Floats]:
    """For each treatment, members × particles × its unknowns, as quantiles of their priors.

    :param count: of draws, which the members share evenly.
    :param widened: take the likelihood to a low power, for parameters that are worth simulating.
    """
    if len(learned) > 1 and not shared:  # They are independent, and quicker to sample apart.
        return [sample_posteriors([one], (), count, rng, widened=widened)[0] for one in learned]
    places: dict[tuple[int | None, str], int] = {}
    factors = []
    for index, one in enumerate(learned):
        keys = [(None if x.name in shared else index, x.name) for x in one.treatment.unknowns]
        columns = np.array([places.setdefault(key, len(places)) for key in keys])
        factors.append(smc.Factor(columns, one.log_likelihood))
    members = learned[0].likelihood.members
    swarms = smc.Swarms(factors, (members, math.ceil(count / members)), rng)

    def draws() -> list[Floats]:
        return [swarms.quantiles[:, :, factor.columns] for factor in factors]

    swarms.temper(np.full(len(learned), _WIDENING))
    if not widened:
        swarms.temper(
            np.array([x.power(own, rng) for x, own in zip(learned, draws(), strict=True)])
        )
        swarms.move(_LAST_MOVES)
    return draws()
