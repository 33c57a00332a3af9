"""All that a posterior holds, as plain values that can be stored and read back without code."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from lenski_sim import files
from lenski_sim.errors import InputError
from lenski_sim.inference.bayes.priors import PRIOR_LEVELS, is_multiplicative
from lenski_sim.inference.bayes.simulations import Simulations
from lenski_sim.model import Floats, Model
from lenski_sim.model.model import check_model
from lenski_sim.runs.job import ProcessFunction
from lenski_sim.serialization.values import deserialize, serialize
from lenski_sim.simulation import Strategy
from lenski_sim.strategies.registry import as_strategy, for_storage, from_storage
from lenski_sim.validation import number_field, whole_field
from lenski_sim.version import __version__

if TYPE_CHECKING:
    import pandas as pd

_DIGITS = 6
#: The quantiles that are reported of anything uncertain.
INTERVAL = {"median": 0.5, "low": 0.025, "high": 0.975}


def interval(values: Floats) -> dict[str, float]:
    return {name: float(np.quantile(values, share)) for name, share in INTERVAL.items()}


def _rounded(values: Any) -> Floats:
    """Short enough to store as text, and so the same when it is read back."""
    array = np.asarray(values, float)
    if not np.isfinite(array).all():
        raise InputError("a value is not a finite number")
    decimals = _DIGITS - np.ceil(np.log10(np.abs(array) + 1e-16))
    scale = 10 ** np.maximum(decimals, 0)
    return np.asarray(np.round(array * scale) / scale)


def rounded_number(value: Any) -> float:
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
    #: Release 1.1 did not know these two.
    monte_carlo_error: float | None = number_field(None, least=0)
    is_borderline: bool = False

    @property
    def is_multiplicative(self) -> bool:
        return is_multiplicative(self.name, self.prior_quantiles)

    def prior_draws(self, rng: np.random.Generator) -> Floats:
        even = (np.arange(len(self.draws)) + 0.5) / len(self.draws)
        return np.asarray(np.interp(rng.permutation(even), PRIOR_LEVELS, self.prior_quantiles))


@attrs.frozen(kw_only=True, eq=False)
class Summary:
    name: str
    #: The table that it is of and, if it is the mean over a period, the period's middle.
    kind: str
    generation: float | None
    observed: float = attrs.field(converter=rounded_number)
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
class AlleleExample:
    """One population's detected mutations × samples, and those of a simulated one."""

    population: str
    generations: Floats = attrs.field(converter=_rounded)
    observed: list[list[float]]
    simulated: list[list[float]]


@attrs.frozen(kw_only=True)
class TableAlone:
    """One of several tables."""

    kind: str
    #: Of this table under the posterior from all.
    check_p: float = number_field(least=0, most=1)
    #: By parameter, as :func:`interval` gives them, from this table alone.
    intervals: dict[str, dict[str, float]]


@attrs.frozen(kw_only=True)
class Contradiction:
    first: str
    second: str
    #: The one that the two tables differ on most.
    parameter: str


@attrs.frozen(kw_only=True)
class PopulationCheck:
    name: str
    p: float = number_field(least=0, most=1)
    #: The one that lies furthest out.
    summary: str


@attrs.frozen(kw_only=True, eq=False)
class Estimates:
    """Those of one treatment, or of an experiment that has none."""

    treatment: str | None = None
    model: Model = attrs.field(converter=check_model)
    check_p: float = number_field(least=0, most=1)
    parameters: list[Parameter]
    summaries: list[Summary]
    measurements: list[Measurements]
    #: Each under the name of the parameter that differs between populations.
    spreads: list[Parameter] = attrs.field(factory=list)
    #: The ancestor's fitness, if the assays had a common reference.
    reference: list[Parameter] = attrs.field(factory=list)
    tables_alone: list[TableAlone] = attrs.field(factory=list)
    contradictions: list[Contradiction] = attrs.field(factory=list)
    populations: list[PopulationCheck] = attrs.field(factory=list)
    allele_examples: list[AlleleExample] = attrs.field(factory=list)
    #: The summaries that add most to the check's discrepancy.
    most_to_blame: list[str] = attrs.field(factory=list)
    #: The ``populations`` that it was learned from, the ``usable`` ones, and their ``rounds``.
    effort: dict[str, int] = attrs.field(factory=dict)
    #: The rows of a forecast.
    forecast: list[dict[str, Any]] = attrs.field(factory=list)

    def __attrs_post_init__(self) -> None:
        groups = [
            [*(p.draws for p in self.unknowns), *(s.predicted for s in self.summaries)],
            [part.simulated for part in (*self.parameters, *self.summaries)],  # type: ignore[attr-defined]
            [PRIOR_LEVELS, *(p.prior_quantiles for p in self.unknowns)],
            *([m.populations, m.generations, m.values] for m in self.measurements),
        ]
        for arrays in groups:
            if len({np.shape(array) for array in arrays}) != 1 or not len(arrays[0]):
                raise InputError("its lists differ in length")

    @property
    def unknowns(self) -> list[Parameter]:
        return [*self.parameters, *self.spreads, *self.reference]

    def draws(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame({parameter.name: parameter.draws for parameter in self.parameters})

    def as_json(self) -> dict[str, Any]:
        plain = {name: getattr(self, name) for name in _PLAIN}
        parts = {name: [attrs.asdict(part) for part in getattr(self, name)] for name in _PARTS}
        return {"model": serialize(self.model), **files.strict_json(plain | parts)}

    @classmethod
    def of_json(cls, stored: Mapping[str, Any]) -> "Estimates":
        """Versions 1 and 2 of the format have only the fields without a default."""
        parts: dict[str, Any] = {
            n: [kind(**one) for one in stored[n]] for n, kind in _PARTS.items() if n in stored
        }
        plain = {name: stored[name] for name in _PLAIN if name in stored}
        return cls(model=deserialize(stored["model"]), **plain, **parts)


_PLAIN = ("treatment", "check_p", "most_to_blame", "effort", "forecast")
_PARTS: dict[str, type] = {
    "parameters": Parameter,
    "summaries": Summary,
    "measurements": Measurements,
    "spreads": Parameter,
    "reference": Parameter,
    "tables_alone": TableAlone,
    "contradictions": Contradiction,
    "populations": PopulationCheck,
    "allele_examples": AlleleExample,
}
_SETTINGS = ("strategy", "processes", "seed", "simulations")


@attrs.frozen(kw_only=True, eq=False)
class PosteriorData:
    strategy: Strategy = attrs.field(converter=as_strategy)
    processes: Sequence[ProcessFunction]
    seed: int = whole_field()
    simulations: int = whole_field()
    estimates: list[Estimates] = attrs.field(validator=attrs.validators.min_len(1))
    #: The parameters that all treatments have in common.
    shared: Sequence[str] = ()
    #: The call or the command that repeats it. Release 1.1 kept none.
    command: str = ""
    #: For other data to reuse. They are stored as sweeps of their own, or not at all.
    reusable: Sequence[Simulations] = ()

    @property
    def has_treatments(self) -> bool:
        return self.estimates[0].treatment is not None

    def as_document(self) -> bytes:
        settings = {name: getattr(self, name) for name in _SETTINGS}
        settings["strategy"] = for_storage(self.strategy)
        each = [one.as_json() for one in self.estimates]
        own = {"shared": [*self.shared], "treatments": each} if self.has_treatments else each[0]
        document = {"version": __version__, "command": self.command, **serialize(settings), **own}
        return files.document_bytes("posterior", document)

    @classmethod
    def read(cls, path: files.PathLike) -> "PosteriorData":
        document = files.read_document(path, "posterior")
        with files.reading(path):
            estimates = [Estimates.of_json(one) for one in document.get("treatments", [document])]
            settings = {name: deserialize(document[name]) for name in _SETTINGS}
            settings["strategy"] = from_storage(settings["strategy"])
            settings["command"] = str(document.get("command", ""))
            return cls(**settings, estimates=estimates, shared=[*document.get("shared", ())])
