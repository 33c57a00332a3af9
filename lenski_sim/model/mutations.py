"""The sources of mutation during growth, each with a rate per daughter cell."""

import numbers
from typing import Any, TypeAlias

import attrs

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.model.effects import (
    DefaultMean,
    EffectLaw,
    Exponential,
    Fixed,
    ListedLaw,
    SciPyLaw,
    Uniform,
    UnscaledLaw,
    as_effect_law,
    law_field,
)
from lenski_sim.validation import label, number, number_field

_FIXED = Fixed()


def _as_name(name: object) -> str:
    return label("the name of a gene or source", name)


def _optional_name() -> Any:
    return attrs.field(default=None, converter=attrs.converters.optional(_as_name))


class _Source:
    __slots__ = ()

    def __repr__(self) -> str:
        values = attrs.asdict(self, recurse=False)  # type: ignore[arg-type]
        shown = (f"{key}={value!r}" for key, value in values.items() if value is not None)
        return f"{type(self).__name__}({', '.join(shown)})"


@attrs.frozen(kw_only=True, repr=False)
class Beneficial(_Source):
    """Mutations that raise the growth rate, at ``rate`` per daughter cell.

    Like any source it can have a ``name``, by which events, samples and an environment know it.
    """

    rate: float = number_field(least=0)
    mean_effect: float = number_field(least=0, most=100)
    effects: EffectLaw = law_field(Exponential(), scaled_by="mean_effect")
    name: str | None = _optional_name()


@attrs.frozen(kw_only=True, repr=False)
class Neutral(_Source):
    """Mutations without effect, at ``rate`` per daughter cell."""

    rate: float = number_field(least=0)
    name: str | None = _optional_name()


def _as_deleterious_effect(size: float) -> float:
    return size if isinstance(size, DefaultMean) else number("mean_effect", size, least=0, most=1)


@attrs.frozen(kw_only=True, repr=False)
class Deleterious(_Source):
    """Mutations that lower the growth rate, to 0 at worst; by default uniform on 0 to 1.

    ``effects`` gives their shape and ``mean_effect`` their mean: unless it is given, 0.5, or the
    mean of a list of effects.
    """

    rate: float = number_field(least=0)
    mean_effect: float = attrs.field(default=DefaultMean(0.5), converter=_as_deleterious_effect)
    effects: EffectLaw = law_field(Uniform(), scaled_by="mean_effect")
    name: str | None = _optional_name()


@attrs.frozen(kw_only=True, repr=False)
class Mutator(_Source):
    """Mutations whose carriers mutate ``factor`` times as often as the ancestor, heritably."""

    rate: float = number_field(least=0)
    factor: float = number_field(100.0, above=0)
    name: str | None = _optional_name()


@attrs.frozen(init=False, repr=False)
class Gene(_Source):
    """A source of mutation that a line of descent can hit only once.

    :param rate: hits per daughter cell.
    :param effect: what a hit adds to the ancestor's growth rate, negative for a cost; or a SciPy
        distribution or a list to draw that from. Epistasis acts on it as on any effect.
    :param effects: a law for the shape of effects, of which ``effect`` is then the mean.
    """

    name: str = attrs.field(converter=_as_name)
    rate: float = number_field(least=0)
    effect: float = number_field(least=-1, most=100)
    effects: EffectLaw = law_field(_FIXED, scaled_by="effect")

    def __init__(self, name: str, *, rate: float, effect: Any = 0.0, effects: Any = _FIXED) -> None:
        if not isinstance(effect, str | bool | None | numbers.Real):
            law = as_effect_law(effect)
            if not isinstance(law, ListedLaw | SciPyLaw) or effects != _FIXED:
                raise _mean_and_law_error(name)
            effect, effects = law.mean, law
        self.__attrs_init__(name, rate, effect, effects)


@attrs.frozen(init=False, repr=False)
class Trait(_Source):
    """A source of mutations that change a quantity such as lag or MIC, and not the growth rate.

    Their effects add up in ``flask.gain(name)``, and the environment says what that does.

    :param rate: mutations per daughter cell.
    :param effect: what each adds, of either sign; or a SciPy distribution or a list to draw that
        from. The parameter ``NAME_effect`` is then a factor on the draws.
    :param effects: a law for the shape of effects, of which ``effect`` is then the mean.
    """

    name: str = attrs.field(converter=_as_name)
    rate: float = number_field(least=0)
    effect: float = number_field()
    effects: EffectLaw = law_field(_FIXED, scaled_by="effect")

    def __init__(self, name: str, *, rate: float, effect: Any, effects: Any = _FIXED) -> None:
        if not isinstance(effect, str | bool | None | numbers.Real):
            if isinstance(effect, EffectLaw) or effects != _FIXED:
                raise _mean_and_law_error(name)
            effect, effects = 1.0, UnscaledLaw(effect)
        self.__attrs_init__(name, rate, effect, effects)


def _mean_and_law_error(name: str) -> InputError:
    return InputError(
        f"give {name} its mean as {argument('effect')}, and its law as {argument('effects')}"
    )


MutationSource: TypeAlias = Beneficial | Neutral | Deleterious | Mutator | Gene | Trait
