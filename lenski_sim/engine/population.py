"""What the engine asks of a strategy's population."""

import abc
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


class CellPopulation(abc.ABC):
    """A population that keeps count of its cells, as the heuristics do not.

    It is a base class, because checking for a protocol takes as long as simulating ten days.
    """

    #: For each day of the last advance, the doublings beyond log₂γ.
    surplus_doublings: Floats
    #: For each of those days, the cells that passed its transfer.
    sizes: Floats

    @property
    @abc.abstractmethod
    def cells(self) -> int: ...

    @property
    @abc.abstractmethod
    def source_names(self) -> tuple[str, ...]:
        """The name of each gene or source, by its number."""

    @abc.abstractmethod
    def genotypes(self) -> NDArray[Any]:
        """A record for each simulated class with living descendants, parents first.

        The next look at the population overwrites them.
        """

    @abc.abstractmethod
    def cell_types(self) -> NDArray[Any]:
        """Like :meth:`genotypes`, but unrelated, and counting mutations that are not simulated."""

    @abc.abstractmethod
    def common_genotypes(self, census: Any) -> NDArray[Any]:
        """Like :meth:`genotypes`, with the overlaid mutations that this census would follow."""

    @abc.abstractmethod
    def end_step_on(self, day: int) -> None:
        """Let no long step pass that day. It changes the draws, but makes a look there cheap."""

    @abc.abstractmethod
    def new_census(self, every: int, threshold: float) -> Any:
        """Take a census today and on each multiple of ``every``, and return their recorder."""

    @abc.abstractmethod
    def take_census(self, census: Any) -> None: ...

    @abc.abstractmethod
    def take_due_censuses(self) -> None:
        """Call this when no process will act on today's cells any more."""

    @abc.abstractmethod
    def gene_carriers(self) -> dict[str, float]: ...

    @abc.abstractmethod
    def mutations_per_cell(self) -> float: ...

    @abc.abstractmethod
    def polymorphism(self) -> NDArray[np.int64]: ...

    @abc.abstractmethod
    def sample(self, cells: int | None, rng: np.random.Generator) -> Sample: ...

    @abc.abstractmethod
    def end_step(self) -> None:
        """Bring the cells and their events up to today, before they are acted on."""

    @abc.abstractmethod
    def commit_today(self) -> None:
        """Fix today's cells as a sample would show them, before the random streams change."""

    @abc.abstractmethod
    def bottleneck(self, cells: int) -> None: ...

    @abc.abstractmethod
    def add_cells(self, sample: Sample) -> None: ...

    @abc.abstractmethod
    def add_mutant(self, effect: float, cells: int, mutator: float | None) -> int: ...
