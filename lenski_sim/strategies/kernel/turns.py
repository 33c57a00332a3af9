"""When a call to the kernel gives up its turn, and how it takes back an unfinished draw."""

from typing import Any

from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel.compiling import inlined
from lenski_sim.strategies.kernel.layout import Record, Records
from lenski_sim.strategies.kernel.variates import Random

#: A call returns after drawing about this many classes, for Ctrl-C and progress bars.
_WORK_PER_CALL = 3_000_000


@inlined
def must_pause(flask: Record, lineages: Records, notes: Records, work: int) -> bool:
    notes_full = flask.notes + at.NOTES_PER_CLASS * len(lineages) > len(notes)
    return bool(flask.interrupted or notes_full or work > _WORK_PER_CALL)


@inlined
def remember(channels: Records, random: Random) -> tuple[Any, Any, Any, Any]:
    for index in range(len(channels)):
        channels[index].drawn_at_dawn = channels[index].drawn
    return random[0], random[1], random[2], random[3]


@inlined
def rewind(
    flask: Record, channels: Records, random: Random, dawn: tuple[Any, Any, Any, Any]
) -> None:
    random[0], random[1], random[2], random[3] = dawn
    for index in range(len(channels)):
        channels[index].drawn = channels[index].drawn_at_dawn
    flask.end = flask.classes
