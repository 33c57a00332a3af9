"""What every format of variant calls is read into."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import attrs
import numpy as np

from lenski_sim.tables.cells import Cell
from lenski_sim.tables.encoded_column import Column
from lenski_sim.tables.layout.time_labels import TimeLabel
from lenski_sim.tables.options import Names
from lenski_sim.tables.table import Table

if TYPE_CHECKING:
    import pandas as pd

#: The layout of a table that does not have a row for each mutation and sample.
MATRIX = "a column for each sample"
#: A clone carries the mutations that more than this share of its reads show.
MAJORITY = 0.5


@attrs.frozen(kw_only=True)
class ListOptions:
    """The arguments that only lists of mutations take. :func:`read_frequencies` explains them."""

    mutation: Names = None
    frequency: Names = None
    reads: Names = None
    depth: Names = None
    scale: str | None = None
    sample: Names = None
    sample_sheet: object = None
    ancestor: object = None

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "ListOptions":
        return cls(**{name: arguments[name] for name in arguments.keys() & attrs.fields_dict(cls)})


@attrs.frozen
class SequencedSample:
    #: Empty where a table knows its samples only by their population and time.
    name: str
    file: str
    metadata: Mapping[str, Cell] = attrs.field(factory=dict)
    #: Its time, where the format gives it outside the metadata.
    time: TimeLabel | None = None
    #: True for a whole population, False for a clone, None if the file does not say.
    is_mixed: bool | None = None
    #: False for a file with neither calls nor evidence, whose caller may never have run.
    has_evidence: bool = True
    #: Whether the file names its reads, as the input for a run of breseq does.
    names_reads: bool = False
    #: By sequence, the first and last positions of the regions that had too few reads to call.
    uncovered: Mapping[str, Sequence[tuple[int, int]]] = attrs.field(factory=dict)


class Call(NamedTuple):
    """One mutation in one sample."""

    #: Indices into the file's samples and its records.
    sample: int
    record: int
    #: NaN if the mutation was not called, or could not be measured.
    frequency: float
    depth: float
    #: Whether it counts as a mutation of the sample, if that is a clone.
    is_carried: bool
    #: Whether it could not be measured.
    is_missing: bool


@attrs.frozen(kw_only=True)
class CallFile:
    #: The format or the layout, in words for the user.
    layout: str
    samples: list[SequencedSample]
    #: A row for each line that describes a mutation, with the columns that `where` can test.
    records: Table
    #: The name of each record's mutation.
    mutations: Sequence[str]
    #: A row for each :class:`Call`.
    calls: "pd.DataFrame"
    #: Whether it is a table, and not a variant caller's own format.
    is_table: bool = False
    #: The file's columns that were taken for each purpose.
    columns: Mapping[str, list[str]] = attrs.field(factory=dict)
    #: Whether a sample without a call of some mutation lacks a measurement of it. Otherwise the
    #: mutation was below the caller's threshold there.
    omits_only_missing: bool = False
    #: The samples that have a row with no mutation and a frequency of 0, to say that they had none.
    empty_samples: Sequence[int] = ()
    #: Whether names such as 1, 2, 3 identify a mutation only within its population.
    has_local_names: bool = False
    #: Whether the caller has itself decided what each sample carries.
    has_genotypes: bool = False
    #: False if it says only which samples have which mutations.
    has_frequencies: bool = True
    #: The sequence and position of each mutation, where `SequencedSample.uncovered` needs them.
    sites: Mapping[str, tuple[str, int]] = attrs.field(factory=dict)


def as_frame(calls: Sequence[Call]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(calls, columns=list(Call._fields)).astype(Call.__annotations__)


def records_table(name: str, header: Sequence[str], rows: Mapping[int, Sequence[Cell]]) -> Table:
    """The fields of a file's records, given by their line numbers, as a table."""
    columns = [Column.of(row[field] for row in rows.values()) for field in range(len(header))]
    return Table(name, list(header), columns, np.array(list(rows), np.intp), None, ".")
