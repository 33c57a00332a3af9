"""breseq's GenomeDiff files, as a table with a row for each file."""

import collections
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from lenski_sim.errors import InputError
from lenski_sim.tables.cells import as_number
from lenski_sim.tables.sources import Source, read_bytes, text

if TYPE_CHECKING:
    import pandas as pd

#: Types of two letters are evidence, and those of four are validations.
_MUTATIONS = ("SNP", "SUB", "DEL", "INS", "MOB", "AMP", "CON", "INV", "INT")
# The type, its id, its evidence, the sequence, the position, and at least what changed.
_LEAST_FIELDS = 6


class Genome(NamedTuple):
    """One file: its name, its metadata, and the frequency of each of its mutations."""

    file: str
    metadata: dict[str, str]
    frequencies: list[float]


def is_genome_diff(source: Source) -> bool:
    if not isinstance(source, str | os.PathLike):
        return False
    return os.path.isdir(os.path.expanduser(source)) or Path(source).suffix.lower() == ".gd"


def read_genomes(source: Source, encoding: str | None) -> list[Genome]:
    """One file, the files of a folder, or else the results of the breseq runs in that folder."""
    assert isinstance(source, str | os.PathLike)
    path = Path(os.path.expanduser(source))
    if not path.is_dir():
        return [_read_genome(path, path.name, path.stem, encoding)]
    titles = {file: file.stem for file in path.glob("[!.]*.[gG][dD]")} or {
        file: file.parts[-3] for file in path.glob("*/output/output.gd")
    }
    if not titles:
        raise InputError(f"{path} holds no GenomeDiff files (*.gd); give their folder, or a table")
    return [
        _read_genome(file, file.relative_to(path).as_posix(), titles[file], encoding)
        for file in sorted(titles)
    ]


def as_frame(genomes: list[Genome]) -> "pd.DataFrame":
    """A column for each kind of metadata. A clone has the mutations that most reads show."""
    import pandas as pd

    return pd.DataFrame(
        genome.metadata | {"mutations": sum(share > 0.5 for share in genome.frequencies)}
        for genome in genomes
    )


def _read_genome(path: Path, file: str, title: str, encoding: str | None) -> Genome:
    lines = text.decode(str(path), read_bytes(str(path)), encoding).split("\n")
    if not lines[0].startswith("#=GENOME_DIFF"):
        raise InputError(
            f"{path} does not start with #=GENOME_DIFF, as a GenomeDiff file must; add that "
            "line, or move the file away"
        )
    values = collections.defaultdict(list)
    frequencies = []
    for number, line in enumerate(lines[1:], 2):
        if entry := re.match(r"#=(\S+)\s+(\S.*)", line):
            values[entry[1].upper()].append(entry[2].strip())
        elif line.strip() and not line.lstrip().startswith("#"):
            frequencies += _frequencies(line, f"{path}, line {number}")
    metadata = {name: " ".join(dict.fromkeys(parts)) for name, parts in values.items()}
    metadata.pop("MUTATIONS", None)
    # breseq gives every run this title unless it is given another.
    if metadata.get("TITLE", "output") == "output":
        metadata["TITLE"] = title
    return Genome(file, metadata, frequencies)


def _frequencies(line: str, where: str) -> list[float]:
    """That of the line's mutation, or none if it has no mutation that counts on its own."""
    fields = line.strip().split("\t" if "\t" in line else None)
    if re.fullmatch("[A-Z]{2}|[A-Z]{4}", fields[0]):
        return []
    if fields[0] not in _MUTATIONS or len(fields) < _LEAST_FIELDS:
        raise InputError(
            f"{where}: {line[:40]!r} is not a whole entry of a GenomeDiff file; correct it, or "
            "start it with # to leave it out"
        )
    named = dict(field.split("=", 1) for field in fields[_LEAST_FIELDS:] if "=" in field)
    if "with" in named:  # One molecular event with another mutation.
        return []
    frequency = as_number(named.get("frequency", ""), ".")
    return [1.0 if frequency is None else frequency]
