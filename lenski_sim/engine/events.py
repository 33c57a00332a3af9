"""What can happen in a run. Flat, frozen records that become lines of a log or rows of a table."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, ClassVar, Literal, Protocol

import attrs

from lenski_sim.errors import InputError


@attrs.frozen(kw_only=True)
class Event:
    """The base of all events. Subscribing to it gives every one."""

    #: The value of ``event`` in logs and tables. For a subclass of yours, its class name.
    name: ClassVar[str] = "event"

    replicate: int
    day: float

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = cls.__name__

    def as_dict(self) -> dict[str, Any]:
        """The event as it is logged."""
        logged = {"event": self.name}
        for field in attrs.fields(type(self)):
            if (value := getattr(self, field.name)) is not None or not field.metadata.get("rare"):
                logged[field.name] = value
        return logged


def _source_field() -> Any:
    """The name of a gene or source. A log leaves it out where there is none."""
    return attrs.field(default=None, metadata={"rare": True})


@attrs.frozen(kw_only=True)
class _MutationEvent(Event):
    id: int
    parent: int
    effect: float
    category: str
    arrival_day: float
    source: str | None = _source_field()


@attrs.frozen(kw_only=True)
class Mutation(_MutationEvent):
    """A mutation is among the founders for the first time."""

    name: ClassVar[str] = "mutation"


@attrs.frozen(kw_only=True)
class DriftLoss(_MutationEvent):
    """A mutation was lost to genetic drift: while rare, or with no rival to outcompete it."""

    name: ClassVar[str] = "drift_loss"


@attrs.frozen(kw_only=True)
class Contender(_MutationEvent):
    """A mutation has become too common to be lost to genetic drift."""

    name: ClassVar[str] = "contender"


@attrs.frozen(kw_only=True)
class Establishment(_MutationEvent):
    """Every cell carries the mutation: a fixation."""

    name: ClassVar[str] = "establishment"


@attrs.frozen(kw_only=True)
class Kill(Event):
    """A contender was lost to clonal interference, by one that arrived earlier or later."""

    name: ClassVar[str] = "kill"

    victim: int
    killer: int
    victim_effect: float
    killer_effect: float
    by: Literal["earlier", "later"]
    victim_source: str | None = _source_field()
    killer_source: str | None = _source_field()


@attrs.frozen(kw_only=True)
class Extinction(Event):
    """No cell that can divide is left. The run ends."""

    name: ClassVar[str] = "extinction"


@attrs.frozen(kw_only=True)
class Intervention(Event):
    """A script acted on the experiment: ``action`` is the method, ``details`` its arguments."""

    name: ClassVar[str] = "intervention"

    action: str
    details: dict[str, Any] = attrs.field(hash=False)


class Batch(Protocol):
    """The events of one advance, kept as arrays. Iterating over it builds the event objects."""

    @property
    def day(self) -> float:
        """The day of the last event."""

    def __iter__(self) -> Iterator[Event]: ...

    def counts(self) -> Mapping[type[Event], int]: ...

    def kills_by_later(self) -> int: ...

    def only(self, kinds: tuple[type[Event], ...]) -> "Batch": ...


def unpacked(entries: Iterable[Event | Batch]) -> Iterator[Event]:
    for entry in entries:
        yield from [entry] if isinstance(entry, Event) else entry


#: In the order of a mutation's life.
MUTATION_EVENTS: tuple[type[Event], ...] = (Mutation, DriftLoss, Contender, Kill, Establishment)
DEFAULT_EVENTS = (Contender, Kill, Establishment, Extinction, Intervention)
_ALL: tuple[type[Event], ...] = (*MUTATION_EVENTS, Extinction, Intervention)
EVENT_TYPES = {kind.name: kind for kind in _ALL}

EventTypes = type[Event] | str | Iterable[type[Event] | str]


def event_types(kinds: EventTypes) -> tuple[type[Event], ...]:
    """Accept an event class or its name, ``"all"``, or several of these."""
    listed = kinds if isinstance(kinds, Iterable) and not isinstance(kinds, str) else [kinds]
    named = {**EVENT_TYPES, "all": Event}
    result = []
    for kind in listed:
        found = named.get(kind) if isinstance(kind, str) else kind
        if not (isinstance(found, type) and issubclass(found, Event)):
            raise InputError(
                f"{kind!r} is no kind of event; give a class such as Kill, or one of "
                + ", ".join(named)
            )
        result.append(found)
    return tuple(result)
