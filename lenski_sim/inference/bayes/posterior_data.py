"""All that a posterior holds, as plain values that can be stored and read back without code."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from lenski_sim import files
from lenski_sim.errors import InputError
from lenski_sim.inference.bayes.abc_sampler import match
from lenski_sim.inference.bayes.observed_data import ObservedData
from lenski_sim.inference.bayes.plan import Plan
from lenski_sim.inference.bayes.priors import PRIOR_LEVELS
from lenski_sim.inference.bayes.reference_table import ReferenceTable
from lenski_sim.inference.bayes.simulations import Simulations
from lenski_sim.inference.bayes.verdicts import verdict
from lenski_sim.model import Floats, Model
from lenski_sim.model.model import check_model
from lenski_sim.runs.job import ProcessFunction
from lenski_sim.serialization.values import deserialize, oldest_run_format, serialize
from lenski_sim.simulation import Strategy
from lenski_sim.strategies.registry import as_strategy, for_storage, from_storage
from lenski_sim.validation import number_field, whole_field
from lenski_sim.version import __version__

if TYPE_CHECKING:
    import pandas as pd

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
    reusable: Simulations | None = None

    def __attrs_post_init__(self) -> None:
        groups = [
            [*(p.draws for p in self.parameters), *(s.predicted for s in self.summaries)],
            [part.simulated for part in (*self.parameters, *self.summaries)],  # type: ignore[attr-defined]
            [PRIOR_LEVELS, *(p.prior_quantiles for p in self.parameters)],
            *([m.populations, m.generations, m.values] for m in self.measurements),
        ]
        for arrays in groups:
            if len({np.shape(array) for array in arrays}) != 1 or not len(arrays[0]):
                raise InputError("its lists differ in length")

    def draws(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame({parameter.name: parameter.draws for parameter in self.parameters})

    @property
    def usable_simulations(self) -> int:
        """The experiments in which every population lived to give its data."""
        return len(self.parameters[0].simulated)

    def as_document(self) -> bytes:
        settings = {name: getattr(self, name) for name in _SETTINGS}
        settings["strategy"] = for_storage(self.strategy)
        parts = {name: [attrs.asdict(part) for part in getattr(self, name)] for name in _PARTS}
        document = {"version": __version__, **serialize(settings), **files.strict_json(parts)}
        if oldest_run_format(document["model"]) < 4:
            document["format_version"] = 1  # So that earlier releases can read it too.
        return files.document_bytes("posterior", document)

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


def observed_summaries(data: ObservedData) -> dict[str, float]:
    """As a posterior keeps them."""
    return {name: _rounded_number(data.unscaled(name, x)) for name, x in data.observed.items()}


def build(plan: Plan, simulations: Simulations, seed: int) -> PosteriorData:
    rng, data = np.random.default_rng([seed, 1]), plan.data
    observed, table = data.observed, ReferenceTable.of(plan, simulations, rng)
    found = match(table, np.array(list(observed.values())), rng)
    # Only an experiment's first row is exported, since other tools take all rows as independent.
    firsts = np.unique(table.experiments, return_index=True)[1]
    parameters = [
        Parameter(
            name=prior.name,
            prior=prior.words,
            verdict=verdict(quantiles, raw_median),
            prior_quantiles=prior.quantiles,
            draws=prior.values(quantiles),
            simulated=prior.values(simulated),
        )
        for prior, quantiles, raw_median, simulated in zip(
            plan.priors,
            found.quantiles.T,
            found.raw_medians,
            table.quantiles[firsts].T,
            strict=True,
        )
    ]
    summaries = [
        Summary(
            name=name,
            kind=data.kinds.get(name, "statistics"),
            generation=data.periods.get(name),
            observed=data.unscaled(name, observed[name]),
            predicted=data.unscaled(name, predicted),
            simulated=data.unscaled(name, simulated),
        )
        for name, predicted, simulated in zip(
            observed, found.predicted.T, table.summaries[firsts].T, strict=True
        )
    ]
    measurements = [
        Measurements(
            kind=kind,
            understood=files.strict_json(data.understood[kind]),
            populations=measured.table["population"].astype(str).tolist(),
            generations=measured.table["generation"],
            values=measured.shown(),
        )
        for kind, measured in data.tables.items()
    ]
    return PosteriorData(
        model=data.with_markers(plan.model),
        strategy=plan.strategy,
        processes=plan.processes,
        seed=seed,
        simulations=simulations.experiments,
        check_p=found.check_p,
        parameters=parameters,
        summaries=summaries,
        measurements=measurements,
        reusable=simulations,
    )
