"""Distributions of fitness effects (DFE). Each but a trait's has mean 1, and is then scaled."""

import functools
import math
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from lenski_sim.errors import InputError, LenskiWarning
from lenski_sim.model.user_code import UserCode
from lenski_sim.validation import number, number_field

Floats: TypeAlias = NDArray[np.float64]


class EffectLaw:
    """What the simulator and the theory ask of a law. For a new law, pass a SciPy distribution."""

    __slots__ = ()

    @property
    def second_moment(self) -> float:
        """E[X²]."""
        raise NotImplementedError

    def upper_quantile(self, share: ArrayLike) -> Floats:
        """The value that this share of all effects exceeds."""
        raise NotImplementedError

    def density(self, x: ArrayLike) -> Floats:
        """The probability density at ``x``, for a law that has one."""
        raise InputError(f"{self} has no density")

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        """Draw ``size`` effects."""
        return self.upper_quantile(1.0 - rng.random(size))


@attrs.frozen
class Fixed(EffectLaw):
    """Every mutation has the same effect, X ≡ 1."""

    @property
    def second_moment(self) -> float:
        return 1.0

    def upper_quantile(self, share: ArrayLike) -> Floats:
        return np.ones(np.shape(share))


@attrs.frozen
class Exponential(EffectLaw):
    """Exponential effects, X ~ Exp(1)."""

    @property
    def second_moment(self) -> float:
        return 2.0

    def upper_quantile(self, share: ArrayLike) -> Floats:
        return np.asarray(0.0 - np.log(share), float)

    def density(self, x: ArrayLike) -> Floats:
        x = np.asarray(x, float)
        return np.where(x >= 0, np.exp(-np.abs(x)), 0.0)


@attrs.frozen
class Uniform(EffectLaw):
    """Effects uniform between 0 and twice the mean."""

    @property
    def second_moment(self) -> float:
        return 4 / 3

    def upper_quantile(self, share: ArrayLike) -> Floats:
        return np.asarray(2.0 - np.multiply(2.0, share), float)

    def density(self, x: ArrayLike) -> Floats:
        return np.where(np.abs(np.asarray(x, float) - 1) <= 1, 0.5, 0.0)


@attrs.frozen
class Pareto(EffectLaw):
    """Heavy-tailed effects: the Pareto law shifted to start at 0 (Lomax), of ``shape`` above 2."""

    shape: float = number_field(3.0)

    def __attrs_post_init__(self) -> None:
        if self.shape <= 2:
            raise InputError(
                f"a Pareto law of shape {self.shape:g} has no finite second moment; "
                "shape must be greater than 2"
            )

    @property
    def second_moment(self) -> float:
        return 2 * (self.shape - 1) / (self.shape - 2)

    def upper_quantile(self, share: ArrayLike) -> Floats:
        return np.asarray((self.shape - 1) * np.expm1(-np.log(share) / self.shape), float)

    def density(self, x: ArrayLike) -> Floats:
        x, scale = np.asarray(x, float), self.shape - 1
        return np.where(x >= 0, self.shape / scale * (1 + np.abs(x) / scale) ** -(scale + 2), 0.0)


def _as_values(values: Iterable[float]) -> tuple[float, ...]:
    listed = sorted(number("each of effects", value, least=0) for value in values)
    if not any(listed):
        raise InputError("a list of effects needs at least one that is above 0")
    return tuple(listed)


@attrs.frozen(repr=False)
class ListedLaw(EffectLaw):
    """Effects drawn from a list, each as likely as any other, divided by their mean."""

    values: tuple[float, ...] = attrs.field(converter=_as_values)

    @property
    def mean(self) -> float:
        return math.fsum(self.values) / len(self.values)

    @property
    def second_moment(self) -> float:
        return float(np.mean(np.square(self._descending)))

    @functools.cached_property
    def _descending(self) -> Floats:
        return np.asarray(np.divide(self.values[::-1], self.mean))

    def upper_quantile(self, share: ArrayLike) -> Floats:
        count = len(self.values)
        ranks = np.minimum(np.multiply(share, count).astype(int), count - 1)
        return np.asarray(self._descending[ranks])

    def __repr__(self) -> str:
        return f"a list of {len(self.values):,} from {self.values[0]:g} to {self.values[-1]:g}"


@attrs.frozen(repr=False)
class SciPyLaw(EffectLaw):
    """A SciPy distribution divided by its mean."""

    distribution: Any
    mean: float = attrs.field(init=False, eq=False)
    _second_moment: float = attrs.field(init=False, eq=False)

    def __attrs_post_init__(self) -> None:
        mean, variance = 1.0, 0.0
        if not isinstance(self.distribution, UserCode):
            mean, variance = self._checked_moments()
        object.__setattr__(self, "mean", mean)
        object.__setattr__(self, "_second_moment", 1 + variance / mean**2)

    def _checked_moments(self) -> tuple[float, float]:
        try:
            lowest, mean = float(self.distribution.support()[0]), float(self.distribution.mean())
            variance = float(self._method("var", "variance")())
        except (AttributeError, TypeError) as error:
            raise InputError(
                "effects must be Fixed(), Exponential(), Pareto(), Uniform(), a list, or a SciPy "
                f"distribution with its parameters, such as gamma(2, scale=0.5); not {self}"
            ) from error
        if math.isnan(lowest):
            raise InputError(f"effects: SciPy refuses the parameters of {self}")
        if lowest < 0 or mean <= 0:
            raise InputError(f"effects must be positive, but {self} starts at {lowest:g}")
        if not 0 <= variance < math.inf:
            raise InputError(f"effects need a finite second moment, and {self} has none")
        return mean, variance

    def _method(self, classic: str, modern: str) -> Any:
        """SciPy has two families of distribution objects, with different names for a method."""
        return getattr(self.distribution, classic, None) or getattr(self.distribution, modern)

    @property
    def second_moment(self) -> float:
        return self._second_moment

    def upper_quantile(self, share: ArrayLike) -> Floats:
        # At a share of exactly 1, a discrete law answers with a point below its support.
        below_one = np.minimum(np.asarray(share, float), 1 - 2.0**-53)
        return np.asarray(self._method("isf", "iccdf")(below_one) / self.mean, float)

    def density(self, x: ArrayLike) -> Floats:
        if not hasattr(getattr(self.distribution, "dist", self.distribution), "pdf"):
            raise InputError(f"{self} has no density")
        return np.asarray(self.distribution.pdf(np.asarray(x) * self.mean) * self.mean, float)

    def __repr__(self) -> str:
        return distribution_name(self.distribution)


def _as_source(given: Any) -> Any:
    if isinstance(given, Iterable) and not isinstance(given, Mapping):
        return tuple(sorted(number("each effect", value) for value in given))
    return given


@attrs.frozen(repr=False)
class UnscaledLaw(EffectLaw):
    """A list or a SciPy distribution as it is, of either sign. Only a trait can have it."""

    source: Any = attrs.field(converter=_as_source)

    def __attrs_post_init__(self) -> None:
        if isinstance(self.source, UserCode):
            return
        try:
            is_sound = bool(np.isfinite(self.upper_quantile([1e-9, 0.5, 1 - 1e-9])).all())
        except (AttributeError, IndexError, TypeError):
            is_sound = False
        if not is_sound:
            raise InputError(
                "effect must be a number, a list, or a SciPy distribution with its parameters, "
                f"such as norm(0, 0.1); not {self}"
            )

    def upper_quantile(self, share: ArrayLike) -> Floats:
        inside = np.clip(np.asarray(share, float), 2.0**-53, 1 - 2.0**-53)
        if isinstance(self.source, tuple):
            return np.asarray(np.array(self.source)[((1 - inside) * len(self.source)).astype(int)])
        return np.asarray((getattr(self.source, "isf", None) or self.source.iccdf)(inside), float)

    def __repr__(self) -> str:
        is_listed = isinstance(self.source, tuple)
        return f"a list of {len(self.source):,}" if is_listed else distribution_name(self.source)


def distribution_name(value: Any) -> str:
    """As ``repr``, which for SciPy's classic distributions gives only an address."""
    if not (hasattr(value, "dist") and hasattr(value, "kwds")):
        return type(value).__name__ if " at 0x" in repr(value) else repr(value)
    arguments = [*map(str, value.args), *(f"{k}={v}" for k, v in value.kwds.items())]
    return f"{value.dist.name}({', '.join(arguments)})"


NAMED_LAWS: dict[str, EffectLaw] = {
    "fixed": Fixed(),
    "exponential": Exponential(),
    "pareto": Pareto(),
    "uniform": Uniform(),
}


class DefaultMean(float):
    """Marks a mean that the user did not give, so that a list of effects can supply its own."""


def law_field(default: EffectLaw, scaled_by: str) -> Any:
    """An attrs field for a DFE. It must follow the field ``scaled_by``, which holds the mean."""

    def convert(value: Any, owner: Any) -> EffectLaw:
        law, size = as_effect_law(value), getattr(owner, scaled_by)
        if law is value or not isinstance(law, SciPyLaw | ListedLaw):
            return law
        if isinstance(size, DefaultMean) and isinstance(law, ListedLaw):
            object.__setattr__(owner, scaled_by, number(f"the mean of {law}", law.mean, most=1))
        elif not any(math.isclose(law.mean, meant, rel_tol=1e-6) for meant in (1, size)):
            outcome = (
                f"so that {scaled_by} is their mean: {size:g}. To keep its own, set "
                f"{scaled_by}={law.mean:.7g}"
                if size
                else f"to mean 1, and {scaled_by} sets their size"
            )
            message = f"effects: {law} has mean {law.mean:g}, and is rescaled {outcome}"
            warnings.warn(message, LenskiWarning, stacklevel=4)
        return law

    return attrs.field(default=default, converter=attrs.Converter(convert, takes_self=True))


def as_effect_law(value: Any) -> EffectLaw:
    """Accept one of our laws, its name, a list of effects, or a SciPy distribution."""
    if isinstance(value, EffectLaw):
        return value
    if isinstance(value, str):
        if value not in NAMED_LAWS:
            raise InputError(f"effects must be one of {', '.join(NAMED_LAWS)}, not {value!r}")
        return NAMED_LAWS[value]
    is_listed = isinstance(value, Iterable) and not isinstance(value, Mapping)
    return ListedLaw(value) if is_listed else SciPyLaw(value)
