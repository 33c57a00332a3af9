"""Subtract the ancestor's own differences from the reference genome."""

from pathlib import Path
from typing import Any

import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.messages import argument, plural
from lenski_sim.tables.mutation_lists import files
from lenski_sim.tables.mutation_lists.calls import ListOptions
from lenski_sim.tables.mutation_lists.sequencing_data import SequencingData
from lenski_sim.tables.table import listed

#: The value of `ancestor` that stands for the mutations which all populations start with.
SHARED = "shared"


def listed_ancestors(chosen: ListOptions) -> tuple[list[Any], bool]:
    """The ancestors that the user gave as samples or files, and whether "shared" was among them."""
    given = chosen.ancestor
    ancestors = [] if given is None else list(given) if isinstance(given, list | tuple) else [given]
    named = [one for one in ancestors if not (isinstance(one, str) and one == SHARED)]
    return named, len(named) < len(ancestors)


def subtract_ancestor(data: SequencingData, ancestor: Any, chosen: ListOptions) -> None:
    """Remove its mutations from every sample, and the ancestor itself from the samples."""
    import pandas as pd

    if isinstance(ancestor, pd.DataFrame) or files.names_a_file(ancestor):
        own = _subtract_file(data, files.list_inputs(ancestor)[0], chosen)
    elif own := data.sample_table.called(str(ancestor)):
        calls = data.calls
        data.subtract(calls["mutation"][calls["is_carried"] & calls["sample"].isin(own)])
    else:
        raise InputError(
            f"{argument('ancestor')} must be a file, {SHARED!r}, or a sample among "
            f"{data.sample_table.listed(data.table.row_numbers)}, not {str(ancestor)!r}"
        )
    data.table.keep(~np.isin(data.table.row_numbers, own))
    if not len(data.table):
        raise InputError(f"{data.table.name} has no samples but the {argument('ancestor')}")


def _subtract_file(data: SequencingData, ancestor: files.Input, chosen: ListOptions) -> list[int]:
    """Returns the samples that came from that very file."""
    file = files.read_calls(ancestor, data.options, chosen, ())
    names = {file.mutations[record] for record in file.calls["record"][file.calls["is_carried"]]}
    found = [code for code, name in enumerate(data.mutations) if name in names]
    if names and not found:
        data.table.warn(
            f"no sample has any of the {plural(len(names), 'mutation')} of the "
            f"{argument('ancestor')}; give it in the same format as the samples"
        )
    data.subtract(found)
    path = ancestor.source.resolve() if isinstance(ancestor.source, Path) else None
    is_same = [isinstance(one.source, Path) and one.source.resolve() == path for one in data.inputs]
    sizes = [len(file.samples) for file in data.files]
    return [int(index) for index in np.flatnonzero(np.repeat(is_same, sizes))]


def check_shared_mutations(data: SequencingData, chosen: ListOptions) -> None:
    """Warn of, or subtract, the mutations that every population has in its first sample."""
    days, calls, populations = data.samples["day"], data.calls, data.population_ids()
    first_samples = days.index[days == days.groupby(populations).transform("min")]
    carried = calls[
        calls["is_carried"] & calls["frequency"].notna() & calls["sample"].isin(first_samples)
    ]
    counts = carried["sample"].map(populations).groupby(carried["mutation"]).nunique()
    shared = counts.index[counts == populations.nunique()]
    can_tell = populations.nunique() > 1 and not any(file.has_local_names for file in data.files)
    if listed_ancestors(chosen)[1]:
        if not can_tell:
            raise InputError(
                f"{argument('ancestor')} can be {SHARED!r} only for several populations whose "
                "mutations are named by their positions or changes; give the ancestor's sample or "
                "file"
            )
        data.subtract(shared)
    elif can_tell and len(shared):
        data.table.warn(
            f"all {populations.nunique()} populations of {data.table.name} share "
            f"{plural(len(shared), 'mutation')} from their first sample on "
            f"({listed(data.mutations[shared], 3)}); if the ancestor had those already, set "
            f"{argument('ancestor')} to its sample or file, or to {SHARED!r}"
        )
