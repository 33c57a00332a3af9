"""Read and check a list of mutations: the steps that clones and whole populations share."""

import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.messages import argument, plural
from lenski_sim.tables.cells import label_key
from lenski_sim.tables.encoded_column import pair_ids
from lenski_sim.tables.mutation_lists import files
from lenski_sim.tables.mutation_lists.ancestor import listed_ancestors, subtract_ancestor
from lenski_sim.tables.mutation_lists.calls import MATRIX, CallFile, ListOptions
from lenski_sim.tables.mutation_lists.sample_sheet import SampleSheet
from lenski_sim.tables.mutation_lists.sequencing_data import SequencingData
from lenski_sim.tables.options import Options
from lenski_sim.tables.sources.grid import Grid
from lenski_sim.tables.usual_names import has_word

_SAMPLE_WORDS = "sample|clone|isolate|colony|strain|library|run|accession"


def read_sequencing(
    source: files.Sources,
    options: Options,
    chosen: ListOptions,
    loaded: CallFile | Grid | None = None,
) -> SequencingData:
    """``loaded`` is the content of a single input, if the caller has had to read it already."""
    sheet = None if chosen.sample_sheet is None else SampleSheet(chosen.sample_sheet, options)
    ancestors, _ = listed_ancestors(chosen)
    expected = {*(sheet.rows if sheet else ()), *(label_key(str(one)) for one in ancestors)}
    inputs = files.list_inputs(source, [chosen.sample_sheet, *ancestors])
    call_files = [files.read_calls(one, options, chosen, expected, loaded) for one in inputs]
    data = SequencingData(files.describe(source), inputs, call_files, sheet, options)
    for ancestor in ancestors:
        subtract_ancestor(data, ancestor, chosen)
    data.choose_samples()
    _check_evidence(data)
    _warn_of_merged_samples(data)
    _drop_repeats(data)
    return data


def _check_evidence(data: SequencingData) -> None:
    is_empty = np.array([not sample.has_evidence for sample in data.as_read()])
    is_pending = is_empty & np.array([sample.names_reads for sample in data.as_read()])
    if (is_kept := is_empty & ~is_pending).any():
        data.table.warn(
            f"{data.listed(is_kept)}: no calls and no evidence, which is taken for no mutations; "
            "if the reads were never analysed, move the file away"
        )
    data.leave_out(
        is_pending,
        "reads are named, but there are no calls and no evidence, as if breseq had not run; if "
        f"there truly are no mutations, list all samples in a {argument('sample_sheet')}",
    )


def _warn_of_merged_samples(data: SequencingData) -> None:
    """A column of samples with an unusual name would otherwise merge them in silence."""
    for file in data.files:
        records, is_single = file.records, len(data.sample_table.samples) == 1
        if not file.is_table or file.layout == MATRIX:
            continue
        rows, samples = file.calls["record"].to_numpy(), file.calls["sample"].to_numpy()
        labels = []
        for column, cells in enumerate(records.columns):
            is_like_sample = has_word(records.names[column], _SAMPLE_WORDS)
            is_suspect = is_like_sample or (is_single and not file.samples[0].name)
            if is_suspect and len(rows) and not records.is_used(column):
                parts = pair_ids(samples, cells.groups.ids[rows])
                labels += [column] if len(np.unique(parts)) > len(np.unique(samples)) else []
        if labels:
            taken = "all rows" if is_single else "rows that agree in their other labels"
            data.table.warn(
                f"{taken} in {records.name} are taken as one sample; if one of "
                f"{records.listed(labels)} names the samples, give it as {argument('sample')}"
            )


def _drop_repeats(data: SequencingData) -> None:
    """Keep one call of each mutation in each sample. In a table, they must agree."""
    keys = ["sample", "mutation"]
    if not data.calls.duplicated(keys).any():
        return
    calls = data.calls.sort_values("frequency", ascending=False, kind="stable")
    is_repeat = calls.duplicated(keys)
    is_in_table = calls["sample"].isin(data.samples.index[data.are_from_tables()])
    is_conflict = is_repeat & is_in_table & ~calls.duplicated([*keys, "frequency"])
    sample, mutation = calls.loc[is_conflict if is_conflict.any() else is_repeat, keys].iloc[0]
    what = (
        f"{data.mutations[mutation]!r} is listed more than once for "
        f"{data.sample_table.describe(sample)!r} in {data.table.name}"
    )
    if is_conflict.any():
        raise InputError(
            f"{what}, with different frequencies; give the columns that tell the rows apart as "
            f"{argument('sample')}, {argument('population')} or {argument('mutation')}"
        )
    data.table.warn(f"{what}; {plural(int(is_repeat.sum()), 'such repeat')} left out")
    data.calls = calls[~is_repeat]
