"""What the engine asks of a strategy."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from lenski_sim.model import Floats, Model, Sample

if TYPE_CHECKING:
    from lenski_sim.engine.simulation import Simulation


class Population(Protocol):
    """The state of one replicate, and the rules that move it on."""

    @property
    def fitness(self) -> float:
        """The fitness now."""

    def advance(self, until: float) -> tuple[float, Sequence[float] | Floats]:
        """Move on to the time ``until``, or stop short of it.

        Return the time reached, and the fitness on each whole day passed on the way. Stop short
        at an event that the bus ``awaits``; stopping after every day is always right.
        """


class Strategy(Protocol):
    """A way to simulate a model. It holds settings only, so replicates can share it."""

    def populate(self, sim: "Simulation") -> Population:
        """Found a population, or raise InputError if a part of ``sim.model`` cannot be honoured.

        Take mutations from ``sim.arrivals`` and chance from ``sim.rng``; publish on ``sim.bus``.
        """


# What only our own populations can do. These are not public, and may change.


@runtime_checkable
class Adjustable(Protocol):
    def _adopt(self, model: Model) -> None: ...

    def _state(self) -> dict[str, Any]: ...

    def _restore(self, state: dict[str, Any]) -> None: ...


@runtime_checkable
class Cellular(Protocol):
    """A population that knows each of its cells."""

    def _classes(self) -> dict[str, NDArray[Any]]: ...

    def _mutations_per_cell(self) -> float: ...

    def _polymorphism(self) -> NDArray[np.int64]: ...

    def _sample(self, cells: int | None, rng: np.random.Generator) -> Sample: ...

    def _bottleneck(self, cells: int) -> None: ...

    def _add_mutant(self, effect: float, cells: int, mutator: float | None) -> int: ...
