"""Work out each sample's population, time and treatment, from its metadata or else its name."""

import collections
import math
import re
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.model import Floats
from lenski_sim.tables import row_filters
from lenski_sim.tables.cells import as_text, label_key, name_key
from lenski_sim.tables.checks import time_series as checks
from lenski_sim.tables.columns import times
from lenski_sim.tables.columns.populations import population_columns, populations, treatment_columns
from lenski_sim.tables.encoded_column import Column, Indices, Mask
from lenski_sim.tables.layout.time_labels import TimeLabel
from lenski_sim.tables.mutation_lists import sample_names
from lenski_sim.tables.mutation_lists.calls import SequencedSample
from lenski_sim.tables.mutation_lists.sample_times import SampleTimes, sample_times
from lenski_sim.tables.options import Options
from lenski_sim.tables.row_filters import Condition
from lenski_sim.tables.table import Table, listed
from lenski_sim.tables.usual_names import CLONE

if TYPE_CHECKING:
    import pandas as pd

#: Columns that `where` can test in any list of mutations, even if the files lack them.
DERIVED = ("sample", "file", "population", "generation", "day")


class SampleTable:
    """A table with a row for each sample, and a column for each kind of metadata.

    A row's number is its sample's index in ``samples``. ``titles`` has each one's file's title.
    Numbers are taken to be written as in ``records``.
    """

    def __init__(
        self,
        name: str,
        samples: list[SequencedSample],
        titles: list[str],
        options: Options,
        records: Table,
    ) -> None:
        self.samples, self.titles, self.options = samples, titles, options
        spelling = {name_key(key): key for sample in samples[::-1] for key in sample.metadata}
        rows = [{name_key(key): cell for key, cell in s.metadata.items()} for s in samples]
        keys = list(dict.fromkeys(key for row in rows for key in row))
        columns = [Column.of(row.get(key, "") for row in rows) for key in keys]
        names, numbers = [spelling[key] for key in keys], np.arange(len(samples))
        self.table = table = Table(
            name, names, columns, numbers, records.separator, records.decimal_mark
        )
        table.row_names = {i: f"sample {self.describe(i)!r}" for i in range(len(samples))}
        self._add_if_absent("sample", [sample.name for sample in samples])
        self._add_if_absent("file", [sample.file for sample in samples])
        #: The columns taken for each purpose.
        self.roles: dict[str, list[int]] = {}

    def describe(self, index: int) -> str:
        """A sample as messages name it: by its file if that holds no other."""
        sample = self.samples[index]
        neighbours = self.samples[max(index - 1, 0) : index + 2]
        if sum(other.file == sample.file for other in neighbours) == 1 and self.titles[index]:
            return sample.file
        keys = [
            c
            for n, c in sample.metadata.items()
            if re.fullmatch(sample_names.SAMPLE_COLUMNS, name_key(n))
        ]
        return (
            " ".join(dict.fromkeys(filter(None, [*map(as_text, keys), sample.name]))) or sample.file
        )

    def listed(self, indices: "Indices | pd.Index") -> str:
        return listed(map(self.describe, indices.tolist()), 6)

    def called(self, name: str) -> list[int]:
        """The samples that have this name, as their own, their file's or their strain's."""
        is_label = re.compile("|".join([*sample_names.POPULATION_COLUMNS, CLONE[0]])).fullmatch
        found = []
        for index, (sample, title) in enumerate(zip(self.samples, self.titles, strict=True)):
            labels = [cell for key, cell in sample.metadata.items() if is_label(name_key(key))]
            if label_key(name) in map(label_key, [sample.name, sample.file, title, *labels]):
                found.append(index)
        return found

    def leave_out(self, rows: Mask, reason: str) -> None:
        """Drop these rows with a warning, or refuse if no others are left."""
        if rows.any():
            message = f"{self.listed(self.table.row_numbers[rows])} in {self.table.name}: {reason}"
            if rows.all():
                raise InputError(message)
            self.table.warn(f"left out {message}")
            self.table.keep(~rows)

    def resolve(self, conditions: list[Condition]) -> "pd.DataFrame":
        """The samples that meet the conditions and have a time, indexed as in ``samples``."""
        import pandas as pd

        table, options = self.table, self.options
        found = sample_times(table, self._own(), options)
        self.unit, self.roles["time"] = found.unit, found.columns
        self.dilution = times.transfer_dilution(table, options)
        in_both_units = times.generations_and_days(found.values, self.unit, self.dilution.factor)
        named_by = self._population_columns(found)
        derived = {
            name: table.add(name, Column.of_numbers(own)) for name, own in in_both_units.items()
        }
        self._add_if_absent("population", _population_names(table, named_by))
        row_filters.select(table, conditions)
        if self.dilution.origin == "default":
            checks.warn_of_unused_dilution(table)
        self.leave_out(
            np.isnan(table.columns[derived["day"]].typed),
            "they lack a time; put it in their names, as in A_500gen, in a line like #=TIME 500 "
            f"of a GenomeDiff file, in a column that you give as {argument('time')}, or in a "
            f"{argument('sample_sheet')}. If it is a bare number in their names, set "
            f"{argument('time')} to sample; {times.one_time_remedy()}",
        )
        resolved = {name: table.columns[column].typed for name, column in derived.items()}
        if not options.population:
            named_by = self._check_populations(named_by, resolved["day"])
        self.roles |= {
            "population": named_by,
            "treatment": treatment_columns(table, options.treatment),
        }
        self.roles["dilution"] = [c for c in [self.dilution.column] if c is not None]
        result = {"population": populations(table, named_by).per_row(), **resolved}
        result |= {"clone": self._clone_names(), "is_mixed": self._kinds()}
        for column in self.roles["treatment"]:
            result["treatment"] = table.columns[column].groups.per_row()
        return pd.DataFrame(result, index=table.row_numbers)

    def _add_if_absent(self, name: str, cells: list[str]) -> None:
        if not self.table.matching(name):
            self.table.add(name, Column.of(cells))

    def _own(self) -> list[tuple[SequencedSample, str]]:
        return [(self.samples[i], self.titles[i]) for i in self.table.row_numbers.tolist()]

    def _population_columns(self, found: SampleTimes) -> list[int]:
        """Those that the user chose; or a usual one, with its gaps filled from names."""
        table, labels = self.table, found.labels
        if self.options.population:
            return population_columns(table, self.options.population)
        column = table.find(
            *sample_names.POPULATION_COLUMNS, remedy=f"choose one with {argument('population')}"
        )
        times_in_file = collections.defaultdict(set)
        for (sample, _), time in zip(self._own(), found.values.tolist(), strict=True):
            times_in_file[sample.file].add(None if math.isnan(time) else time)
        names = []
        for row, ((sample, title), label) in enumerate(zip(self._own(), labels, strict=True)):
            stated = "" if column is None else as_text(table.columns[column][row])
            if label and sample_names.time_in_name(stated) == label and "time" in table.roles:
                stated = ""  # A strain called A_500gen is of the population A.
            of_file = title if len(times_in_file[sample.file]) > 1 else ""
            names.append(stated or (label.population if label else "") or of_file)
        self._correct_by_names(names, labels)
        is_split = [
            label and label.before and label.after and not label.has_unit_word for label in labels
        ]
        if column is None and all(is_split) and 1 < len(set(names)) == len(names):
            table.warn(
                f"what stands before the time in the names of {table.name}, such as "
                f"{listed(names, 3)}, is taken as the population, though none recurs; if that is "
                f"wrong, give the populations in a {argument('sample_sheet')}"
            )
        if column is None:
            return [table.add("population", Column.of(names))] if any(names) else []
        table.columns[column] = Column.of(names)
        return [column]

    def _correct_by_names(self, populations: list[str], labels: list[TimeLabel | None]) -> None:
        """Mend metadata that was copied from another sample, as the sample's own name shows.

        That is only clear if other samples use both populations, in their metadata and names alike.
        """
        named = [label.population if label else "" for label in labels]
        agreed = {
            label_key(a)
            for a, b in zip(populations, named, strict=True)
            if a and label_key(a) == label_key(b)
        }
        for row, (stated, in_name) in enumerate(zip(populations, named, strict=True)):
            if len(agreed & {label_key(stated), label_key(in_name)}) == 2:
                populations[row] = in_name
                self.table.warn(
                    f"{self.listed(self.table.row_numbers[[row]])} in {self.table.name} is said to "
                    f"be of population {stated!r}, but is taken to be of {in_name!r}, as its name "
                    f"says; to trust the metadata, give its column as {argument('population')}"
                )

    def _check_populations(self, named_by: list[int], days: Floats) -> list[int]:
        table = self.table
        left_out = {
            *table.matching("|".join(sample_names.NAME_COLUMNS[:2])),
            *self.roles["time"],
        }
        others = [
            c
            for c in table.matching(sample_names.SAMPLE_COLUMNS)
            if table.origins[c] and c not in left_out
        ]
        named_by, self.roles["repeats"] = checks.check_populations(
            table, named_by, others, days, False
        )
        if not named_by and len(table) > 1:
            labels = [
                c for c in [*others, *table.matching("sample|file")] if table.columns[c].varies
            ]
            table.warn(
                f"nothing in {table.name} names the populations, as a column or a line like "
                "#=POPULATION A would, so all samples are taken as one population; if they are of "
                f"several, give {argument('population')} one of {table.listed(labels)}"
            )
        return named_by

    def _clone_names(self) -> NDArray[np.object_]:
        table = self.table
        columns = [column for pattern in CLONE for column in table.matching(pattern)]
        self.roles["clone"] = [c for c in columns if table.columns[c].filled.any()][:1] or columns[
            :1
        ]
        return table.columns[self.roles["clone"][0]].groups.per_row()

    def _kinds(self) -> NDArray[np.object_]:
        """For each sample True if it is a whole population, False if a clone, or else None."""
        table, kinds = self.table, []
        columns = table.first_matching(["sampletype", CLONE[0]])
        table.use(columns)
        for row, (sample, _) in enumerate(self._own()):
            cells = [table.columns[c][row] for c in columns if not table.columns[c].missing[row]]
            said = [
                *(sample_names.is_mixed_by_label(as_text(cell)) for cell in cells),
                sample.is_mixed,
            ]
            said.append(sample_names.is_mixed_by_name(sample.name))
            kinds.append(next((kind for kind in said if kind is not None), None))
        return np.array(kinds, object)


def _population_names(table: Table, columns: list[int]) -> list[str]:
    """Each row's population, for `where`. Warnings wait until the rows have been chosen."""
    labels = [table.columns[column].groups.per_row() for column in columns]
    return [" / ".join(own[row] for own in labels) for row in range(len(table))]
