"""The options that describe a model, and the model that they give."""

import warnings
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import click

from lenski_sim.cli.shared import DILUTION, EFFECTS, NUMBER, PATH, ModelOption, flag, together
from lenski_sim.errors import InputError, LenskiWarning
from lenski_sim.model import Model, Sample, preset, protocol, units
from lenski_sim.model.presets import DEFAULT_PRESET, PRESETS
from lenski_sim.notation import parse_number

#: The name that stands for `protocol` where a preset can be named.
PROTOCOL = "protocol"

MODEL_PARAMETERS = {
    "bottleneck": "N, the cells that start each day.  [default: 5e6]",
    "founders": "The same number, by the paper's name.",
    "dilution": "γ, the daily dilution, like 100 or 1:100.  [default: 100]",
    "Ub": "The beneficial mutation rate per genome and generation, like 1e-6.",
    "s": "The mean selection coefficient per generation, like 0.02.",
    "Un": "The neutral mutation rate per genome and generation.  [default: 0]",
    "hours": "Between transfers, which are then by volume.  [default: until the flask is full]",
    "doubling_time": "The ancestor's, in hours; --hours needs it.",
    "mu": "μ, in place of --Ub: new beneficial mutants a day, among all cells.",
    "phi": "φ, their mean gain in growth rate, which is s ÷ ln 2.",
    "effects": "The distribution of fitness effects (DFE).  [default: exponential]",
    "q": "Diminishing-returns epistasis, where effects add.",
    "g": "The same, where they multiply (protocol, ltee-wiser).",
    "beneficial_rate": "Per daughter cell. Unlike --Ub, it adds to a preset's mu.",
    "mean_effect": "The mean gain in growth rate, W - 1, in place of --s.",
    "neutral_rate": "Per daughter cell.  [default: 0]",
    "deleterious_rate": "Per daughter cell.  [default: 0]",
    "deleterious_effect": "Their mean loss in growth rate.  [default: 0.5]",
    "mutator_rate": "Per daughter cell, of becoming a mutator.  [default: 0]",
    "mutator_factor": "On a mutator's rates.  [default: 100]",
    "markers": "Split the start among so many neutral markers.  [default: 1]",
}


def _presets_help() -> str:
    exponential, fixed, uncorrected, wiser = PRESETS.values()
    Ub, s = units.total_Ub_and_s(wiser)
    return f"""\b
Presets, all with a bottleneck of 5e6 and a dilution of 1:100:
  ltee-exponential  The default: the LTEE after Baake et al., with exponential
                    effects; mu {exponential.mu:g}, phi {exponential.phi:g}, q 4.2.
  ltee-fixed        The same with equal effects; mu {fixed.mu:g}, phi {fixed.phi:g}.
  ltee-fixed-uncorrected
                    Its fit without clonal interference; mu {uncorrected.mu:g}.
  ltee-wiser        The LTEE after Wiser et al.; Ub {Ub:g}, s {s:.2g}, g 6.
  {PROTOCOL}          Your own experiment, in that model but with g 0. It is
                    the default once --Ub or --s is given.

\b
Strategies:
  cannings          Exact: every cell, every day.
  branching         Many days in one step: far quicker, and accurate to 1%.
  thinning, gerrish-lenski
                    Heuristics for the first three presets, at a small mu.
"""


PRESETS_AND_STRATEGIES = _presets_help()


def option_type(name: str) -> Any:
    """How the command line reads a value of this parameter of the model."""
    return {"effects": EFFECTS, "dilution": DILUTION}.get(name, NUMBER)


model_options = together(
    *(
        click.option(flag(name), name, cls=ModelOption, type=option_type(name), help=text)
        for name, text in MODEL_PARAMETERS.items()
    ),
    click.option("--start", type=PATH, metavar="FILE", help="Start from a frozen sample."),
)


prior_option = click.option(
    "--prior",
    "priors",
    multiple=True,
    metavar="NAME=LOW:HIGH",
    help="Infer this parameter, within this range; log-uniform if above 0, except for q and g.",
)


def given_priors(texts: Iterable[str], fixed: Collection[str] = ()) -> dict[str, Any]:
    priors: dict[str, Any] = {}
    for text in texts:
        name, _, span = text.partition("=")
        name = name.strip().replace("-", "_")
        ends = tuple(map(parse_number, span.split(":")))
        if len(ends) != 2 or None in ends:
            raise InputError(f"--prior must be like mu=0.1:100 or Ub=1e-8:1e-5, not {text!r}")
        if name in priors or name in fixed:
            raise InputError(f"{name} is given twice; give it one --prior, or one value")
        priors[name] = ends
    return priors


def given_changes(options: Mapping[str, Any]) -> dict[str, Any]:
    changes = {name: options[name] for name in MODEL_PARAMETERS if options[name] is not None}
    if options["start"] is not None:
        changes["start"] = Sample.load(options["start"])
    return changes


def default_preset(given: Iterable[str]) -> str:
    """The one that is meant by the names of these parameters, when none is named."""
    names = set(given)
    return PROTOCOL if names & {"Ub", "s"} and not names & {"mu", "phi", "q"} else DEFAULT_PRESET


def model_of(name: str, changes: Mapping[str, Any]) -> Model:
    if name not in (*PRESETS, PROTOCOL):
        raise InputError(
            f"there is no preset {name!r}; choose from {', '.join(PRESETS)}, {PROTOCOL}"
        )
    if name != PROTOCOL:
        return preset(name, **changes)
    ltee = dict(zip(("Ub", "s"), units.total_Ub_and_s(PRESETS["ltee-wiser"]), strict=True))
    assumed = {
        name: value
        for name, value in ltee.items()
        if not changes.keys() & {name, units.NAMES[name][0]}
    }
    for name, value in assumed.items():
        message = f"without {flag(name)}, it is taken to be {value:.2g}, as in ltee-wiser"
        warnings.warn(message, LenskiWarning, stacklevel=1)
    return ltee_flask().replace(**assumed, **changes)


def ltee_flask() -> Model:
    """A protocol with the LTEE's bottleneck and dilution, and as yet without mutations."""
    wiser = PRESETS["ltee-wiser"]
    return protocol(bottleneck=wiser.founders, dilution=wiser.dilution)
