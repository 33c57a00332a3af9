"""A user's own statistics, which are measured and summarised as a table is."""

import functools
import re
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.measurement.readings import Readings
from lenski_sim.messages import argument
from lenski_sim.model import Floats
from lenski_sim.model.user_code import UserCode
from lenski_sim.runs.job import Reduce
from lenski_sim.serialization.fingerprint import describe
from lenski_sim.validation import number

KIND = "statistics"


@attrs.frozen(eq=False, slots=False)
class Statistic:
    name: str
    function: Reduce
    #: One value for each of the first so many populations.
    observed: Floats

    kind = KIND
    #: It follows from the simulated values.
    resolution = np.nan

    @functools.cached_property
    def code(self) -> UserCode:
        return describe(self.function)

    @property
    def column(self) -> str:
        """With a fingerprint, so that stored values never pass for those of other code."""
        return f"statistic {self.name} ({self.code.digest})"

    @property
    def names(self) -> list[str]:
        return [self.name]

    def stored_columns(self, columns: Iterable[str]) -> dict[str, UserCode]:
        """Those of the columns that a statistic of this name filled, each with its code."""
        pattern = rf"statistic {re.escape(self.name)} \(([^()]+)\)"
        found = filter(None, (re.fullmatch(pattern, column) for column in columns))
        return {match[0]: UserCode(self.code.name, match[1]) for match in found}

    def design(self, slot: int) -> Hashable:
        return slot < len(self.observed)

    def observed_summaries(self, slot: int) -> Floats:
        return self.observed[slot : slot + 1] if self.design(slot) else np.array([np.nan])

    def simulated_summaries(
        self, readings: Readings, slot: int, noise: Floats, rng: np.random.Generator
    ) -> Floats:
        # Simulations that were resumed under another fingerprint have a column for each.
        stored = readings.numbers(list(self.stored_columns(readings.table.columns)))
        return np.asarray(np.fmax.reduce(stored, axis=1, keepdims=True))

    def pooled(self, summaries: Floats) -> dict[str, Floats]:
        values = summaries[:, : len(self.observed), 0]
        found = {self.name: values.mean(axis=1)}
        if len(self.observed) > 1:
            found[f"{self.name}, spread between populations"] = values.std(axis=1, ddof=1)
        return found

    def in_units(self, name: str, values: Any) -> Any:
        return values


def read_statistics(given: Any, treatment: str | None) -> list[Statistic]:
    """Those of one treatment, or of an experiment that has none."""
    example = "{'name': (a function of a replicate, its observed value in each population)}"
    if not isinstance(given, Mapping | None):
        raise InputError(f"statistics must be like {example}, not {given!r}")
    found = []
    for name, pair in (given or {}).items():
        if not (isinstance(pair, tuple | list) and len(pair) == 2 and callable(pair[0])):
            raise InputError(f"statistics must be like {example}, but {name!r} is {pair!r}")
        function, values = pair
        if treatment is not None:
            if not isinstance(values, Mapping) or treatment not in map(str, values):
                raise InputError(
                    f"with {argument('treatment')}, the statistic {name!r} needs a dict of its "
                    f"observed values by treatment, and {treatment!r} among them"
                )
            values = {str(key): own for key, own in values.items()}[treatment]
        values = np.ravel(np.asarray(values, object))
        observed = [number(f"the observed {name}", _bool_as_number(value)) for value in values]
        if not observed:
            raise InputError(f"the statistic {name!r} has no observed value")
        found.append(Statistic(str(name), function, np.array(observed)))
    return found


def _bool_as_number(value: Any) -> Any:
    return float(value) if isinstance(value, bool | np.bool_) else value
