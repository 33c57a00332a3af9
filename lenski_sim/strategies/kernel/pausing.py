"""When the kernel must return to Python, and how it undoes a draw that did not fit the table."""

from typing import Any

from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel.compiling import call_python, inlined
from lenski_sim.strategies.kernel.layout import Record, Records
from lenski_sim.strategies.kernel.variates import Random

#: A call returns after drawing about this many classes, for Ctrl-C and progress bars.
_WORK_PER_CALL = 3_000_000


@inlined
def must_pause(flask: Record, lineages: Records, events: Records, work: int) -> bool:
    events_full = flask.events + at.EVENTS_PER_CLASS * len(lineages) > len(events)
    return bool(flask.interrupted or events_full or work > _WORK_PER_CALL)


@inlined
def take_due_censuses(flask: Record) -> bool:
    """Call Python if a census is due before the next day. False if it found the table too small."""
    is_due = flask.day + flask.days_into_step >= flask.next_census
    return not is_due or bool(call_python(flask.census_callback, 0.0))


@inlined
def save_random_state(channels: Records, random: Random) -> tuple[Any, Any, Any, Any]:
    for index in range(len(channels)):
        channels[index].drawn_before = channels[index].drawn
    return random[0], random[1], random[2], random[3]


@inlined
def restore_random_state(
    flask: Record, channels: Records, random: Random, saved: tuple[Any, Any, Any, Any]
) -> None:
    random[0], random[1], random[2], random[3] = saved
    for index in range(len(channels)):
        channels[index].drawn = channels[index].drawn_before
    flask.end = flask.classes
