"""Events as a table."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import attrs

from lenski_sim.engine.events import DEFAULT_EVENTS, EVENT_TYPES, Event, EventTypes
from lenski_sim.facade import NoNewAttributes
from lenski_sim.simulation import Simulation

if TYPE_CHECKING:
    import pandas as pd

# Whole numbers must survive the gaps that other kinds of event leave in their columns.
_DTYPES: dict[Any, str] = {int: "Int64", float: "float64"}
_FIELDS = [field for kind in EVENT_TYPES.values() for field in attrs.fields(kind)]
_COLUMNS = {
    "event": None,
    # The sources, which are mostly empty, come last.
    **{f.name: _DTYPES.get(f.type) for f in sorted(_FIELDS, key=lambda f: "rare" in f.metadata)},
    "replicate": "int64",
}


class EventTable(NoNewAttributes):
    """Keeps events in memory."""

    def __init__(self, sim: Simulation, kinds: EventTypes = DEFAULT_EVENTS) -> None:
        self._records: list[Event] = []
        sim.bus.subscribe(kinds, self._records.append)

    @property
    def records(self) -> list[Event]:
        """The events so far, in order."""
        return self._records

    @property
    def events(self) -> "pd.DataFrame":
        """A row for each event so far, and a column for each field."""
        return as_table(event.as_dict() for event in self.records)


def as_table(records: Iterable[dict[str, Any]]) -> "pd.DataFrame":
    """The columns of our own events are always there, even if no row fills them."""
    import pandas as pd

    table = pd.DataFrame(list(records))
    table = table.reindex(columns=[*_COLUMNS, *(name for name in table if name not in _COLUMNS)])
    for name, dtype in _COLUMNS.items():
        if dtype and (table[name].dtype.kind in "iuf" or table[name].isna().all()):
            table[name] = table[name].astype(dtype)
    return table
