"""Calls the user's environment each day, and sets each class's effective growth rate."""

import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.model import Flask, Floats
from lenski_sim.model.environment import Environment, checked_factors
from lenski_sim.strategies.cells.class_table import ClassTable
from lenski_sim.strategies.cells.gene_state import GeneState
from lenski_sim.strategies.kernel import layout as at


def apply_environment(
    environment: Environment | None,
    flask: at.Record,
    table: ClassTable,
    gene_state: GeneState,
    replicate: int,
) -> None:
    """The environment is given copies, and only of the classes that have cells."""
    day, rows = int(flask["day"]), table.table[:, : len(table)]
    living = rows[at.CELLS].nonzero()[0]
    if environment is None or not len(living):
        flask["top_effective_rate"], flask["top_factor"] = flask["top_rate"], 1.0
        return
    is_current = True

    def trace_gains(name: str) -> Floats:
        if not is_current:
            raise InputError(f"the flask of day {day} is gone; ask it within the environment")
        return np.asarray(gene_state.trace_gains(table, name)[living])

    cells, rates, markers = rows[at.CELLS][living], rows[at.RATE][living], table["marker"][living]
    shown = Flask(day, replicate, cells, rates.copy(), markers, trace_gains)
    try:
        factors, flask["top_factor"] = checked_factors(environment, shown)
    finally:
        is_current = False
    effective_rates = rows[at.EFFECTIVE_RATE]
    effective_rates.fill(0.0)
    effective_rates[living] = rates * factors
    flask["top_effective_rate"] = effective_rates[effective_rates.argmax()]
