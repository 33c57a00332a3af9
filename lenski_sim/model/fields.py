"""The fields of a model, and the checks that they fit together."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Any, Literal, get_args

import attrs

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.model import hints
from lenski_sim.model.effects import EffectLaw, Exponential, law_field
from lenski_sim.model.environment import Environment, as_environment
from lenski_sim.model.epistasis import (
    Epistasis,
    NoEpistasis,
    as_epistasis,
)
from lenski_sim.model.growth import Growth, YuleGrowth
from lenski_sim.model.landscape import Landscape
from lenski_sim.model.mutations import Gene, MutationSource, Mutator, Trait
from lenski_sim.model.sample import Sample
from lenski_sim.model.transfer import ExactTransfer, Transfer
from lenski_sim.validation import dilution_factor, number_field, whole_field

#: Counts stay exact in a double up to 9·10¹⁵; the rest is room for the noise of growth.
MAX_FLASK = 2e15
MAX_MU = 1e7
#: Past this, a division would make more mutants than faithful copies.
MAX_RATE = 0.25

ANCESTOR = Sample.ancestor()


def as_sources(sources: Iterable[MutationSource]) -> tuple[MutationSource, ...]:
    return tuple(sources) if isinstance(sources, Iterable) else (sources,)


@attrs.frozen(kw_only=True, repr=False)
class ModelFields:
    """The base class of :class:`Model`, which explains each field."""

    founders: int = whole_field(5_000_000, least=1, most=MAX_FLASK)
    dilution: float = attrs.field(default=100.0, converter=dilution_factor)
    mu: float = number_field(0.0, least=0, most=MAX_MU)
    phi: float = number_field(0.0, least=0, most=100)
    effects: EffectLaw = law_field(Exponential(), scaled_by="phi")
    epistasis: Epistasis = attrs.field(default=NoEpistasis(), converter=as_epistasis)
    growth: Growth = YuleGrowth()
    mutations: tuple[MutationSource, ...] = attrs.field(default=(), converter=as_sources)
    transfer: Transfer = ExactTransfer()
    start: Sample = ANCESTOR
    measure: Literal["flask", "mean"] = "flask"
    environment: Environment | None = attrs.field(default=None, converter=as_environment)
    doubling_time: float | None = number_field(None, above=0)
    per_generation: bool = attrs.field(default=False, converter=bool, eq=False)

    def __attrs_post_init__(self) -> None:
        require_kind("growth", self.growth, Growth)
        require_kind("transfer", self.transfer, Transfer)
        require_kind("start", self.start, Sample)
        for source in self.mutations:
            require_kind("each of mutations", source, MutationSource)
        if self.measure not in ("flask", "mean"):
            raise InputError(f"measure must be 'flask' or 'mean', not {self.measure!r}")
        if self.mu > 0 and self.phi == 0:
            raise InputError(f"mu is {self.mu:g} but phi is 0; give phi, the mean effect")
        hints.check_small_mu(self.mu, self.founders)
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


def genes_of(model: ModelFields) -> list[Gene]:
    return [source for source in model.mutations if isinstance(source, Gene)]


def has_traits(model: ModelFields) -> bool:
    return any(isinstance(source, Trait) and source.rate for source in model.mutations)


def check_mutation_rate(model: ModelFields, mutator: float) -> None:
    rate = mutator * sum(source.rate for source in model.mutations)
    if rate > MAX_RATE:
        raise InputError(
            f"the mutation rates add up to {rate:g} per daughter cell"
            + (f" in a mutator of factor {mutator:g}" if mutator != 1 else "")
            + f", past the limit of {MAX_RATE}; lower them"
        )


def check_rates_on_landscape(model: ModelFields, sample: Sample) -> None:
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


def _check_names(model: ModelFields) -> None:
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


def require_kind(name: str, value: object, kinds: Any) -> None:
    if not isinstance(value, kinds):
        choices = " or ".join(f"{kind.__name__}(…)" for kind in get_args(kinds) or [kinds])
        raise InputError(f"{name} must be {choices}, not {value!r}")
