"""``lenski-sim infer``: from a lab's tables to parameters with intervals."""

import inspect
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lenski_sim import display, formats, plots
from lenski_sim.cli import model_options, running
from lenski_sim.cli.shared import (
    NUMBER,
    PATH,
    echo_json,
    flag,
    json_option,
    overwrite_option,
    together,
)
from lenski_sim.display import with_interval
from lenski_sim.engine.history import MAX_DAYS
from lenski_sim.errors import InputError, KeptSupplyWarning, LenskiWarning
from lenski_sim.inference import io
from lenski_sim.inference.bayes.observed_data import READERS
from lenski_sim.inference.infer import infer
from lenski_sim.inference.posterior import Posterior
from lenski_sim.messages import spelling
from lenski_sim.model import Model
from lenski_sim.model.presets import PRESETS
from lenski_sim.notation import parse_number
from lenski_sim.plots import style
from lenski_sim.storage.reader import Reader
from lenski_sim.storage.writer import add_derived
from lenski_sim.tables.columns.populations import evolved_populations
from lenski_sim.tables.table import listed
from lenski_sim.tables.understood import in_words
from lenski_sim.validation import number

if TYPE_CHECKING:
    import pandas as pd

_TABLES = {
    "fitness": "Fitness over time.",
    "mutations": "Mutations of clones: counts or a list, GenomeDiff or VCF, or a folder.",
    "marker_ratios": "Marker ratios or frequencies over time.",
}
_REPEATABLE = {"population", "fitness", "mutations", "ratio", "counts"}
_REPEATABLE |= {"frequency", "reads", "depth", "sample", "ancestor"}
_FLASK = {"bottleneck", "founders", "dilution"}
_PASSED_ON = ("strategy", "simulations", "reuse", "seed", "workers", "executor", "out", "resume")


def _table_options(kind: str) -> Any:
    rows = "Keep only its rows like 'Mutator=No', 'Line=A|B' or 'Day<=300'; may be repeated."
    return together(
        click.option(flag(kind), type=PATH, metavar="FILE", help=_TABLES[kind]),
        click.option(f"{flag(kind)}-where", multiple=True, metavar="CONDITION", help=rows),
    )


@click.command("infer", epilog=model_options.PRESETS_AND_STRATEGIES)
@click.argument("preset", required=False)
@together(*map(_table_options, _TABLES))
@click.option(
    "--read",
    multiple=True,
    metavar="TABLE.OPTION=VALUE",
    help="Say what a table does not, like fitness.unit=days or mutations.ancestor=REL606.",
)
@click.option(
    "--prior",
    "priors",
    multiple=True,
    metavar="NAME=LOW:HIGH",
    help="Infer this parameter, within this range; log-uniform if above 0, except for q and g.",
)
@model_options.model_options
@click.option("--forecast", type=NUMBER, multiple=True, metavar="GENERATION", help="May repeat.")
@click.option("--strategy", type=running.STRATEGY, default="branching", show_default=True)
@click.option("--simulations", type=NUMBER, help="Whole experiments to simulate.  [default: 1000]")
@click.option("--reuse", type=PATH, metavar="DIR", help="Use the simulations of an earlier --out.")
@running.seed_option
@click.option("--out", type=PATH, metavar="DIR", help="Store the result, figures and simulations.")
@running.resume_option
@overwrite_option
@running.worker_options
@json_option
def command(preset: str | None, forecast: tuple[float, ...], as_json: bool, **options: Any) -> None:
    """Infer the mutation rate, effect size and epistasis from your data.

    Your experiment is simulated under many parameter values, and those that match are kept. Give
    your own --bottleneck and --dilution. Any other parameter that you set is fixed, not inferred.

    Without a PRESET, --bottleneck selects the model "protocol", and the answer is in Ub and s. If
    you say --founders, or set mu, phi or q, it is the default preset, and the answer is in those.

    \b
      lenski-sim infer --fitness assays.csv --mutations clones.csv \\
          --bottleneck 1e6 --dilution 1:100 --out result
    """
    for generation in forecast:
        number("--forecast", generation, least=0, most=MAX_DAYS)
    if preset and preset not in PRESETS and Path(preset).suffix:
        raise InputError(f"say what {preset} holds, as in --fitness {preset}")
    priors, tables = _priors(options), _read_tables(options)
    if options["resume"] and not tables:
        raise InputError("to resume, repeat the whole first command, and add --resume")
    model = _model(preset, options | {"dilution": _shared_dilution(tables)}, priors)
    for kind, table in () if as_json else tables.items():
        names = evolved_populations(table)
        facts = in_words(table.attrs["understood"])
        facts["populations"] = f"{len(names)}: {listed(names, 6)}"
        click.echo(display.as_text(f"Read as {kind.replace('_', ' ')}: {options[kind]}", facts))
    if tables and not priors.keys() & {"founders", "bottleneck"}:
        warnings.warn(
            f"without --founders, {model.founders:,} cells are taken to start each day, as in the "
            "LTEE; the mutation rate depends on that, so give your own number, or --bottleneck",
            LenskiWarning,
            stacklevel=1,
        )
    passed: dict[str, Any] = {name: options[name] for name in (*_PASSED_ON, "overwrite")}
    passed |= tables
    if options["out"] and options["overwrite"]:
        io.claim_old_figures(options["out"])
    posterior = infer(model, priors=priors, **passed)
    if options["out"]:
        _draw(posterior, options["out"])
    content = _content(posterior)
    if not as_json:
        click.echo(repr(posterior))
    if forecast:
        table = posterior.forecast(forecast, workers=options["workers"])
        content["forecast"] = table.to_dict("records")
        if not as_json:
            click.echo(_forecast_text(table))
    if as_json:
        echo_json(content)
    running.finish([], options["out"], as_json)


def _model(preset: str | None, options: dict[str, Any], priors: dict[str, Any]) -> Model:
    changes = model_options.given_changes(options)
    # With nothing else to go by, whoever says "bottleneck" expects an answer in Ub and s.
    names = [*priors, *(["Ub"] if "bottleneck" in priors else [])]
    if (preset := preset or model_options.default_preset(names)) == model_options.PROTOCOL:
        # Whatever else is given is among the priors, as a fixed value.
        flask = {name: changes[name] for name in changes if name not in priors.keys() - _FLASK}
        return model_options.ltee_flask().replace(Ub=0, **flask)
    with warnings.catch_warnings(action="ignore", category=KeptSupplyWarning):  # mu is inferred.
        return model_options.model_of(preset, changes)


def _priors(options: dict[str, Any]) -> dict[str, Any]:
    names = [name for name in model_options.MODEL_PARAMETERS if name not in ("effects", "markers")]
    priors = {name: options[name] for name in names if options[name] is not None}
    for text in options["priors"]:
        name, _, span = text.partition("=")
        name = name.strip().replace("-", "_")
        ends = tuple(map(parse_number, span.split(":")))
        if len(ends) != 2 or None in ends:
            raise InputError(f"--prior must be like mu=0.1:100 or Ub=1e-8:1e-5, not {text!r}")
        if name in priors:
            raise InputError(f"{name} is given twice; give it one --prior, or one value")
        priors[name] = ends
    return priors


def _read_tables(options: dict[str, Any]) -> dict[str, "pd.DataFrame"]:
    given: dict[str, dict[str, Any]] = {kind: {} for kind in _TABLES}
    for text in options["read"]:
        found = re.fullmatch(r"([\w-]+)\.([\w-]+)=(.*)", text, re.DOTALL)
        if not found or (kind := found[1].replace("-", "_")) not in _TABLES:
            raise InputError(f"--read must be like fitness.unit=days, not {text!r}")
        if (name := found[2].replace("-", "_")) not in _reader_options(kind):
            known = ", ".join(_reader_options(kind))
            raise InputError(f"--read {found[1]} has no option {name}; choose from {known}")
        given[kind][name] = (
            [*given[kind].get(name, []), found[3]] if name in _REPEATABLE else found[3]
        )
    tables, dilution = {}, options["dilution"]
    for kind, own in given.items():
        where = options[f"{kind}_where"]
        if options[kind] is not None:
            tables[kind] = _read(kind, options[kind], where=where, dilution=dilution, **own)
        elif where or own:
            raise InputError(f"there are options for {flag(kind)}, but no such file")
    return tables


def _shared_dilution(tables: dict[str, "pd.DataFrame"]) -> float | None:
    understood = {kind: table.attrs["understood"] for kind, table in tables.items()}
    dilutions = {one["dilution"] for one in understood.values()}
    if len(dilutions) > 1:
        each = (f"{flag(kind)} {in_words(one)['dilution']}" for kind, one in understood.items())
        raise InputError(f"the tables differ in dilution ({'; '.join(each)}); give --dilution")
    return next(iter(dilutions), None)


def _reader_options(kind: str) -> list[str]:
    names = inspect.signature(READERS[kind]).parameters
    return [name for name in names if name not in ("source", "where", "dilution")]


def _read(kind: str, path: Path, **arguments: Any) -> "pd.DataFrame":
    """With its messages naming the options as this command spells them."""
    table_name = flag(kind).removeprefix("--")
    options = {name: f"--read {table_name}.{name}=…" for name in _reader_options(kind)}
    options["where"] = f"{flag(kind)}-where"
    try:
        with spelling(options), warnings.catch_warnings(record=True) as caught:
            table = READERS[kind](path, **arguments)
    except InputError as error:
        raise InputError(f"{flag(kind)}: {error}") from error
    for warning in caught:
        warnings.warn(f"{flag(kind)}: {warning.message}", warning.category, stacklevel=1)
    return table


def _draw(posterior: Posterior, out: Path) -> None:
    from matplotlib.figure import Figure

    stored = Reader(out)
    for name, draw in [
        (formats.PARAMETERS_FIGURE, plots.parameters),
        (formats.PREDICTIONS_FIGURE, plots.predictions),
    ]:
        add_derived(stored, name, style.rendered(draw(posterior, figure=Figure()), "png"))


def _content(posterior: Posterior) -> dict[str, Any]:
    tables = {name: getattr(posterior, name).to_dict("index") for name in ("parameters", "checks")}
    names = ("check_p", "caveats", "simulations", "seed", "understood")
    return tables | {name: getattr(posterior, name) for name in names}


def _forecast_text(table: "pd.DataFrame") -> str:
    facts = {}
    for row in table.to_dict("records"):
        bands = [
            f"{kind} {with_interval(row[kind], (row[f'{kind}_low'], row[f'{kind}_high']))}"
            for kind in ("fitness", "mutations")
            if kind in row and row["extinct"] < 1
        ]
        deaths = [f"{row['extinct']:.0%} extinct"] if row["extinct"] else []
        facts[f"generation {row['generation']:,.0f}"] = ", ".join(bands + deaths)
    return display.as_text("Forecast, with bands that hold 95% of new populations", facts)
