"""What the engine asks of a strategy's population."""

from collections.abc import Sequence
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from lenski_sim.errors import InputError
from lenski_sim.model import Floats, Model, Sample


class Population(Protocol):
    """The state of one replicate, and the rules that move it on."""

    @property
    def fitness(self) -> float:
        """The fitness now."""

    def advance(self, until: float) -> tuple[float, Sequence[float] | Floats]:
        """Simulate up to the time ``until``, or stop earlier.

        Return the time reached, and the fitness on each whole day passed on the way. Stop short
        at an event that the bus ``awaits``; stopping after every day is always right.
        """


#: The id of a class that is seen within a long step. Ids are given only at the step's end.
NO_ID = -2


class ExtinctionError(InputError):
    """Cells were asked of a population that has none."""


# What only our own populations can do. These are not public, and may change.


@runtime_checkable
class Adjustable(Protocol):
    """A population whose model can be changed, and whose state can be saved."""

    def adopt(self, model: Model) -> None: ...

    def reseed(self, rng: np.random.Generator) -> None:
        """Draw the future from this generator, and from the experiment's new seed."""

    def state(self) -> dict[str, Any]: ...

    def restore(self, state: dict[str, Any]) -> None: ...


@runtime_checkable
class CellPopulation(Protocol):
    """A population that keeps count of its cells, as the heuristics do not."""

    #: For each day of the last advance, the doublings beyond log₂γ.
    surplus_doublings: Floats
    #: For each of those days, the cells that passed its transfer.
    sizes: Floats

    @property
    def cells(self) -> int: ...

    def classes(self) -> dict[str, NDArray[Any]]: ...

    def genes_brought(self, root: int) -> list[str]:
        """The genes with which the living class of this id, which has no parent, came."""

    def gene_carriers(self) -> dict[str, float]: ...

    def mutations_per_cell(self) -> float: ...

    def polymorphism(self) -> NDArray[np.int64]: ...

    def sample(self, cells: int | None, rng: np.random.Generator) -> Sample: ...

    def end_step(self) -> None:
        """Bring the cells and their events up to today, before they are acted on."""

    def commit_today(self) -> None:
        """Fix today's cells as a sample would show them, before the random streams change."""

    def bottleneck(self, cells: int) -> None: ...

    def add_cells(self, sample: Sample) -> None: ...

    def add_mutant(self, effect: float, cells: int, mutator: float | None) -> int: ...
