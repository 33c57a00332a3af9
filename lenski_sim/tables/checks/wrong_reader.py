"""Recognise a list of mutations that was given to another reader."""

from lenski_sim.errors import InputError
from lenski_sim.tables.sources import list_readers
from lenski_sim.tables.table import Table
from lenski_sim.tables.usual_names import (
    MUTATION_NAME,
    POSITION,
)

#: A "position" up to this may be a place on a plate.
_MOST_WELLS = 384


def lists_mutations(table: Table) -> bool:
    """Whether the rows are mutations: a column names several, or gives positions in a genome."""
    positions = (table.columns[column].reading(".") for column in table.matching(POSITION))
    is_placed = any((values > _MOST_WELLS).any() for values in positions)
    return is_placed or any(table.columns[c].varies for c in table.matching(MUTATION_NAME))


def refuse_mutation_list(table: Table) -> None:
    if lists_mutations(table):
        columns = table.listed(table.matching(f"{MUTATION_NAME}|{POSITION}"))
        raise InputError(f"{table.name} is a list of mutations, by {columns}; {list_readers()}")
