"""The kernel's supply of mutational effects, drawn in Python so that any law works."""

import math

import attrs
import numpy as np

from lenski_sim.engine.randomness import Stream, stream
from lenski_sim.model import Beneficial, Deleterious, EffectLaw, Fixed, Model, Mutator
from lenski_sim.strategies.kernel import layout as at

#: The kernel skips doomed mutants by bounding their effect. This share of beneficial effects,
#: the largest, has no bound and a channel of its own, from which none is skipped.
_TAIL = 1 / 1024


@attrs.frozen
class _Channel:
    category: int
    rate: float
    size: float = 0.0
    law: EffectLaw = Fixed()
    #: The slice of the law that it draws from, as shares of all effects counted from the largest.
    shares: tuple[float, float] = (0.0, 1.0)

    @property
    def largest(self) -> float:
        return float(self.law.upper_quantile(self.shares[0])) if self.shares[0] else math.inf


class Channels:
    """Each block of effects has its own seed, so a position is all the state that there is."""

    def __init__(self, model: Model, key: tuple[int, int, int]) -> None:
        self._key = key
        self._channels = [_Channel(at.BENEFICIAL, 0.0, model.phi, model.effects)]
        for source in model.mutations:
            if source.rate > 0:
                self._channels += _channels_of(source)
        self.records = np.array(
            [(c.category, c.rate, c.size, c.largest, 0, 0, -1) for c in self._channels],
            at.CHANNEL,
        )
        self.effects = np.empty((len(self._channels), at.EFFECT_BLOCK))

    def load_block(self, index: float) -> float:
        """The kernel calls this when it needs the next effects of a channel."""
        index = int(index)
        channel, block = self._channels[index], int(self.records["drawn"][index]) // at.EFFECT_BLOCK
        seed, replicate, epoch = self._key
        rng = stream(seed, replicate, Stream.EFFECTS, epoch, index, block)
        low, high = channel.shares
        shares = high - (high - low) * rng.random(at.EFFECT_BLOCK)
        self.effects[index] = channel.law.upper_quantile(shares)
        self.records["block"][index] = block
        return 0.0


def _channels_of(source: object) -> list[_Channel]:
    match source:
        case Beneficial(rate=rate, mean_effect=size, effects=law):
            return [
                _Channel(at.BENEFICIAL, rate * (1 - _TAIL), size, law, (_TAIL, 1.0)),
                _Channel(at.BENEFICIAL, rate * _TAIL, size, law, (0.0, _TAIL)),
            ]
        case Deleterious(rate=rate, mean_effect=size, effects=law):
            return [_Channel(at.DELETERIOUS, rate, size, law)]
        case Mutator(rate=rate, factor=factor):
            return [_Channel(at.MUTATOR_ALLELE, rate, factor)]
    return [_Channel(at.NEUTRAL, source.rate)]  # type: ignore[attr-defined]
