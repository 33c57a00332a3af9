"""The units of papers: generations, rates per genome and generation, and selection coefficients.

A generation is a doubling. The selection coefficient s is the slope of ln(mutant ÷ resident)
against generations. An effect is a relative gain in growth rate, so s = effect × ln 2.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import attrs

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.model.effects import EffectLaw, Exponential
from lenski_sim.model.environment import one_hour
from lenski_sim.model.epistasis import Multiplicative
from lenski_sim.model.fields import MAX_FLASK, MAX_RATE, ModelFields, as_sources
from lenski_sim.model.growth import Growth, YuleGrowth
from lenski_sim.model.mutations import Beneficial
from lenski_sim.model.transfer import VolumeTransfer
from lenski_sim.validation import number, whole

S_PER_EFFECT = math.log(2)
#: The names that papers use, each with the model's own names for the same quantity.
NAMES = {
    "bottleneck": ("founders",),
    "Ub": ("beneficial_rate", "mu"),
    "s": ("mean_effect", "phi"),
    "Un": ("neutral_rate",),
}


class BeneficialSource(NamedTuple):
    """One source of beneficial mutations, in the units of papers."""

    Ub: float
    s: float
    effects: EffectLaw
    #: None for the model's `mu`.
    source: Beneficial | None


def daily_divisions(model: ModelFields) -> float:
    """The factor between Ub and μ: the bottleneck times the generations of a day."""
    return model.founders * math.log2(model.dilution)


def beneficial_sources(model: ModelFields) -> list[BeneficialSource]:
    """Those that give any mutations. Genes do not count, since each is hit only once."""
    Ub, s = model.mu / daily_divisions(model), model.phi * S_PER_EFFECT
    found = [BeneficialSource(Ub, s, model.effects, None)]
    for one in model.mutations:
        if isinstance(one, Beneficial):
            s = one.mean_effect * S_PER_EFFECT
            found.append(BeneficialSource(one.rate, s, one.effects, one))
    return [one for one in found if one.Ub]


def total_Ub_and_s(model: ModelFields) -> tuple[float, float]:
    """The rate of all beneficial sources together, and the mean s of their mutations."""
    sources = beneficial_sources(model)
    Ub = sum(one.Ub for one in sources)
    return Ub, sum(one.Ub * one.s for one in sources) / Ub if Ub else 0.0


def has_exact_Ub(model: ModelFields) -> bool:
    """Whether this is the model that papers assume. Others adapt differently at one Ub and s."""
    is_yule = isinstance(model.growth, YuleGrowth)
    return isinstance(model.epistasis, Multiplicative) and not (is_yule or model.mu)


def divisions_per_generation(growth: Growth) -> float:
    """Along a line of descent. Under Yule growth, the lines that survive have divided early."""
    return 2 * math.log(2) if isinstance(growth, YuleGrowth) else 1.0


def days_for(generations: float, dilution: float) -> int:
    """The nearest whole number of days, and at least one unless there is no time at all."""
    days = number("generations", generations, least=0, most=1e15) / math.log2(dilution)
    return max(round(days), 1) if days else 0


def require_one_duration(days: object, generations: object) -> None:
    if (days is None) == (generations is None):
        ending = "" if days is None else ", not both"
        raise InputError(
            f"say how long: give {argument('days')} or {argument('generations')}{ending}"
        )


def translated(model: ModelFields, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The same changes of the model, under its own names alone."""
    result = {name: value for name, value in changes.items() if name not in NAMES}
    for name in NAMES.keys() & changes.keys():
        for own in NAMES[name]:
            if own in changes and (changes[own] or own != "mu"):
                raise InputError(f"{argument(name)} and {argument(own)} set the same; give one")
    if "bottleneck" in changes:
        result["founders"] = whole("bottleneck", changes["bottleneck"], least=1, most=MAX_FLASK)
    if "Un" in changes:
        divisions = divisions_per_generation(changes.get("growth", model.growth))
        result["neutral_rate"] = _rate("Un", changes["Un"]) / divisions
    if changes.keys() & {"hours", "doubling_time"}:
        _translate_hours(model, result)
    # In a protocol, the distribution of effects is that of its one beneficial source.
    is_own_DFE = "effects" in changes and model.per_generation and not changes.get("mu", model.mu)
    if "Ub" in changes or "s" in changes or is_own_DFE:
        _translate_beneficial(model, changes, result)
    return result


def hours_of(model: ModelFields) -> float | None:
    """From one transfer to the next, if the model has both a transfer time and a doubling time."""
    if model.doubling_time and model.transfer.after:
        return float(f"{model.transfer.after / one_hour(model.doubling_time):.12g}")
    return None


def _translate_hours(model: ModelFields, result: dict[str, Any]) -> None:
    hours, doubling_time = (
        result.pop("hours", None),
        result.get("doubling_time", model.doubling_time),
    )
    others = result.keys() & {"transfer", "transfer_time"}
    if hours is None:
        if (kept := hours_of(model)) and doubling_time is not None and not others:
            result["transfer_time"] = _in_model_time(kept, doubling_time)
        return
    if others:
        raise InputError(f"{argument('hours')} and {argument(min(others))} set the same; give one")
    if doubling_time is None:
        raise InputError(
            f"{argument('hours')} needs {argument('doubling_time')}, the hours in which the "
            "ancestor doubles"
        )
    result["transfer"] = VolumeTransfer(after=_in_model_time(hours, doubling_time))


def _in_model_time(hours: object, doubling_time: object) -> float:
    return number("hours", hours, above=0) * one_hour(
        number("doubling_time", doubling_time, above=0)
    )


def _translate_beneficial(
    model: ModelFields, changes: Mapping[str, Any], result: dict[str, Any]
) -> None:
    sources = as_sources(changes.get("mutations", model.mutations))
    places = [j for j, source in enumerate(sources) if isinstance(source, Beneficial)]
    effect = number("s", changes["s"], least=0, most=69) / S_PER_EFFECT if "s" in changes else None
    if not (places or changes.keys() & {"Ub", "beneficial_rate"}):
        if not changes.get("mu", model.mu):
            raise InputError(f"{argument('s')} has no effect without {argument('Ub')}")
        result["phi"] = effect
        return
    if changes.get("mu") or "phi" in changes:
        raise InputError(
            f"{argument('mu')} and {argument('phi')} would be a second source of beneficial "
            f"mutations; beside {argument('Ub')}, give phi as {argument('mean_effect')}"
        )
    if "Ub" in changes:
        result["beneficial_rate"] = _rate("Ub", changes["Ub"])
    if effect is not None:
        result["mean_effect"] = effect
    # The new source takes over the size and the distribution of the effects that `mu` had.
    old: Any = (
        sources[places[0]]
        if places
        else Beneficial(rate=0, mean_effect=model.phi, effects=model.effects)
    )
    if result.get("beneficial_rate") and not result.get("mean_effect", old.mean_effect):
        raise InputError(f"{argument('Ub')} needs {argument('s')}, the mean selection coefficient")
    new = old
    if "effects" in changes:
        size = result.get("mean_effect", old.mean_effect)
        new = attrs.evolve(old, mean_effect=size, effects=result.pop("effects"))
    sources = (
        tuple(new if source is old else source for source in sources) if places else (*sources, new)
    )
    result |= {"mutations": sources, "mu": 0, "phi": 0, "effects": Exponential()}
    result.setdefault("per_generation", True)


def _rate(name: str, value: object) -> float:
    if (rate := number(name, value, least=0)) > MAX_RATE:
        raise InputError(
            f"{argument(name)} is {rate:g}, past the limit of {MAX_RATE}; it is a rate per genome "
            "and generation, such as 1e-6, and not the supply of the whole population"
        )
    return rate
