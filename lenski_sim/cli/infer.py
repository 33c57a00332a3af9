"""``lenski-sim infer``: from a lab's tables to parameters with intervals."""

import contextvars
import itertools
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs
import click

from lenski_sim import display, formats, plots
from lenski_sim.cli import model_options, running
from lenski_sim.cli.shared import (
    NUMBER,
    PATH,
    as_typed,
    echo_json,
    json_option,
    overwrite_option,
)
from lenski_sim.cli.table_options import read_tables, shared_dilution, source_of, table_options
from lenski_sim.display import with_interval
from lenski_sim.errors import InputError, KeptSupplyWarning, LenskiWarning
from lenski_sim.inference import io
from lenski_sim.inference.infer import infer
from lenski_sim.inference.posterior import Posterior
from lenski_sim.inference.provenance import typed_command
from lenski_sim.measurement.detection import Detection
from lenski_sim.model import Model
from lenski_sim.model.presets import PRESETS
from lenski_sim.notation import parse_number
from lenski_sim.plots import style
from lenski_sim.storage.reader import Reader
from lenski_sim.storage.writer import add_derived
from lenski_sim.tables.cells import label_key
from lenski_sim.tables.columns.populations import evolved_populations, treatments_of
from lenski_sim.tables.table import listed
from lenski_sim.tables.understood import in_words
from lenski_sim.validation import read_text

if TYPE_CHECKING:
    import pandas as pd

_TABLES = ("parameters", "spread", "checks", "population_checks", "tables_alone")
_FLASK = {"bottleneck", "founders", "dilution"}
_PASSED_ON = (
    *("until", "treatment", "shared", "common_reference", "strategy", "simulations", "reuse"),
    *("seed", "workers", "executor", "out", "resume", "overwrite"),
)


@click.command("infer", epilog=model_options.PRESETS_AND_STRATEGIES)
@click.argument("preset", required=False)
@table_options
@click.option("--until", type=NUMBER, metavar="GENERATION", help="Leave out later rows.")
@click.option("--treatment", metavar="COLUMN", help="Infer each treatment's own parameters.")
@click.option("--shared", multiple=True, metavar="NAME", help="The same in all treatments.")
@click.option(
    "--flask",
    "flasks",
    multiple=True,
    metavar="TREATMENT.NAME=VALUE",
    help="A treatment's own bottleneck or dilution, like small.bottleneck=1e3.",
)
@click.option(
    "--spread",
    multiple=True,
    metavar="NAME",
    help="A parameter that differs between populations, or none.  [default: the mean effect]",
)
@click.option(
    "--common-reference", is_flag=True, help="Fitness is not relative to each line's own ancestor."
)
@click.option(
    "--detection",
    multiple=True,
    metavar="NAME=VALUE",
    help="Which mutations count in --frequencies.  [default: frequency=0.2, samples=2, depth=5]",
)
@model_options.prior_option
@model_options.model_options
@click.option(
    "--forecast",
    type=NUMBER,
    multiple=True,
    metavar="GENERATION",
    help="Forecast, and store that; may be repeated.",
)
@click.option("--strategy", type=running.STRATEGY, default="branching", show_default=True)
@click.option(
    "--simulations",
    type=NUMBER,
    help="The most to spend, of four populations each.  [default: 1200 to 10000]",
)
@click.option("--reuse", type=PATH, metavar="DIR", help="Use the simulations of an earlier --out.")
@running.seed_option
@click.option("--out", type=PATH, metavar="DIR", help="Store the result, figures and simulations.")
@running.resume_option
@overwrite_option
@running.worker_options
@json_option
def command(preset: str | None, forecast: tuple[float, ...], as_json: bool, **options: Any) -> None:
    """Infer the mutation rate, effect size and epistasis from your data.

    Populations like yours are simulated under many parameter values, to learn which could have
    given your data. Give your own --bottleneck and --dilution. Any other parameter that you set is
    fixed, not inferred.

    Without a PRESET, --bottleneck selects the model "protocol", and the answer is in Ub and s. If
    you say --founders, or set mu, phi or q, it is the default preset, and the answer is in those.

    \b
      lenski-sim infer --fitness assays.csv --mutations clones.csv \\
          --bottleneck 1e6 --dilution 1:100 --out result
    """
    if preset and preset not in PRESETS and Path(preset).suffix:
        raise InputError(f"say what {preset} holds, as in --fitness {preset}")
    passed: dict[str, Any] = {name: options[name] for name in _PASSED_ON}
    passed |= {"spread": _spread(options["spread"]), "detection": _detection(options["detection"])}
    priors, flasks, tables = _priors(options), _flasks(options), read_tables(options)
    if options["resume"] and not tables:
        raise InputError("to resume, repeat the whole first command, and add --resume")
    model = _model(preset, options | {"dilution": shared_dilution(tables)}, priors)
    for kind, table in () if as_json else tables.items():
        click.echo(_what_was_read(kind, table, source_of(kind, options)))
    models = _models(model, flasks, tables)
    if tables and not {*priors, *itertools.chain(*flasks.values())} & {"founders", "bottleneck"}:
        warnings.warn(
            f"without --founders, {model.founders:,} cells are taken to start each day, as in the "
            "LTEE; the mutation rate depends on that, so give your own number, or --bottleneck",
            LenskiWarning,
            stacklevel=1,
        )
    if flasks:  # A fixed value among the priors would hold for all of them.
        priors = {n: x for n, x in priors.items() if n not in _FLASK or isinstance(x, tuple)}
    if options["out"] and options["overwrite"]:
        io.claim_old_figures(options["out"])
    passed |= tables
    context = contextvars.copy_context()
    context.run(typed_command.set, as_typed)
    posterior = context.run(infer, models, priors=priors, forecast=forecast or None, **passed)
    if options["out"]:
        _draw(posterior, options["out"])
    if as_json:
        echo_json(_content(posterior, bool(forecast)))
    else:
        click.echo(repr(posterior))
        for name, own in (posterior.treatments or {"": posterior}).items() if forecast else ():
            click.echo(_forecast_text(name, own.forecast()))
    running.finish([], options["out"], as_json)


def _what_was_read(kind: str, table: "pd.DataFrame", source: Any) -> str:
    names, facts = evolved_populations(table), in_words(table.attrs["understood"])
    facts["populations"] = f"{len(names)}: {listed(names, 6)}"
    files = f"{len(source)} files" if isinstance(source, list) else source
    return display.as_text(f"Read as {kind.replace('_', ' ')}: {files}", facts)


def _spread(names: tuple[str, ...]) -> Any:
    if "none" in names and len(names) > 1:
        raise InputError("--spread is none, or names parameters; not both")
    return "none" not in names and (list(names) or True)


def _detection(settings: tuple[str, ...]) -> Detection | None:
    pairs = [text.partition("=") for each in settings for text in each.split(",")]
    values: dict[str, Any] = {name.strip(): parse_number(value) for name, _, value in pairs}
    if None in values.values() or values.keys() - attrs.fields_dict(Detection).keys():
        raise InputError(
            f"--detection must be like frequency=0.1, samples=1 or depth=20, not "
            f"{', '.join(settings)!r}"
        )
    return Detection(**values) if values else None


def _flasks(options: dict[str, Any]) -> dict[str, dict[str, str]]:
    """By treatment, what its own flask changes."""
    found: dict[str, dict[str, str]] = {}
    for text in options["flasks"]:
        if not (parts := re.fullmatch(rf"(.+)\.({'|'.join(sorted(_FLASK))})=(.+)", text)):
            raise InputError(
                f"--flask must be like small.bottleneck=1e3 or slow.dilution=1:10, not {text!r}"
            )
        found.setdefault(parts[1], {})[parts[2]] = parts[3]
    if found and not options["treatment"]:
        raise InputError("--flask has no effect without --treatment")
    return found


def _models(
    model: Model, flasks: dict[str, dict[str, str]], tables: dict[str, "pd.DataFrame"]
) -> Model | dict[str, Model]:
    if not flasks:
        return model
    names = [name for table in tables.values() for name in treatments_of(table)]
    own: dict[str, tuple[str, Any]] = {label_key(name): (name, {}) for name in names} | {
        label_key(name): (name, changes) for name, changes in flasks.items()
    }
    with warnings.catch_warnings(action="ignore", category=KeptSupplyWarning):
        return {
            name: model.replace(**{key: read_text(key, value) for key, value in changes.items()})
            for name, changes in own.values()
        }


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
    fixed = {name: options[name] for name in names if options[name] is not None}
    return fixed | model_options.given_priors(options["priors"], fixed)


def _draw(posterior: Posterior, out: Path) -> None:
    from matplotlib.figure import Figure

    stored = Reader(out)
    for name, draw in [
        (formats.PARAMETERS_FIGURE, plots.parameters),
        (formats.PREDICTIONS_FIGURE, plots.predictions),
    ]:
        add_derived(stored, name, style.rendered(draw(posterior, figure=Figure()), "png"))


def _content(posterior: Posterior, with_forecast: bool) -> dict[str, Any]:
    """With treatments, each table has a key for each treatment."""
    each = {name: _content(one, with_forecast) for name, one in posterior.treatments.items()}
    tables: dict[str, Any]
    if each:
        tables = {key: {name: own[key] for name, own in each.items()} for key in _TABLES}
    else:
        tables = {name: _by_index(getattr(posterior, name)) for name in _TABLES}
        tables["ancestor_fitness"] = posterior.ancestor_fitness
    if with_forecast:
        table = posterior.forecast()
        tables["forecast"] = (table.reset_index("treatment") if each else table).to_dict("records")
    comparisons = [
        {
            "first": first,
            "second": second,
            "parameters": _by_index(posterior.compare(first, second)),
        }
        for first, second in itertools.combinations(each, 2)
    ]
    names = ("check_p", "caveats", "simulations", "seed", "understood")
    plain = {name: getattr(posterior, name) for name in names}
    return tables | plain | {"treatments": each, "comparisons": comparisons}


def _by_index(table: "pd.DataFrame") -> Any:
    if table.index.nlevels == 1:
        return table.to_dict("index")
    return {key: _by_index(own.droplevel(0)) for key, own in table.groupby(level=0, sort=False)}


def _forecast_text(treatment: str, table: "pd.DataFrame") -> str:
    facts = {}
    for row in table.to_dict("records"):
        bands = [
            f"{kind} {with_interval(row[kind], (row[f'{kind}_low'], row[f'{kind}_high']))}"
            for kind in ("fitness", "mutations")
            if kind in row and row["extinct"] < 1
        ]
        deaths = [f"{row['extinct']:.0%} extinct"] if row["extinct"] else []
        facts[f"generation {row['generation']:,.0f}"] = ", ".join(bands + deaths)
    title = f"Forecast for {treatment}" if treatment else "Forecast"
    return display.as_text(f"{title}, with bands that hold 95% of new populations", facts)
