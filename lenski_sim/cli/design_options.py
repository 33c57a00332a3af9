"""The options of ``lenski-sim design`` that describe the experiment, and reading those."""

import functools
import operator
import re
import warnings
from collections.abc import Iterable
from typing import Any

import click

from lenski_sim.cli import model_options
from lenski_sim.cli.shared import NUMBER, flag, together
from lenski_sim.errors import InputError, LenskiWarning
from lenski_sim.measurement.design import Design
from lenski_sim.notation import parse_number, split_list

_LISTS = {
    "populations": "In each treatment; several are compared.  [default: 6,12,24]",
    "generations": "Those that are sampled.  [default: 250,500,1000]",
    "sequenced": "The generations that are sequenced.  [default: all]",
}
_DEFAULTS = {"populations": "6,12,24", "generations": "250,500,1000"}
_NUMBERS = {
    "assays": "Fitness assays of each sample.",
    "assay_noise": "The SD of one assay, like 0.02 for 2%.",
    "colonies": "In place of that, the colonies on each plate.",
    "clones": "Sequenced clones of each sample.",
    "depth": "Of sequencing whole populations.",
    "marker_colonies": "Scored for each ratio, with --markers 2.  [default: 400]",
}
_MEASUREMENTS = ("assays", "clones", "depth", "markers")
_USUAL_ASSAYS = 3

design_options = together(
    *(click.option(flag(name), metavar="A,B,...", help=text) for name, text in _LISTS.items()),
    *(click.option(flag(name), type=NUMBER, help=text) for name, text in _NUMBERS.items()),
)


def designs_of(options: dict[str, Any]) -> list[Design]:
    """One for each number of populations, from the smallest."""
    given = {name: options[name] for name in (*_NUMBERS, "markers")}
    texts = _DEFAULTS | {name: options[name] for name in _LISTS if options[name] is not None}
    given |= {name: _listed(name, text) for name, text in texts.items()}
    if all(given[name] is None for name in _MEASUREMENTS) and options["outcome"] != "extinction":
        given["assays"] = _USUAL_ASSAYS
        message = f"without --assays, each sample is taken to get {_USUAL_ASSAYS}"
        warnings.warn(message, LenskiWarning, stacklevel=1)
    smallest, *others = sorted(set(given.pop("populations")))
    first = Design(populations=smallest, **given)
    return [first, *(first.replace(populations=size) for size in others)]


def alternatives_to(designs: list[Design], texts: Iterable[str]) -> list[Design]:
    found = []
    for text in texts:
        changes: dict[str, Any] = {}
        for name, value in _pairs("--alternative", [text], "assays=9,depth=0").items():
            is_list = name in ("generations", "sequenced")
            changes[name] = _listed(name, value) if is_list else NUMBER.convert(value, None, None)
        found += [one.replace(**changes) for one in designs]
    return [one for one in dict.fromkeys(found) if one not in designs]


def changes_of(texts: Iterable[str]) -> dict[str, Any]:
    """Those of --versus. A factor becomes a function of the old value."""
    changes: dict[str, Any] = {}
    for name, value in _pairs("--versus", texts, "s=0.03 or s=1.5x").items():
        if name not in model_options.MODEL_PARAMETERS:
            known = ", ".join(model_options.MODEL_PARAMETERS)
            raise InputError(f"--versus cannot change {name}; choose from {known}")
        factor = parse_number(value.strip("x×")) if value != value.strip("x×") else None
        if factor is None:
            changes[name] = model_options.option_type(name).convert(value, None, None)
        else:
            changes[name] = functools.partial(operator.mul, factor)
    return changes


def numbers_by_name(option: str, texts: Iterable[str], example: str) -> dict[str, float]:
    pairs = _pairs(option, texts, example)
    return {name: NUMBER.convert(value, None, None) for name, value in pairs.items()}


def _pairs(option: str, texts: Iterable[str], example: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for part in (part for text in texts for part in re.split(r",(?=\s*[A-Za-z])", text)):
        name, _, value = (x.strip() for x in part.partition("="))
        if not (name and value):
            raise InputError(f"{option} must be like {example}, not {part!r}")
        if (name := name.replace("-", "_")) in found:
            raise InputError(f"{option} has {name} twice; give it one value")
        found[name] = value
    return found


def _listed(name: str, text: str) -> list[float]:
    items = split_list(text)
    if items is None:
        raise InputError(
            f"in {flag(name)} {text}, a comma may part two values or thousands; write them without "
            "commas, as in 500,1000"
        )
    values = [parse_number(item) for item in items]
    if None in values:
        raise InputError(
            f"{flag(name)} must be numbers, like {_DEFAULTS.get(name, 500)}; not {text!r}"
        )
    return [value for value in values if value is not None]
