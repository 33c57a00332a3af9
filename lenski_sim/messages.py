"""Pieces of messages, among them an argument's name as the user who reads it would type it."""

import contextlib
from collections.abc import Iterator, Mapping
from contextvars import ContextVar

_SPELLINGS: ContextVar[Mapping[str, str]] = ContextVar("spellings")


def argument(name: str) -> str:
    """The argument's name in backquotes, unless :func:`spelling` has given it another form."""
    return _SPELLINGS.get({}).get(name, f"`{name}`")


@contextlib.contextmanager
def spelling(names: Mapping[str, str]) -> Iterator[None]:
    """Within this, messages call these arguments otherwise, as in ``{"out": "--out"}``."""
    token = _SPELLINGS.set({**_SPELLINGS.get({}), **names})
    try:
        yield
    finally:
        _SPELLINGS.reset(token)


def plural(count: int, noun: str) -> str:
    """Such as "1 day" and "7,600 days"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
