"""``report``: any result as one HTML file. Importing this needs none of the extra's libraries."""

import warnings
from pathlib import Path
from typing import Any, NamedTuple

from lenski_sim import explorer, files, formats
from lenski_sim.errors import InputError, LenskiWarning
from lenski_sim.messages import argument
from lenski_sim.storage import directory
from lenski_sim.storage.manifest import MANIFEST
from lenski_sim.storage.reader import Reader
from lenski_sim.storage.writer import add_derived


class Written(NamedTuple):
    file: Path
    kind: str
    size: int


def report(result: Any, out: files.PathLike | None = None, *, overwrite: bool = False) -> Path:
    """Write one HTML file that opens offline, and return its path. Needs the extra ``explorer``.

    :param result: what :func:`simulate`, :func:`sweep`, :func:`infer`, :func:`power`,
        :func:`precision` or :func:`load` gave; or the path of a stored one.
    :param out: by default ``report.html`` in the result's directory, if a path was given.
    """
    return write_report(result, out, overwrite=overwrite).file


def write_report(result: Any, out: files.PathLike | None, *, overwrite: bool) -> Written:
    explorer.require_extra()
    from lenski_sim.explorer.report import of_result

    folder = Path(result) if isinstance(result, str | Path) else None
    if folder:
        result = folder = folder.parent if folder.name == MANIFEST else folder
        out = out or (folder.with_suffix(".html") if folder.is_file() else folder / formats.REPORT)
    if out is None:
        raise InputError("say which file to write, as in report(result, 'report.html')")
    if (out := Path(out)).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"a browser would not open {out}; end {argument('out')} in .html")
    if not overwrite:
        files.refuse_existing(out)
    # Kept with the results that it shows, a report is deleted when they are replaced.
    stored = None
    if folder and out.resolve() == (folder / formats.REPORT).resolve() and directory.begun(folder):
        with warnings.catch_warnings(action="ignore"):  # The report gives them as notices.
            stored = Reader(folder)
    found = of_result(result, folder.resolve().name if folder else out.stem)
    for notice in found.notices:
        warnings.warn(notice, LenskiWarning, stacklevel=3)
    page = found.html().encode(errors="replace")
    if stored and stored.manifest.files and len(directory.begun(stored.folder)) == 1:
        add_derived(stored, formats.REPORT, page, overwrite=overwrite)
    else:  # Another process may be writing the results, and holds their lock.
        with files.atomic(out, overwrite=overwrite) as file:
            file.write(page)
    return Written(out, found.kind, len(page))
