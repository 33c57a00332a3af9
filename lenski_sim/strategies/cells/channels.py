"""The kernel's supply of mutational effects, drawn in blocks so that any law works."""

import itertools
import math

import attrs
import numpy as np

from lenski_sim.engine.randomness import Stream, stream, stream_key
from lenski_sim.model import (
    Beneficial,
    Deleterious,
    EffectLaw,
    Exponential,
    Fixed,
    Floats,
    Gene,
    Landscape,
    Model,
    Mutator,
    Pareto,
    Trait,
    Uniform,
)
from lenski_sim.model.landscape import steepest_gain
from lenski_sim.strategies.cells.memo import remembering_last
from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel.effects import draw_effects

#: The kernel skips doomed mutants by bounding their effect. This share of beneficial effects,
#: the largest, has no bound and a channel of its own, from which none is skipped.
_TAIL = 1 / 1024
#: A law is cut into channels at these shares. Long steps skip more, by closer bounds.
_DAY_SLICES = {at.BENEFICIAL: (1.0, _TAIL, 0.0), at.DELETERIOUS: (1.0, 0.0)}
_STEP_SLICES = {
    at.BENEFICIAL: (1.0, 1 / 4, 1 / 32, _TAIL, 0.0),
    at.DELETERIOUS: (1.0, 15 / 16, 3 / 4, 0.0),
}

#: Only mutants of a step's first few days grow for long enough to upset its forecast.
_EARLY_DAYS = 4
_FIELDS = ("category", "label", "is_constant", "rate", "size", "largest", "largest_gain", "is_gene")
_STEP_FIELDS = ("daily", "is_tail", "best", "typical")
_COMPILED_LAWS = {Exponential: at.EXPONENTIAL_LAW, Uniform: at.UNIFORM_LAW, Pareto: at.PARETO_LAW}


@attrs.frozen
class _Channel:
    category: int
    rate: float
    size: float = 0.0
    law: EffectLaw = Fixed()
    #: The slice of the law that it draws from, as shares of all effects counted from the largest.
    shares: tuple[float, float] = (0.0, 1.0)
    daily: float = 0.0
    source: int = at.UNNAMED_SOURCE
    largest_gain: float = 0.0
    is_gene: bool = False

    @property
    def label(self) -> int:
        return self.category + at.LABELS_PER_SOURCE * self.source

    @property
    def is_constant(self) -> bool:
        return isinstance(self.law, Fixed)

    def quantiles(self, levels: Floats) -> Floats:
        low, high = self.shares
        return self.law.upper_quantile(high - (high - low) * levels)

    def likely_largest(self, model: Model) -> float:
        if self.category == at.BENEFICIAL and self.shares == (1.0, 1.0):
            return 1.0
        if not (self.is_tail and (self.rate or self.daily)):
            return 0.0
        a_day = model.founders * (self.daily + 2 * self.rate * math.log(model.dilution))
        return float(self.law.upper_quantile(self.shares[1] / max(_EARLY_DAYS * a_day, 1)))

    @property
    def is_tail(self) -> bool:
        return self.category == at.BENEFICIAL and not self.shares[0]

    @property
    def best(self) -> float:
        if self.category == at.DELETERIOUS:
            return float(self.law.upper_quantile(self.shares[1]))
        return min(self.largest, 1e6)

    @property
    def typical(self) -> Floats:
        return self.quantiles((np.arange(at.TYPICAL_EFFECTS) + 0.5) / at.TYPICAL_EFFECTS)

    @property
    def largest(self) -> float:
        return float(self.law.upper_quantile(self.shares[0])) if self.shares[0] else math.inf


class Channels:
    """Each block of effects has its own seed, so the only state is how many have been drawn."""

    def __init__(
        self,
        model: Model,
        key: tuple[int, int, int],
        names: tuple[str, ...],
        *,
        long_steps: bool,
        draws_version: int,
    ) -> None:
        self._key, self._laws = key, _COMPILED_LAWS if draws_version > 1 else {}
        self._channels, records = _describe(model, names, long_steps)
        self.records: at.Records = np.frombuffer(bytearray(records), at.CHANNEL)
        self.effects = np.empty((len(self._channels), at.EFFECT_BLOCK))
        self._compiled_key: int | None = None

    def load_block(self, index: float) -> float:
        """The kernel calls this when it needs the next effects of a channel."""
        index, (seed, replicate, epoch) = int(index), self._key
        channel, record = self._channels[index], self.records[index]
        block, law = int(record["drawn"]) // at.EFFECT_BLOCK, self._laws.get(type(channel.law))
        if law is None:
            rng = stream(seed, replicate, Stream.EFFECTS, epoch, index, block)
            self.effects[index] = channel.quantiles(rng.random(at.EFFECT_BLOCK))
        else:
            if self._compiled_key is None:
                self._compiled_key = stream_key(seed, replicate, Stream.EFFECTS, epoch)
            shape = getattr(channel.law, "shape", 0.0)
            draw_effects(
                self.effects[index], law, shape, channel.shares, self._compiled_key, index, block
            )
        record["block"] = block
        return 0.0


@remembering_last
def _describe(
    model: Model, names: tuple[str, ...], long_steps: bool
) -> tuple[list[_Channel], bytes]:
    """A model's channels, and their records for the kernel."""
    slices, numbers = (
        _STEP_SLICES if long_steps else _DAY_SLICES,
        {n: k for k, n in enumerate(names)},
    )
    channels = [_Channel(at.BENEFICIAL, 0.0, model.phi, model.effects)]
    for source in model.mutations:
        if source.rate > 0:
            own = _channels_of(source, slices, model.epistasis)
            if source.name:
                number, is_gene = numbers[source.name], isinstance(source, Gene)
                own = [attrs.evolve(c, source=number, is_gene=is_gene) for c in own]
            channels += own
    if long_steps and model.mu:
        for high, low in itertools.pairwise(slices[at.BENEFICIAL]):
            daily = model.mu / model.founders * (high - low)
            channels.append(
                _Channel(at.BENEFICIAL, 0.0, model.phi, model.effects, (low, high), daily)
            )
    records = np.zeros(len(channels), at.CHANNEL)
    for name in (*_FIELDS, *(_STEP_FIELDS if long_steps else ())):
        records[name] = [getattr(channel, name) for channel in channels]
    records["block"] = -1
    if long_steps:
        records["likely_largest"] = [channel.likely_largest(model) for channel in channels]
    return channels, records.tobytes()


def _channels_of(
    source: object, slices: dict[int, tuple[float, ...]], epistasis: object = None
) -> list[_Channel]:
    match source:
        case Gene(name=name) if isinstance(epistasis, Landscape) and name in epistasis.genes:
            return [_Channel(at.NEUTRAL, source.rate, largest_gain=steepest_gain(epistasis, name))]
        case Gene(rate=rate, effect=effect, effects=law) if effect:
            category, size = at.BENEFICIAL if effect > 0 else at.DELETERIOUS, abs(effect)
            if isinstance(law, Fixed):  # One channel, with a bound, for there may be thousands.
                return [_Channel(category, rate, size, law, (1.0, 1.0))]
        case Beneficial(rate=rate, mean_effect=size, effects=law):
            category = at.BENEFICIAL
        case Deleterious(rate=rate, mean_effect=size, effects=law):
            category = at.DELETERIOUS
        case Trait(rate=rate, effect=size, effects=law):
            return [_Channel(at.TRAIT, rate, size, law)]
        case Mutator(rate=rate, factor=factor):
            return [_Channel(at.MUTATOR_ALLELE, rate, factor)]
        case _:
            return [_Channel(at.NEUTRAL, source.rate)]  # type: ignore[attr-defined]
    return [
        _Channel(category, rate * (high - low), size, law, (low, high))
        for high, low in itertools.pairwise(slices[category])
    ]
