"""A public object is a thin front. The object behind it has ordinary names, and is not public."""

import functools
from typing import Any, Generic, TypeVar

Worker = TypeVar("Worker")
Kind = TypeVar("Kind", bound="Front[Any]")


class Sealed:
    """Refuses a new attribute, which would look like a setting and change nothing."""

    __slots__ = ()

    def __setattr__(self, name: str, value: object) -> None:
        kind = type(self)
        is_subclassed = not kind.__module__.startswith(f"{__package__}.")
        is_kept = isinstance(getattr(kind, name, None), functools.cached_property)
        if not (name.startswith("_") or is_subclassed or is_kept):
            raise AttributeError(f"cannot set {name} on a {kind.__name__}{self._advice(name)}")
        super().__setattr__(name, value)

    def _advice(self, name: str) -> str:
        return ""


class Front(Sealed, Generic[Worker]):
    def __init__(self, behind: Worker) -> None:
        self._behind = behind


def behind(front: Front[Worker]) -> Worker:
    """The one door through which the package reaches past a front."""
    return front._behind  # noqa: SLF001


def fronted(kind: type[Kind], worker: object) -> Kind:
    """A front for something that exists already, such as what was read from a file."""
    front = kind.__new__(kind)
    Front.__init__(front, worker)
    return front
