"""The model of an experiment: one frozen value that holds every parameter."""

import difflib
import math
import warnings
from collections import Counter
from collections.abc import Iterable
from typing import Any, Literal, get_args

import attrs

from lenski_sim import display
from lenski_sim.errors import InputError, SuspectValueWarning
from lenski_sim.messages import argument
from lenski_sim.model import parameters
from lenski_sim.model.effects import EffectLaw, Exponential, law_field
from lenski_sim.model.environment import Environment, as_environment
from lenski_sim.model.epistasis import (
    Epistasis,
    Multiplicative,
    NoEpistasis,
    PowerLaw,
    as_epistasis,
)
from lenski_sim.model.growth import Growth, YuleGrowth
from lenski_sim.model.landscape import Landscape
from lenski_sim.model.mutations import Beneficial, Gene, MutationSource, Mutator
from lenski_sim.model.sample import Sample, marked
from lenski_sim.model.transfer import ExactTransfer, Transfer
from lenski_sim.model.user_code import UserCode
from lenski_sim.validation import dilution_factor, number, number_field, whole_field

#: Counts stay exact in a double up to 9·10¹⁵; the rest is room for the noise of growth.
MAX_FLASK = 2e15
MAX_MU = 1e7
#: Past this, a division would make more mutants than faithful copies.
MAX_RATE = 0.25
#: A μ below both, for the population and per founder, is most likely a slip.
_LEAST_LIKELY_MU, _LEAST_LIKELY_RATE = 1e-4, 1e-11

_ANCESTOR = Sample.ancestor()
_MOST_SOURCES_SHOWN = 6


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
    :param transfer: ``ExactTransfer()``, ``BinomialTransfer()`` or ``VolumeTransfer(after=t)``.
    :param start: the first day's population.
    :param measure: what is reported as fitness: ``"flask"``, the rate at which the whole
        population grows over the day (the paper's F), or ``"mean"``, the founders' mean rate.
    :param environment: a function that sees the :class:`Flask` each morning, and returns a factor
        on each class's growth rate for that day, or one for all.
    """

    founders: int = whole_field(5_000_000, least=1, most=MAX_FLASK)
    dilution: float = attrs.field(default=100.0, converter=dilution_factor)
    mu: float = number_field(0.0, least=0, most=MAX_MU)
    phi: float = number_field(0.0, least=0, most=100)
    effects: EffectLaw = law_field(Exponential(), scaled_by="phi")
    epistasis: Epistasis = attrs.field(default=NoEpistasis(), converter=as_epistasis)
    growth: Growth = YuleGrowth()
    mutations: tuple[MutationSource, ...] = attrs.field(default=(), converter=_as_sources)
    transfer: Transfer = ExactTransfer()
    start: Sample = _ANCESTOR
    measure: Literal["flask", "mean"] = "flask"
    environment: Environment | None = attrs.field(default=None, converter=as_environment)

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
                f"among all {self.founders:,} founders of a day, so nothing may happen. For a "
                f"rate per daughter cell, give {argument('beneficial_rate')} and "
                f"{argument('mean_effect')} in its place",
                SuspectValueWarning,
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
        _check_names(self)
        check_rates_on_landscape(self, self.start)

    def replace(self, **changes: Any) -> "Model":
        """A copy with some fields changed.

        These names reach inside the parts: ``q``, ``g``, ``beneficial_rate``, ``mean_effect``,
        ``neutral_rate``, ``deleterious_rate``, ``deleterious_effect``, ``mutator_rate``,
        ``mutator_factor``, ``transfer_time``; and ``markers``, which splits the start equally
        among so many. A gene or source named ``rpoB`` has ``rpoB_rate``, and ``rpoB_effect`` or
        ``rpoB_factor``. An environment ``f(flask, dose=1)`` has ``environment_dose``.
        """
        fields = {name: changes.pop(name) for name in attrs.fields_dict(Model) if name in changes}
        epistasis = fields.get("epistasis", self.epistasis)
        for name in changes.keys() & {"q", "g"} if isinstance(epistasis, Landscape) else ():
            raise InputError(f"{name} would take the place of this model's landscape")
        if "q" in changes:
            if isinstance(epistasis, Multiplicative):
                raise InputError("q belongs to additive effects, and this model's multiply; set g")
            fields["epistasis"] = PowerLaw(changes.pop("q"))
        if "g" in changes:
            if not isinstance(epistasis, Multiplicative):
                raise InputError("g belongs to multiplicative effects, and this model's add; set q")
            fields["epistasis"] = Multiplicative(changes.pop("g"))
        if "markers" in changes:
            _require("start", start := fields.get("start", self.start), Sample)
            fields["start"] = marked(start, changes.pop("markers"))
        if "transfer_time" in changes:
            _require("transfer", transfer := fields.get("transfer", self.transfer), Transfer)
            time = number("transfer_time", changes.pop("transfer_time"), above=0)
            fields["transfer"] = attrs.evolve(transfer, after=time)
        if not self.mu and "mu" not in fields and self._has_beneficial_source():
            for idle in fields.keys() & {"phi", "effects"}:
                raise InputError(
                    f"{argument(idle)} has no effect without {argument('mu')}; this model's "
                    "beneficial mutations arise during growth, and take "
                    f"{argument('mean_effect')}, or a law in Beneficial(effects=…)"
                )
        if changes:
            fields |= self._with_inner_changes(fields, changes)
        stored, given = self.environment, fields.get("environment")
        if isinstance(stored, UserCode) and callable(given) and not isinstance(given, UserCode):
            fields["environment"] = parameters.with_stored_arguments(given, stored)
        return attrs.evolve(self, **fields)

    def _with_inner_changes(
        self, fields: dict[str, Any], changes: dict[str, Any]
    ) -> dict[str, Any]:
        sources = _as_sources(fields.get("mutations", self.mutations))
        environment: Any = fields.get("environment", self.environment)
        arguments = parameters.of_environment(environment, changes)
        known = [*PARAMETERS, *parameters.of_named_sources(sources), *arguments]
        for name in changes:
            if name not in known:
                likely = difflib.get_close_matches(name, known) or known[:40]
                raise InputError(f"a model has no parameter {name!r}; try {', '.join(likely)}")
        if given := {name: changes.pop(name) for name in arguments if name in changes}:
            environment = parameters.with_arguments(environment, given)
        mutations = parameters.with_source_parameters(sources, changes)
        return {"mutations": mutations, "environment": environment}

    @property
    def extensions(self) -> tuple[str, ...]:
        """The parts that differ from the paper's model, for a strategy to honour or refuse."""
        differs = {
            "growth": self.growth != YuleGrowth(),
            "mutations": any(source.rate > 0 for source in self.mutations),
            "genes": any(gene.rate > 0 for gene in genes_of(self)),
            "epistasis": isinstance(self.epistasis, Multiplicative | Landscape),
            "transfer": self.transfer != ExactTransfer(),
            "start": self.start.genotypes != _ANCESTOR.genotypes,
            "environment": self.environment is not None,
        }
        return tuple(name for name in differs if differs[name])

    def _has_beneficial_source(self) -> bool:
        return any(isinstance(source, Beneficial) for source in self.mutations)

    def _facts(self) -> dict[str, Any]:
        """The fields worth showing: size, what drives evolution, and whatever is not default."""
        shown = {"founders", "dilution", "epistasis", *(("effects",) if self.mu else ())}
        facts = {
            field.name: getattr(self, field.name)
            for field in attrs.fields(Model)
            if field.name in shown or getattr(self, field.name) != field.default
        }
        if (count := len(self.mutations)) > _MOST_SOURCES_SHOWN:
            facts["mutations"] = (*self.mutations[:2], f"and {count - 2:,} more")
        return facts

    def __repr__(self) -> str:
        return f"Model({', '.join(f'{k}={v!r}' for k, v in self._facts().items())})"

    def _repr_html_(self) -> str:
        return display.as_html("Model", self._facts())


#: The names that `replace` accepts of any model.
PARAMETERS = (*attrs.fields_dict(Model), "q", "g", "markers", "transfer_time", *parameters.BY_KIND)


def numeric_parameters(model: Model) -> dict[str, float]:
    """The values that drive adaptation in this model, by the names that `replace` takes."""
    epistasis = {name: getattr(model.epistasis, name, None) for name in ("q", "g")}
    own = {"mu": model.mu, "phi": model.phi, **epistasis, **parameters.values(model.mutations)}
    return {name: value for name, value in own.items() if isinstance(value, float)}


def genes_of(model: Model) -> list[Gene]:
    return [source for source in model.mutations if isinstance(source, Gene)]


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


def check_rates_on_landscape(model: Model, sample: Sample) -> None:
    """A gene multiplies the rate that it finds, so a forgotten rate would shift all others."""
    if isinstance(model.epistasis, Landscape):
        for genotype in sample.genotypes:
            rate = model.epistasis.rate(genotype.genes)
            is_forgotten = genotype.rate == 1 and not genotype.mutations
            if (is_forgotten and not math.isclose(rate, 1)) or (genotype.rate and not rate):
                raise InputError(
                    f"a genotype with {', '.join(genotype.genes)} has rate {genotype.rate:g}, but "
                    f"the landscape gives it {rate:g}; give it `rate=landscape.rate(genes)`"
                )


def _check_names(model: Model) -> None:
    for name, count in Counter(source.name for source in model.mutations).items():
        if name and count > 1:
            raise InputError(
                f"{count} sources of mutation are named {name}; give each its own name"
            )
    if isinstance(model.epistasis, Landscape):
        genes = {gene.name: gene for gene in genes_of(model)}
        for name in model.epistasis.genes:
            if name not in genes:
                raise InputError(
                    f"the landscape has {name}; add Gene({name!r}, rate=…) to mutations"
                )
            if genes[name].effect:
                raise InputError(
                    f"the landscape sets the effect of {name}; leave out its {argument('effect')}"
                )


def _require(name: str, value: object, kinds: Any) -> None:
    if not isinstance(value, kinds):
        choices = " or ".join(f"{kind.__name__}(…)" for kind in get_args(kinds) or [kinds])
        raise InputError(f"{name} must be {choices}, not {value!r}")
