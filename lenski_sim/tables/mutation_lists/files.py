"""Find the files that a source stands for, and read each by its format."""

import os
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.tables import sources
from lenski_sim.tables.layout import plain_table
from lenski_sim.tables.mutation_lists import spreadsheet, table_layout
from lenski_sim.tables.mutation_lists.calls import CallFile, ListOptions
from lenski_sim.tables.mutation_lists.genomediff import read_genome_diff
from lenski_sim.tables.mutation_lists.vcf import read_vcf
from lenski_sim.tables.options import Options
from lenski_sim.tables.sources import Limits, Source
from lenski_sim.tables.sources.grid import Grid, HeaderScorer

if TYPE_CHECKING:
    import pandas as pd

Sources: TypeAlias = "Source | Sequence[Source]"

#: Reads of whole populations over time make far larger tables than assays do.
_LIMITS = Limits(factor=5)
_GENOME_DIFF, _VCF, _TABLES = (".gd",), (".vcf",), (".csv", ".tsv", ".txt", ".tab", ".xlsx")


class Input(NamedTuple):
    source: "Path | pd.DataFrame"
    #: Its name within the folder that was given, and that name without its extension.
    file: str
    title: str


def describe(source: Sources) -> str:
    """What messages call the whole source."""
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    if isinstance(source, Sequence):
        return describe(source[0]) if len(source) == 1 else "the files"
    return "the table"


def list_inputs(source: object, other_files: Collection[object] = ()) -> list[Input]:
    """Each file or table, with folders expanded. A folder's ``other_files`` are left out."""
    import pandas as pd

    given = list(source) if isinstance(source, list | tuple) else [source]
    left_out = {_path(other).resolve() for other in other_files if names_a_file(other)}
    inputs = []
    for number, one in enumerate(given, 1):
        if isinstance(one, pd.DataFrame):
            title = f"table {number}" if len(given) > 1 else ""
            inputs.append(Input(one, title or "the table", title))
        elif not isinstance(one, str | os.PathLike):
            raise InputError(f"give a file's path or a DataFrame, not {type(one).__name__}")
        elif os.path.isdir(path := _path(one)):
            inputs += _in_folder(path, left_out)
        else:
            inputs.append(Input(path, path.name, _title(path)))
    if not inputs:
        raise InputError("there are no files to read; give a file, several, or a folder")
    return inputs


def names_a_file(value: object) -> bool:
    return isinstance(value, str | os.PathLike) and os.path.isfile(_path(value))


def _path(value: object) -> Path:
    assert isinstance(value, str | os.PathLike)
    return Path(os.path.expanduser(value))


def _unpacked(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def _title(path: Path) -> str:
    """A breseq run is named by its folder, since its file is always output/output.gd."""
    is_run = path.parts[-2:] == ("output", "output.gd") and len(path.parts) > 2
    return path.parts[-3] if is_run else _unpacked(path).stem


def _in_folder(folder: Path, left_out: set[Path]) -> list[Input]:
    """GenomeDiff files; or else breseq runs; or else VCF files; or else tables."""
    files = [
        file
        for file in sorted(folder.glob("[!.~]*"))
        if file.is_file() and file.resolve() not in left_out and _title(file).lower() != "readme"
    ]

    def ending_in(suffixes: tuple[str, ...]) -> list[Path]:
        return [file for file in files if _unpacked(file).suffix.lower() in suffixes]

    runs = [
        run for run in sorted(folder.glob("*/output/output.gd")) if run.resolve() not in left_out
    ]
    found = ending_in(_GENOME_DIFF) or runs or ending_in(_VCF) or ending_in(_TABLES)
    if not found:
        raise InputError(
            f"{folder} holds no GenomeDiff files (*.gd), VCF files or tables; give their folder, "
            "or a file"
        )
    return [Input(file, file.relative_to(folder).as_posix(), _title(file)) for file in found]


def load(one: Input, score_header: HeaderScorer, options: Options) -> "CallFile | Grid":
    """The calls of a GenomeDiff or VCF file, or the cells of a table."""
    if not isinstance(one.source, Path):
        return sources.read_grid(one.source, score_header, options, _LIMITS)._replace(name=one.file)
    name = str(one.source)
    content = sources.read_content(name, options, _LIMITS)
    if (format_name := sources.variant_format(content)) is None:
        if _unpacked(one.source).suffix.lower() in _GENOME_DIFF:
            raise InputError(
                f"{name} does not start with #=GENOME_DIFF, as a GenomeDiff file must; add that "
                "line, or move the file away"
            )
        return sources.parse_grid(name, content, score_header, options.sheet, _LIMITS)
    if options.names:
        raise InputError(
            f"{format_name} files have no header to name; leave {argument('names')} out"
        )
    read = read_vcf if format_name == "VCF" else read_genome_diff
    return read(name, content.decode(), one.file, one.title)


def read_calls(
    one: Input,
    options: Options,
    chosen: ListOptions,
    expected: Collection[str],
    loaded: "CallFile | Grid | None" = None,
) -> CallFile:
    """``loaded`` is what :func:`load` gave, if it has been called already."""
    score_header = table_layout.header_scorer(options, chosen)
    loaded = load(one, score_header, options) if loaded is None else loaded
    if isinstance(loaded, Grid):
        table = plain_table(loaded, score_header, options, may_be_times=True)
        return spreadsheet.read_spreadsheet(table, one.file, options, chosen, expected)
    for option in ("mutation", "frequency", "reads", "depth", "scale", "sample"):
        if getattr(chosen, option):
            raise InputError(f"{one.source} is not a table; leave {argument(option)} out")
    return loaded
