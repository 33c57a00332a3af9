"""The independent parts of a day: growth, mutation during growth, and the transfer."""

from typing import TypeAlias

import attrs

from lenski_sim.checks import number, number_field
from lenski_sim.model.effects import EffectLaw, Exponential, Uniform, Unstated, law_field


@attrs.frozen
class YuleGrowth:
    """Each cell divides after an exponential waiting time, as in the paper."""


@attrs.frozen
class DeterministicGrowth:
    """Each lineage grows exponentially without noise, as in Wiser et al. and STEPS."""


@attrs.frozen(kw_only=True)
class ExactTransfer:
    """Exactly N cells found the next day, drawn without replacement.

    The transfer comes when the flask holds γN cells or, if ``after`` is given, after that time.
    The ancestor grows at rate 1, so it fills the flask in ``after=log(γ)``.
    """

    after: float | None = number_field(None, above=0)


@attrs.frozen(kw_only=True)
class BinomialTransfer:
    """Each cell is carried over independently, N on average. ``after`` is as in ExactTransfer."""

    after: float | None = number_field(None, above=0)


@attrs.frozen(kw_only=True)
class Beneficial:
    """Mutations that raise the growth rate, at ``rate`` per daughter cell."""

    rate: float = number_field(least=0)
    mean_effect: float = number_field(least=0, most=100)
    effects: EffectLaw = law_field(Exponential(), scaled_by="mean_effect")


@attrs.frozen(kw_only=True)
class Neutral:
    """Mutations without effect, at ``rate`` per daughter cell."""

    rate: float = number_field(least=0)


def _as_harm(size: float) -> float:
    return size if isinstance(size, Unstated) else number("mean_effect", size, least=0, most=1)


@attrs.frozen(kw_only=True)
class Deleterious:
    """Mutations that lower the growth rate, to 0 at worst; by default uniform on 0 to 1.

    ``effects`` gives their shape and ``mean_effect`` their mean: unless it is given, 0.5, or the
    mean of a list of effects.
    """

    rate: float = number_field(least=0)
    mean_effect: float = attrs.field(default=Unstated(0.5), converter=_as_harm)
    effects: EffectLaw = law_field(Uniform(), scaled_by="mean_effect")


@attrs.frozen(kw_only=True)
class Mutator:
    """Mutations whose carriers mutate ``factor`` times as often as the ancestor, heritably."""

    rate: float = number_field(least=0)
    factor: float = number_field(100.0, above=0)


Growth: TypeAlias = YuleGrowth | DeterministicGrowth
Transfer: TypeAlias = ExactTransfer | BinomialTransfer
MutationSource: TypeAlias = Beneficial | Neutral | Deleterious | Mutator
