"""The options of ``lenski-sim infer`` that give its tables, and reading those."""

import inspect
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lenski_sim.cli.shared import PATH, flag, together
from lenski_sim.errors import InputError
from lenski_sim.inference.bayes.input_tables import READERS, read_with_treatment
from lenski_sim.messages import spelling
from lenski_sim.tables.understood import in_words

if TYPE_CHECKING:
    import pandas as pd

TABLES = {
    "fitness": "Fitness over time.",
    "frequencies": "Allele frequencies: a table, GenomeDiff or VCF, or a folder. May be repeated.",
    "mutations": "Mutations of clones: counts or a list, GenomeDiff or VCF, or a folder.",
    "marker_ratios": "Marker ratios or frequencies over time.",
}
_REPEATABLE = {"population", "fitness", "mutations", "ratio", "counts"}
_REPEATABLE |= {"frequency", "reads", "depth", "sample", "ancestor", "mutation"}


def _options_of(kind: str) -> Any:
    rows = "Keep only its rows like 'Mutator=No', 'Line=A|B' or 'Day<=300'; may be repeated."
    file = {"type": PATH, "metavar": "FILE", "multiple": kind == "frequencies"}
    return together(
        click.option(flag(kind), help=TABLES[kind], **file),  # type: ignore[arg-type]
        click.option(f"{flag(kind)}-where", multiple=True, metavar="CONDITION", help=rows),
    )


table_options = together(
    *map(_options_of, TABLES),
    click.option(
        "--read",
        multiple=True,
        metavar="TABLE.OPTION=VALUE",
        help="Say what a table does not, like fitness.unit=days or mutations.ancestor=REL606.",
    ),
)


def source_of(kind: str, options: dict[str, Any]) -> Any:
    """One path, a list of several, or None."""
    if not isinstance(given := options[kind], tuple):
        return given
    return list(given) if len(given) > 1 else next(iter(given), None)


def read_tables(options: dict[str, Any]) -> dict[str, "pd.DataFrame"]:
    given: dict[str, dict[str, Any]] = {kind: {} for kind in TABLES}
    for text in options["read"]:
        found = re.fullmatch(r"([\w-]+)\.([\w-]+)=(.*)", text, re.DOTALL)
        if not found or (kind := found[1].replace("-", "_")) not in TABLES:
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
        if source := source_of(kind, options):
            tables[kind] = _read(
                kind, source, options["treatment"], where=where, dilution=dilution, **own
            )
        elif where or own:
            raise InputError(f"there are options for {flag(kind)}, but no such file")
    return tables


def shared_dilution(tables: dict[str, "pd.DataFrame"]) -> float | None:
    understood = {kind: table.attrs["understood"] for kind, table in tables.items()}
    dilutions = {one["dilution"] for one in understood.values()}
    if len(dilutions) > 1:
        each = (f"{flag(kind)} {in_words(one)['dilution']}" for kind, one in understood.items())
        raise InputError(f"the tables differ in dilution ({'; '.join(each)}); give --dilution")
    return next(iter(dilutions), None)


def _reader_options(kind: str) -> list[str]:
    names = inspect.signature(READERS[kind]).parameters
    return [name for name in names if name not in ("source", "where", "dilution")]


def _read(
    kind: str, source: Path | list[Path], column: str | None, /, **arguments: Any
) -> "pd.DataFrame":
    """With its messages naming the options as this command spells them."""
    table_name = flag(kind).removeprefix("--")
    options = {name: f"--read {table_name}.{name}=…" for name in _reader_options(kind)}
    options["where"] = f"{flag(kind)}-where"
    try:
        with spelling(options), warnings.catch_warnings(record=True) as caught:
            table = read_with_treatment(kind, source, column, **arguments)
    except InputError as error:
        raise InputError(f"{flag(kind)}: {error}") from error
    for warning in caught:
        warnings.warn(f"{flag(kind)}: {warning.message}", warning.category, stacklevel=1)
    return table
