"""Checks of values from users. Each returns the plain value or refuses it by name."""

import math
import numbers
from collections.abc import Iterable
from typing import Any

import attrs

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.notation import parse_dilution, parse_number


def read_text(name: str, value: Any) -> Any:
    """The value of this parameter as a number, if it is text that spells one; else as it is."""
    parse = parse_dilution if name == "dilution" else parse_number
    parsed = parse(value) if isinstance(value, str) else None
    return value if parsed is None else parsed


def number(
    name: str,
    value: object,
    *,
    above: float | None = None,
    least: float | None = None,
    most: float | None = None,
) -> float:
    """Return ``value`` as a finite float within the bounds. Text like ``"10^4"`` is read."""
    value = read_text(name, value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, not {value!r}")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise InputError(f"{name} must be a finite number, not {result}")
    if above is not None and result <= above:
        raise InputError(f"{name} must be greater than {above:g}, not {value}")
    if least is not None and result < least:
        raise InputError(f"{name} must be at least {least:g}, not {value}")
    if most is not None and result > most:
        raise InputError(f"{name} must be at most {most:g}, not {value}")
    return result


def whole(name: str, value: Any, *, least: float = 0, most: float | None = None) -> int:
    """Return ``value`` as an int within the bounds; ``5e6`` counts as whole."""
    value = read_text(name, value)
    if not number(name, value, least=least, most=most).is_integer():
        raise InputError(f"{name} must be a whole number, not {value}")
    return int(value)


def dilution_factor(value: object, *, most: float | None = None) -> float:
    """Return a dilution as a factor above 1. It may be written like ``"1:1024"``."""
    if isinstance(value := read_text("dilution", value), str):
        raise InputError(f"dilution must be like 100 or '1:100', not {value!r}")
    return number("dilution", value, above=1, most=most)


def label(name: str, value: object) -> str:
    """Return ``value`` as a name that can stand in a table, and in a list with spaces between."""
    if not (isinstance(value, str) and value.isprintable() and value.split() == [value]):
        raise InputError(f"{name} must be text without spaces, such as 'rpoB', not {value!r}")
    return str(value)


def labels(name: str, values: Any) -> tuple[str, ...]:
    """Return one name, or several, as a sorted tuple without repeats."""
    is_several = isinstance(values, Iterable) and not isinstance(values, str)
    return tuple(sorted({label(name, value) for value in (values if is_several else [values])}))


def check_choice(option: str, value: object, choices: Iterable[str]) -> None:
    *others, last = allowed = list(choices)
    if value is not None and value not in allowed:
        raise InputError(f"{argument(option)} must be {', '.join(others)} or {last}, not {value!r}")


def number_field(default: Any = attrs.NOTHING, **bounds: float) -> Any:
    """An attrs field checked by :func:`number`. A default of None makes it optional."""
    return _field(number, default, bounds)


def whole_field(default: Any = attrs.NOTHING, **bounds: float) -> Any:
    """An attrs field checked by :func:`whole`. A default of None makes it optional."""
    return _field(whole, default, bounds)


def _field(check: Any, default: Any, bounds: dict[str, float]) -> Any:
    def convert(value: Any, field: Any) -> Any:
        return None if value is None and default is None else check(field.name, value, **bounds)

    return attrs.field(default=default, converter=attrs.Converter(convert, takes_field=True))
