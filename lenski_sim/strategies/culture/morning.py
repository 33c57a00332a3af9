"""Each morning, the environment sets the speeds at which the classes grow."""

import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.model import Flask, Floats
from lenski_sim.model.environment import Environment, checked_factors
from lenski_sim.strategies.culture.classes import Classes
from lenski_sim.strategies.culture.heritage import Heritage
from lenski_sim.strategies.kernel import layout as at


def set_speeds(
    environment: Environment | None,
    flask: at.Record,
    table: Classes,
    heritage: Heritage,
    replicate: int,
) -> None:
    """It sees copies, and not the classes that only their descendants keep in the table."""
    day, rows = int(flask["day"]), table.table[:, : len(table)]
    living = rows[at.CELLS].nonzero()[0]
    if environment is None or not len(living):
        flask["top_speed"], flask["top_factor"] = flask["top_rate"], 1.0
        return
    is_morning = True

    def trace(name: str) -> Floats:
        if not is_morning:
            raise InputError(f"the flask of day {day} is gone; ask it within the environment")
        return np.asarray(heritage.trace(table, name)[living])

    cells, rates, markers = rows[at.CELLS][living], rows[at.RATE][living], table["marker"][living]
    shown = Flask(day, replicate, cells, rates.copy(), markers, trace)
    try:
        factors, flask["top_factor"] = checked_factors(environment, shown)
    finally:
        is_morning = False
    speeds = rows[at.SPEED]
    speeds.fill(0.0)
    speeds[living] = rates * factors
    flask["top_speed"] = speeds[speeds.argmax()]
