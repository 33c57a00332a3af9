"""The options that all readers share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import attrs

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.tables.cells import DECIMAL_MARKS
from lenski_sim.validation import check_choice, number

Unit: TypeAlias = Literal["generations", "days", "transfers"]
#: The value of an option that takes one string or several.
Names: TypeAlias = str | Sequence[str] | None
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def as_list(option: str, value: Names) -> list[str]:
    values = [value] if isinstance(value, str) else [] if value is None else value
    if isinstance(values, Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{argument(option)} must be a string or a list of strings, not {value!r}")
    return [str(item) for item in values]


def _one_time(at: object) -> float | None:
    return None if at is None else number(argument("at"), at, least=0, most=1e12)


def as_flag(option: str, value: object) -> bool | None:
    """True, False or None. Commands and forms give these as text, such as yes or no."""
    if value is None or isinstance(value, bool):
        return value
    if (flag := _FLAGS.get(str(value).strip().lower())) is None:
        raise InputError(f"{argument(option)} must be true or false, not {value!r}")
    return flag


@attrs.frozen(kw_only=True)
class Options:
    """The arguments that the readers have in common. :func:`read_fitness` explains them."""

    where: Names = None
    names: Names = None
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    dilution: float | None = None
    time: str | None = None
    unit: Unit | None = None
    at: float | None = attrs.field(default=None, converter=_one_time)
    population: Names = None
    treatment: str | None = None
    #: False where the caller needs several times, so that messages do not offer `at`.
    offers_at: bool = True

    @classmethod
    def among(cls, arguments: Mapping[str, Any], **more: Any) -> "Options":
        """The options among a reader's arguments, which it passes as ``locals()``."""
        names = arguments.keys() & attrs.fields_dict(cls).keys()
        return cls(**{name: arguments[name] for name in names}, **more)

    @property
    def chosen_columns(self) -> list[str]:
        """The columns that these options name."""
        single = [name for name in (self.time, self.treatment) if name is not None]
        return [*map(str, single), *as_list("population", self.population)]

    def __attrs_post_init__(self) -> None:
        if self.decimal not in (None, *DECIMAL_MARKS):
            raise InputError(f"{argument('decimal')} must be '.' or ',', not {self.decimal!r}")
        check_choice("unit", self.unit, ("generations", "days", "transfers"))
        if self.at is not None and self.time is not None:
            raise InputError(f"give either {argument('at')} or {argument('time')}, not both")
        if self.at is not None and self.unit is None:
            raise InputError(
                f"say what {argument('at')} counts: set {argument('unit')} to generations, days or "
                "transfers"
            )

    @property
    def column_names(self) -> list[str]:
        """The option ``names`` as a list. A single string is split at its commas."""
        names = as_list("names", self.names)
        return [name.strip() for name in (names[0].split(",") if len(names) == 1 else names)]
