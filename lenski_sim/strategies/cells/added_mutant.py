"""A mutation that a script gives to some of today's founders."""

import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.model import Floats, Model
from lenski_sim.model.fields import check_mutation_rate
from lenski_sim.strategies.cells.class_table import ClassTable
from lenski_sim.strategies.kernel import day
from lenski_sim.strategies.kernel import layout as at


def append_mutant(
    model: Model,
    flasks: at.Records,
    table: ClassTable,
    effect: float,
    cells: int,
    mutator: float | None,
) -> Floats:
    """Append a mutant of the commonest genotype, and return the cells of every class."""
    dividing = table["cells"] * (table["rate"] > 0)
    if cells > dividing.max(initial=0):
        raise InputError(
            f"cells is {cells:,}, but the commonest genotype has {dividing.max(initial=0):,.0f}"
        )
    parent = int(dividing.argmax())
    if table["rate"][parent] + effect < 0:
        raise InputError(f"effect {effect:g} would make the growth rate negative")
    check_mutation_rate(model, mutator or 1)
    if len(table) == len(table.lineages):
        table.enlarge()
    category = (
        (at.BENEFICIAL if effect > 0 else at.DELETERIOUS if effect < 0 else at.NEUTRAL)
        if mutator is None
        else at.MUTATOR_ALLELE
    )
    rate, mutator = table["rate"][parent] + effect, mutator or table["mutator"][parent]
    day.add_mutant_class(flasks, table.table, table.lineages, parent, category, rate, mutator)
    founders = np.append(table["cells"], cells)
    founders[parent] -= cells
    return np.asarray(founders)
