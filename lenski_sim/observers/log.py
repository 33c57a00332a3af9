"""Events as JSON Lines: writing them through structlog, and reading them back."""

import functools
import json
import os
import warnings
import weakref
from collections.abc import Iterator
from typing import IO, Any, Self

from lenski_sim import _files
from lenski_sim.engine.events import DEFAULT_EVENTS, Event, EventTypes, event_types
from lenski_sim.engine.simulation import Simulation
from lenski_sim.errors import LenskiWarning, StorageError


class EventLog:
    """Writes each event as a line of JSON, at once, to a path or an open text file."""

    def __init__(
        self,
        sim: Simulation,
        file: _files.PathLike | IO[str],
        kinds: EventTypes = DEFAULT_EVENTS,
        *,
        overwrite: bool = False,
    ) -> None:
        self._bus, kinds = sim.bus, event_types(kinds)
        self._release: Any = lambda: None
        if isinstance(file, str | os.PathLike):
            if not overwrite:
                _files.refuse_existing(file)
            with _files.writing(file):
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
            lambda _, __, fields: _files.strict_json({"event": None, **fields}),
            structlog.processors.JSONRenderer(),
        ],
        wrapper_class=structlog.BoundLogger,
        context_class=dict,
        cache_logger_on_first_use=False,
    ).bind()


def parse_lines(file: IO[bytes], path: _files.PathLike) -> Iterator[dict[str, Any]]:
    """Each event of a log. A last line that was cut short is left out, with a warning."""
    for number, line in enumerate(file, 1):
        if line.isspace():
            continue
        try:
            record = json.loads(line)
        except (ValueError, RecursionError):
            record = None
        if _is_event(record):
            yield record
        elif record is None and line.startswith(b"{") and not line.endswith(b"\n"):
            message = f"{path} is cut off in line {number:,}; the lines before it are read"
            warnings.warn(message, LenskiWarning, stacklevel=2)
        else:
            raise StorageError(f"line {number:,} of {path} is not an event; is this an event log?")


def _is_event(record: Any) -> bool:
    return (
        isinstance(record, dict)
        and isinstance(record.get("event"), str)
        and type(record.get("replicate")) is int
        and type(record.get("day")) in (int, float)
    )
