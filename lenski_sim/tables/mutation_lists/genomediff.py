"""Read breseq's GenomeDiff format."""

import collections
import math
import re
from typing import NamedTuple

from lenski_sim.errors import InputError
from lenski_sim.tables.cells import as_number, clean
from lenski_sim.tables.mutation_lists.calls import (
    MAJORITY,
    Call,
    CallFile,
    SequencedSample,
    as_frame,
    records_table,
)
from lenski_sim.tables.table import listed_rows

_MUTATIONS = ("SNP", "SUB", "DEL", "INS", "MOB", "AMP", "CON", "INV", "INT")
#: Types of two letters are evidence, and those of four are validations.
_EVIDENCE = re.compile("[A-Z]{2}|[A-Z]{4}")
#: After the type, the id and the evidence come the sequence, the position and what changed.
_LEAST_FIELDS = 6
#: The optional fields that tell apart two mutations with the same fixed fields.
_DISTINGUISHING = ("insert_position", "del_start", "del_end", "ins_start", "ins_end", "within")
#: `gdtools COMPARE` merges samples into one file, with a field like this for each.
_MERGED = "frequency_"
_POSITION = re.compile(r"[0-9]{1,15}")


class _Entry(NamedTuple):
    line: int
    fixed: list[str]
    named: dict[str, str]

    @property
    def mutation(self) -> str:
        more = [f"{key}={self.named[key]}" for key in _DISTINGUISHING if key in self.named]
        more = [field for field in more if field != "insert_position=1"]  # That is the default.
        return " ".join([*self.fixed[3:5], self.fixed[0], *self.fixed[5:], *more])


def read_genome_diff(name: str, text: str, file: str, title: str) -> CallFile:
    """``name`` is the path for messages, and ``title`` names a sample that has no title."""
    metadata, entries = _parse(name, text)
    # breseq gives every run this title unless it is told another.
    if metadata.get("TITLE", "output") == "output":
        metadata["TITLE"] = title
    called = [entry for entry in entries if entry.fixed[0] in _MUTATIONS]
    masked = [entry.line for entry in called if "ignore" in entry.named]
    # `with` joins an entry to another, as one molecular event.
    mutations = [entry for entry in called if not entry.named.keys() & {"ignore", "with"}]
    fields = {entry.line: [entry.fixed[0], *entry.fixed[3:5]] for entry in mutations}
    records = records_table(name, ["type", "seq_id", "position"], fields)
    records.use(range(3))
    if masked:
        records.warn(f"calls marked with ignore= are left out: {name}, {listed_rows(masked)}")

    keys = dict.fromkeys(key for entry in mutations for key in entry.named)
    if merged := [key for key in keys if key.startswith(_MERGED) and "frequency" not in keys]:
        samples = [SequencedSample(key.removeprefix(_MERGED), file) for key in merged]
    else:
        uncovered = _uncovered(entries)
        samples = [
            SequencedSample(
                metadata["TITLE"],
                file,
                metadata,
                has_evidence=bool(entries),
                names_reads="READSEQ" in metadata,
                uncovered=uncovered,
            )
        ]
    depths = {entry.fixed[1]: _depth(entry) for entry in entries if entry.fixed[0] == "RA"}
    calls = []
    for record, entry in enumerate(mutations):
        depth = math.nan if merged else depths.get(entry.fixed[2], math.nan)
        for sample, key in enumerate(merged or ["frequency"]):
            frequency = _frequency(name, entry, entry.named.get(key, "0" if merged else "1"))
            is_missing = math.isnan(frequency)
            is_carried = frequency > MAJORITY or (is_missing and not merged)
            if frequency or not merged:  # A merged file writes 0 for a call that was not made.
                calls.append(Call(sample, record, frequency, depth, is_carried, is_missing))
    return CallFile(
        layout="GenomeDiff files",
        samples=samples,
        records=records,
        mutations=[entry.mutation for entry in mutations],
        calls=as_frame(calls),
        has_genotypes=True,
        sites={entry.mutation: (entry.fixed[3], int(entry.fixed[4])) for entry in mutations},
    )


def _parse(name: str, text: str) -> tuple[dict[str, str], list[_Entry]]:
    values, entries = collections.defaultdict(list), []
    for number, line in enumerate(text.split("\n"), 1):
        # A spreadsheet pads lines with tabs, and quotes the fields that hold a comma.
        fields = [field.strip('" ') for field in line.strip().split("\t" if "\t" in line else None)]
        if not any(fields):
            continue
        if found := re.match(r"#=(\S+)\s+(\S.*)", " ".join(fields)):
            values[found[1].upper()].append(clean(found[2]))
        elif not fields[0].startswith("#"):
            fixed = [field for index, field in enumerate(fields) if index < 4 or "=" not in field]
            is_mutation = fixed[0] in _MUTATIONS and len(fixed) >= _LEAST_FIELDS
            is_whole = is_mutation and _POSITION.fullmatch(fixed[4])
            if not is_whole and not (_EVIDENCE.fullmatch(fixed[0]) and len(fixed) > 1):
                raise InputError(
                    f"{name}, line {number}: {line[:40]!r} is not a whole entry of a GenomeDiff "
                    "file; correct it, or start it with # to leave it out"
                )
            named = dict(field.split("=", 1) for field in fields[4:] if "=" in field)
            entries.append(_Entry(number, fixed, named))
    values.pop("GENOME_DIFF", None)
    return {key: " ".join(dict.fromkeys(parts)) for key, parts in values.items()}, entries


def _frequency(name: str, entry: _Entry, text: str) -> float:
    """NaN where breseq could not tell: NA, ? for too few reads, or D for a deleted region."""
    if text in ("NA", "?", "D", "H", ""):
        return math.nan
    frequency = as_number(text, ".")
    if frequency is None or not 0 <= frequency <= 1:
        raise InputError(
            f"{name}, line {entry.line}: {text[:40]!r} is not a frequency from 0 to 1; correct it"
        )
    return frequency


def _depth(evidence: _Entry) -> float:
    """The reads on both strands, which are written like 46/42."""
    text = evidence.named.get("total_cov", evidence.named.get("tot_cov", ""))
    strands = re.fullmatch(r"([0-9]{1,15})/([0-9]{1,15})", text)
    return float(strands[1]) + float(strands[2]) if strands else math.nan


def _uncovered(entries: list[_Entry]) -> dict[str, list[tuple[int, int]]]:
    regions = collections.defaultdict(list)
    for _, fixed, _ in entries:
        if fixed[0] == "UN" and len(fixed) > 5 and all(map(_POSITION.fullmatch, fixed[4:6])):
            regions[fixed[3]].append((int(fixed[4]), int(fixed[5])))
    return dict(regions)
