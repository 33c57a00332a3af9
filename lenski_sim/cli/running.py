"""What the commands that simulate have in common."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from lenski_sim import runs
from lenski_sim.cli.shared import (
    DILUTION,
    EFFECTS,
    NUMBER,
    PATH,
    flag,
    json_option,
    overwrite_option,
    together,
)
from lenski_sim.errors import InputError
from lenski_sim.facade import implementation
from lenski_sim.model import Model, Sample, preset
from lenski_sim.model.presets import PRESETS
from lenski_sim.plots import style
from lenski_sim.storage import directory
from lenski_sim.storage.manifest import Manifest
from lenski_sim.storage.run_reader import RunReader
from lenski_sim.storage.writer import add_derived
from lenski_sim.strategies import NAMED_STRATEGIES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STRATEGY = click.Choice(list(NAMED_STRATEGIES))
PRESETS_HELP = f"Presets: {', '.join(PRESETS)}. The first is the default."

MODEL_PARAMETERS = {
    "founders": "N, the cells that start each day.",
    "dilution": "γ, the daily dilution factor.",
    "mu": "μ, new beneficial mutants among a day's founders.",
    "phi": "φ, their mean effect.",
    "effects": "The law of their effects.",
    "q": "Epistasis, where effects add.",
    "beneficial_rate": "Per daughter cell, during growth.",
    "neutral_rate": "Per daughter cell.",
    "deleterious_rate": "Per daughter cell.",
    "mutator_rate": "Per daughter cell, of becoming a mutator.",
    "mean_effect": "Of a beneficial mutation during growth.",
    "deleterious_effect": "The mean; by default 0.5.",
    "mutator_factor": "On a mutator's rates; by default 100.",
    "g": "Epistasis, where effects multiply (ltee-wiser).",
    "markers": "Split the start among so many neutral markers.",
}


def option_type(name: str) -> Any:
    """How the command line reads a value of this parameter of the model."""
    return {"effects": EFFECTS, "dilution": DILUTION}.get(name, NUMBER)


_EXECUTION_OPTIONS = ("workers", "executor", "out", "resume", "overwrite", "checkpoint_every")
#: These change no result, so they may differ when a stored run is repeated.
_NOT_SETTINGS = (*_EXECUTION_OPTIONS, "stored", "as_json")
_DAYS_HELP = "Transfers. With --resume, more than a finished run has extend it."
seed_option = click.option("--seed", type=NUMBER, help="By default a fresh one, which is reported.")
resume_option = click.option("--resume", is_flag=True, help="Do only what DIR still lacks.")
model_options = together(
    *(
        click.option(flag(name), type=option_type(name), help=text)
        for name, text in MODEL_PARAMETERS.items()
    ),
    click.option("--start", type=PATH, metavar="FILE", help="Start from a frozen sample."),
)
worker_options = together(
    click.option("--workers", type=NUMBER, help="By default all cores, for a large job."),
    click.option("--scheduler", "executor", metavar="ADDRESS", help="Run on a Dask cluster."),
)
simulation_options = together(
    click.option("--days", type=NUMBER, default=7600, show_default=True, help=_DAYS_HELP),
    click.option("--replicates", type=NUMBER, default=12, show_default=True),
    seed_option,
    model_options,
    click.option("--out", type=PATH, metavar="DIR", help="Store the results and a figure."),
    resume_option,
    overwrite_option,
    click.option("--checkpoint-every", type=NUMBER, metavar="DAYS", help="Within a replicate."),
    click.option("--from", "stored", type=PATH, metavar="DIR", help="Repeat a stored run."),
    worker_options,
    json_option,
)


def model_of(name: str, options: Mapping[str, Any]) -> Model:
    changes = {key: options[key] for key in MODEL_PARAMETERS if options[key] is not None}
    if options["start"] is not None:
        changes["start"] = Sample.load(options["start"])
    return preset(name, **changes)


def common_arguments(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: options[name] for name in ("days", "replicates", "seed", *_EXECUTION_OPTIONS)}


def repeat_stored(options: Mapping[str, Any]) -> Any:
    """The result of ``--from``, or of a ``--resume`` that names at most days; otherwise None."""
    context, stored = click.get_current_context(), options["stored"]
    settings = [
        parameter.opts[0]
        for parameter in context.command.params
        if parameter.name not in _NOT_SETTINGS
        and context.params[parameter.name or ""] != ()
        and context.get_parameter_source(parameter.name or "") is ParameterSource.COMMANDLINE
    ]
    if stored and settings:
        raise InputError(f"--from takes every setting from {stored}; leave out {settings[0]}")
    out = options["out"]
    if (
        not stored
        and {*settings} <= {"--days"}
        and options["resume"]
        and out
        and directory.begun(out)
    ):
        stored = out
    if not stored:
        return None
    manifest = Manifest.read(directory.current(stored, resume=options["resume"]))
    manifest.require_run(stored)
    if manifest.kind != context.command.name:
        raise InputError(f"{stored} holds a {manifest.kind}; use `lenski-sim {manifest.kind}`")
    given = (*_EXECUTION_OPTIONS, *(["days"] if settings else []))
    return runs.rerun(stored, **{name: options[name] for name in given})


def keep_figure(result: runs.Runs | runs.Sweep, name: str, ax: "Axes") -> None:
    stored = implementation(result).records
    assert isinstance(stored, RunReader)
    add_derived(stored, name, style.rendered(ax, "png"))


def finish(failures: list[dict[str, Any]], out: Path | None, as_json: bool) -> None:
    if out and not as_json:
        files = sorted(path.name for path in out.iterdir() if not path.name.startswith("."))
        click.echo(f"\nIn {out}: {', '.join(files)}")
    if failures:
        click.get_current_context().exit(1)
