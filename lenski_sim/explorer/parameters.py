"""The parameters that have a control on the page, by the names that ``Model.replace`` takes."""

from collections.abc import Callable, Container
from typing import Any

import attrs

from lenski_sim.explorer.drawing import in_words
from lenski_sim.model import (
    Beneficial,
    Deleterious,
    Model,
    Multiplicative,
    Mutator,
    Neutral,
    NoEpistasis,
    PowerLaw,
    Sample,
)
from lenski_sim.model.effects import NAMED_LAWS


@attrs.frozen
class Parameter:
    label: str
    #: Its value in a model, or None if it has no part in it.
    read: Callable[[Model], Any]
    #: The ends of the slider. A value that is typed may lie beyond them.
    least: float = 0
    most: float = 0
    #: "log", "linear" or "whole"; or "rate", which is logarithmic but for a stop at 0.
    scale: str = "log"
    options: tuple[str, ...] = ()


def _of_source(kind: type, field: str, otherwise: float | None = None) -> Callable[[Model], Any]:
    def read(model: Model) -> Any:
        values = [getattr(one, field) for one in model.mutations if isinstance(one, kind)]
        return None if len(values) > 1 else next(iter(values), otherwise)

    return read


def _of_arrivals(read: Callable[[Model], Any]) -> Callable[[Model], Any]:
    """μ and its kin are idle in a model whose beneficial mutations all arise during growth."""

    def if_used(model: Model) -> Any:
        is_idle = not model.mu and any(isinstance(one, Beneficial) for one in model.mutations)
        return None if is_idle else read(model)

    return if_used


def _law(model: Model) -> str | None:
    return next((name for name, law in NAMED_LAWS.items() if law == model.effects), None)


def _q(model: Model) -> float | None:
    is_additive = isinstance(model.epistasis, PowerLaw | NoEpistasis)
    return getattr(model.epistasis, "q", 0.0) if is_additive else None


def _g(model: Model) -> float | None:
    return model.epistasis.g if isinstance(model.epistasis, Multiplicative) else None


def _markers(model: Model) -> int | None:
    count = len(model.start.genotypes)
    return count if model.start == Sample.ancestor(count) else None


def _rate(label: str, kind: type, least: float, most: float) -> Parameter:
    return Parameter(label, _of_source(kind, "rate", 0), least, most, "rate")


MAIN = {
    "mu": Parameter("μ, beneficial mutants a day", _of_arrivals(lambda m: m.mu), 0.01, 1000),
    "phi": Parameter("φ, mean beneficial effect", _of_arrivals(lambda m: m.phi), 0.001, 0.3),
    "beneficial_rate": Parameter(
        "Beneficial mutations per new cell", _of_source(Beneficial, "rate"), 1e-10, 1e-4
    ),
    "mean_effect": Parameter(
        "Mean beneficial effect", _of_source(Beneficial, "mean_effect"), 1e-3, 0.3
    ),
    "q": Parameter("q, diminishing returns", _q, 0, 10, "linear"),
    "g": Parameter("g, diminishing returns", _g, 0, 12, "linear"),
    "founders": Parameter("N, cells that start a day", lambda m: m.founders, 100, 1e10),
    "dilution": Parameter("γ, daily dilution", lambda m: m.dilution, 2, 1e4),
    "effects": Parameter("Law of the effects", _of_arrivals(_law), options=tuple(NAMED_LAWS)),
}
#: These do nothing until they are changed.
EXTRA = {
    "neutral_rate": _rate("Neutral mutations per new cell", Neutral, 1e-9, 1e-2),
    "deleterious_rate": _rate("Harmful mutations per new cell", Deleterious, 1e-9, 1e-2),
    "deleterious_effect": Parameter(
        "Mean harmful effect", _of_source(Deleterious, "mean_effect"), 1e-3, 0.5
    ),
    "mutator_rate": _rate("Mutators per new cell", Mutator, 1e-10, 1e-4),
    "mutator_factor": Parameter(
        "Factor on a mutator's rates", _of_source(Mutator, "factor"), 2, 1000
    ),
    "markers": Parameter("Neutral markers", _markers, 1, 7, "whole"),
}
PARAMETERS = MAIN | EXTRA
#: A rate of 0 leaves this parameter nothing to act on.
GOES_WITH = {"deleterious_rate": "deleterious_effect", "mutator_rate": "mutator_factor"}
_SOURCES = (Beneficial, Neutral, Deleterious, Mutator)


def values_of(model: Model) -> dict[str, Any]:
    values = {name: parameter.read(model) for name, parameter in PARAMETERS.items()}
    return {name: value for name, value in values.items() if value is not None}


def changes_from(base: Model, values: dict[str, Any]) -> dict[str, Any]:
    """In the order of the command's options, for that of the mutations decides the draws."""
    before = values_of(base)
    return {n: values[n] for n in PARAMETERS if n in values and values[n] != before.get(n)}


def settings_of(model: Model, but: Container[str] = ()) -> dict[str, str]:
    """In words: the parameters that are in use, and then any part that is not the default.

    :param but: parameters whose values mean nothing, for they were inferred.
    """
    values = values_of(model)
    changed = changes_from(Model(), values)
    names = [name for name in values if name in MAIN | changed and name not in but]
    shown = {PARAMETERS[name].label: values[name] for name in names}
    told = {*values, "epistasis" if values.keys() & {"q", "g"} else ""}
    told |= {"start"} if "markers" in values else set()
    for field in attrs.fields(Model):
        if field.name not in told and (value := getattr(model, field.name)) != field.default:
            parts = value if isinstance(value, tuple) else [value]
            if field.name == "mutations" and but:  # They hold stand-ins for what was inferred.
                parts = [one for one in parts if not isinstance(one, _SOURCES)]
            shown[field.name.capitalize()] = ", ".join(map(in_words, parts))
    return {label: in_words(value) for label, value in shown.items()}


def as_typed(value: object) -> str:
    """A value in its shortest exact form, for a box, an address or a command."""
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
