"""A model as a few labelled lines, in its own units and in those of papers."""

import math
from collections.abc import Iterator

import attrs

from lenski_sim.model import units
from lenski_sim.model.fields import ModelFields, genes_of
from lenski_sim.model.mutations import Deleterious, Mutator, Neutral, Trait
from lenski_sim.model.parameters import OF_ENVIRONMENT, unbound
from lenski_sim.model.transfer import VolumeTransfer
from lenski_sim.model.user_code import UserCode

_MOST_GENES_SHOWN = 4
#: These are shown only where they differ from the default.
_OTHER_FIELDS = ("growth", "transfer", "start", "measure")


def facts(model: ModelFields) -> dict[str, str]:
    lines = {
        "bottleneck": f"{model.founders:,} cells start each day",
        "dilution": f"1:{model.dilution:.10g}, {math.log2(model.dilution):.3g} generations a day",
    }
    by_label: dict[str, list[str]] = {}
    for label, text in _mutations(model):
        by_label.setdefault(label, []).append(text)
    for label, texts in by_label.items():
        for number, text in enumerate(texts, 1):
            lines[label if len(texts) == 1 else f"{label} {number} of {len(texts)}"] = text
    lines["epistasis"] = _name(model.epistasis)
    defaults = attrs.fields_dict(ModelFields)
    others = {name: getattr(model, name) for name in _OTHER_FIELDS}
    lines |= {name: str(value) for name, value in others.items() if value != defaults[name].default}
    if model.doubling_time:
        lines["doubling time"] = f"{model.doubling_time:g} h"
    if hours := units.hours_of(model):
        how = "by volume, " if isinstance(model.transfer, VolumeTransfer) else f"{model.transfer}, "
        lines["transfer"] = f"{how}after {hours:g} h"
    if model.environment is not None:
        lines["environment"] = _name(model.environment)
    return lines


def Ub_and_s(model: ModelFields, Ub: float, s: float) -> str:
    if units.has_exact_Ub(model):
        return f"Ub = {Ub:.3g} per genome and generation, mean s = {s:.3g}"
    return f"approximately Ub = {Ub:.2g} per genome and generation, mean s = {s:.2g}"


def _mutations(model: ModelFields) -> Iterator[tuple[str, str]]:
    """A label and a line for each source."""
    beneficial = units.beneficial_sources(model)
    for Ub, s, effects, source in beneficial:
        if source is None:
            own = f"mu = {model.mu:.4g} a day, phi = {model.phi:.4g}, {effects}"
            yield "beneficial", f"{own}; {Ub_and_s(model, Ub, s)}"
        else:
            own = f"an effect of {source.mean_effect:.3g}"
            yield "beneficial", f"{_named(source.name)}{Ub_and_s(model, Ub, s)} ({own}), {effects}"
    if not beneficial:
        yield "beneficial", "none"
    elif len(beneficial) > 1:
        yield "caution", f"these {len(beneficial)} sources of beneficial mutations act together"
    for one in model.mutations:
        name = _named(one.name)
        if isinstance(one, Neutral):
            Un = one.rate * units.divisions_per_generation(model.growth)
            own = "" if Un == one.rate else f" ({one.rate:.3g} per daughter cell)"
            yield "neutral", f"{name}Un = {Un:.3g} per genome and generation{own}"
        elif isinstance(one, Deleterious):
            size = f"mean effect {one.mean_effect:.3g}, {one.effects}"
            yield "deleterious", f"{name}{one.rate:.3g} per daughter cell, {size}"
        elif isinstance(one, Mutator):
            yield "mutator", f"{name}{one.rate:.3g} per daughter cell, factor {one.factor:g}"
        elif isinstance(one, Trait):
            yield (
                "trait",
                f"{name}{one.rate:.3g} per daughter cell, {one.effect:.3g} × {one.effects}",
            )
    if genes := genes_of(model):
        shown = [f"{g.name} (rate {g.rate:.3g}, effect {g.effect:.3g})" for g in genes]
        if len(genes) > _MOST_GENES_SHOWN:
            shown = [*shown[:2], f"and {len(genes) - 2:,} more"]
        yield "genes", ", ".join(shown)


def _named(name: str | None) -> str:
    return f"{name}: " if name else ""


def _name(part: object) -> str:
    """One of our parts as it prints, and a user's function by its name and given values."""
    if isinstance(part, UserCode):
        name = part.name
        values = {key.removeprefix(OF_ENVIRONMENT): x for key, x in part.parameters.items()}
    else:
        function, values = unbound(part)
        name = getattr(function, "__name__", str(function))
    given = ", ".join(f"{key}={value!r:.40}" for key, value in values.items())
    return f"{name}({given})" if given else name
