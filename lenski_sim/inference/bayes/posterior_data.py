"""All that a posterior holds, as plain values that can be stored and read back without code."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from lenski_sim import files
from lenski_sim.errors import InputError
from lenski_sim.inference.bayes.abc_sampler import match
from lenski_sim.inference.bayes.plan import Plan
from lenski_sim.inference.bayes.reference_table import ReferenceTable
from lenski_sim.inference.bayes.verdicts import verdict
from lenski_sim.model import Floats, Model
from lenski_sim.model.model import check_model
from lenski_sim.runs.job import ProcessFunction
from lenski_sim.runs.results import JobResults
from lenski_sim.serialization.values import deserialize, serialize
from lenski_sim.simulation import Strategy
from lenski_sim.strategies.registry import as_strategy, for_storage, from_storage
from lenski_sim.validation import number_field, whole_field
from lenski_sim.version import __version__

if TYPE_CHECKING:
    import pandas as pd

#: A prior is kept as its quantiles at these shares.
PRIOR_SHARES = np.linspace(0, 1, 201)
_DIGITS = 6


def _rounded(values: Any) -> Floats:
    """Short enough to store as text, and so the same when it is read back."""
    array = np.asarray(values, float)
    if not np.isfinite(array).all():
        raise InputError("a value is not a finite number")
    decimals = _DIGITS - np.ceil(np.log10(np.abs(array) + 1e-16))
    scale = 10 ** np.maximum(decimals, 0)
    return np.asarray(np.round(array * scale) / scale)


def _rounded_number(value: Any) -> float:
    return float(_rounded(value))


@attrs.frozen(kw_only=True, eq=False)
class Parameter:
    name: str
    prior: str
    verdict: str
    prior_quantiles: Floats = attrs.field(converter=_rounded)
    draws: Floats = attrs.field(converter=_rounded)
    #: In each simulated experiment.
    simulated: Floats = attrs.field(converter=_rounded)


@attrs.frozen(kw_only=True, eq=False)
class Summary:
    name: str
    #: The table that it is of and, if it is the mean over a period, the period's middle.
    kind: str
    generation: float | None
    observed: float = attrs.field(converter=_rounded_number)
    #: In a repeat of the experiment, for each draw.
    predicted: Floats = attrs.field(converter=_rounded)
    simulated: Floats = attrs.field(converter=_rounded)


@attrs.frozen(kw_only=True, eq=False)
class Measurements:
    """One table, on the scale of its summaries."""

    kind: str
    understood: dict[str, Any]
    populations: list[str]
    generations: Floats = attrs.field(converter=_rounded)
    values: Floats = attrs.field(converter=_rounded)


@attrs.frozen(kw_only=True, eq=False)
class PosteriorData:
    model: Model = attrs.field(converter=check_model)
    strategy: Strategy = attrs.field(converter=as_strategy)
    processes: Sequence[ProcessFunction]
    seed: int = whole_field()
    simulations: int = whole_field()
    check_p: float = number_field(least=0, most=1)
    parameters: list[Parameter]
    summaries: list[Summary]
    measurements: list[Measurements]
    #: For other data to reuse. They are stored as a run of their own, or not at all.
    results: JobResults | None = None

    def __attrs_post_init__(self) -> None:
        groups = [
            [*(p.draws for p in self.parameters), *(s.predicted for s in self.summaries)],
            [part.simulated for part in (*self.parameters, *self.summaries)],  # type: ignore[attr-defined]
            [PRIOR_SHARES, *(p.prior_quantiles for p in self.parameters)],
            *([m.populations, m.generations, m.values] for m in self.measurements),
        ]
        for arrays in groups:
            if len({np.shape(array) for array in arrays}) != 1 or not len(arrays[0]):
                raise InputError("its lists differ in length")

    def draws(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame({parameter.name: parameter.draws for parameter in self.parameters})

    def write(self, path: files.PathLike, *, overwrite: bool) -> None:
        settings = {name: getattr(self, name) for name in _SETTINGS}
        settings["strategy"] = for_storage(self.strategy)
        parts = {name: [attrs.asdict(part) for part in getattr(self, name)] for name in _PARTS}
        document = {"version": __version__, **serialize(settings), **files.strict_json(parts)}
        files.write_document(path, "posterior", document, overwrite=overwrite)

    @classmethod
    def read(cls, path: files.PathLike) -> "PosteriorData":
        document = files.read_document(path, "posterior")
        with files.reading(path):
            parts: dict[str, Any] = {
                name: [kind(**one) for one in document[name]] for name, kind in _PARTS.items()
            }
            settings = {name: deserialize(document[name]) for name in _SETTINGS}
            settings["strategy"] = from_storage(settings["strategy"])
            return cls(**settings, **parts)


_SETTINGS = ("model", "strategy", "processes", "seed", "simulations", "check_p")
_PARTS: dict[str, type] = {
    "parameters": Parameter,
    "summaries": Summary,
    "measurements": Measurements,
}


def is_about(found: PosteriorData, plan: Plan) -> bool:
    """Whether these findings are of the plan's data and priors."""
    evidence = plan.evidence
    priors = {prior.name: prior.words for prior in plan.priors}
    observed = {name: _rounded(evidence.unscaled(name, x)) for name, x in evidence.observed.items()}
    is_same_data = observed == {one.name: one.observed for one in found.summaries}
    return is_same_data and priors == {one.name: one.prior for one in found.parameters}


def conclude(plan: Plan, bank: ReferenceTable, seed: int) -> PosteriorData:
    rng, evidence = np.random.default_rng([seed, 1]), plan.evidence
    observed, trials = evidence.observed, bank.trials(rng)
    found = match(trials, np.array(list(observed.values())), rng)
    # The takes of one experiment are not independent, as other tools would assume.
    firsts = np.unique(trials.experiments, return_index=True)[1]
    parameters = [
        Parameter(
            name=prior.name,
            prior=prior.words,
            verdict=verdict(shares, pull),
            prior_quantiles=prior.values(PRIOR_SHARES),
            draws=prior.values(shares),
            simulated=prior.values(simulated),
        )
        for prior, shares, pull, simulated in zip(
            plan.priors, found.shares.T, found.pulls, trials.shares[firsts].T, strict=True
        )
    ]
    summaries = [
        Summary(
            name=name,
            kind=evidence.kinds.get(name, "statistics"),
            generation=evidence.periods.get(name),
            observed=evidence.unscaled(name, observed[name]),
            predicted=evidence.unscaled(name, predicted),
            simulated=evidence.unscaled(name, simulated),
        )
        for name, predicted, simulated in zip(
            observed, found.predicted.T, trials.summaries[firsts].T, strict=True
        )
    ]
    measurements = [
        Measurements(
            kind=kind,
            understood=files.strict_json(evidence.understood[kind]),
            populations=series.table["population"].astype(str).tolist(),
            generations=series.table["generation"],
            values=series.shown(),
        )
        for kind, series in evidence.series.items()
    ]
    return PosteriorData(
        model=evidence.with_markers(plan.model),
        strategy=plan.strategy,
        processes=plan.processes,
        seed=seed,
        simulations=bank.experiments,
        check_p=found.check_p,
        parameters=parameters,
        summaries=summaries,
        measurements=measurements,
        results=bank.results,
    )
