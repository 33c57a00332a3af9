"""Read the frequencies of mutations in whole populations over time."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np

from lenski_sim import memory
from lenski_sim.errors import InputError
from lenski_sim.messages import argument, plural
from lenski_sim.tables.encoded_column import Mask
from lenski_sim.tables.mutation_lists.ancestor import check_shared_mutations
from lenski_sim.tables.mutation_lists.calls import ListOptions
from lenski_sim.tables.mutation_lists.files import Sources
from lenski_sim.tables.mutation_lists.reading import read_sequencing
from lenski_sim.tables.mutation_lists.sequencing_data import SequencingData
from lenski_sim.tables.options import Options, Unit, as_flag
from lenski_sim.tables.sources import Source
from lenski_sim.tables.table import listed
from lenski_sim.tables.understood import emit_warnings
from lenski_sim.validation import check_choice

if TYPE_CHECKING:
    import pandas as pd

_ROW_BYTES = 200
#: A sample with this many fixed mutations and no others looks like a clone.
_LEAST_FIXED = 3


def read_frequencies(
    source: Sources,
    *,
    dilution: float | None = None,
    time: str | None = None,
    unit: Unit | None = None,
    at: float | None = None,
    mutation: str | Sequence[str] | None = None,
    frequency: str | Sequence[str] | None = None,
    reads: str | Sequence[str] | None = None,
    depth: str | Sequence[str] | None = None,
    scale: Literal["frequency", "percent"] | None = None,
    population: str | Sequence[str] | None = None,
    treatment: str | None = None,
    sample: str | Sequence[str] | None = None,
    sample_sheet: "Source | None" = None,
    ancestor: "Sources | None" = None,
    mixed: bool | None = None,
    where: str | Sequence[str] | None = None,
    names: str | Sequence[str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> "pd.DataFrame":
    """Read allele frequencies: population, generation, day, mutation, frequency and depth.

    A frequency of 0 was measured. It is NaN where the sample was sequenced, but the mutation
    was below the variant caller's threshold. Where the sample or its reads of that site are
    missing, there is no row. ``depth`` is NaN where it is not known. A sample with
    no other row, since it showed nothing, has one with no ``mutation`` and a frequency of 0.

    :param source: a table, a GenomeDiff or VCF file, a list of those, or a folder.
    :param mutation: the columns that together name a mutation, if they have unusual names.
    :param frequency: the column of frequencies; or several, one for each sample.
    :param reads: in place of ``frequency``, the column or columns of the mutation's reads.
    :param depth: the column or columns of all reads of the site.
    :param scale: ``"percent"`` if the frequencies are percentages and their name does not say.
    :param sample: the column or columns that name each row's sample.
    :param sample_sheet: a table with a row for each sample: its name or file under ``sample``,
        and columns such as ``population``, ``generation`` and ``treatment``.
    :param ancestor: subtract the mutations of this sample or file; or with ``"shared"``, those
        that every population has from its first sample on.
    :param mixed: True takes every sample for a whole population, even if it looks like a clone.

    The other arguments are those of :func:`read_fitness`.
    """
    options, chosen = Options.among(locals()), ListOptions.among(locals())
    check_choice("scale", scale, ("frequency", "percent"))
    data = read_sequencing(source, options, chosen)
    _require_frequencies(data)
    if not as_flag("mixed", mixed):
        _leave_out_clones(data)
    _leave_out_blank_samples(data)
    _refuse_repeated_samples(data)
    check_shared_mutations(data, chosen)
    table = _tidy(data)
    table.attrs["understood"] = data.understood("frequency")
    table.attrs["understood"]["below_threshold"] = int(table["frequency"].isna().sum())
    emit_warnings(table.attrs["understood"], {})
    return table


def _require_frequencies(data: SequencingData) -> None:
    for file in data.files:
        if file.has_frequencies:
            continue
        if file.is_table:
            raise file.records.not_found(
                "column of frequencies, or of reads and depths,",
                f"name them with {argument('frequency')}, or {argument('reads')} and "
                f"{argument('depth')}; or read clones with {argument('read_mutations')}",
            )
        file.records.warn(
            f"{file.records.name} gives its samples neither reads nor frequencies, so a frequency "
            "is the allele's share of the genotype, or else 1"
        )


def _leave_out_clones(data: SequencingData) -> None:
    remedy = (
        f"read clones with {argument('read_mutations')}, or set {argument('mixed')} to true if "
        "all samples are whole populations"
    )
    data.leave_out(data.samples["is_mixed"].eq(False), f"they are clones; {remedy}")
    calls, is_unknown = data.calls, data.samples["is_mixed"].isna()
    is_partial = data.with_calls(calls["frequency"].between(0.02, 0.9, inclusive="neither"))
    own = data.as_read()
    # Reads by population and time alone, as `sequence_reads` gives them, are of populations.
    are_reads = not any(sample.name for sample in own) and calls["depth"].notna().any()
    if is_unknown.all() and not is_partial.any() and calls["is_carried"].any() and not are_reads:
        raise InputError(
            f"every frequency in {data.table.name} is near 0 or 1, as in clones; {remedy}"
        )
    fixed = calls["sample"][calls["is_carried"]].value_counts().reindex(data.samples.index)
    has_name = np.array([bool(sample.name) and sample.time is None for sample in own])
    if (suspects := is_unknown & has_name & ~is_partial & (fixed >= _LEAST_FIXED)).any():
        data.table.warn(
            f"{data.listed(suspects)} have "
            f"only fixed mutations, as clones would; leave them out with {argument('where')}, or "
            f"set {argument('mixed')} if they are whole populations"
        )


def _leave_out_blank_samples(data: SequencingData) -> None:
    """In a matrix, a column with no value is a time that was not sequenced."""
    was_measured = data.were_measured()
    is_of_table = data.are_from_tables()
    data.leave_out(is_of_table & ~was_measured, "no frequency or reads of any mutation")


def _refuse_repeated_samples(data: SequencingData) -> None:
    samples = data.samples
    keys = [key for key in ("treatment", "population", "day") if key in samples]
    if (is_repeat := samples.duplicated(keys)).any():
        first = samples[is_repeat].iloc[0]
        alike = samples.index[(samples[keys] == first[keys]).all(axis=1)]
        raise InputError(
            f"{data.sample_table.listed(alike)} in {data.table.name} are all of population "
            f"{first['population']!r} at generation {first['generation']:,g}. If they are clones, "
            f"use {argument('read_mutations')}; or else keep one with {argument('where')}, or "
            f"tell them apart with {argument('population')} or a {argument('sample_sheet')}"
        )


def _tidy(data: SequencingData) -> "pd.DataFrame":
    import pandas as pd

    samples, calls = data.samples, data.calls
    if unknown := int((calls["is_missing"] & calls["is_carried"]).sum()):
        data.table.warn(
            f"{plural(unknown, 'call')} in {data.table.name} without a frequency left out"
        )
    populations = data.population_ids()
    measured = calls.loc[~calls["is_missing"], ["sample", "mutation", "frequency", "depth"]]
    rows = pd.concat([measured, *_below_threshold(data, populations)], ignore_index=True)
    is_empty = ~samples.index.isin([*rows["sample"].unique(), *calls["sample"].unique()])
    if is_empty.any():  # That a sample showed nothing is a result too.
        empty = {"sample": samples.index[is_empty], "mutation": -1, "frequency": 0.0}
        rows = pd.concat([rows, pd.DataFrame(empty)], ignore_index=True)
    place = samples.index.get_indexer(pd.Index(rows["sample"]))
    order = np.lexsort(
        (rows["mutation"], samples["day"].to_numpy()[place], populations.to_numpy()[place])
    )
    rows, of_rows = rows.take(order), samples.take(place[order]).reset_index(drop=True)
    if absent := sorted(
        set(samples["population"]) - set(samples["population"].take(np.unique(place)))
    ):
        message = f"{listed(absent, 6)} in {data.table.name} have no mutation with a frequency"
        if not len(rows):
            raise InputError(message)
        data.table.warn(f"{message}, and so no rows")
    table = of_rows[["population", "generation", "day"]].assign(
        mutation=pd.Series([*data.mutations, None]).take(rows["mutation"].to_numpy()).array,
        frequency=rows["frequency"].to_numpy(),
        depth=rows["depth"].to_numpy(),
    )
    return table.assign(treatment=of_rows["treatment"]) if "treatment" in samples else table


def _below_threshold(data: SequencingData, populations: "pd.Series[int]") -> list["pd.DataFrame"]:
    """A row for each mutation of a population that a sample could have shown, but did not."""
    import pandas as pd

    wanted = [index for index in data.samples.index if not data.file_of[index].omits_only_missing]
    if not wanted:
        return []
    calls = data.calls
    seen = calls[calls["frequency"] > 0]
    of_population = seen["mutation"].groupby(seen["sample"].map(populations)).unique().to_dict()
    of_sample = calls.groupby("sample")["mutation"].unique().to_dict()
    size = sum(len(of_population.get(populations[index], ())) for index in wanted)
    remedy = f"read fewer samples with {argument('where')}"
    memory.require(size * _ROW_BYTES, f"a table of {size:,} frequencies", remedy)
    sites = {name: site for file in data.files for name, site in file.sites.items()}
    pieces = []
    for index in wanted:
        absent = np.setdiff1d(
            of_population.get(populations[index], []), of_sample.get(index, [])
        ).astype(np.intp)
        if uncovered := data.sample_table.samples[index].uncovered:
            absent = absent[
                ~_are_within([sites.get(name) for name in data.mutations[absent]], uncovered)
            ]
        if len(absent):
            pieces.append(pd.DataFrame({"sample": index, "mutation": absent}))
    return pieces


def _are_within(
    sites: list[tuple[str, int] | None], regions: Mapping[str, Sequence[tuple[int, int]]]
) -> Mask:
    found = np.full(len(sites), False)
    for sequence, own in regions.items():
        rows = [row for row, site in enumerate(sites) if site and site[0] == sequence]
        positions = [site[1] for site in sites if site and site[0] == sequence]
        starts, ends = np.sort(np.array(own), axis=0).T
        # A position is inside if more regions have started than have ended.
        found[rows] = np.searchsorted(starts, positions, "right") > np.searchsorted(ends, positions)
    return found
