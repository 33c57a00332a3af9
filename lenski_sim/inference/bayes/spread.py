"""Parameters that differ between populations.

Each population's value is normal about the typical one: in its logarithm, or for a parameter that
may be 0, in the value itself. The standard deviation is the spread, and is inferred too.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.inference.bayes.priors import WHOLE, Prior, between, quantity
from lenski_sim.messages import argument
from lenski_sim.model import Floats, Model
from lenski_sim.validation import number

#: The largest spread of an effect and of any other factor, as standard deviations of logarithms.
_OF_EFFECT, _OF_FACTOR = 0.5, 1.0
#: The largest spread of a parameter that may be 0, as a share of its prior's range.
_OF_RANGE = 0.2
#: No population lies more standard deviations from the typical value.
_FURTHEST = 3


def spread_name(parameter: str) -> str:
    return f"spread of {parameter}"


def spread_priors(given: Any, model: Model, priors: Sequence[Prior]) -> dict[str, Prior]:
    """By the parameter that differs. ``given`` is the argument ``spread`` of `infer`."""
    effect = effect_name(model, [prior.name for prior in priors])
    if given is True:
        given = [effect] if effect else []
    if isinstance(given, str):
        given = [] if given == "none" else [given]
    if given and not isinstance(given, Iterable):
        raise InputError(f"{argument('spread')} must be names of parameters, not {given!r}")
    found = {}
    for name, largest in (
        given if isinstance(given, Mapping) else dict.fromkeys(given or ())
    ).items():
        prior = inferred(name, "spread", model, priors)
        if largest is None and prior.is_multiplicative:
            largest = _OF_EFFECT if prior.name == effect else _OF_FACTOR
        elif largest is None:
            largest = float(f"{_OF_RANGE * np.ptp(prior.quantiles):.2g}")
        largest = number(f"the largest spread of {name}", largest, above=0)
        found[prior.name] = between(spread_name(prior.name), 0, largest)
    return found


def inferred(name: object, option: str, model: Model, priors: Sequence[Prior]) -> Prior:
    """The prior of the parameter that the user named in this option, under any of its names."""
    for prior in priors:
        if quantity(model, prior.name) == quantity(model, str(name)):
            return prior
    raise InputError(
        f"{argument(option)} names {name!r}, which is not inferred; choose from "
        f"{', '.join(prior.name for prior in priors)}, or give it a range in {argument('priors')}"
    )


def effect_name(model: Model, names: Iterable[str]) -> str | None:
    """Which of these is the mean effect of beneficial mutations."""
    return next((name for name in names if quantity(model, name) == quantity(model, "s")), None)


def stratified_scores(count: int, strata: int, rng: np.random.Generator) -> Floats:
    """Standard normal. Each run of ``strata`` has one from each equally likely part of the law."""
    from scipy.special import ndtri

    parts = rng.permuted(np.tile(np.arange(strata), (math.ceil(count / strata), 1)), axis=1)
    return np.asarray(ndtri((parts.ravel()[:count] + rng.random(count)) / strata))


def own_values(
    name: str, typical: Floats, spread: Floats, scores: Floats, *, by_factors: bool
) -> Floats:
    """Those of populations that lie so many standard deviations from the typical values."""
    steps = spread * scores.clip(-_FURTHEST, _FURTHEST)
    values: Floats = typical * np.exp(steps) if by_factors else typical + steps
    if not by_factors and typical.min() >= 0:
        values = np.abs(values)
    return values.round().clip(min=1) if name in WHOLE else values
