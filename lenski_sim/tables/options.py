"""The options that all readers share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, TypeAlias

import attrs

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.tables.cells import DECIMAL_MARKS
from lenski_sim.validation import check_choice

Unit: TypeAlias = Literal["generations", "days", "transfers"]
#: The value of an option that takes one string or several.
Names: TypeAlias = str | Sequence[str] | None


def as_list(option: str, value: Names) -> list[str]:
    values = [value] if isinstance(value, str) else [] if value is None else value
    if isinstance(values, Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{argument(option)} must be a string or a list of strings, not {value!r}")
    return [str(item) for item in values]


@attrs.frozen
class Options:
    """The arguments that the readers have in common. :func:`read_fitness` explains them."""

    where: Names
    names: Names
    sheet: str | None
    decimal: str | None
    encoding: str | None
    dilution: float | None
    time: str | None = None
    unit: Unit | None = None
    population: Names = None

    def __attrs_post_init__(self) -> None:
        if self.decimal not in (None, *DECIMAL_MARKS):
            raise InputError(f"{argument('decimal')} must be '.' or ',', not {self.decimal!r}")
        check_choice("unit", self.unit, ("generations", "days", "transfers"))

    @property
    def column_names(self) -> list[str]:
        """The option ``names`` as a list. A single string is split at its commas."""
        names = as_list("names", self.names)
        return [name.strip() for name in (names[0].split(",") if len(names) == 1 else names)]
