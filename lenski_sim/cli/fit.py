"""``lenski-sim fit``: from a file of fitness values to a curve, a model and a simulation."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import click
from click.core import ParameterSource

from lenski_sim import display, files
from lenski_sim.cli.shared import (
    DILUTION,
    EFFECTS,
    NUMBER,
    PATH,
    echo_json,
    json_option,
    overwrite_option,
)
from lenski_sim.cli.tables import reading_options
from lenski_sim.display import with_interval
from lenski_sim.errors import InputError
from lenski_sim.inference.calibration import FitCalibration
from lenski_sim.inference.fitting import Fit, fit
from lenski_sim.plots import curves, style
from lenski_sim.runs import Runs, simulate
from lenski_sim.tables.columns.scales import FitnessScale
from lenski_sim.tables.options import Unit

if TYPE_CHECKING:
    import pandas as pd

# Options that would be ignored without these others.
_CALIBRATION = "--first-effect or --mu"
_REQUIRED_OPTIONS = {
    "effects": [_CALIBRATION],
    "founders": [_CALIBRATION],
    "replicates": [_CALIBRATION, "--figure"],
}


@click.command("fit", context_settings={"show_default": True})
@click.argument("file", type=PATH)
@click.option(
    "--dilution",
    type=DILUTION,
    help="The dilution of one transfer.  [default: the table's, or 100]",
)
@click.option("--time", metavar="COLUMN", help="The column of times, or of labels with one.")
@click.option("--unit", type=click.Choice(get_args(Unit)), help="What the times count.")
@click.option(
    "--fitness",
    multiple=True,
    metavar="COLUMN",
    help="The column of fitness values; repeat it if each population has its own.",
)
@click.option(
    "--scale",
    type=click.Choice(get_args(FitnessScale)),
    help="How fitness w is written: as w; w - 1; the slope of ln(evolved/reference) against "
    "generations or transfers; log w; 100 (w - 1); or 100 w.",
)
@reading_options
@click.option("--per-population", is_flag=True, help="Also fit each population alone.")
@click.option(
    "--forecast",
    type=NUMBER,
    multiple=True,
    metavar="GENERATION",
    help="Predict fitness at this generation; may be repeated.",
)
@click.option(
    "--first-effect", type=NUMBER, help="Calibrate mu and phi to this first step in fitness."
)
@click.option("--mu", type=NUMBER, help="Calibrate phi to this supply of mutants instead.")
@click.option("--effects", type=EFFECTS, default="exponential", help="The model's law of effects.")
@click.option(
    "--founders",
    "--bottleneck",
    "founders",
    type=NUMBER,
    default="5e6",
    help="The cells that start each day.",
)
@click.option(
    "--replicates", type=NUMBER, default=12, help="Populations to simulate for the figure."
)
@click.option("--resamples", type=NUMBER, default=1000, help="The size of the bootstrap.")
@click.option("--seed", type=NUMBER, default=0, help="Seeds the bootstrap and the simulation.")
@click.option("--figure", type=PATH, help="Draw to this .png, .pdf or .svg.")
@overwrite_option
@json_option
def command(
    file: Path,
    per_population: bool,
    forecast: tuple[float, ...],
    first_effect: float | None,
    mu: float | None,
    effects: str,
    founders: float,
    replicates: int,
    figure: Path | None,
    overwrite: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Fit the power law to a table of fitness over time.

    FILE is CSV, TSV, space-aligned text, xlsx or a run directory. Usual column names need no
    options. For the mutation rate and effect size, with intervals, see: lenski-sim infer

    \b
    To fit, calibrate, and draw a simulation over the data:
      lenski-sim fit fitness.csv --first-effect 0.15 --figure fit.png
    """
    _refuse_options_without_effect(click.get_current_context())
    if figure is not None:
        style.figure_format(figure)
        if not overwrite:
            files.refuse_existing(figure)

    fitted = fit(file, **options)
    content = _fit_content(fitted)

    def report(text: str, **keys: Any) -> None:
        # Print each part at once, so that the fit is shown even if the calibration then fails.
        content.update(keys)
        if not as_json:
            click.echo(text)

    report(repr(fitted))
    if per_population:
        table = fitted.per_population()
        report(f"\n{_populations_text(table)}", populations=table.to_dict("records"))
    if forecast:
        table = fitted.forecast(forecast)
        report(f"\n{_forecast_text(table)}", forecast=table.to_dict("records"))
    runs = None
    if (first_effect, mu) != (None, None):
        calibrated = fitted.calibrate(
            first_effect=first_effect, mu=mu, effects=effects, founders=founders
        )
        intervals = {**fitted.intervals, **calibrated.intervals}
        keys = {
            "mu": calibrated.mu,
            "phi": calibrated.phi,
            "largest_Gamma": calibrated.largest_Gamma,
        }
        caveats = [*fitted.caveats, *calibrated.calibration.caveats]
        report(f"\n{calibrated!r}", intervals=intervals, caveats=caveats, **keys)
        runs = None if figure is None else _simulate(fitted, calibrated, replicates)
    if figure is not None:
        _draw(fitted, runs, max(forecast, default=None), figure, overwrite)
        report(f"\nWrote {figure}", figure=str(figure))
    if as_json:
        echo_json(content)


def _refuse_options_without_effect(context: click.Context) -> None:
    given = {name for name, value in context.params.items() if value is not None}
    has = {_CALIBRATION: bool(given & {"first_effect", "mu"}), "--figure": "figure" in given}
    for option, needed in _REQUIRED_OPTIONS.items():
        missing = [wanted for wanted in needed if not has[wanted]]
        if missing and context.get_parameter_source(option) is not ParameterSource.DEFAULT:
            raise InputError(f"--{option} has no effect without {' and '.join(missing)}")


def _fit_content(fitted: Fit) -> dict[str, Any]:
    names = ("n", "g", "beta", "q", "Gamma", "intervals", "determines_g", "dilution", "seed")
    content = {name: getattr(fitted, name) for name in (*names, "skipped", "caveats", "understood")}
    return content | {"curves": fitted.curves.to_dict("index")}


def _populations_text(table: "pd.DataFrame") -> str:
    facts = {}
    for row in table.to_dict("records"):
        estimates = [
            f"{name} {with_interval(row[name], (row[f'{name}_low'], row[f'{name}_high']))}".ljust(
                width
            )
            for name, width in [("g", 26), ("Gamma", 40)]
            if not math.isnan(row[name])
        ]
        facts[row["population"]] = "  ".join([f"n {row['n']:<4}", *estimates, row["note"]]).rstrip()
    return display.as_text("Each population alone, with 95% intervals from its own assays", facts)


def _forecast_text(table: "pd.DataFrame") -> str:
    facts = {
        f"generation {generation:,.0f} (day {day:,.0f})": with_interval(fitness, (low, high))
        for generation, day, fitness, low, high in table.to_numpy()
    }
    return display.as_text("Forecast of mean fitness, with its 95% band", facts)


def _simulate(fitted: Fit, calibrated: FitCalibration, replicates: int) -> Runs:
    days = math.ceil(fitted.data["day"].max())
    return simulate(calibrated.model, days=days, replicates=replicates, seed=fitted.seed)


def _draw(fitted: Fit, runs: Runs | None, until: float | None, path: Path, overwrite: bool) -> None:
    ax = style.offscreen_axes()
    if runs is None:
        curves.fit(fitted, ax=ax, until=until)
    else:
        curves.fit(fitted, ax=ax, until=until, curves="power law", runs=runs)
    style.save(ax, path, overwrite=overwrite)
