"""Choose among the records of a list: by the variant caller's verdict, and by conditions."""

import re

import numpy as np

from lenski_sim.messages import argument, plural
from lenski_sim.tables import row_filters
from lenski_sim.tables.cells import name_key
from lenski_sim.tables.encoded_column import Column, Mask
from lenski_sim.tables.row_filters import Condition
from lenski_sim.tables.table import Table

_PASSED = ("PASS", "TRUE", "YES")


def kept_records(tables: list[Table], conditions: list[Condition]) -> Mask:
    """For the records of all files in turn, whether each passed and meets every condition."""
    is_kept = np.concatenate([_passed(records, conditions) for records in tables])
    for condition in conditions:
        is_kept &= _meeting(tables, condition)
    return is_kept


def is_filter(table: Table, column: int) -> bool:
    """Whether the column says which calls passed the caller's filters."""
    name, cells = name_key(table.names[column]), table.columns[column]
    if not re.fullmatch("filters?|pass(ed)?", name):
        return False
    # Under `filter`, true could mean either that a call passed or that it was filtered out.
    verdicts = (*_PASSED, "FAIL", "FALSE", "NO") if name.startswith("pass") else ("PASS", "FAIL")
    has_verdicts = cells.text_is(lambda text: text.upper() in verdicts).any()
    return bool(has_verdicts or table.names[column] == "FILTER")


def _passed(records: Table, conditions: list[Condition]) -> Mask:
    """The records that passed the caller's filters, unless the user has a condition on those."""
    is_kept = np.full(len(records), True)
    tested = {column for condition in conditions for column in records.called(condition.column)}
    for column in range(len(records.names)):
        if column not in tested and len(records) and is_filter(records, column):
            records.use([column])
            cells, name = records.columns[column], records.names[column]
            passes = cells.missing | cells.text_is(lambda text: text.upper() in _PASSED)
            is_kept &= passes
            if failed := int(np.count_nonzero(~passes)):
                records.warn(
                    f"{plural(failed, 'record')} of {records.name} without a pass under "
                    f"{name!r} left out; to choose for yourself, test {name!r} in "
                    f"{argument('where')}"
                )
    return is_kept


def _meeting(tables: list[Table], condition: Condition) -> Mask:
    """The files are tested together, since a value need not occur in each of them."""
    columns = [table.named(condition.column, "where") for table in tables]
    for table, column in zip(tables, columns, strict=True):
        table.use([column])
    if len(tables) == 1:
        return row_filters.rows_meeting(tables[0], condition)
    cells = Column.stacked([table.columns[c] for table, c in zip(tables, columns, strict=True)])
    numbers = np.concatenate([table.row_numbers for table in tables])
    joined = Table(
        "one of the files", [condition.column], [cells], numbers, None, tables[0].decimal_mark
    )
    return row_filters.rows_meeting(joined, condition)
