"""Read columns of colony or cell counts."""

from lenski_sim.model import Floats
from lenski_sim.tables.table import Table


def read_counts(table: Table, column: int) -> Floats:
    counts = table.numbers(column)
    table.refuse_cells(column, counts < 0, "is negative; correct or empty it")
    return counts


def read_rest(table: Table, part: int, total: int) -> Floats:
    """The counts of the total that are not those of its part."""
    rest = read_counts(table, total) - read_counts(table, part)
    table.refuse_cells(
        part, rest < 0, f"is more than the total in {table.names[total]!r}; correct it"
    )
    return rest
