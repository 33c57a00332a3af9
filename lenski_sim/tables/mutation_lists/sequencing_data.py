"""Join the files of one experiment into one table of samples and one of calls."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.tables import row_filters
from lenski_sim.tables.cells import name_key
from lenski_sim.tables.columns.populations import evolved_populations
from lenski_sim.tables.encoded_column import Mask
from lenski_sim.tables.mutation_lists.calls import CallFile, SequencedSample
from lenski_sim.tables.mutation_lists.files import Input
from lenski_sim.tables.mutation_lists.record_filters import kept_records
from lenski_sim.tables.mutation_lists.sample_sheet import SampleSheet
from lenski_sim.tables.mutation_lists.samples import DERIVED, SampleTable
from lenski_sim.tables.options import Options
from lenski_sim.tables.row_filters import Condition
from lenski_sim.tables.table import Table, describe_rows, listed
from lenski_sim.tables.understood import account_for_columns

if TYPE_CHECKING:
    import pandas as pd

#: A clone's frequencies lie outside these bounds, unless it has too few reads to tell.
_INTERMEDIATE, _LEAST_DEPTH = (0.1, 0.8), 10


class SequencingData:
    """The samples of all files, and their calls."""

    #: A row for each sample, once :meth:`choose_samples` has run.
    samples: "pd.DataFrame"
    #: A row for each call. Its `sample` is in that index, and its `mutation` in ``mutations``.
    calls: "pd.DataFrame"

    def __init__(
        self,
        name: str,
        inputs: list[Input],
        files: list[CallFile],
        sheet: SampleSheet | None,
        options: Options,
    ) -> None:
        self.inputs, self.files, self.sheet, self.options = inputs, files, sheet, options
        #: The number of mutations that were subtracted as the ancestor's.
        self.subtracted = 0
        self._list_samples(name)
        self.table = self.sample_table.table
        conditions = row_filters.parse_conditions(options.where)
        of_calls = [condition for condition in conditions if self._tests_calls(condition)]
        self._sample_conditions = [c for c in conditions if c not in of_calls]
        self._join_calls(of_calls)

    def choose_samples(self) -> None:
        self._leave_out_unlisted()
        self.samples = self.sample_table.resolve(self._sample_conditions)
        self.calls = self.calls[self.calls["sample"].isin(self.samples.index)]

    def as_read(self) -> list[SequencedSample]:
        """Each of ``samples`` as its file describes it."""
        return [self.sample_table.samples[index] for index in self.samples.index]

    def are_from_tables(self) -> Mask:
        return np.array([self.file_of[index].is_table for index in self.samples.index])

    def population_ids(self) -> "pd.Series[int]":
        """For each sample, a number for its population. Treatments may reuse a name."""
        keys = [key for key in ("treatment", "population") if key in self.samples]
        return self.samples.groupby(keys, sort=False).ngroup()

    def listed(self, samples: "Mask | pd.Series[bool]") -> str:
        """These samples and their source, for a message."""
        names = self.sample_table.listed(self.samples.index[np.asarray(samples)])
        return f"{names} in {self.table.name}"

    def leave_out(self, samples: "Mask | pd.Series[bool]", reason: str) -> None:
        self.sample_table.leave_out(np.asarray(samples), reason)
        self.samples = self.samples[~np.asarray(samples)]
        self.calls = self.calls[self.calls["sample"].isin(self.samples.index)]

    def with_calls(self, calls: "pd.Series[bool]") -> "pd.Series[bool]":
        """For each sample, whether it has any of these calls."""
        return self.samples.index.to_series().isin(self.calls["sample"][calls].unique())

    def were_measured(self) -> Mask:
        """For each sample, whether its file gives any frequency for it, before any filter."""
        return np.asarray(self.samples.index.isin(self._measured))

    def are_polymorphic(self) -> "pd.Series[bool]":
        """For each sample, whether it has a frequency that a haploid clone could not have."""
        is_between = self.calls["frequency"].between(*_INTERMEDIATE, inclusive="neither")
        return self.with_calls(is_between & ~(self.calls["depth"] < _LEAST_DEPTH))

    def understood(self, scale: str) -> dict[str, Any]:
        table, roles, dilution = self.table, self.sample_table.roles, self.sample_table.dilution
        table.use(column for columns in roles.values() for column in columns)
        columns = {
            role: [table.names[c] for c in own if table.origins[c]] for role, own in roles.items()
        }
        for file in self.files:
            for role, names in file.columns.items():
                columns[role] = list(dict.fromkeys([*columns.get(role, []), *names]))
        tables = [
            *(file.records for file in self.files),
            *([self.sheet.table] if self.sheet else []),
        ]
        account = account_for_columns([*tables, table])
        used = set(map(name_key, account["used"]))
        account["ignored"] = [name for name in account["ignored"] if name_key(name) not in used]
        skipped = [f"skipped {describe_rows(t.skipped)} of {t.name}" for t in tables if t.skipped]
        layouts = [layout for file in self.files for layout in (file.layout, *file.records.layout)]
        return {
            "layout": ", ".join(dict.fromkeys([*layouts, *table.layout])),
            "columns": {role: names for role, names in columns.items() if names},
            **account,
            **({} if self.options.at is None else {"at": self.options.at}),
            "unit": self.sample_table.unit,
            "scale": scale,
            "reference": None,
            "dilution": float(dilution.factor),
            "dilution_from": dilution.origin,
            "populations": len(evolved_populations(self.samples)),
            "samples": len(self.samples),
            "subtracted": self.subtracted,
            "warnings": [*(w for own in [*tables, table] for w in own.warnings), *skipped],
        }

    def _list_samples(self, name: str) -> None:
        samples = [sample for file in self.files for sample in file.samples]
        titles = [
            one.title
            for one, file in zip(self.inputs, self.files, strict=True)
            for _ in file.samples
        ]
        #: Each sample's file, and its row in the sample sheet.
        self.file_of = [file for file in self.files for _ in file.samples]
        self._sheet_rows: list[int | None] = []
        if sheet := self.sheet:
            self._sheet_rows = [sheet.row_of(s, t) for s, t in zip(samples, titles, strict=True)]
            samples = [
                s if row is None else sheet.applied(s, row)
                for s, row in zip(samples, self._sheet_rows, strict=True)
            ]
        tables = [file.records for file in self.files if file.is_table]
        plain = Table(name, [], [], np.arange(0), None, self.options.decimal)
        written_as = next(iter([self.sheet.table] if self.sheet else tables), plain)
        self.sample_table = SampleTable(name, samples, titles, self.options, written_as)

    def _leave_out_unlisted(self) -> None:
        if (sheet := self.sheet) is None:
            return
        is_unlisted = np.array([self._sheet_rows[i] is None for i in self.table.row_numbers])
        self.sample_table.leave_out(is_unlisted, f"not in the {argument('sample_sheet')}; add them")
        if absent := sorted(set(sheet.rows.values()) - set(self._sheet_rows)):
            names = (sheet.table.columns[sheet.key][row] for row in absent)
            self.table.warn(
                f"{self.table.name} lacks {listed(names, 6)} of the {argument('sample_sheet')}"
            )

    def _tests_calls(self, condition: Condition) -> bool:
        """Whether the condition chooses among mutations, and not among samples."""
        if self.table.called(condition.column) or name_key(condition.column) in DERIVED:
            return False
        for file in self.files:
            if not file.records.called(condition.column):
                names = dict.fromkeys([*file.records.names, *self.table.names, *DERIVED])
                raise InputError(
                    f"{file.records.name} has no column {condition.column!r} among "
                    f"{listed(names, 30)}; give one of them in {argument('where')}"
                )
        return True

    def _join_calls(self, conditions: list[Condition]) -> None:
        import pandas as pd

        is_kept = kept_records([file.records for file in self.files], conditions)
        names = np.array([name for file in self.files for name in file.mutations], object)
        codes, self.mutations = pd.factorize(names)
        pieces, samples, records = [], 0, 0
        self._measured: list[int] = []
        for file in self.files:
            record = file.calls["record"].to_numpy() + records
            piece = file.calls.assign(sample=file.calls["sample"] + samples, mutation=codes[record])
            self._measured += piece["sample"][~piece["is_missing"]].unique().tolist()
            self._measured += [samples + sample for sample in file.empty_samples]
            pieces.append(piece[is_kept[record]])
            samples, records = samples + len(file.samples), records + len(file.records)
        self.calls = pd.concat(pieces, ignore_index=True)

    def subtract(self, mutations: Any) -> None:
        is_ancestral = self.calls["mutation"].isin(mutations)
        self.subtracted += self.calls["mutation"][is_ancestral].nunique()
        self.calls = self.calls[~is_ancestral]
