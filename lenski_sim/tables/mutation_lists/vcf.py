"""Read the Variant Call Format (VCF), versions 4.0 to 4.5."""

import csv
import functools
import math
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from lenski_sim.errors import InputError
from lenski_sim.tables.cells import Cell, as_number
from lenski_sim.tables.encoded_column import Indices, group_ids
from lenski_sim.tables.mutation_lists.calls import (
    MAJORITY,
    Call,
    CallFile,
    SequencedSample,
    records_table,
)

if TYPE_CHECKING:
    import pandas as pd

_FIXED = ["CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO"]
#: No variant, an overlapping deletion that has a record of its own, and "any other allele".
_NOT_MUTATIONS = {".", "*", "<*>", "<NON_REF>"}
_GENOTYPE = re.compile(r"[/|]?([0-9]{1,6}|\.)([/|]([0-9]{1,6}|\.))*")
_READS = ("DP", "DP4", "AD", "AO", "RO")
#: The fields that state a frequency, and all that give one.
_FREQUENCIES = ("AF", "VAF", "FREQ", "ALT_FREQ")
_MEASURES = {"AD", "AO", "DP4", *_FREQUENCIES}


class _Malformed(ValueError):
    """A field that breaks the specification. The caller adds the file and the line."""


class _Measurement(NamedTuple):
    """What one record says of one allele in one sample. Absent numbers are NaN."""

    sample: int
    record: int
    #: From reads or a stated frequency, and as the allele's share of the genotype.
    frequency: float
    share: float
    #: The reads that the frequency is a share of, those of REF among them, and DP.
    depth: float
    reference: float
    stated_depth: float
    #: Whether it has a field GT, even an empty one, and whether it failed the filter in FT.
    has_genotype_field: bool
    is_failed: bool


def read_vcf(name: str, text: str, file: str, title: str) -> CallFile:
    """``name`` is the path for messages, and ``title`` names the sample of a file without any."""
    import pandas as pd

    lines = _lines(name, text)
    _, header = next(lines)
    names = header[9:]
    rows: dict[int, list[Cell]] = {}
    numbers, mutations, measurements, keys = [], [], [], set[str]()
    for number, fields in lines:
        try:
            samples = _samples(fields, len(header))
            keys.update(*samples)
            alleles = fields[4].split(",")
            for allele, alt in enumerate(alleles, 1):
                if alt in _NOT_MUTATIONS:
                    continue
                measurements += [
                    _measure(sample, len(rows), values, allele, len(alleles))
                    for sample, values in enumerate(samples)
                ]
                rows[len(rows)] = [*fields[:4], alt, *fields[5:7]]
                numbers.append(number)
                mutations.append(_mutation(fields, alt))
        except _Malformed as error:
            raise InputError(f"{name}, line {number}: {error}; correct or remove it") from None
    records = records_table(name, _FIXED[:7], rows)
    records.row_numbers[:] = numbers
    records.use([0, 1, 3, 4])
    # Genotypes alone describe individuals, which here are clones.
    is_mixed = False if rows and not keys & _MEASURES else None
    found = pd.DataFrame(measurements, columns=_Measurement._fields)
    found = found.astype(_Measurement.__annotations__)
    if rows:
        _join_split_records(found, group_ids(records.columns[:2], len(records)))
    return CallFile(
        layout="VCF",
        samples=[
            SequencedSample(sample, file, is_mixed=is_mixed, has_evidence=bool(keys or rows))
            for sample in names or [title]
        ],
        records=records,
        mutations=mutations,
        calls=_calls(found, has_frequencies=is_mixed is None, has_samples=bool(names)),
        has_genotypes="GT" in keys,
        has_frequencies=is_mixed is None,
    )


def _join_split_records(found: "pd.DataFrame", sites: Indices) -> None:
    """Count the reads of a site's other alleles, where each allele has a record of its own.

    LoFreq and `bcftools norm` write such records. They repeat the reads of the reference.
    """
    keys = [found["sample"], sites[found["record"]], found["reference"]]
    reads = (found["frequency"] * found["depth"]).round()
    total = found["reference"] + reads.groupby(keys, dropna=False).transform("sum")
    # More reads than DP would mean that the records describe the same reads, as overlaps do.
    is_split = (total > found["depth"]) & (total <= found["stated_depth"])
    found.loc[is_split, "frequency"] = reads / total
    found.loc[is_split, "depth"] = total


def _calls(found: "pd.DataFrame", *, has_frequencies: bool, has_samples: bool) -> "pd.DataFrame":
    """Decide each frequency, and whether a clone has the allele."""
    frequency, share = found["frequency"], found["share"]
    if not has_samples:  # A list of sites says at least that the sample has them.
        share = share.where(frequency.notna(), 1.0)
    # Filters blank a genotype and keep its reads. Some tools blank all, since they call none.
    is_blanked = found["has_genotype_field"] & share.isna() & bool(share.notna().any())
    is_lost = found["is_failed"] | is_blanked | (frequency.isna() & (found["depth"] == 0))
    is_carried = (share > 0).where(share.notna(), frequency > MAJORITY) & ~is_lost
    # Beside measured frequencies, the 0.5 of a genotype such as 0/1 would pass for one.
    frequency = frequency.fillna(share.where(share == 0) if has_frequencies else share)
    frequency = frequency.mask(is_lost)
    calls = found.assign(frequency=frequency, is_carried=is_carried, is_missing=frequency.isna())
    return calls[list(Call._fields)]


def _lines(name: str, text: str) -> Iterator[tuple[int, list[str]]]:
    """The header line and then the records, each with its number and split into fields."""
    start = re.search(r'^"?#CHROM"?([\t,;])', text, re.MULTILINE)
    if start is None:
        raise InputError(f"{name} lacks the line #CHROM POS ID …, with tabs, that a VCF must have")
    first = text.count("\n", 0, start.start()) + 1
    for number, line in enumerate(text[start.start() :].split("\n"), first):
        # A spreadsheet may have changed the separator, quoted fields, and padded the lines.
        line = line.rstrip(f" {start[1]}")
        try:
            is_quoted = line.startswith('"') or f'{start[1]}"' in line
            fields = (
                next(csv.reader([line], delimiter=start[1])) if is_quoted else line.split(start[1])
            )
        except csv.Error as error:
            raise InputError(f"{name}, line {number} cannot be split ({error})") from None
        if number == first:
            expected = ["#CHROM", *_FIXED[1:], "FORMAT"][: max(len(fields), 8)]
            if fields[:9] != expected or len(set(fields[9:])) < len(fields[9:]):
                raise InputError(
                    f"{name}, line {number} must be {' '.join(expected)}, and then a different "
                    "name for each sample"
                )
        if number == first or (line and not fields[0].startswith("#")):
            yield number, fields


def _samples(fields: list[str], width: int) -> list[dict[str, str]]:
    """Each sample's values by their keys. In a file without samples, those of INFO."""
    if len(fields) != width:
        raise _Malformed(f"it has {len(fields)} fields under a header of {width}")
    if not re.fullmatch("[0-9]+", fields[1]):
        raise _Malformed(f"{fields[1][:40]!r} is not a position")
    if "" in (fields[0], fields[3], *fields[4].split(",")):
        raise _Malformed("CHROM, REF or ALT is empty")
    if width <= 9:
        return [_info(fields)]
    keys = fields[8].split(":")
    samples = [text.split(":") for text in fields[9:]]
    if too_long := [values for values in samples if len(values) > len(keys)]:
        raise _Malformed(f"{':'.join(too_long[0])[:40]!r} has more values than {fields[8][:40]!r}")
    # The reads of a file's only sample may be counted under INFO alone, as bcftools does.
    shared = {
        key: text for key, text in _info(fields).items() if len(samples) == 1 and key in _READS
    }
    return [shared | dict(zip(keys, values, strict=False)) for values in samples]


def _info(fields: list[str]) -> dict[str, str]:
    return dict(entry.partition("=")[::2] for entry in fields[7].split(";"))


def _mutation(fields: list[str], alt: str) -> str:
    """Bases that end both alleles are trimmed, since they depend on the record's other alleles."""
    ref = fields[3].upper()
    if alt.startswith("<"):  # A structural variant is told from others by where it ends.
        end = _info(fields).get("END")
        return f"{fields[0]} {fields[1]} {alt}" + (f" to {end}" if end else "")
    alt, shared = alt.upper(), 0
    while shared < min(len(ref), len(alt)) - 1 and ref[-1 - shared] == alt[-1 - shared]:
        shared += 1
    return f"{fields[0]} {fields[1]} {ref[: len(ref) - shared]}>{alt[: len(alt) - shared]}"


def _measure(
    sample: int, record: int, values: dict[str, str], allele: int, alleles: int
) -> _Measurement:
    """``allele`` is one of the record's ``alleles``, which count from 1.

    Counts of reads come before a stated frequency, which some callers derive from GT.
    """
    genotype = _genotype(values.get("GT", "."), alleles)
    share = genotype.count(allele) / len(genotype) if genotype else math.nan
    depth = stated_depth = next(iter(_numbers(values, "DP")), math.nan)
    reads, reference = _reads(values, alleles), math.nan
    if reads and not math.isnan(reads[0] + reads[allele]):
        # A merged file has no count for an allele that only other samples have.
        depth, reference = sum(count for count in reads if not math.isnan(count)), reads[0]
        frequency = reads[allele] / depth if depth else math.nan
    else:
        frequency = _stated_frequency(values, allele, alleles)
    is_failed = values.get("FT", ".") not in ("PASS", ".")
    return _Measurement(
        sample, record, frequency, share, depth, reference, stated_depth, "GT" in values, is_failed
    )


@functools.lru_cache(maxsize=1000)
def _genotype(text: str, alleles: int) -> tuple[int, ...]:
    """The alleles that were called."""
    called = tuple(map(int, re.findall("[0-9]+", text))) if _GENOTYPE.fullmatch(text) else None
    if called is None or max(called, default=0) > alleles:
        raise _Malformed(f"{text[:40]!r} is not a genotype of the alleles in REF and ALT")
    return called


def _reads(values: dict[str, str], alleles: int) -> list[float]:
    """The reads of the reference and of each other allele, or none."""
    reads = _numbers(values, "AD")
    if len(reads) != alleles + 1:
        # freebayes and VarScan count the reference's reads in a field of their own.
        reference = _numbers(values, "RO") or _numbers(values, "RD")
        reads = [*reference, *(_numbers(values, "AO") or reads)] if reference else []
    if not reads and alleles == 1 and len(strands := _numbers(values, "DP4")) == 4:
        reads = [strands[0] + strands[1], strands[2] + strands[3]]
    return reads if len(reads) == alleles + 1 else []


def _stated_frequency(values: dict[str, str], allele: int, alleles: int) -> float:
    for key in _FREQUENCIES:
        if len(shares := _numbers(values, key)) == alleles:
            whole = 100 if "%" in values[key] else 1
            if shares[allele - 1] > whole:
                raise _Malformed(f"{values[key][:40]!r} in {key} is not a frequency")
            return shares[allele - 1] / whole
    return math.nan


def _numbers(values: dict[str, str], key: str) -> list[float]:
    """The field's list of numbers, with NaN for a missing one; or none if it is absent."""
    if (text := values.get(key, ".")) in (".", ""):
        return []
    numbers = [math.nan if part == "." else _number(part) for part in text.split(",")]
    if any(number is None or number < 0 for number in numbers):
        raise _Malformed(f"{text[:40]!r} in {key} is not a list of numbers of at least 0")
    return [number for number in numbers if number is not None]


@functools.lru_cache(maxsize=10_000)
def _number(text: str) -> float | None:
    number = as_number(text.removesuffix("%"), ".")
    return number if number is not None and number < 1e15 else None
