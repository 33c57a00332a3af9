"""Events as JSON Lines: writing them through structlog, and reading them back."""

import functools
import json
import os
import warnings
import weakref
from collections.abc import Iterator
from typing import IO, Any, Self

import attrs

from lenski_sim import files
from lenski_sim.engine.events import DEFAULT_EVENTS, EVENT_TYPES, Event, EventTypes, event_types
from lenski_sim.errors import LenskiWarning, StorageError
from lenski_sim.facade import NoNewAttributes
from lenski_sim.simulation import Simulation

_FIELDS = {
    name: [(f.name, f.type) for f in attrs.fields(kind) if f.type in (int, float, str)]
    for name, kind in [(Event.name, Event), *EVENT_TYPES.items()]
}


class EventLog(NoNewAttributes):
    """Writes each event as a line of JSON, at once, to a path or an open text file."""

    def __init__(
        self,
        sim: Simulation,
        file: files.PathLike | IO[str],
        kinds: EventTypes = DEFAULT_EVENTS,
        *,
        overwrite: bool = False,
    ) -> None:
        self._bus, kinds = sim.bus, event_types(kinds)
        self._release: Any = lambda: None
        if isinstance(file, str | os.PathLike):
            if not overwrite:
                files.refuse_existing(file)
            with files.writing(file):
                file = open(file, "w", encoding="utf-8", newline="\n")  # noqa: SIM115
            self._release = weakref.finalize(self, file.close)
        self._file = file
        sim.bus.subscribe(kinds, self._write)

    def close(self) -> None:
        """Stop logging, and close the file if the log opened it."""
        self._bus.unsubscribe(self._write)
        self._release()

    def _write(self, event: Event) -> None:
        self._file.write(as_line(event))
        self._file.flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def as_line(event: Event) -> str:
    return f"{_logger().msg(**event.as_dict())}\n"


@functools.cache
def _logger() -> Any:
    import structlog

    # Every setting is given, or the host program's configuration could drop events.
    return structlog.wrap_logger(
        structlog.ReturnLogger(),
        processors=[
            lambda _, __, fields: files.strict_json({"event": None, **fields}),
            structlog.processors.JSONRenderer(),
        ],
        wrapper_class=structlog.BoundLogger,
        context_class=dict,
        cache_logger_on_first_use=False,
    ).bind()


def parse_lines(file: IO[bytes], path: files.PathLike) -> Iterator[dict[str, Any]]:
    """Each event of a log. A last line that was cut short is left out, with a warning."""
    for number, line in enumerate(file, 1):
        if line.isspace():
            continue
        try:
            record = json.loads(line)
        except (ValueError, RecursionError):
            if line.startswith(b"{") and b"\r" not in line and not line.endswith(b"\n"):
                message = f"{path} is cut off in line {number:,}; the lines before it are read"
                warnings.warn(message, LenskiWarning, stacklevel=2)
                return
            record = None
        if problem := _problem(record):
            raise StorageError(f"line {number:,} of {path} is not an event: {problem}")
        yield record


def _problem(record: Any) -> str | None:
    if not (isinstance(record, dict) and isinstance(record.get("event"), str)):
        return "a log is UTF-8, with a JSON object that has an `event` on each line"
    for name, kind in _FIELDS.get(record["event"], _FIELDS[Event.name]):
        if not _is_a(kind, record.get(name)):
            return f"its {name} is {record[name]!r}" if name in record else f"it has no {name}"
    return None


def _is_a(kind: Any, value: Any) -> bool:
    if kind is str:
        return type(value) is str
    is_number = type(value) in (int, float) and abs(value) < 2**63
    return is_number and (kind is float or value % 1 == 0)
