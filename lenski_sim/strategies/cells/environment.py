"""Calls the user's environment, and writes its answer where the kernel reads it."""

import numpy as np
from numpy.typing import NDArray

from lenski_sim.errors import InputError
from lenski_sim.model import Flask, Floats, Model
from lenski_sim.model.environment import USUAL_CONDITIONS, Answer, ask
from lenski_sim.strategies.cells.class_table import ClassTable
from lenski_sim.strategies.cells.gene_state import GeneState
from lenski_sim.strategies.kernel import layout as at


class DailyEnvironment:
    def __init__(
        self, model: Model, flask: at.Record, table: ClassTable, genes: GeneState, replicate: int
    ) -> None:
        self._model, self._flask, self._table = model, flask, table
        self._genes, self._replicate = genes, replicate

    def apply(self) -> None:
        """Set the conditions of today's founders. Only classes that have cells are shown."""
        flask, count = self._flask, len(self._table)
        rows = self._table.table[:, :count]
        living = rows[at.CELLS].nonzero()[0]
        if self._model.environment is None or not len(living):
            flask["top_effective_rate"], flask["top_factor"] = flask["top_rate"], 1.0
            flask["has_conditions"] = False
            return
        rates = rows[at.RATE][living]
        fields, top_factor = self._ask(living, count, rows[at.CELLS][living], rates.copy())
        effective_rates = rows[at.EFFECTIVE_RATE]
        effective_rates.fill(0.0)
        effective_rates[living] = rates * fields[0]
        flask["top_effective_rate"] = effective_rates[effective_rates.argmax()]
        flask["top_factor"], flask["has_conditions"] = top_factor, len(fields) > 1
        if len(fields) > 1:
            for row, values in zip(self._table.conditions_rows(), fields, strict=False):
                row[living if type(values) is np.ndarray else slice(count)] = values

    def apply_to_new_hits(self, first: float) -> float:
        """The kernel calls this for the mutants from that column on, which have just been born."""
        table, count = self._table.table, int(self._flask["end"])
        rows, living = (
            self._table.conditions_rows(),
            table[at.CELLS, : len(self._table)].nonzero()[0],
        )
        hits = rows[at.IS_NEW_HIT][int(first) : count].nonzero()[0] + int(first)
        columns = np.concatenate([living, hits])
        cells = table[at.CELLS][columns]
        cells[len(living) :] = 0
        fields = self._ask(columns, count, cells, table[at.RATE][columns])[0]
        for row, values in enumerate((*fields, *USUAL_CONDITIONS[len(fields) :])):
            if row != at.START:  # A newborn is awake, and starts when it is born.
                rows[row][hits] = values[len(living) :] if type(values) is np.ndarray else values
        return 0.0

    def _ask(self, columns: NDArray[np.intp], count: int, cells: Floats, rates: Floats) -> Answer:
        day, is_current, model = int(self._flask["day"]), True, self._model

        def trace_gains(name: str) -> Floats:
            if not is_current:
                raise InputError(f"the flask of day {day} is gone; ask it within the environment")
            return np.asarray(self._genes.trace_gains(self._table, name, count)[columns])

        markers = self._table.column("marker")[columns]
        shown = Flask(day, self._replicate, cells, rates, markers, trace_gains, model.doubling_time)
        try:
            return ask(model.environment, shown)  # type: ignore[arg-type]
        finally:
            is_current = False
