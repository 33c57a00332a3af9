"""``lenski-sim design``: the power and precision of a planned experiment, and its mock data."""

import contextlib
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs
import click
import numpy as np

from lenski_sim import display, formats, plots
from lenski_sim.cli import design_options, model_options, running
from lenski_sim.cli.shared import NUMBER, PATH, as_typed, echo_json, json_option, overwrite_option
from lenski_sim.engine.randomness import checked_seed
from lenski_sim.errors import InputError, LenskiWarning
from lenski_sim.inference.planning import io, outcomes, setting, words
from lenski_sim.inference.planning.mock_data import mock_tables
from lenski_sim.inference.planning.power import power
from lenski_sim.inference.planning.precision import precision
from lenski_sim.inference.posterior import Posterior
from lenski_sim.loading import load
from lenski_sim.measurement.design import Design
from lenski_sim.messages import argument
from lenski_sim.model import Model
from lenski_sim.plots import style
from lenski_sim.runs.execution import ExecutionOptions
from lenski_sim.storage.reader import Reader
from lenski_sim.storage.writer import add_derived
from lenski_sim.validation import number

if TYPE_CHECKING:
    import pandas as pd

#: Between the sizes that are listed, at most so many others are tried.
_SIZES_BETWEEN = 60
_PASSED_ON = ("strategy", "simulations", "workers", "executor")


@click.command("design", epilog=model_options.PRESETS_AND_STRATEGIES)
@click.argument("preset", required=False)
@click.option(
    "--versus",
    multiple=True,
    metavar="NAME=VALUE",
    help="How the other treatment differs, like s=0.03, or s=1.5x for a factor.",
)
@design_options.design_options
@click.option("--outcome", type=click.Choice(outcomes.NAMES), help="[default: fitness]")
@click.option("--power", "target", type=NUMBER, help="That which you want.  [default: 0.8]")
@click.option("--alpha", type=NUMBER, help="The test's level.  [default: 0.05]")
@click.option("--precision", "with_precision", is_flag=True, help="Also with --versus.")
@click.option(
    "--alternative",
    "alternatives",
    multiple=True,
    metavar="NAME=VALUE,...",
    help="Another design to rank by precision, like assays=9,depth=0.",
)
@click.option(
    "--cost", "costs", multiple=True, metavar="ITEM=COST", help="Of a population, assay or sample."
)
@model_options.prior_option
@model_options.model_options
@click.option("--spread", multiple=True, metavar="NAME=SD", help="Between populations, like s=0.3.")
@click.option("--pilot", type=PATH, metavar="DIR", help="A posterior, in place of a model.")
@click.option("--treatment", metavar="NAME", help="The one to take, if the pilot has several.")
@click.option("--strategy", type=running.STRATEGY, help="[default: branching]")
@click.option("--simulations", type=NUMBER, help="More give smaller standard errors.")
@running.seed_option
@click.option("--out", type=PATH, metavar="DIR", help="Store the tables, figures and mock data.")
@overwrite_option
@running.worker_options
@json_option
def command(preset: str | None, as_json: bool, **options: Any) -> None:
    """Plan an experiment: how many populations, for how long, measured how?

    With --versus, this gives the power to tell two treatments apart. Without, it gives the
    precision with which `infer` would find each parameter. The model is what you expect to be true.

    \b
      lenski-sim design --bottleneck 1e4 --dilution 1:1024 --Ub 1e-5 --s 0.02 \\
          --versus s=0.03 --populations 6,12,24 --generations 250,500 \\
          --assays 3 --assay-noise 0.02 --out plan
    """
    _refuse_unused(options)
    model, changes = _model(preset, options), design_options.changes_of(options["versus"])
    designs = design_options.designs_of(options)
    seed, out, overwrite = checked_seed(options["seed"]), options["out"], options["overwrite"]
    spread = design_options.numbers_by_name("--spread", options["spread"], "s=0.3") or None
    common: dict[str, Any] = {name: options[name] for name in _PASSED_ON} | {
        "spread": spread,
        "seed": seed,
    }
    settings = {"seed": seed, "designs": [attrs.asdict(one) for one in designs]}
    claim = io.claimed(out, settings, overwrite=overwrite) if out else contextlib.nullcontext()
    with claim as store:
        tables = {}
        if changes:
            tables["power"] = _power(model, changes, designs, options, common)
        if not changes or options["with_precision"]:
            costs = design_options.numbers_by_name("--cost", options["costs"], "assay=5") or None
            every = designs + design_options.alternatives_to(designs, options["alternatives"])
            priors = model_options.given_priors(options["priors"])
            tables["precision"] = precision(model, every, costs=costs, priors=priors, **common)
        for table in tables.values():
            table.attrs["command"] = as_typed(seed)
        if store:
            store(tables, _mock_data(model, changes, designs[-1], tables.get("power"), common))
    if out:
        _draw(tables, out)
    _print(tables, seed, as_json)
    running.finish([], out, as_json)


def _refuse_unused(options: dict[str, Any]) -> None:
    versus = options["versus"]
    for names, needed, is_there in [
        (("outcome", "target", "alpha"), "--versus", versus),
        (
            ("alternatives", "costs", "priors"),
            "--precision",
            options["with_precision"] or not versus,
        ),
        (("treatment",), "--pilot", options["pilot"]),
    ]:
        for name in (name for name in names if options[name] not in (None, ()) and not is_there):
            raise InputError(f"{argument(name)} has no effect without {needed}")


def _model(preset: str | None, options: dict[str, Any]) -> Model | Posterior:
    changes = model_options.given_changes(options | {"markers": None})
    if not options["pilot"]:
        return model_options.model_of(preset or model_options.default_preset(changes), changes)
    if preset or changes:
        raise InputError(f"--pilot has its own model; leave out {preset or argument(min(changes))}")
    if not isinstance(pilot := load(options["pilot"]), Posterior):
        raise InputError(f"--pilot must be what infer stored, and {options['pilot']} is not")
    each, chosen = pilot.treatments, options["treatment"]
    if chosen and not each:
        raise InputError("the pilot has no treatments; leave out --treatment")
    if each and chosen not in each:
        raise InputError(f"the pilot has the treatments {', '.join(each)}; give one as --treatment")
    return each.get(chosen, pilot)


def _power(
    model: Model | Posterior,
    changes: dict[str, Any],
    designs: list[Design],
    options: dict[str, Any],
    common: dict[str, Any],
) -> "pd.DataFrame":
    """For the sizes that were listed, and the smallest between them that is enough."""
    target = words.USUAL_POWER if options["target"] is None else options["target"]
    target = number("--power", target, above=0, most=0.999)
    listed = [one.populations for one in designs]
    between: Any = np.arange(listed[0], listed[-1])
    if len(between) > _SIZES_BETWEEN:
        between = np.geomspace(listed[0], listed[-1], _SIZES_BETWEEN).round()
    given = {name: options[name] for name in ("outcome", "alpha") if options[name] is not None}
    table = power(model, changes, designs[0], populations=[*listed, *between], **given, **common)
    if (row := words.smallest_enough(table, target)) is not None:
        listed.append(row["populations"])
    shown = table[table["populations"].isin(listed)].reset_index(drop=True)
    shown.attrs = table.attrs | {"target": target}
    return shown


def _mock_data(
    model: Model | Posterior,
    changes: dict[str, Any],
    design: Design,
    table: "pd.DataFrame | None",
    common: dict[str, Any],
) -> dict[str, "pd.DataFrame"]:
    """Of the size that is enough, or else of the largest."""
    import pandas as pd

    if not setting.kinds_in(design):
        return {}
    if (
        table is not None
        and (row := words.smallest_enough(table, table.attrs["target"])) is not None
    ):
        design = design.replace(populations=row["populations"])
    first = setting.predictive_of(model, common["strategy"], "branching", (), common["spread"])
    options, seed = ExecutionOptions(common["workers"], common["executor"]), common["seed"]
    (tables,) = mock_tables(first, [design], seed, options, draw=seed)
    if not changes:
        return tables
    with warnings.catch_warnings(action="ignore", category=LenskiWarning):  # They were given.
        (others,) = mock_tables(first.with_changes(changes), [design], seed + 1, options, draw=seed)
    return {
        kind: pd.concat(
            [
                tables[kind].assign(treatment="control"),
                others[kind].assign(
                    treatment="other", population=others[kind]["population"] + design.populations
                ),
            ]
        )
        for kind in tables
    }


def _draw(tables: dict[str, "pd.DataFrame"], out: Path) -> None:
    from matplotlib.figure import Figure

    figures: dict[str, Any] = {}
    if "power" in tables:
        figures[formats.POWER_FIGURE] = plots.power(tables["power"], ax=style.offscreen_axes())
    if "precision" in tables:
        figures[formats.PRECISION_FIGURE] = plots.precision(tables["precision"], figure=Figure())
    for name, figure in figures.items():
        add_derived(Reader(out), name, style.rendered(figure, "png"))


def _print(tables: dict[str, "pd.DataFrame"], seed: int, as_json: bool) -> None:
    sentences = {name: words.SENTENCES[name](table) for name, table in tables.items()}
    if as_json:
        rows = {x: tables[x].to_dict("records") if x in tables else [] for x in words.SENTENCES}
        facts = {name: table.attrs["facts"] for name, table in tables.items()}
        echo_json(rows | {"conclusions": list(sentences.values()), "facts": facts, "seed": seed})
        return
    click.echo(
        "\n\n".join(
            f"{display.as_text(name.capitalize(), table.attrs['facts'])}\n\n"
            f"{words.CELLS[name](table).to_string(index=False)}\n\n{sentences[name]}"
            for name, table in tables.items()
        )
    )
