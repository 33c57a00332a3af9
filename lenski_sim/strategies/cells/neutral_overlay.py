"""Neutral mutations that are laid on the genealogy afterwards, and not simulated.

:mod:`lenski_sim.strategies.kernel.overlay` has the method. This is its Python side.
"""

import math
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from lenski_sim.engine.experiment import Experiment
from lenski_sim.engine.history import History
from lenski_sim.engine.randomness import Stream, stream_key
from lenski_sim.errors import InputError
from lenski_sim.model import Floats, Model
from lenski_sim.strategies.cells import kernel_parameters
from lenski_sim.strategies.cells.census_recorder import CensusRecorder
from lenski_sim.strategies.cells.neutral_sources import offspring_variance
from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel.overlay import lay_mutations

#: Cells are counted by their mutations as if those below this share of the flask were private.
_COUNTING_RESOLUTION = 1e-3
#: A first day's genotype that does not grow keeps the lines that outlast about 100 days.
_LEAST_ADVANTAGE = 0.01
_MAX_DEPTH = 512
_NO_KEYS = np.full((1, 2), at.NO_KEY)


@attrs.define
class Days:
    """The fitness on each day from day 0, and the generations of each day that has passed."""

    fitness: list[Floats]
    generations: list[Floats]

    @classmethod
    def of(cls, history: History) -> "Days":
        return cls([history.trajectory], [np.diff(history.generations_by_day)])

    def joined(self) -> tuple[Floats, Floats]:
        if len(self.fitness) > 1:
            self.fitness = [np.concatenate(self.fitness)]
            self.generations = [np.concatenate(self.generations)]
        return self.fitness[0], self.generations[0]


class NeutralOverlay:
    """``model`` is the one that is simulated, and ``rate`` the neutral rate per daughter cell."""

    def __init__(self, model: Model, rate: float, seed: int, replicate: int, days: Days) -> None:
        self.days = days
        self._overlays = np.zeros(1, at.OVERLAY)
        self._overlay = self._overlays[0]
        self._overlay["key"] = stream_key(seed, replicate, Stream.NEUTRAL)
        divisions = 2 * kernel_parameters.newborn_value(model)  # Along a line, for each e-fold.
        self._overlay["rate"] = divisions * rate
        # In an environment, a class's growth cannot be told from its rate. It is taken to be large
        # from the start, and the caller gives all classes the fitness for their rate.
        self._overlay["weight_factor"] = 1.0 if model.environment is None else 1e9
        simulated = sum(source.rate for source in model.mutations)
        self._overlay["loss"] = divisions * simulated
        self._first_lines = _first_lines(model)
        self._random, self._stack = np.zeros(4, np.uint64), np.empty(_MAX_DEPTH, at.BRANCH)
        self._clocks, self._capacity = np.empty((3, 0)), 1024

    def follow(self, genotypes: at.Records, census: CensusRecorder) -> at.Records:
        """The genotypes that a census may follow: those at its threshold now or ever before."""
        least = census.threshold * genotypes["cells"].sum()
        return self._lay(genotypes, at.FOLLOW, least, census)

    def fixed(self, genotypes: at.Records) -> at.Records:
        """The neutral mutations that all cells carry, oldest first."""
        cells = genotypes["cells"].sum()
        rows = self._lay(genotypes, at.FOLLOW, cells, CensusRecorder(1, 1.0, 0))
        return rows.compress((rows["carriers"] == cells) & (rows["id"] >= at.FIRST_OVERLAID_ID))

    def count(self, genotypes: at.Records) -> at.Records:
        """Each class's cells, split by their number of mutations."""
        return self._lay(genotypes, at.COUNT, _COUNTING_RESOLUTION * genotypes["cells"].sum())

    def count_exactly(self, genotypes: at.Records) -> NDArray[np.int64]:
        """The mutations of each cell of a genealogy in which no class has more than one."""
        return self._lay(genotypes, at.COUNT, 0.0)["mutations"].astype(np.int64)

    def expand(self, genotypes: at.Records, least: float) -> at.Records:
        """The whole genealogy. Fewer cells than ``least`` are not split, but share one line."""
        return self._lay(genotypes, at.EXPAND, least)

    def _lay(
        self,
        genotypes: at.Records,
        mode: int,
        least: float,
        census: CensusRecorder | None = None,
    ) -> at.Records:
        overlay = self._overlay
        self._update_clocks()
        overlay["mode"], overlay["least"] = mode, least
        trees, children = np.empty(len(genotypes), at.TREE), np.empty(len(genotypes), np.int32)
        self._capacity = max(self._capacity, 2 * len(genotypes))
        while True:
            overlay["new_keys"], overlay["spare_keys"] = 0, census.spare_keys if census else 0
            result = np.empty(self._capacity, at.GENOTYPE)
            rows = lay_mutations(
                *(self._overlays, genotypes, self._clocks, self._first_lines),
                *(census.keys if census else _NO_KEYS, trees, children, self._stack),
                *(np.zeros(self._capacity), self._random, result),
            )
            if census:
                census.count_keys(overlay["new_keys"])
            if rows >= 0:
                return result[:rows]
            if census and not census.spare_keys:
                census.make_room_for_keys(len(census.keys))
            else:
                self._capacity *= 4

    def _update_clocks(self) -> None:
        fitness, generations = self.days.joined()
        if self._clocks.shape[1] == len(fitness):
            return
        self._clocks = np.zeros((3, len(fitness)))
        growth = generations * math.log(2)
        np.cumsum(generations, out=self._clocks[at.GENERATIONS, 1:])
        np.cumsum(growth / fitness[:-1], out=self._clocks[at.TIME, 1:])
        self._clocks[at.LEAST_FITNESS] = np.fmin.accumulate(fitness[::-1])[::-1]
        self._overlay["day"] = len(generations)
        self._overlay["most_daily_growth"] = growth.max(initial=0)

    def state(self) -> dict[str, Any]:
        return dict(zip(("fitness", "generations"), self.days.joined(), strict=True))

    def restore(self, state: dict[str, Any], day: int, genotypes: at.Records) -> None:
        fitness, generations = (np.array(state[name], float) for name in ("fitness", "generations"))
        founders = genotypes["id"][genotypes["category"] == at.FOUNDING]
        # Compiled code trusts these, and they may come from a file.
        if not (
            (fitness.shape, generations.shape) == ((day + 1,), (day,))
            and np.all((genotypes["arrival_day"] >= 0) & (genotypes["arrival_day"] <= day))
            and np.all((founders >= 0) & (founders < len(self._first_lines)))
        ):
            raise InputError("its neutral mutations do not match its classes")
        self.days, self._clocks = Days([fitness], [generations]), np.empty((3, 0))


def _first_lines(model: Model) -> Floats:
    """Of n cells with a daily advantage s, about 2·n·s ÷ the offspring variance leave a line."""
    cells, rates = np.transpose([(own.cells, own.rate) for own in model.start.genotypes])
    advantages = (rates / np.average(rates, weights=cells) - 1) * math.log(model.dilution)
    cells = cells * (model.founders / cells.sum())
    lines = 2 * cells * np.maximum(advantages, _LEAST_ADVANTAGE) / offspring_variance(model)
    return np.asarray(np.maximum(lines, 1))


def added_overlay(experiment: Experiment, rate: float) -> NeutralOverlay | None:
    """For neutral mutations that the experiment's own model lacks; None at a rate of 0."""
    key = experiment.seed, experiment.replicate
    return NeutralOverlay(experiment.model, rate, *key, Days([], [])) if rate else None
