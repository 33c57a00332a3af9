"""The parameters of new populations: those of one model, or the draws of a posterior."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from lenski_sim.errors import InputError, LenskiWarning
from lenski_sim.inference.bayes import added_neutral
from lenski_sim.inference.bayes.plan import without_hints
from lenski_sim.inference.bayes.populations import Populations
from lenski_sim.inference.bayes.posterior_data import Estimates, PosteriorData
from lenski_sim.inference.bayes.priors import ADDITIVE, WHOLE, quantity
from lenski_sim.inference.bayes.sampling_schedule import Schedule
from lenski_sim.inference.bayes.spread import spread_name
from lenski_sim.measurement.allele_trajectories import AlleleProbe
from lenski_sim.measurement.readings import Indices, Probe, Readings
from lenski_sim.messages import argument
from lenski_sim.model import Floats, Model, units
from lenski_sim.model.model import numeric_parameters
from lenski_sim.runs.execution import ExecutionOptions
from lenski_sim.runs.job import ProcessFunction, as_functions
from lenski_sim.simulation import Strategy
from lenski_sim.strategies.registry import as_strategy
from lenski_sim.validation import number


@attrs.frozen(eq=False)
class Predictive:
    model: Model
    strategy: Strategy = attrs.field(converter=as_strategy)
    processes: Sequence[ProcessFunction] = attrs.field(converter=as_functions)
    #: By parameter, the values that take the place of the model's, with one for each draw.
    draws: Mapping[str, Floats] = attrs.field(factory=dict)
    #: For each of those that differs between populations, its spread and whether that is a factor.
    spreads: Mapping[str, tuple[Floats, bool]] = attrs.field(factory=dict)
    is_uncertain: bool = False

    @classmethod
    def of_posterior(cls, found: PosteriorData, estimates: Estimates) -> "Predictive":
        named = {one.name: one for one in estimates.parameters}
        draws = {name: one.draws for name, one in named.items()}
        spreads = {x.name: (x.draws, named[x.name].is_multiplicative) for x in estimates.spreads}
        return cls(estimates.model, found.strategy, found.processes, draws, spreads, True)

    @property
    def dilution(self) -> float:
        """All populations run for the same days, so an inferred one counts with its median."""
        return float(np.median(self.draws.get("dilution", self.model.dilution)))

    def model_of(self, draw: int) -> Model:
        with without_hints():
            return self.model.replace(**{n: float(x[draw % len(x)]) for n, x in self.draws.items()})

    def values(self, name: str) -> Floats:
        """Of this parameter, with one for each draw, or one for all."""
        if name in self.draws:
            return self.draws[name]
        self._refuse_other_name(name)
        model = self.model
        known: dict[str, float] = {"founders": model.founders, "bottleneck": model.founders}
        known |= dict(zip(("Ub", "s"), units.total_Ub_and_s(model), strict=True))
        known["Un"] = added_neutral.neutral_rate(model) * added_neutral.per_daughter_cell(
            model, "Un"
        )
        known |= {"dilution": model.dilution, **numeric_parameters(model)}
        if name not in known:
            raise InputError(f"the model has no value of {name}; choose from {', '.join(known)}")
        return np.array([known[name]], float)

    def with_changes(self, changes: Mapping[str, Any]) -> "Predictive":
        """Each is a new value, or a function of the old one."""
        draws, fixed = dict(self.draws), {}
        for name, change in changes.items():
            is_function = callable(change) and name != "environment"
            if name in draws:
                new = map(change, draws[name].tolist()) if is_function else [change]
                draws[name] = np.array([number(name, value) for value in new])
            else:
                self._refuse_other_name(name)
                fixed[name] = change(self.values(name).item()) if is_function else change
        changed = attrs.evolve(self, model=self.model.replace(**fixed), draws=draws)
        changed.model_of(0)
        return changed

    def with_spread(self, spread: Any) -> "Predictive":
        """``spread`` has a standard deviation for each parameter, in place of any others."""
        if spread is None:
            return self
        if not isinstance(spread, Mapping):
            raise InputError(f"{argument('spread')} must be like {{'s': 0.3}}, not {spread!r}")
        sizes = {n: number(f"the spread of {n}", x, least=0, most=10) for n, x in spread.items()}
        return attrs.evolve(
            self,
            draws={**self.draws, **{name: self.values(name) for name in sizes}},
            spreads={name: (np.array([x]), name not in ADDITIVE) for name, x in sizes.items()},
        )

    def simulate(
        self,
        rows: Indices,
        probes: Sequence[Probe],
        days: int,
        seed: int,
        options: ExecutionOptions,
        *,
        has_own_code: bool = False,
    ) -> Readings:
        """A population for each of these draws. Past the last draw, they begin again."""
        values = self.draws | {spread_name(name): x for name, (x, _) in self.spreads.items()}  # type: ignore[operator]
        adds_neutral = self._adds_neutral(probes, days, has_own_code or bool(self.processes))
        populations = Populations.drawn(
            self.model,
            {name: own[rows % len(own)] for name, own in values.items()},
            {name: by_factors for name, (_, by_factors) in self.spreads.items()},
            len(rows),
            np.random.default_rng([seed, 2]).standard_normal,
            adds_neutral=adds_neutral,
        )
        model = added_neutral.without_neutral(self.model) if adds_neutral else self.model
        schedule = Schedule(days=days, probes=probes)
        results = populations.simulate(
            model, self.strategy, self.processes, schedule, seed, options
        )
        return Readings.of(results.summary, len(rows))

    def _adds_neutral(self, probes: Sequence[Probe], days: int, has_own_code: bool) -> bool:
        if not added_neutral.can_add_to_clones(self.model, self.draws, has_own_code):
            return False
        if not any(isinstance(probe, AlleleProbe) for probe in probes):
            return True
        with warnings.catch_warnings(action="ignore", category=LenskiWarning):
            sizes = {name: float(x.min()) for name, x in self.draws.items() if name in WHOLE}
            return added_neutral.can_add_to_frequencies(self.model.replace(**sizes), days)

    def _refuse_other_name(self, name: str) -> None:
        """A change under another name would be overwritten by the draws, or add to them."""
        for own in self.draws:
            is_same = quantity(self.model, own) == quantity(self.model, name)
            if is_same or {own, name} == {"mu", "Ub"}:
                raise InputError(f"here {name} goes by the name {own}; use that")
