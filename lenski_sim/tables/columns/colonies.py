"""Read columns of colony or cell counts."""

from lenski_sim.errors import InputError
from lenski_sim.model import Floats
from lenski_sim.tables.columns.scales import named_scale
from lenski_sim.tables.table import Table


def read_counts(table: Table, column: int) -> Floats:
    counts = table.numbers(column)
    table.refuse_cells(column, counts < 0, "is negative; correct or empty it")
    return counts


def read_rest(table: Table, part: int, total: int) -> Floats:
    """The counts of the total that are not those of its part."""
    if named_scale(table, [part]) in ("percent", "frequency"):
        raise InputError(
            f"{table.names[part]!r} of {table.name} is named like a share, and not a count, so it "
            f"cannot be taken from {table.names[total]!r}; give counts, under a name that says so"
        )
    rest = read_counts(table, total) - read_counts(table, part)
    table.refuse_cells(
        part, rest < 0, f"is more than the total in {table.names[total]!r}; correct it"
    )
    return rest
