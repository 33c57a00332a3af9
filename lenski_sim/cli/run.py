"""``lenski-sim run``: replicates of one model."""

from typing import Any

import click

from lenski_sim import formats, plots
from lenski_sim.cli import model_options, running
from lenski_sim.cli.shared import NUMBER, echo_json
from lenski_sim.engine.events import DEFAULT_EVENTS
from lenski_sim.errors import InputError
from lenski_sim.facade import implementation
from lenski_sim.model.presets import has_ltee_protocol
from lenski_sim.observers.lineages import DEFAULT_THRESHOLD
from lenski_sim.plots import style
from lenski_sim.runs import Runs, simulate
from lenski_sim.storage.manifest import without_exceptions


@click.command("run", epilog=model_options.PRESETS_AND_STRATEGIES)
@click.argument("preset", required=False)
@click.option(
    "--strategy", type=running.STRATEGY, default="cannings", show_default=True, help="See below."
)
@running.simulation_options
@click.option("--all-events", is_flag=True, help="Log each mutation and drift loss too.")
@click.option("--lineages-every", type=NUMBER, metavar="DAYS", help="Store lineage tables.")
@click.option("--lineages-threshold", type=NUMBER, help="Follow mutations from this share (0.01).")
def command(preset: str | None, as_json: bool, **options: Any) -> None:
    """Simulate replicate populations, by default the paper's main experiment.

    Options change the PRESET, and their defaults are the preset's. For example:

    \b
      lenski-sim run --out ltee
      lenski-sim run --bottleneck 1e4 --dilution 1:1024 --Ub 1e-6 --s 0.02 \\
          --generations 1000
    """
    runs: Runs = running.repeat_stored(options) or _simulate(preset, options)
    if options["out"]:
        _draw(runs)
    if as_json:
        echo_json(_content(runs))
    else:
        click.echo(repr(runs))
    running.finish(runs.failures, options["out"], as_json)


def _simulate(preset: str | None, options: dict[str, Any]) -> Runs:
    every, threshold = options["lineages_every"], options["lineages_threshold"]
    if threshold is not None and every is None:
        raise InputError("--lineages-threshold has no effect without --lineages-every")
    if (every is not None or options["all_events"]) and not options["out"]:
        raise InputError("lineages and events go to a run directory; give --out")
    changes = model_options.given_changes(options)
    return simulate(
        model_options.model_of(preset or model_options.default_preset(changes), changes),
        options["strategy"],
        # Unless they are stored, events need only be counted.
        events="all" if options["all_events"] else DEFAULT_EVENTS if options["out"] else (),
        lineages_every=every,
        lineages_threshold=DEFAULT_THRESHOLD if threshold is None else threshold,
        **running.common_arguments(options),
    )


def _draw(runs: Runs) -> None:
    is_ltee = has_ltee_protocol(runs.model)
    ax = plots.trajectories(runs, ax=style.offscreen_axes(), measured=is_ltee)
    running.keep_figure(runs, formats.TRAJECTORIES_FIGURE, ax)
    if implementation(runs).jobs[0].lineages_every:
        first = runs.summary["replicate"].iloc[0]
        ax = plots.muller(runs.lineages(first), ax=style.offscreen_axes())
        ax.set_title(f"Replicate {first}", fontsize="medium")
        running.keep_figure(runs, formats.MULLER_FIGURE, ax)


def _content(runs: Runs) -> dict[str, Any]:
    summary = runs.summary
    content = {
        name: getattr(runs, name) for name in ("seed", "strategy", "days", "counts", "kills")
    }
    content |= {"replicates": len(summary), "failures": without_exceptions(runs.failures)}
    content |= {name: summary[name] for name in ("final_fitness", "extinct")}
    if runs.polymorphism is not None:
        content |= {
            "polymorphism": runs.polymorphism,
            "final_mutations": summary["final_mutations"],
        }
    return content
