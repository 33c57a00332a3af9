"""The model of an experiment: one frozen value that holds every parameter."""

import difflib
import warnings
from collections.abc import Iterable
from typing import Any, Literal, get_args

import attrs

from lenski_sim import display
from lenski_sim.checks import number, number_field, whole_field
from lenski_sim.errors import InputError, LenskiWarning
from lenski_sim.model.effects import EffectLaw, Exponential, law_field
from lenski_sim.model.epistasis import (
    Epistasis,
    Multiplicative,
    NoEpistasis,
    PowerLaw,
    as_epistasis,
)
from lenski_sim.model.parts import (
    Beneficial,
    Deleterious,
    ExactTransfer,
    Growth,
    MutationSource,
    Mutator,
    Neutral,
    Transfer,
    YuleGrowth,
)
from lenski_sim.model.sample import Sample, marked

#: Counts stay exact in a double up to 9·10¹⁵; the rest is room for the noise of growth.
MAX_FLASK = 2e15
MAX_MU = 1e7
#: Past this, a division would make more mutants than faithful copies.
MAX_RATE = 0.25
#: A μ below both, for the population and per founder, is most likely a slip.
_LEAST_LIKELY_MU, _LEAST_LIKELY_RATE = 1e-4, 1e-11

_ANCESTOR = Sample.ancestor()

# Names that `replace` accepts for a value inside one of the mutation sources.
_SOURCE_PARAMETERS: dict[str, tuple[type[MutationSource], str]] = {
    "beneficial_rate": (Beneficial, "rate"),
    "mean_effect": (Beneficial, "mean_effect"),
    "neutral_rate": (Neutral, "rate"),
    "deleterious_rate": (Deleterious, "rate"),
    "deleterious_effect": (Deleterious, "mean_effect"),
    "mutator_rate": (Mutator, "rate"),
    "mutator_factor": (Mutator, "factor"),
}


def _as_sources(sources: Iterable[MutationSource]) -> tuple[MutationSource, ...]:
    return tuple(sources) if isinstance(sources, Iterable) else (sources,)


@attrs.frozen(kw_only=True, repr=False)
class Model:
    """A serial-transfer experiment. The defaults are the paper's model, without mutation.

    :param founders: N, the cells that start each day.
    :param dilution: γ, the growth and the dilution of one day.
    :param mu: μ, the mean number of new beneficial mutants among a day's founders.
    :param phi: φ, their mean effect on the ancestor's growth rate.
    :param effects: the law of their effects: one of ours, a list of effects to draw from, or a
        positive SciPy distribution with a finite second moment. It gives the shape, and φ the mean.
    :param epistasis: how effects combine: one of ours, or any function η of the growth rate
        alone. It is called once for each genotype, when that arises.
    :param growth: ``YuleGrowth()`` or ``DeterministicGrowth()``.
    :param mutations: sources of mutation during growth, beside or in place of ``mu``.
    :param transfer: ``ExactTransfer()`` or ``BinomialTransfer()``.
    :param start: the first day's population.
    :param measure: what is reported as fitness: ``"flask"``, the rate at which the whole
        population grows over the day (the paper's F), or ``"mean"``, the founders' mean rate.
    """

    founders: int = whole_field(5_000_000, least=1, most=MAX_FLASK)
    dilution: float = number_field(100.0, above=1)
    mu: float = number_field(0.0, least=0, most=MAX_MU)
    phi: float = number_field(0.0, least=0, most=100)
    effects: EffectLaw = law_field(Exponential(), scaled_by="phi")
    epistasis: Epistasis = attrs.field(default=NoEpistasis(), converter=as_epistasis)
    growth: Growth = YuleGrowth()
    mutations: tuple[MutationSource, ...] = attrs.field(default=(), converter=_as_sources)
    transfer: Transfer = ExactTransfer()
    start: Sample = _ANCESTOR
    measure: Literal["flask", "mean"] = "flask"

    def __attrs_post_init__(self) -> None:
        _require("growth", self.growth, Growth)
        _require("transfer", self.transfer, Transfer)
        _require("start", self.start, Sample)
        for source in self.mutations:
            _require("each of mutations", source, MutationSource)
        if self.measure not in ("flask", "mean"):
            raise InputError(f"measure must be 'flask' or 'mean', not {self.measure!r}")
        if self.mu > 0 and self.phi == 0:
            raise InputError(f"mu is {self.mu:g} but phi is 0; give phi, the mean effect")
        if 0 < self.mu < min(_LEAST_LIKELY_MU, _LEAST_LIKELY_RATE * self.founders):
            warnings.warn(
                f"mu is {self.mu:g}, which looks like a rate per cell; mu counts the new mutants "
                f"among all {self.founders:,} founders of a day, so nothing may happen. For a rate "
                "per daughter cell, give `beneficial_rate` and `mean_effect` in its place",
                LenskiWarning,
                stacklevel=3,
            )
        if self.founders * self.dilution > MAX_FLASK:
            raise InputError(
                f"founders × dilution is {self.founders * self.dilution:.3g} cells, past the "
                f"limit of {MAX_FLASK:g} for a flask; lower either"
            )
        if not any(genotype.rate > 0 for genotype in self.start.genotypes):
            raise InputError("start has no genotype with a rate above 0, so nothing can grow")
        factors = [source.factor for source in self.mutations if isinstance(source, Mutator)]
        factors += [genotype.mutator for genotype in self.start.genotypes]
        check_mutation_rate(self, max(factors))

    def replace(self, **changes: Any) -> "Model":
        """A copy with some fields changed.

        These names reach inside the parts: ``q``, ``g``, ``beneficial_rate``, ``mean_effect``,
        ``neutral_rate``, ``deleterious_rate``, ``deleterious_effect``, ``mutator_rate``,
        ``mutator_factor``; and ``markers``, which splits the start equally among so many.
        """
        fields = {name: changes.pop(name) for name in attrs.fields_dict(Model) if name in changes}
        if "q" in changes:
            if isinstance(self.epistasis, Multiplicative):
                raise InputError("q belongs to additive effects, and this model's multiply; set g")
            fields["epistasis"] = PowerLaw(changes.pop("q"))
        if "g" in changes:
            if not isinstance(self.epistasis, Multiplicative):
                raise InputError("g belongs to multiplicative effects, and this model's add; set q")
            fields["epistasis"] = Multiplicative(changes.pop("g"))
        if "markers" in changes:
            _require("start", start := fields.get("start", self.start), Sample)
            fields["start"] = marked(start, changes.pop("markers"))
        if not self.mu and "mu" not in fields and self._has_beneficial_source():
            for idle in fields.keys() & {"phi", "effects"}:
                raise InputError(
                    f"`{idle}` has no effect without `mu`; this model's beneficial mutations arise "
                    "during growth, and take `mean_effect`, or a law in Beneficial(effects=…)"
                )
        if changes:
            sources = _as_sources(fields.get("mutations", self.mutations))
            fields["mutations"] = _with_source_parameters(sources, changes)
        return attrs.evolve(self, **fields)

    @property
    def extensions(self) -> tuple[str, ...]:
        """The parts that differ from the paper's model, for a strategy to honour or refuse."""
        differs = {
            "growth": self.growth != YuleGrowth(),
            "mutations": any(source.rate > 0 for source in self.mutations),
            "epistasis": isinstance(self.epistasis, Multiplicative),
            "transfer": self.transfer != ExactTransfer(),
            "start": self.start.genotypes != _ANCESTOR.genotypes,
        }
        return tuple(name for name in differs if differs[name])

    def _has_beneficial_source(self) -> bool:
        return any(isinstance(source, Beneficial) for source in self.mutations)

    def _facts(self) -> dict[str, Any]:
        """The fields worth showing: size, what drives evolution, and whatever is not default."""
        shown = {"founders", "dilution", "epistasis", *(("effects",) if self.mu else ())}
        return {
            field.name: getattr(self, field.name)
            for field in attrs.fields(Model)
            if field.name in shown or getattr(self, field.name) != field.default
        }

    def __repr__(self) -> str:
        return f"Model({', '.join(f'{k}={v!r}' for k, v in self._facts().items())})"

    def _repr_html_(self) -> str:
        return display.as_html("Model", self._facts())


#: The names that `replace` accepts.
PARAMETERS = (*attrs.fields_dict(Model), "q", "g", "markers", *_SOURCE_PARAMETERS)


def check_model(model: object) -> Model:
    if not isinstance(model, Model):
        raise InputError(f"model must be a Model, such as preset('ltee-fixed'), not {model!r}")
    return model


def check_mutation_rate(model: Model, mutator: float) -> None:
    rate = mutator * sum(source.rate for source in model.mutations)
    if rate > MAX_RATE:
        raise InputError(
            f"the mutation rates add up to {rate:g} per daughter cell"
            + (f" in a mutator of factor {mutator:g}" if mutator != 1 else "")
            + f", past the limit of {MAX_RATE}; lower them"
        )


def _require(name: str, value: object, kinds: Any) -> None:
    if not isinstance(value, kinds):
        choices = " or ".join(f"{kind.__name__}(…)" for kind in get_args(kinds) or [kinds])
        raise InputError(f"{name} must be {choices}, not {value!r}")


def _with_source_parameters(
    sources: tuple[MutationSource, ...], changes: dict[str, Any]
) -> list[MutationSource]:
    by_kind: dict[type[MutationSource], dict[str, float]] = {}
    for name, value in changes.items():
        if name not in _SOURCE_PARAMETERS:
            likely = difflib.get_close_matches(name, PARAMETERS) or PARAMETERS
            raise InputError(f"a model has no parameter {name!r}; try {', '.join(likely)}")
        kind, field = _SOURCE_PARAMETERS[name]
        by_kind.setdefault(kind, {})[field] = number(name, value, least=0)

    result = list(sources)
    for kind, values in by_kind.items():
        present = [index for index, source in enumerate(result) if isinstance(source, kind)]
        if len(present) > 1:
            raise InputError(f"the model has several {kind.__name__} sources; pass mutations=")
        if present:
            result[present[0]] = attrs.evolve(result[present[0]], **values)  # type: ignore[arg-type]
            continue
        lacking = [
            name
            for name, (owner, field) in _SOURCE_PARAMETERS.items()
            if owner is kind
            and field not in values
            and attrs.fields_dict(kind)[field].default is attrs.NOTHING
        ]
        if lacking:
            raise InputError(
                f"the model has no {kind.__name__.lower()} mutations during growth; "
                f"to add them, give {lacking[0]} too"
            )
        result.append(kind(**values))  # type: ignore[arg-type]
    return result
