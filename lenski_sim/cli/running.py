"""What the commands that simulate have in common."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from lenski_sim import runs
from lenski_sim.cli.model_options import model_options
from lenski_sim.cli.shared import (
    NUMBER,
    PATH,
    flag,
    json_option,
    overwrite_option,
    together,
)
from lenski_sim.errors import InputError
from lenski_sim.facade import implementation
from lenski_sim.plots import style
from lenski_sim.storage import directory
from lenski_sim.storage.manifest import DURATION, Manifest
from lenski_sim.storage.run_reader import RunReader
from lenski_sim.storage.writer import add_derived
from lenski_sim.strategies import NAMED_STRATEGIES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STRATEGY = click.Choice(list(NAMED_STRATEGIES))
_EXECUTION_OPTIONS = ("workers", "executor", "out", "resume", "overwrite", "checkpoint_every")
#: These change no result, so they may differ when a stored run is repeated.
_NOT_SETTINGS = (*_EXECUTION_OPTIONS, "stored", "as_json")
_DAYS = 7600
_DAYS_HELP = f"Transfers. With --resume, more extend a finished run.  [default: {_DAYS}]"
seed_option = click.option("--seed", type=NUMBER, help="By default a fresh one, which is reported.")
resume_option = click.option("--resume", is_flag=True, help="Do only what DIR still lacks.")
worker_options = together(
    click.option("--workers", type=NUMBER, help="By default all cores, for a large job."),
    click.option("--scheduler", "executor", metavar="ADDRESS", help="Run on a Dask cluster."),
)
simulation_options = together(
    click.option("--days", type=NUMBER, help=_DAYS_HELP),
    click.option("--generations", type=NUMBER, help="In place of --days."),
    click.option("--replicates", type=NUMBER, default=12, show_default=True, help="Populations."),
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


def common_arguments(options: Mapping[str, Any]) -> dict[str, Any]:
    given = {name: options[name] for name in (*DURATION, "replicates", "seed", *_EXECUTION_OPTIONS)}
    return given | ({"days": _DAYS} if given["days"] is given["generations"] is None else {})


def repeat_stored(options: Mapping[str, Any]) -> Any:
    """The result of ``--from``, or of a ``--resume`` with at most a duration; else None."""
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
        and {*settings} <= {*map(flag, DURATION)}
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
    given = (*_EXECUTION_OPTIONS, *(DURATION if settings else ()))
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
