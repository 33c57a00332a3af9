"""The call or command that repeats an inference, as far as its arguments can be written down."""

import contextvars
import inspect
import os
from collections.abc import Callable, Mapping
from typing import Any

#: The command line sets this. It takes the seed, and gives the command as it was typed.
typed_command = contextvars.ContextVar[Callable[[int], str] | None]("typed_command", default=None)
#: These say where it ran and what it stored, and change no result.
_WHERE = ("workers", "executor", "out", "resume", "overwrite", "assume_same_code", "progress")


def repeating_call(function: Callable[..., Any], given: Mapping[str, Any], seed: int) -> str:
    """What cannot be written, such as a model or a DataFrame, stands under its argument's name."""
    if command := typed_command.get():
        return command(seed)
    first, *others = inspect.signature(function).parameters.values()
    words = [
        f"{one.name}={text or one.name}"
        for one in others
        if one.name not in (*_WHERE, "seed")
        and (text := _literal(given[one.name])) != _literal(one.default)
    ]
    return f"lenski_sim.{function.__name__}({', '.join([first.name, *words, f'seed={seed}'])})"


def _literal(value: Any) -> str | None:
    if isinstance(value, os.PathLike):
        return repr(os.fspath(value))
    parts = list(value.values()) if isinstance(value, dict) else value
    is_plain = type(value) in (str, int, float, bool, type(None))
    is_nested = type(value) in (list, tuple, dict) and all(_literal(x) == repr(x) for x in parts)
    return repr(value) if is_plain or is_nested else None
