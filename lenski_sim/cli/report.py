"""``lenski-sim report``: a run, sweep, posterior or design as one HTML file."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar

import click

from lenski_sim import explorer, files, formats
from lenski_sim.cli.shared import PATH, echo_json, json_option, overwrite_option
from lenski_sim.errors import InputError, LenskiWarning
from lenski_sim.messages import argument
from lenski_sim.storage import directory
from lenski_sim.storage.manifest import MANIFEST
from lenski_sim.storage.reader import Reader
from lenski_sim.storage.writer import add_derived

Item = TypeVar("Item")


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
    explorer.require_extra()
    from lenski_sim.explorer.report import of_stored

    folder = folder.parent if folder.name == MANIFEST else folder
    out = out or (folder.with_suffix(".html") if folder.is_file() else folder / formats.REPORT)
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"a browser would not open {out}; end {argument('out')} in .html")
    if not overwrite:
        files.refuse_existing(out)
    # Kept with the results that it shows, a report is deleted when they are replaced.
    is_kept = out.resolve() == (folder / formats.REPORT).resolve() and directory.begun(folder)
    with warnings.catch_warnings(action="ignore"):  # The report gives them as notices.
        stored = Reader(folder) if is_kept else None
    report = of_stored(folder, _with_bar)
    for notice in report.notices:
        warnings.warn(notice, LenskiWarning, stacklevel=1)
    size = len(page := report.html().encode(errors="replace"))
    if stored and stored.manifest.files and len(directory.begun(folder)) == 1:
        add_derived(stored, formats.REPORT, page, overwrite=overwrite)
    else:  # Another process may be writing the results, and holds their lock.
        with files.atomic(out, overwrite=overwrite) as file:
            file.write(page)
    if as_json:
        echo_json({"file": str(out), "kind": report.kind, "bytes": size})
    else:
        click.echo(f"Wrote {out} ({size / 1e6:.1f} MB). Open it in a browser.")


def _with_bar(items: Iterable[Item], count: int) -> Iterable[Item]:
    from tqdm import tqdm

    return tqdm(items, total=count, unit=" replicates", delay=1, leave=False, disable=None)
