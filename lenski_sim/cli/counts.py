"""``lenski-sim counts``: from colony counts to fitness."""

from pathlib import Path
from typing import Any

import click

from lenski_sim import display, files
from lenski_sim.cli.shared import DILUTION, NUMBER, PATH, echo_json, json_option, overwrite_option
from lenski_sim.cli.tables import reading_options
from lenski_sim.messages import spelling
from lenski_sim.tables.counts import fitness_from_counts
from lenski_sim.tables.understood import in_words


@click.command("counts")
@click.argument("file", type=PATH)
@click.option("--transfers", type=NUMBER, help="Transfers between the initial and final counts.")
@click.option("--dilution", type=DILUTION, help="The dilution of one transfer.  [default: 100]")
@click.option(
    "--densities/--no-densities",
    default=None,
    help="The counts are densities in the flask, such as cells per mL; or they are not.",
)
@click.option(
    "--reference",
    multiple=True,
    metavar="NAME",
    help="A competitor as the columns call it, like red; or a reference strain, repeated for more.",
)
@click.option(
    "--columns",
    nargs=4,
    metavar="REF0 REF1 TEST0 TEST1",
    help="The columns of counts: the reference's initial and final, then the tested competitor's.",
)
@click.option(
    "--total",
    nargs=2,
    metavar="ALL0 ALL1",
    help="The initial and final columns that count both competitors, if only one is counted apart.",
)
@click.option(
    "--part",
    nargs=2,
    metavar="PART0 PART1",
    help="With --total, the columns of that one competitor, if their names are unusual.",
)
@click.option(
    "--pivot",
    multiple=True,
    metavar="COLUMN",
    help="With a row for each plate or competitor, the column that says which; may be repeated.",
)
@reading_options
@click.option("--out", type=PATH, help="Write the CSV here, not to the screen.")
@overwrite_option
@json_option
def command(file: Path, out: Path | None, overwrite: bool, as_json: bool, **options: Any) -> None:
    """Turn the colony counts of competition assays into fitness.

    Prints FILE as CSV with the columns fitness, selection_rate, total_dilution and flag added.

    \b
    For assays of three days:
      lenski-sim counts assays.csv --transfers 3 --out fitness.csv
      lenski-sim fit fitness.csv
    """
    with spelling({"densities=True": "--densities", "densities=False": "--no-densities"}):
        table = fitness_from_counts(file, **options)
    understood = table.attrs["understood"]
    flagged = int((table["flag"] != "").sum())
    if out is not None:
        with files.atomic(out, overwrite=overwrite) as written:
            written.write(files.csv_bytes(table))
    if as_json:
        results = {
            name: table[name] for name in ("fitness", "selection_rate", "total_dilution", "flag")
        }
        echo_json({"n": len(table), "flagged": flagged, **results, "understood": understood})
        return
    if out is None:
        click.echo(files.csv_bytes(table), nl=False)
    ends = dict.fromkeys(f"{total:,.10g}" for total in table["total_dilution"].agg(["min", "max"]))
    summary = f"{len(table):,} assays, {flagged:,} flagged, total dilution {' to '.join(ends)}"
    facts = in_words(understood) | {"populations": f"{understood['populations']:,}"}
    click.echo(display.as_text(summary + (f"; wrote {out}" if out else ""), facts), err=True)
