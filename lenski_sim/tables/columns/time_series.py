"""Values of populations over time: the steps shared by fitness, mutations and marker ratios."""

import functools
import re
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.model import Floats
from lenski_sim.tables import row_filters
from lenski_sim.tables.cells import Cell, name_key
from lenski_sim.tables.checks import time_series as checks
from lenski_sim.tables.columns.populations import (
    evolved_populations,
    population_columns,
    populations,
    treatment_columns,
)
from lenski_sim.tables.columns.times import (
    TransferDilution,
    find_time_column,
    generations_and_days,
    read_times,
    time_unit,
    transfer_dilution,
)
from lenski_sim.tables.encoded_column import Groups
from lenski_sim.tables.layout import long_table
from lenski_sim.tables.layout.reshape import count_timed_names
from lenski_sim.tables.options import Names, Options, as_list
from lenski_sim.tables.sources import Source, read_grid
from lenski_sim.tables.sources.grid import Grid, HeaderScorer
from lenski_sim.tables.table import Skipped, Table, describe_rows
from lenski_sim.tables.understood import describe_reading
from lenski_sim.tables.usual_names import BOUNDS, MEAN, POPULATION, SHORT_SUMMARY, TIME, VESSEL

if TYPE_CHECKING:
    import pandas as pd


class Quantity(NamedTuple):
    """How a reader finds its columns of values."""

    #: The argument that names its columns.
    option: str
    #: Their usual names, as patterns for `name_key`.
    usual: tuple[str, ...]
    #: Finds them, given the column of times.
    find: Callable[[Table, int], list[int]]
    #: Refuses a table of another kind, given its names, before it is reshaped.
    check_kind: Callable[[Table], None] = lambda table: None


class Reading(NamedTuple):
    """A tidy table, with what was understood in its ``attrs``."""

    data: "pd.DataFrame"
    skipped: Skipped


def header_scorer(usual: Iterable[str], chosen: Iterable[str]) -> HeaderScorer:
    """Count a row's names of times and populations, those like ``usual``, and those ``chosen``."""
    keys = set(map(name_key, chosen)) - {""}
    is_usual = re.compile("|".join([*TIME, *POPULATION, *usual])).fullmatch

    def score_header(cells: list[Cell]) -> int:
        named = sum(key in keys or bool(is_usual(key)) for key in set(map(name_key, cells)))
        return named + count_timed_names(cells)

    return score_header


class TimeSeries:
    """A long table whose columns of times, values and populations are settled."""

    def __init__(
        self, source: "Source | Grid", quantity: Quantity, chosen: Names, options: Options
    ) -> None:
        self.option, self.options = quantity.option, options
        wanted = as_list(quantity.option, chosen)
        score_header = header_scorer(quantity.usual, [*options.chosen_columns, *wanted])
        grid = source if isinstance(source, Grid) else read_grid(source, score_header, options)
        check_kind = (lambda table: None) if wanted else quantity.check_kind
        self.table = table = long_table(grid, score_header, options, check_kind)
        self.time_column = find_time_column(table, options)
        self.treatments = treatment_columns(table, options.treatment)
        if self.treatments:
            table.roles["treatment"] = self.treatments[0]
        labels = [c for n in as_list("population", options.population) for c in table.called(n)]
        labels += [c for c in range(len(table.names)) if c == table.roles.get("population")]
        labels += table.first_matching(POPULATION)
        row_filters.skip_summaries(table, labels)
        self.columns = [table.named(name, self.option) for name in wanted]
        self.columns = self.columns or quantity.find(table, self.time_column)
        if self.time_column in self.columns or len(set(self.columns)) < len(self.columns):
            raise InputError(
                f"{argument('time')} and each of {argument(self.option)} must be different columns"
            )
        row_filters.select(table, row_filters.parse_conditions(options.where))
        row_filters.skip_error_rows(table, self.columns[0], labels)
        self.unit = time_unit(table, self.time_column, options.unit)

    @property
    def is_wide(self) -> bool:
        """Whether each column of values is a population. Otherwise they are repeats."""
        has_rows = self.table.had_times_across and any(
            map(self.table.matching, (*POPULATION, VESSEL))
        )
        return len(self.columns) > 1 and not (has_rows or self.options.population)

    @functools.cached_property
    def dilution(self) -> TransferDilution:
        return transfer_dilution(self.table, self.options)

    @functools.cached_property
    def times(self) -> Floats:
        """Read the values before these, since values reveal the table's decimal mark."""
        return read_times(self.table, self.time_column, self.unit)

    def tidy(
        self,
        values: Mapping[str, NDArray[Any]],
        facts: Mapping[str, Any],
        roles: Mapping[str, list[int]] | None = None,
    ) -> Reading:
        """Build the result, with one row for each value.

        Each of ``values`` has a row for each of the table's, and either one column or one for each
        of ``columns``. A row is skipped where the first of ``values`` is NaN.
        """
        import pandas as pd

        table, first = self.table, next(iter(values.values()))
        times = self.times
        dilution, origin, stated_in = self.dilution
        if self.options.time is None and self.unit == "generations":
            checks.compare_time_columns(table, self.time_column, times, dilution)
        if self.is_wide:
            checks.warn_if_transposed(table, self.time_column, self.columns, times)
        if origin == "default":
            checks.warn_of_unused_dilution(table)

        untimed = np.isnan(times)
        usable = ~untimed[:, None] & ~np.isnan(first)
        missing = {"no time": untimed, f"no {self.option}": ~untimed[:, None] & ~usable}
        skipped = table.skipped | {
            reason: tuple(table.row_numbers[np.nonzero(gap)[0]].tolist())
            for reason, gap in missing.items()
            if gap.any()
        }
        if not usable.any():
            raise InputError(f"{table.name} has no usable row: {describe_rows(skipped)}")

        def flat(array: NDArray[Any]) -> NDArray[Any]:
            if array.shape == usable.shape and usable.all():
                return array.ravel()
            return np.asarray(np.broadcast_to(array, usable.shape)[usable])

        named_by, repeats, (ids, labels) = self._populations([self.time_column, *self.columns])
        result = {
            "population": pd.Series(labels).take(flat(ids)).array,
            **generations_and_days(flat(times[:, None]), self.unit, dilution),
            **{name: flat(array) for name, array in values.items()},
        }
        for column in self.treatments:
            result["treatment"] = flat(table.columns[column].groups.per_row()[:, None])
        data = pd.DataFrame(result, copy=False)
        if self.is_wide:
            table.layout.append("a column for each population")
        taken = {"time": [self.time_column] if self.options.at is None else []}
        taken |= {self.option: self.columns, "population": named_by, "treatment": self.treatments}
        taken |= {"repeats": repeats, "dilution": [] if stated_in is None else [stated_in]}
        taken |= roles or {}
        table.use(column for columns in taken.values() for column in columns)
        if table.had_times_across and table.used & table.header_times.keys():
            checks.warn_of_unused_times(table)
        data.attrs["understood"] = describe_reading(
            table,
            taken,
            **({} if self.options.at is None else {"at": self.options.at}),
            unit=self.unit,
            **facts,
            dilution=float(dilution),
            dilution_from=origin,
            populations=len(evolved_populations(data)),
        )
        return Reading(data, skipped)

    def _populations(self, taken: list[int]) -> tuple[list[int], list[int], Groups]:
        """The columns that name them, those that number repeats, and each value's population."""
        table, is_given = self.table, bool(self.options.population)
        if self.is_wide:
            named_by = [c for c in [table.roles.get("population")] if c is not None]
        else:
            named_by = population_columns(table, self.options.population)
        repeats: list[int] = []
        if not is_given:
            others = [column for column in range(len(table.names)) if column not in taken]
            # Treatments that the user has named may each have a population of one name.
            within = self.treatments if named_by and self.options.treatment else []
            within = [column for column in within if column not in named_by]
            named_by, repeats = checks.check_populations(
                table, [*named_by, *within], others, self.times, self.is_wide
            )
            named_by = [column for column in named_by if column not in within]
        ids, labels = populations(table, named_by)
        if not self.is_wide:
            return named_by, repeats, Groups(ids[:, None], labels)
        own, heads = table.names_as_populations([table.names[column] for column in self.columns])
        labels = [f"{label} / {head}" for label in labels for head in heads] if named_by else heads
        return named_by, repeats, Groups(ids[:, None] * len(heads) + own, labels)


def wide_columns(table: Table, times: int) -> list[int]:
    """The columns of numbers that could each be a population, if no column names populations."""
    if table.matching("|".join(POPULATION)):
        return []
    others = table.matching("|".join([*TIME, MEAN, SHORT_SUMMARY, BOUNDS, r"n|(unnamed\d+)?"]))
    others += table.matching(".*dilution.*")
    left_out = {
        times,
        *others,
        *(table.roles.get(role) for role in ("population", "block", "treatment")),
    }
    return [
        position
        for position, column in enumerate(table.columns)
        if position not in left_out and column.share_of_numbers > 0
    ]
