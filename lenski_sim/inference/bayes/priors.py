"""What is assumed of each parameter before the data are seen."""

import math
import numbers
import warnings
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from lenski_sim.errors import InputError, KeptSupplyWarning, LenskiWarning
from lenski_sim.messages import argument
from lenski_sim.model import Beneficial, Floats, Model, Multiplicative, Neutral, PowerLaw, units
from lenski_sim.model.effects import distribution_name
from lenski_sim.model.fields import MAX_MU
from lenski_sim.model.model import numeric_parameters
from lenski_sim.model.parameters import own_name
from lenski_sim.model.presets import PRESETS
from lenski_sim.validation import number, read_text

#: Per cell and generation. Rates in use for the LTEE run from 2·10⁻⁸ to 7.5·10⁻⁵.
_BENEFICIAL_RATES = (1e-9, 1e-4)
#: In a very large flask, a default prior ends at this many mutants a day, which take about 1 GB.
_LARGE_SUPPLY = 1e6
#: The high end of a default prior of a rate is at least this many times its low end.
_LEAST_RANGE = 1000
_EFFECTS, _S = (0.002, 0.2), (0.001, 0.2)
_NEUTRAL_RATES = (1e-5, 1e-2)
#: Strengths of epistasis, where g = q + 1 gives the same curve.
_Q, _G = (0, 12), (1, 13)
#: This range has the 0 that `protocol` starts from.
_G_FROM_0 = (0, 13)
WHOLE = ("founders", "bottleneck")
#: These vary by differences. Any other parameter that is never 0 varies by factors.
ADDITIVE = ("q", "g")
#: This share is cut off each tail of a prior, so that an unbounded one has ends.
_TAIL = 1e-6
#: A prior is stored as its quantiles at these levels.
PRIOR_LEVELS = np.linspace(0, 1, 201)


@attrs.frozen
class Prior:
    name: str
    distribution: Any
    words: str

    def values(self, levels: ArrayLike) -> Floats:
        """The prior's quantiles at these levels, which run from 0 to 1."""
        quantile = getattr(self.distribution, "ppf", None) or self.distribution.icdf
        values = np.asarray(quantile(np.clip(np.asarray(levels), _TAIL, 1 - _TAIL)), float)
        return values.round() if self.name in WHOLE else values

    @property
    def quantiles(self) -> Floats:
        """The values at `PRIOR_LEVELS`, by which a prior is stored."""
        return self.values(PRIOR_LEVELS)

    @property
    def is_multiplicative(self) -> bool:
        return is_multiplicative(self.name, self.quantiles)

    def cdf(self, values: Floats, rng: np.random.Generator) -> Floats:
        """The inverse of :meth:`values`. At a jump of a discrete prior, a random point of it."""
        below, upto = (self.distribution.cdf(x) for x in (np.nextafter(values, -np.inf), values))
        return np.asarray(below + (upto - below) * rng.random(values.shape))

    def is_sampled_by(self, values: Floats, draws: int) -> bool:
        """Whether these values, from so many draws, are spread evenly over the prior."""
        ranks, slack = np.linspace(0, 1, values.size), 0.01 + 2 / math.sqrt(draws)
        ordered = np.sort(values, axis=None)
        is_near = (self.values(ranks - slack) <= ordered) & (ordered <= self.values(ranks + slack))
        return bool(is_near.all())


def is_multiplicative(name: str, prior_quantiles: Floats) -> bool:
    """Whether values of this parameter are compared by their ratio, and not their difference."""
    # The lowest quantile of a range that begins at 0 is tiny, but not 0.
    lowest, second = prior_quantiles[:2]
    return name not in ADDITIVE and bool(lowest > 0 and lowest > 3e-4 * second)


def with_priors(model: Model, given: Any, *, with_sequencing: bool) -> tuple[Model, list[Prior]]:
    """The model with the values that the user has fixed, and the priors of the other parameters."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"{argument('priors')} must be like {{'mu': (0.1, 100)}}, not {given!r}")
    given = {name: read_text(name, value) for name, value in (given or {}).items()}
    fixed = {name: value for name, value in given.items() if isinstance(value, numbers.Real)}
    as_given = model
    with warnings.catch_warnings(action="ignore", category=KeptSupplyWarning):
        if model.per_generation or ("mu" not in given and given.keys() & {"Ub", "s"}):
            model = _with_Ub_and_s(model)
        model = model.replace(**fixed)
    covered = {quantity(model, name) for name in given}
    defaults = _defaults(model, with_sequencing)
    wanted = {
        name: law
        for name, law in defaults.items()
        if name in given or quantity(model, name) not in covered
    } | given
    _warn_of_unused_values(as_given, [name for name in wanted if name not in given])
    priors = [_prior(name, law) for name, law in wanted.items() if name not in fixed]
    if not priors:
        raise InputError(
            "there is nothing to infer: leave a parameter free, or give one a prior in "
            f"{argument('priors')}"
        )
    return model, priors


def _with_Ub_and_s(model: Model) -> Model:
    """With one source of beneficial mutations, on which priors of Ub and s can act."""
    if len(sources := units.beneficial_sources(model)) > 1 and not model.mu:
        return model
    # A model without any gets values that only stand in until the priors replace them.
    Ub, s = sources[-1][:2] if sources else (_BENEFICIAL_RATES[0], _S[0])
    return model if model.per_generation and sources else model.replace(Ub=Ub, s=s)


def quantity(model: Model, name: str) -> str:
    """One name for a quantity with several, like ``s``, ``mean_effect`` and ``sugar_effect``."""
    if name == "s" and model.mu:
        return "phi"
    return own_name(model.mutations, units.NAMES.get(name, [name])[0])


def _warn_of_unused_values(model: Model, inferred: list[str]) -> None:
    """A value that no preset has was the user's choice, and a default prior takes its place."""
    values = numeric_parameters(model)
    presets = [] if model.per_generation else [*map(numeric_parameters, PRESETS.values())]
    chosen = [
        name
        for name in inferred
        if values.get(name) and all(values[name] != preset.get(name) for preset in presets)
    ]
    if chosen:
        warnings.warn(
            f"the model has {', '.join(f'{name} = {values[name]:g}' for name in chosen)}, which is "
            f"not used, since a default prior takes its place. To fix a value, give it in "
            f"{argument('priors')}, as in {{{chosen[0]!r}: {values[chosen[0]]:g}}}; to infer it "
            "without this warning, give a range there",
            LenskiWarning,
            stacklevel=4,
        )


def _within_reach(rates: tuple[float, float], supply_per_rate: float) -> tuple[float, float]:
    """A range of rates, moved down if its top would give more mutants a day than a model allows."""
    low, high = rates
    if high * supply_per_rate > MAX_MU:
        high = float(f"{_LARGE_SUPPLY / supply_per_rate:.2g}")
    return min(low, high / _LEAST_RANGE), high


def _defaults(model: Model, with_sequencing: bool) -> dict[str, Any]:
    ranges: dict[str, Any] = {}
    if model.mu:
        divisions = units.daily_divisions(model)
        low, high = (float(f"{rate * divisions:.2g}") for rate in _BENEFICIAL_RATES)
        ranges["mu"] = _within_reach((low, high), 1)
        ranges["phi"] = _EFFECTS
    beneficial, neutral = (
        [source.name for source in model.mutations if isinstance(source, kind)]
        for kind in (Beneficial, Neutral)
    )
    if len(beneficial) == 1:
        rates = _within_reach(_BENEFICIAL_RATES, 2 * model.founders * math.log(model.dilution))
        if model.per_generation:
            ranges |= {"Ub": rates, "s": _S}
        else:
            ranges[f"{beneficial[0] or 'beneficial'}_rate"] = rates
            ranges[f"{beneficial[0] or 'mean'}_effect"] = _EFFECTS
    if isinstance(model.epistasis, PowerLaw):
        ranges["q"] = _Q
    if isinstance(model.epistasis, Multiplicative):
        ranges["g"] = _G_FROM_0 if model.per_generation else _G
    if with_sequencing and model.per_generation and not any(neutral):
        ranges["Un"] = _NEUTRAL_RATES
    elif with_sequencing:
        ranges |= {f"{name or 'neutral'}_rate": _NEUTRAL_RATES for name in neutral or [None]}
    return ranges


def _prior(name: str, law: Any) -> Prior:
    if isinstance(law, tuple | list) and len(law) == 2:
        return between(name, *law)
    if not (hasattr(law, "cdf") and (hasattr(law, "ppf") or hasattr(law, "icdf"))):
        raise InputError(
            f"the prior of {name} must be a SciPy distribution, a range (low, high), or a number "
            f"that fixes it; not {law!r}"
        )
    prior = Prior(name, law, distribution_name(law))
    try:
        low, high = prior.values([0, 1])
    except (TypeError, ValueError):
        low = high = math.nan
    if not -math.inf < low < high < math.inf:
        raise InputError(f"the prior of {name}, {prior.words}, has no range; check its arguments")
    return prior


@attrs.frozen(eq=False, repr=False)
class Tabulated:
    """A stored prior as a distribution again."""

    quantiles: Floats
    words: str

    def ppf(self, levels: Floats) -> Floats:
        return np.asarray(np.interp(levels, PRIOR_LEVELS, self.quantiles))

    def cdf(self, values: Floats) -> Floats:
        return np.asarray(np.interp(values, self.quantiles, PRIOR_LEVELS))

    def __repr__(self) -> str:
        return self.words


def between(name: str, low: float, high: float) -> Prior:
    from scipy import stats

    low = number(f"the low end of the prior of {name}", read_text(name, low))
    high = number(f"the high end of the prior of {name}", read_text(name, high), above=low)
    span = f"from {low:g} to {high:g}"
    if low > 0 and name not in ADDITIVE:
        return Prior(name, stats.loguniform(low, high), f"log-uniform {span}")
    return Prior(name, stats.uniform(low, high - low), f"uniform {span}")
