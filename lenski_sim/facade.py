"""A public object is a thin facade on an implementation, whose members are not public."""

import functools
from typing import Any, Generic, TypeVar

Implementation = TypeVar("Implementation")
SomeFacade = TypeVar("SomeFacade", bound="Facade[Any]")


class NoNewAttributes:
    """Refuses a new attribute, which would look like a setting and change nothing."""

    __slots__ = ()

    def __setattr__(self, name: str, value: object) -> None:
        kind = type(self)
        is_subclassed = not kind.__module__.startswith(f"{__package__}.")
        is_cached = isinstance(getattr(kind, name, None), functools.cached_property)
        if not (name.startswith("_") or is_subclassed or is_cached):
            raise AttributeError(f"cannot set {name} on a {kind.__name__}{self._advice(name)}")
        super().__setattr__(name, value)

    def _advice(self, name: str) -> str:
        return ""


class Facade(NoNewAttributes, Generic[Implementation]):
    def __init__(self, implementation: Implementation) -> None:
        self._impl = implementation


def implementation(facade: Facade[Implementation]) -> Implementation:
    """The only way in which the package itself gets at what a facade hides."""
    return facade._impl  # noqa: SLF001


def facade_for(kind: type[SomeFacade], existing: object) -> SomeFacade:
    """Wrap an implementation that exists already, such as one that was read from a file."""
    facade = kind.__new__(kind)
    Facade.__init__(facade, existing)
    return facade
