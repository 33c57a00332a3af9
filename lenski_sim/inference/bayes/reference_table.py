"""Finished simulations, measured as the data were. They serve any data whose design they cover."""

import attrs
import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.inference.bayes.observation_models import Indices
from lenski_sim.inference.bayes.plan import NEUTRAL, Plan
from lenski_sim.inference.bayes.sampling_schedule import NOISE_DRAWS, POPULATIONS, RATES
from lenski_sim.messages import argument
from lenski_sim.model import Floats, Model
from lenski_sim.model.parameters import OF_ENVIRONMENT
from lenski_sim.model.sample import marked
from lenski_sim.runs.results import JobResults
from lenski_sim.serialization.values import serialize

LEAST_EXPERIMENTS = 200


@attrs.frozen(eq=False)
class TrainingSet:
    """A row for each take of each simulated experiment that lived to give its data."""

    experiments: Indices
    #: Each parameter, as the share of its prior that lies below.
    shares: Floats
    #: The logarithm of each level of noise.
    noise: Floats
    summaries: Floats


class ReferenceTable:
    def __init__(self, plan: Plan, done: JobResults) -> None:
        self._plan, self._job, self.results = plan, done.jobs[0], done
        if POPULATIONS not in done.summary:
            raise InputError(f"{argument('reuse')} names a run that is not from infer")
        self._populations = int(done.summary[POPULATIONS].iloc[0])
        self.experiments = self._job.replicates // self._populations
        # Those that failed come back as rows of NaN.
        self._rows = done.summary.set_index("replicate").reindex(range(self._job.replicates))
        self._rates = np.fmax.reduce(self._readings(RATES), axis=1)
        if difference := self._difference():
            raise InputError(
                f"the simulations in {argument('reuse')} do not fit this experiment: "
                f"{difference}. Make the two agree, or leave {argument('reuse')} out to simulate "
                "anew"
            )

    def trials(self, rng: np.random.Generator) -> TrainingSet:
        takes = [self._take(take, rng) for take in range(NOISE_DRAWS)]
        experiments, shares, noise, summaries = map(np.concatenate, zip(*takes, strict=True))
        is_whole = np.isfinite(summaries).all(axis=1)
        if (count := len(np.unique(experiments[is_whole]))) < LEAST_EXPERIMENTS / 2:
            raise InputError(
                f"only {count} of {self.experiments:,} simulated experiments gave all the data; "
                "in the others a population died out, failed, or left a statistic undefined. "
                f"Narrow the priors, or ask for more {argument('simulations')}"
            )
        return TrainingSet(*(part[is_whole] for part in (experiments, shares, noise, summaries)))

    def _take(self, take: int, rng: np.random.Generator) -> tuple[Indices, Floats, Floats, Floats]:
        """Each take gives the simulated populations other places in the design."""
        noise: list[Floats] = [np.empty((self.experiments, 0))]
        summaries: list[Floats] = []
        is_whole = np.full(self.experiments, True)
        for series in self._plan.evidence.series.values():
            names, columns = np.unique(series.columns(take), return_inverse=True)
            places = (series.slots + take) % self._populations
            truth = self._readings(names.tolist())[:, places, columns]
            is_whole &= np.isfinite(truth).all(axis=1)
            measured, level = series.measure(np.where(is_whole[:, None], truth, 1.0), rng)
            noise.append(np.log(level))
            summaries += series.summaries(measured).values()
        for statistic in self._plan.evidence.statistics:
            places = (np.arange(len(statistic.observed)) + take) % self._populations
            with np.errstate(invalid="ignore"):
                values = self._readings([statistic.column])[:, places, 0]
                summaries += statistic.summaries(values).values()
        shares = [
            prior.shares(self._values(prior.name)[:, take], rng) for prior in self._plan.priors
        ]
        table = np.where(is_whole[:, None], np.transpose(summaries), np.nan)
        return np.arange(self.experiments), np.transpose(shares), np.hstack(noise), table

    def _readings(self, columns: list[str]) -> Floats:
        """Experiments × populations × columns."""
        return self._rows[columns].to_numpy(float).reshape(self.experiments, self._populations, -1)

    def _values(self, name: str) -> Floats:
        """Experiments × takes."""
        if name in self._job.vary:
            return np.array(self._job.vary[name][:: self._populations])[:, None].repeat(
                NOISE_DRAWS, 1
            )
        return np.asarray(self._rates)

    def _difference(self) -> str | None:
        plan, job = self._plan, self._job
        names = [prior.name for prior in plan.simulated_priors]
        if set(names) != set(job.vary):
            return f"they vary {', '.join(job.vary)}, and not {', '.join(names)}"
        models = self._fixed_part(job.model), self._fixed_part(plan.simulated_model)
        for name in attrs.fields_dict(Model):
            theirs, ours = (getattr(model, name) for model in models)
            if serialize(theirs) != serialize(ours):
                return f"they have {argument(name)} = {theirs}, and it has {ours}"
        for name in ("strategy", "processes"):
            if serialize(getattr(job, name)) != serialize(getattr(plan, name)):
                return f"they differ in {argument(name)}"
        if self._populations < plan.evidence.populations:
            return f"they have {self._populations} populations, not {plan.evidence.populations}"
        if plan.evidence.statistics and job.days != plan.evidence.days:
            return f"their statistics are of day {job.days:,}"
        wanted = plan.neutral_rates(1, np.random.default_rng(0))
        for column in plan.schedule(wanted).columns:
            if column not in self._rows:
                return f"they lack the {column.removesuffix(', take 0')}"
        for prior in plan.priors:
            values = self._values(prior.name)
            if not prior.is_sampled_by(values[~np.isnan(values)]):
                return f"their prior of {prior.name} is not {prior.words}"
        is_fixed = plan.overlays_neutral and all(prior.name != NEUTRAL for prior in plan.priors)
        if is_fixed and np.any(np.abs(self._rates - wanted[0]) > 0):
            return f"their {NEUTRAL} is not {wanted[0, 0]:g}"
        return None

    def _fixed_part(self, model: Model) -> Model:
        """Without what cannot matter: the values that are varied, and markers that none count."""
        changes = {prior.name: float(prior.values(0.5)) for prior in self._plan.simulated_priors}
        # A stored environment is a name and a digest, and takes no arguments.
        model = model.replace(
            **{k: changes[k] for k in changes if not k.startswith(OF_ENVIRONMENT)}
        )
        if "marker_ratios" in self._plan.evidence.series:
            return model
        return model.replace(start=marked(model.start, 1))
