"""``lenski-sim report``: a run, sweep, posterior or design as one HTML file."""

from pathlib import Path

import click

from lenski_sim.cli.shared import PATH, echo_json, json_option, overwrite_option
from lenski_sim.explorer.reporting import write_report


@click.command("report")
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("--out", type=PATH, metavar="FILE", help="By default DIR/report.html.")
@overwrite_option
@json_option
def command(folder: Path, out: Path | None, overwrite: bool, as_json: bool) -> None:
    """Write a run, sweep, posterior or design as one HTML file, which opens offline.

    \b
    It needs the extra `explorer`. For example:
      lenski-sim run --out ltee
      lenski-sim report ltee
    """
    file, kind, size = write_report(folder, out, overwrite=overwrite)
    if as_json:
        echo_json({"file": str(file), "kind": kind, "bytes": size})
    else:
        click.echo(f"Wrote {file} ({size / 1e6:.1f} MB). Open it in a browser.")
