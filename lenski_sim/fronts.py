"""A public object is a thin front. The object behind it has ordinary names, and is not public."""

from typing import Any, Generic, TypeVar

Worker = TypeVar("Worker")
Kind = TypeVar("Kind", bound="Front[Any]")


class Front(Generic[Worker]):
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
