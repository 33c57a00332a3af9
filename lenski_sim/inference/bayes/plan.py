"""What is to be simulated: one flask, which serves all the treatments that were grown in it."""

import contextlib
import functools
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from lenski_sim import memory
from lenski_sim.errors import InputError, LenskiWarning, SuspectValueWarning
from lenski_sim.inference.bayes import added_neutral
from lenski_sim.inference.bayes.added_neutral import NEUTRAL
from lenski_sim.inference.bayes.observed_data import ObservedData
from lenski_sim.inference.bayes.priors import WHOLE, Prior
from lenski_sim.inference.bayes.sampling_schedule import POPULATIONS_EACH, Schedule
from lenski_sim.measurement.kinds import KINDS
from lenski_sim.messages import argument
from lenski_sim.model import Floats, Model
from lenski_sim.runs import resources
from lenski_sim.runs.job import ProcessFunction
from lenski_sim.simulation import Strategy
from lenski_sim.strategies.cells.costs import require_room_for_classes

#: What it takes to set up a population, and to look at it once.
_SECONDS_EACH, _SECONDS_PER_LOOK = 2e-3, 3e-4
#: A number in a replicate's row of results, and its copies in arrays.
_BYTES_PER_READING = 150


@attrs.frozen(eq=False, slots=False)
class Plan:
    model: Model
    strategy: Strategy
    processes: Sequence[ProcessFunction]
    priors: Sequence[Prior]
    #: The priors of the spreads, by the parameter that differs between populations.
    spread: Mapping[str, Prior]
    #: By treatment. An experiment without treatments has one, called None.
    data: Mapping[str | None, ObservedData]
    days: int

    @property
    def unknowns(self) -> list[Prior]:
        """All that a population is simulated from."""
        return [*self.priors, *self.spread.values()]

    @functools.cached_property
    def schedule(self) -> Schedule:
        """Still without the replicates' neutral rates."""
        each = self.data.values()
        tables = {kind: [one.tables[kind] for one in each if kind in one.tables] for kind in KINDS}
        return Schedule(
            days=self.days,
            probes=[KINDS[kind].probe(own) for kind, own in tables.items() if own],
            statistics={one.column: one.function for one in next(iter(each)).statistics},
        )

    def has(self, kind: str) -> bool:
        return any(kind in data.tables for data in self.data.values())

    @functools.cached_property
    def adds_neutral(self) -> bool:
        """Whether neutral mutations are added afterwards, and not simulated."""
        has_own_code = bool(self.processes or self.schedule.statistics)
        if not added_neutral.can_add_to_clones(self.model, self._names, has_own_code):
            return False
        if not self.has("frequencies"):
            return self.has("mutations")
        sizes = {one.name: one.values(0.0) for one in self.priors if one.name in WHOLE}
        with warnings.catch_warnings(action="ignore", category=LenskiWarning):
            return added_neutral.can_add_to_frequencies(possible(self.model, sizes), self.days)

    @property
    def simulated_model(self) -> Model:
        return added_neutral.without_neutral(self.model) if self.adds_neutral else self.model

    @property
    def simulated_priors(self) -> list[Prior]:
        return [p for p in self.priors if not (p.name in NEUTRAL and self.adds_neutral)]

    @property
    def _names(self) -> list[str]:
        return [prior.name for prior in self.priors]

    def check(self) -> None:
        """Refuse at once what would otherwise fail after the simulations, or in a few of them."""
        usual = {prior.name: prior.values(0.5) for prior in self.priors}
        with warnings.catch_warnings(action="ignore", category=LenskiWarning):
            for prior in self.priors:
                for value in prior.values([0, 1]):
                    possible(self.model, usual | {prior.name: value})

    def require_room(self, simulations: int) -> None:
        """Refuse more simulations, or larger ones, than the memory can hold."""
        populations = simulations * POPULATIONS_EACH * len(self.data)
        memory.require(
            populations * (len(self.schedule.columns) + 50) * _BYTES_PER_READING,
            f"{simulations:,} simulations",
            f"ask for fewer {argument('simulations')}",
        )
        require_room_for_classes(*self._models(1.0))

    def seconds_each(self, levels: ArrayLike) -> Floats:
        """Roughly, for each row of the priors' quantiles; or for one that has this level in all."""
        looks = sum(len(probe.days) for probe in self.schedule.probes)
        seconds = [
            resources.seconds_to_run(x, self.strategy, self.days) for x in self._models(levels)
        ]
        return np.add(seconds, _SECONDS_EACH + looks * _SECONDS_PER_LOOK)

    def _models(self, levels: ArrayLike) -> list[Model]:
        levels = np.atleast_2d(levels) * np.ones(len(self.priors))
        values = {
            prior.name: prior.values(own)
            for prior, own in zip(self.priors, levels.T, strict=True)
            if prior in self.simulated_priors
        }
        with warnings.catch_warnings(action="ignore", category=LenskiWarning):
            model = self.simulated_model
            rows = ({name: own[k] for name, own in values.items()} for k in range(len(levels)))
            return [possible(model, row) for row in rows]


@contextlib.contextmanager
def without_hints() -> Iterator[None]:
    """A value that comes from a prior or a posterior is no typing error, however odd it looks."""
    with warnings.catch_warnings(action="ignore", category=SuspectValueWarning):
        yield


def possible(model: Model, changes: Mapping[str, Any]) -> Model:
    try:
        return model.replace(**{name: float(value) for name, value in changes.items()})
    except InputError as error:
        raise InputError(f"the priors allow what no model can be: {error}") from error
