"""Find and read the columns of frequencies, reads and depths in a table of mutations."""

import collections
import functools
import math
import re
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.model import Floats
from lenski_sim.tables.cells import Cell, label_key
from lenski_sim.tables.columns import scales
from lenski_sim.tables.columns.colonies import read_counts
from lenski_sim.tables.encoded_column import Column, Mask
from lenski_sim.tables.mutation_lists.calls import ListOptions
from lenski_sim.tables.options import as_list
from lenski_sim.tables.table import Table
from lenski_sim.tables.usual_names import has_word

#: The words of a column's name that say what it measures. Of several, the first wins.
_MEASURES = {
    "frequency": "freq(uency|uencies)?|af|vaf|fraction|percent(age)?|pct|%",
    "depth": "dp|depth|cov(erage)?|total",
    "reference": "ro|ref(erence)?",
    "reads": "ac|ad|ao|alt|reads?|counts?",
}
_FILLER = "allele|mut|mutant|mutation|variant|var|new"
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|%")
_PRESENCE = dict.fromkeys(["x", "+", "yes", "true", "present", "✓"], 1.0)
_PRESENCE |= dict.fromkeys(["no", "false", "absent"], 0.0)
#: A diploid genotype, as in a VCF. It says only whether the clone has the mutation.
_GENOTYPE = re.compile(r"[0-3.][/|][0-3.]")
_ALLELE_READS = re.compile(r"[0-9]+(,[0-9]+)+")
#: ALEdb gives the frequencies of two variant callers, such as 1.00/0.96. Either may be absent.
_TWO_CALLERS = re.compile(r"(?=.*\d)([01]\.[0-9]+)?/([01]\.[0-9]+)?")
#: `gdtools COMPARE` writes this where the site has been deleted.
_DELETED = "δ"
#: Reads that were estimated, as at the junction of a rearrangement, can pass the depth slightly.
_ROUNDING = 1.01


class ValueColumns(NamedTuple):
    """The columns that measure one sample, or all samples in a table with a row for each."""

    frequency: int | None = None
    reads: int | None = None
    depth: int | None = None
    reference: int | None = None

    @property
    def columns(self) -> list[int]:
        return [column for column in self if column is not None]

    @property
    def is_complete(self) -> bool:
        has_reads = self.reads is not None and (self.depth, self.reference) != (None, None)
        return self.frequency is not None or has_reads


class Values(NamedTuple):
    frequency: Floats
    depth: Floats
    #: Marked as missing, or without reads. Other NaNs among the frequencies are blank cells.
    is_missing: Mask


@functools.lru_cache(maxsize=50_000)
def split_name(name: str) -> tuple[str | None, str]:
    """What a column measures, if its name says, and the rest: ("depth", "500") for DP:500."""
    words = [word.lower() for word in _WORD.findall(name)]
    found = (m for m, pattern in _MEASURES.items() if any(re.fullmatch(pattern, w) for w in words))
    if (measure := next(found, None)) is None:
        return None, name
    if "alt" in words and measure == "depth":
        measure = "reads"
    elif {"ref", "reference", "major"} & set(words):
        if measure == "frequency":  # It is another allele's, or may be.
            return None, ""
        measure = "reference"
    is_ours = re.compile("|".join([*_MEASURES.values(), _FILLER]), re.IGNORECASE).fullmatch
    rest = _WORD.sub(lambda word: "" if is_ours(word[0]) else word[0], name)
    return measure, re.sub(r"\(\s*\)|\[\s*\]", "", rest).strip(" _.:-")


def chosen_columns(table: Table, chosen: ListOptions) -> list[tuple[str, ValueColumns]]:
    """The columns that the user named, with the sample that each set of them is named for."""
    lists = {
        option: as_list(option, getattr(chosen, option)) for option in ValueColumns._fields[:3]
    }
    given = {
        option: [table.named(n, option) for n in names] for option, names in lists.items() if names
    }
    if len({len(columns) for columns in given.values()}) > 1:
        raise InputError(
            f"give {argument('frequency')}, {argument('reads')} and {argument('depth')} equally "
            "many columns, in the same order"
        )
    found = [
        ValueColumns(**dict(zip(given, own, strict=True)))
        for own in zip(*given.values(), strict=True)
    ]
    if not all(columns.is_complete for columns in found):
        raise InputError(
            f"give {argument('frequency')}, or both {argument('reads')} and {argument('depth')}"
        )
    if len(set(taken := [c for own in found for c in own.columns])) < len(taken):
        raise InputError(f"{table.listed(taken)} must be different columns")
    samples = [(split_name(table.names[own.columns[0]])[1], own) for own in found]
    return [(name, _with_usual_depth(table, name, own)) for name, own in samples]


def _with_usual_depth(table: Table, sample: str, own: ValueColumns) -> ValueColumns:
    named = [c for c, name in enumerate(table.names) if split_name(name) == ("depth", sample)]
    depths = [c for c in named if c not in own.columns and table.columns[c].share_of_numbers == 1]
    return own._replace(depth=depths[0]) if own.depth is None and len(depths) == 1 else own


def refuse_rival_columns(table: Table, samples: list[tuple[str, ValueColumns]]) -> None:
    """Refuse a sample whose frequency could come from either of two columns."""
    by_name = collections.defaultdict(list)
    for column, name in enumerate(table.names):
        is_filled = not table.columns[column].missing.all()
        if split_name(name)[0] and is_filled and _holds_values(table, column):
            by_name[split_name(name)].append(column)
    remedy = (
        f"name the right one with {argument('frequency')}, or with {argument('reads')} and "
        f"{argument('depth')}"
    )
    for sample, own in samples:
        for measure in ("reads", "depth") if own.frequency is None else ("frequency",):
            if len(rivals := by_name[measure, sample]) > 1:
                table.only(rivals, remedy)


def candidate_columns(
    table: Table, left_out: Collection[int], is_sample: Callable[[str], bool]
) -> list[tuple[str, ValueColumns]]:
    """Every set of columns that could measure a sample, with the name of that sample."""

    def is_candidate(column: int) -> bool:
        # A column named for a sample counts whatever it holds, so that bad cells are refused.
        measure, rest = split_name(table.names[column])
        is_named = is_sample(rest) if rest else measure == "frequency"
        return is_named or _holds_values(table, column)

    numeric = [c for c in range(len(table.names)) if c not in left_out and is_candidate(c)]
    by_sample: dict[str, dict[str, int]] = collections.defaultdict(dict)
    for column in numeric:
        measure, rest = split_name(table.names[column])
        if measure is not None:
            by_sample[rest].setdefault(measure, column)
    named = [(rest, ValueColumns(**own)) for rest, own in by_sample.items()]
    found = [(rest, columns) for rest, columns in named if columns.is_complete]
    taken = {column for _, columns in found for column in columns.columns}
    for column in numeric:
        measure, rest = split_name(name := table.names[column])
        # A lone depth or count measures no frequency, but Ref_500gen may be a sample.
        if column not in taken and name and (measure in (None, "reference") and rest):
            found.append((name, ValueColumns(column)))
    return sorted(found, key=lambda sample: sample[1].columns[0])


def _as_number(text: str) -> Cell:
    key = label_key(text)
    if _GENOTYPE.fullmatch(key):
        return 1.0 if re.search("[1-3]", key) else 0.0 if "0" in key else "NA"
    if found := _TWO_CALLERS.fullmatch(text):
        return float(found[1] or 0) or float(found[2] or 0)
    return "NA" if key == _DELETED else _PRESENCE.get(key, text.rstrip("% "))


def holds_genotypes(table: Table, column: int) -> bool:
    cells = table.columns[column]
    return bool(cells.text_is(_GENOTYPE.fullmatch).mean() > 0.5)


def _cells(table: Table, column: int) -> Column:
    cells = table.columns[column]
    is_plain = cells.texts.are_numbers[1:].sum() >= len(cells.texts) - 1
    return cells if is_plain else cells.mapped(_as_number)


def _holds_values(table: Table, column: int) -> bool:
    cells = table.columns[column]
    if (
        cells.share_of_numbers > 0.5
        or (cells.missing | cells.text_is(_ALLELE_READS.fullmatch)).all()
    ):
        return True
    cells = _cells(table, column)
    return cells.share_of_numbers > 0.9 or bool(cells.missing.all())


def look_like_frequencies(table: Table, columns: ValueColumns, scale: str | None) -> bool:
    if columns.frequency is None or scales.have_percent_signs(table, [columns.frequency]):
        return True
    cells = _cells(table, columns.frequency)
    values = np.fmin(cells.reading("."), cells.reading(","))
    return not ((values < 0) | (values > (100 if scale == "percent" else 1))).any()


def _lists_alleles(table: Table, columns: ValueColumns) -> bool:
    """Whether the reads are a VCF's field AD, such as 90,10 for the reference and the mutation."""
    if columns.reads is None or not has_word(table.names[columns.reads], "ad"):
        return False
    cells = table.columns[columns.reads]
    is_list = cells.text_is(_ALLELE_READS.fullmatch)
    # Decimal commas or thousands separators would show in the depths too.
    others = (table.columns[c] for c in (columns.depth, columns.reference) if c is not None)
    has_commas = any(other.text_is(lambda text: "," in text).any() for other in others)
    return bool(is_list.any() and (is_list | cells.missing).all() and not has_commas)


def _reads_of_both_alleles(table: Table, column: int) -> tuple[Floats, Floats]:
    cells = table.columns[column]
    problem = "counts the reads of several mutations; give each a row of its own"
    table.refuse_cells(column, cells.text_is(lambda text: text.count(",") > 1), problem)
    reference = cells.mapped(lambda text: text.partition(",")[0])
    return reference.reading("."), cells.mapped(lambda text: text.partition(",")[2]).reading(".")


def read_values(table: Table, columns: ValueColumns, scale: str | None) -> Values:
    """Frequencies as stated, or else as reads over the depth."""
    table.use(columns.columns)
    nothing = np.full(len(table), math.nan)
    if columns.reads is not None and _lists_alleles(table, columns):
        reference, reads = _reads_of_both_alleles(table, columns.reads)
        depth = reads + reference
    else:
        depth, reads, reference = (
            nothing if column is None else read_counts(table, column)
            for column in (columns.depth, columns.reads, columns.reference)
        )
        depth = reads + reference if columns.depth is None else depth
    if columns.frequency is None:
        assert columns.reads is not None
        table.refuse_cells(
            columns.reads, reads > _ROUNDING * depth, "is more reads than the depth; correct it"
        )
        frequency = np.divide(reads, depth, out=nothing.copy(), where=depth > 0)
        return Values(np.minimum(frequency, 1), depth, np.isnan(frequency))
    column, cells = columns.frequency, _cells(table, columns.frequency)
    frequency = table.numbers(column, small=True, cells=cells)
    if (
        cells is not table.columns[column]
        and table.columns[column].text_is(_TWO_CALLERS.fullmatch).any()
    ):
        table.warn(
            f"{table.name} has cells with two frequencies, as from two variant callers; the first "
            "is used, or the second where the first is 0 or absent"
        )
    is_percent = scale == "percent" or (
        scale is None and scales.named_scale(table, [column]) == "percent"
    )
    # A cell with a percent sign means the same on any scale.
    in_percent = table.columns[column].text_is(lambda text: text.endswith("%")) | is_percent
    frequency = np.where(in_percent, frequency / 100, frequency)
    remedy = "" if is_percent else f", or if it is in percent, set {argument('scale')} to percent"
    table.refuse_cells(
        column, (frequency < 0) | (frequency > 1), f"is not a frequency; correct it{remedy}"
    )
    is_missing = (cells.missing & cells.filled) | (depth == 0)
    return Values(np.where(is_missing, math.nan, frequency), depth, is_missing)
