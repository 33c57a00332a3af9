"""``lenski-sim sweep``: presets × a grid × strategies."""

from typing import Any

import click

from lenski_sim import formats, plots
from lenski_sim.cli import model_options, running
from lenski_sim.cli.shared import echo_json
from lenski_sim.errors import InputError
from lenski_sim.notation import split_list
from lenski_sim.plots import style
from lenski_sim.runs import Sweep, sweep
from lenski_sim.storage.manifest import without_exceptions


@click.command("sweep", epilog=model_options.PRESETS_AND_STRATEGIES)
@click.argument("presets", nargs=-1)
@click.option(
    "--grid", multiple=True, metavar="NAME=A,B,...", help="Values of a model option; repeatable."
)
@click.option(
    "--strategy", type=running.STRATEGY, multiple=True, help="By default cannings; repeatable."
)
@running.simulation_options
def command(presets: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Simulate each preset at each point of a grid, and give one table.

    \b
    For example:
      lenski-sim sweep --grid mu=0.1,1,10 --grid dilution=10,100 --days 1000 --out grid
      lenski-sim sweep --grid bottleneck=1e3,1e5 --Ub 1e-6 --s 0.02 --generations 500
    """
    result: Sweep = running.repeat_stored(options) or _sweep(presets, options)
    if options["out"]:
        ax = plots.sweep(result, ax=style.offscreen_axes())
        running.keep_figure(result, formats.SWEEP_FIGURE, ax)
    if as_json:
        content = {name: getattr(result, name) for name in ("seed", "days", "parameters")}
        rows, failures = result.summary.to_dict("records"), without_exceptions(result.failures)
        echo_json(content | {"rows": rows, "failures": failures})
    else:
        means = result.means().to_string(index=False, float_format="{:.5g}".format, na_rep="")
        click.echo(f"{result!r}\n\nFinal fitness\n{means}")
    running.finish(result.failures, options["out"], as_json)


def _sweep(presets: tuple[str, ...], options: dict[str, Any]) -> Sweep:
    grid: dict[str, list[Any]] = {}
    for axis in options["grid"]:
        name, _, values = axis.partition("=")
        name = name.strip().replace("-", "_")
        if name not in model_options.MODEL_PARAMETERS or not values:
            raise InputError(
                f"--grid takes a name and its values, like mu=0.1,1,10, not {axis!r}; the names "
                f"are {', '.join(model_options.MODEL_PARAMETERS)}"
            )
        if name in grid or options[name] is not None:
            raise InputError(f"{name} is given twice; put all its values in one --grid")
        if (items := split_list(values)) is None:
            raise InputError(
                f"in --grid {axis}, a comma may part two values or thousands; part the values "
                "with semicolons, as in 'bottleneck=1,000;100,000', or write them like 1e5"
            )
        kind = model_options.option_type(name)
        grid[name] = [kind.convert(value, None, None) for value in items]
    first_point = model_options.given_changes(options) | {
        name: values[0] for name, values in grid.items()
    }
    names = presets or [model_options.default_preset(first_point)]
    return sweep(
        {name: model_options.model_of(name, first_point) for name in names},
        options["strategy"] or "cannings",
        grid=grid,
        **running.common_arguments(options),
    )
