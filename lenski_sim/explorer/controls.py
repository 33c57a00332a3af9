"""The page's controls for a model's parameters, by the names that ``Model.replace`` takes."""

from collections.abc import Callable, Iterable
from typing import Any

import attrs

from lenski_sim.explorer.formatting import format_value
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
    description,
    units,
)
from lenski_sim.model.effects import NAMED_LAWS


@attrs.frozen
class Control:
    """A text box with a slider, or a menu if it has ``options``."""

    label: str
    #: A line that says what it means.
    help: str
    #: Gives the parameter's value in a model, or None if the model does not use it.
    read: Callable[[Model], Any]
    #: The ends of the slider. A value that is typed may lie beyond them.
    minimum: float = 0
    maximum: float = 0
    #: "log", "linear" or "whole"; or "rate", which is logarithmic with 0 at its low end.
    scale: str = "log"
    options: tuple[str, ...] = ()


def _source_field(kind: type, field: str, otherwise: float | None = None) -> Callable[[Model], Any]:
    def read(model: Model) -> Any:
        values = [getattr(one, field) for one in model.mutations if isinstance(one, kind)]
        return None if len(values) > 1 else next(iter(values), otherwise)

    return read


def _if_mu_is_used(read: Callable[[Model], Any]) -> Callable[[Model], Any]:
    """Hide μ, φ or their distribution if all beneficial mutations arise during growth."""

    def if_used(model: Model) -> Any:
        is_unused = not model.mu and any(isinstance(one, Beneficial) for one in model.mutations)
        return None if is_unused else read(model)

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


def _of_papers(place: int) -> Callable[[Model], Any]:
    """Ub or s, unless several sources of beneficial mutations have their own."""

    def read(model: Model) -> float | None:
        during_growth = [one for one in model.mutations if isinstance(one, Beneficial)]
        if len(during_growth) + bool(model.mu) > 1:
            return None
        if during_growth:
            return (during_growth[0].rate, during_growth[0].mean_effect * units.S_PER_EFFECT)[place]
        return (model.mu / units.daily_divisions(model), model.phi * units.S_PER_EFFECT)[place]

    return read


def in_own_terms(model: Model, name: str, value: float) -> dict[str, float]:
    """Ub or s as a parameter of this model, which thus stays the same kind of model."""
    during_growth = any(isinstance(one, Beneficial) for one in model.mutations)
    if name == "s":
        own, value = "mean_effect" if during_growth else "phi", value / units.S_PER_EFFECT
    elif during_growth:
        own = "beneficial_rate"
    else:
        own, value = "mu", value * units.daily_divisions(model)
    return {own: float(f"{value:.12g}")}  # So that a value comes back from the page as it went.


def _rate(label: str, help: str, kind: type, minimum: float, maximum: float) -> Control:
    return Control(label, help, _source_field(kind, "rate", 0), minimum, maximum, "rate")


#: The page shows these in place of a model's own rate and effect. The address has the latter.
OF_PAPERS = {
    "Ub": Control(
        "Ub, beneficial mutation rate", "Per genome and generation.", _of_papers(0), 1e-10, 1e-4
    ),
    "s": Control(
        "s, selection coefficient",
        "A beneficial mutation's mean advantage per generation.",
        _of_papers(1),
        1e-3,
        0.2,
    ),
}
OWN_RATE_AND_EFFECT = ("mu", "phi", "beneficial_rate", "mean_effect")
_GAIN = "The mean gain in growth rate."
_EPISTASIS = "Epistasis: how fast effects shrink as fitness rises."
MAIN = {
    "mu": Control(
        "μ, beneficial mutants a day",
        "Among all the cells that start a day.",
        _if_mu_is_used(lambda m: m.mu),
        0.01,
        1000,
    ),
    "phi": Control("φ, mean beneficial effect", _GAIN, _if_mu_is_used(lambda m: m.phi), 0.001, 0.3),
    "beneficial_rate": Control(
        "Beneficial mutations per new cell",
        "They arise during growth.",
        _source_field(Beneficial, "rate"),
        1e-10,
        1e-4,
    ),
    "mean_effect": Control(
        "Mean beneficial effect", _GAIN, _source_field(Beneficial, "mean_effect"), 1e-3, 0.3
    ),
    "q": Control("q, diminishing returns", _EPISTASIS, _q, 0, 10, "linear"),
    "g": Control("g, diminishing returns", _EPISTASIS, _g, 0, 12, "linear"),
    "founders": Control(
        "N, cells that start a day",
        "The bottleneck. More cells bring more mutations.",
        lambda m: m.founders,
        100,
        1e10,
    ),
    "dilution": Control(
        "γ, daily dilution", "1:100 is 100, or 6.6 generations a day.", lambda m: m.dilution, 2, 1e4
    ),
    "effects": Control(
        "Law of the effects",
        "The distribution of fitness effects (DFE).",
        _if_mu_is_used(_law),
        options=tuple(NAMED_LAWS),
    ),
}
#: These stand under "More parameters". At their defaults they have no effect.
EXTRA = {
    "neutral_rate": _rate(
        "Neutral mutations per new cell", "They spread only with others.", Neutral, 1e-9, 1e-2
    ),
    "deleterious_rate": _rate(
        "Harmful mutations per new cell", "They lower the growth rate.", Deleterious, 1e-9, 1e-2
    ),
    "deleterious_effect": Control(
        "Mean harmful effect",
        "The mean loss in growth rate.",
        _source_field(Deleterious, "mean_effect"),
        1e-3,
        0.5,
    ),
    "mutator_rate": _rate(
        "Mutators per new cell", "Mutations that raise all mutation rates.", Mutator, 1e-10, 1e-4
    ),
    "mutator_factor": Control(
        "Factor on a mutator's rates",
        "How many times as often a mutator mutates.",
        _source_field(Mutator, "factor"),
        2,
        1000,
    ),
    "markers": Control(
        "Neutral markers", "Colours that split the first cells evenly.", _markers, 1, 7, "whole"
    ),
}
CONTROLS = MAIN | EXTRA
#: In the order of the page.
SHOWN_FIRST = OF_PAPERS | {name: MAIN[name] for name in ("founders", "dilution")} | MAIN
#: For a rate, the parameter that has no meaning while that rate is 0.
DEPENDS_ON_RATE = {"deleterious_rate": "deleterious_effect", "mutator_rate": "mutator_factor"}
_SOURCES = (Beneficial, Neutral, Deleterious, Mutator)


def values_of(model: Model) -> dict[str, Any]:
    values = {name: control.read(model) for name, control in CONTROLS.items()}
    return {name: value for name, value in values.items() if value is not None}


def changes_from(base: Model, values: dict[str, Any]) -> dict[str, Any]:
    """The values that differ from the base model's.

    They are in the order of the command's options. The order of the mutation sources decides the
    random draws, so the page and the command must add them in the same order.
    """
    before = values_of(base)
    return {n: values[n] for n in CONTROLS if n in values and values[n] != before.get(n)}


def settings_of(model: Model, inferred: Iterable[str] = ()) -> dict[str, str]:
    """Labels and text of the parameters in use, and of any other part that is not the default.

    :param inferred: parameters to leave out, because the model holds only placeholders for them.
    """
    values = values_of(model)
    inferred = {own for name in inferred for own in (name, *units.NAMES.get(name, ()))}
    changed = changes_from(Model(), values)
    names = [name for name in values if name in MAIN | changed and name not in inferred]
    shown = {CONTROLS[name].label: values[name] for name in names}
    covered = {*values, "per_generation", "epistasis" if values.keys() & {"q", "g"} else ""}
    covered |= {"start"} if "markers" in values else set()
    for field in attrs.fields(Model):
        if field.name not in covered and (value := getattr(model, field.name)) != field.default:
            parts = value if isinstance(value, tuple) else [value]
            if field.name == "mutations" and inferred:  # Their rates are placeholders.
                parts = [one for one in parts if not isinstance(one, _SOURCES)]
            shown[field.name.capitalize()] = ", ".join(map(format_value, parts))
    if not inferred and (total := units.total_Ub_and_s(model))[0]:
        shown["In the units of papers"] = description.Ub_and_s(model, *total)
    return {label: format_value(value) for label, value in shown.items()}


def as_input_text(value: object) -> str:
    """A value in its shortest exact form, for a box, an address or a command."""
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
