"""The simulations behind a posterior, and whether they can serve for other data too."""

import warnings
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from lenski_sim.errors import InputError, LenskiWarning
from lenski_sim.inference.bayes.plan import NEUTRAL, Plan, per_daughter_cell
from lenski_sim.inference.bayes.sampling_schedule import POPULATIONS, RATES
from lenski_sim.messages import argument
from lenski_sim.model import Floats, Model
from lenski_sim.model.sample import marked
from lenski_sim.runs.results import JobResults
from lenski_sim.serialization.comparison import Comparison
from lenski_sim.serialization.values import deserialize, serialize
from lenski_sim.strategies.registry import for_storage

_SETTINGS = ("model", "strategy", "processes")


@attrs.frozen(eq=False)
class Simulations:
    """A sweep with a replicate for each population of each simulated experiment."""

    results: JobResults
    #: The quantiles of each prior, by name. Some that an earlier release stored have none.
    priors: Mapping[str, Any]
    # Serialized at once, for the user's code and the values that it reads may change later.
    _settings: dict[str, Any] = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        if POPULATIONS not in self.results.summary:
            raise InputError(f"{argument('reuse')} names a run that is not from infer")
        settings = {name: getattr(self.results.jobs[0], name) for name in _SETTINGS}
        settings["strategy"] = for_storage(settings["strategy"])
        object.__setattr__(self, "_settings", serialize(settings))

    @property
    def populations(self) -> int:
        """In each experiment."""
        return int(self.results.summary[POPULATIONS].iloc[0])

    @property
    def experiments(self) -> int:
        return self.results.jobs[0].replicates // self.populations

    def readings(self, columns: list[str]) -> Floats:
        """Experiments × populations × columns, with NaN for a population that failed."""
        summary = self.results.summary
        values = np.full((self.results.jobs[0].replicates, len(columns)), np.nan)
        values[summary["replicate"].to_numpy()] = summary.reindex(columns=columns).to_numpy(float)
        return values.reshape(self.experiments, self.populations, len(columns))

    def parameter(self, name: str) -> Floats:
        """Experiments × draws of the noise. Only an overlaid neutral rate differs by draw."""
        vary = self.results.jobs[0].vary
        if name in vary:
            return np.array(vary[name][:: self.populations])[:, None].repeat(len(RATES), 1)
        rates = np.fmax.reduce(self.readings(RATES), axis=1)
        return np.asarray(rates * per_daughter_cell(self.results.jobs[0].model, name))

    def require_fit(self, plan: Plan, assume_same_code: bool) -> None:
        """Refuse simulations that were not made as this plan's would be."""
        code = Comparison()
        difference = self._other_setting(plan, code) or self._other_design(plan, code)
        difference = difference or self._other_prior(plan)
        if difference := difference or next(iter(code.objections(assume_same_code)), None):
            raise InputError(
                f"the simulations in {argument('reuse')} do not fit this experiment: {difference}. "
                f"Make the two agree, or leave {argument('reuse')} out to simulate anew"
            )
        code.warn_of_unchecked_code(assume_same_code)

    def _other_setting(self, plan: Plan, code: Comparison) -> str | None:
        """Whatever is found of the user's code is added to ``code``."""
        varied = self.results.jobs[0].vary
        names = [prior.name for prior in plan.simulated_priors]
        if set(names) != set(varied):
            return f"they vary {', '.join(varied)}, and not {', '.join(names)}"
        with warnings.catch_warnings(action="ignore", category=LenskiWarning):
            theirs = _fixed_part(deserialize(self._settings["model"]), plan)
            ours = _fixed_part(plan.simulated_model, plan)
        old, new = serialize(theirs), serialize(ours)
        for name in attrs.fields_dict(Model):
            code.add(old.get(name), new.get(name), name)
            if code.changed_values:
                stored, wanted = getattr(theirs, name), getattr(ours, name)
                if name == "environment":
                    return code.changed_values[0]
                return f"they have {argument(name)} = {stored}, and it has {wanted}"
        for name, value in [
            ("strategy", for_storage(plan.strategy)),
            ("processes", plan.processes),
        ]:
            code.add(self._settings[name], serialize(value), name)
            if code.changed_values:
                return f"they differ in {argument(name)}"
        return None

    def _other_design(self, plan: Plan, code: Comparison) -> str | None:
        data, days, columns = plan.data, self.results.jobs[0].days, self.results.summary.columns
        if self.populations < data.populations:
            return f"they have {self.populations} populations, not {data.populations}"
        if data.statistics and days != data.days:
            return f"their statistics are of day {days:,}"
        for statistic in data.statistics:
            if not (stored := statistic.stored_columns(columns)):
                return f"they lack the statistic {statistic.name}"
            for function in stored.values():
                code.add(serialize(function), serialize(statistic.code), statistic.name)
        schedule = plan.schedule(plan.neutral_rates(1, np.random.default_rng(0)))
        for column in schedule.columns:
            if column not in columns and column not in schedule.statistics:
                return f"they lack the {column.removesuffix(', take 0')}"
        return None

    def _other_prior(self, plan: Plan) -> str | None:
        for prior in plan.priors:
            values = self.parameter(prior.name)
            # Where no record of the prior was kept, its values are all that there is to go by.
            if not (
                np.allclose(self.priors[prior.name], prior.quantiles, rtol=2e-5, atol=0)
                if prior.name in self.priors
                else prior.is_sampled_by(values[~np.isnan(values)])
            ):
                return f"their prior of {prior.name} is not {prior.words}"
        if plan.overlays_neutral and all(prior.name not in NEUTRAL for prior in plan.priors):
            rate = plan.neutral_rates(1, np.random.default_rng(0))[0, 0]
            if np.any(np.abs(self.parameter("neutral_rate") - rate) > 0):
                return f"their neutral_rate is not {rate:g}"
        return None


def _fixed_part(model: Model, plan: Plan) -> Model:
    """Without what cannot matter: the values that are varied, and markers that nobody counts."""
    model = model.replace(**{one.name: float(one.values(0.5)) for one in plan.simulated_priors})
    if "marker_ratios" in plan.data.tables:
        return model
    return model.replace(start=marked(model.start, 1))
