"""A population of cells: hands the model to the kernel, and lets it live exact days."""

import functools
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lenski_sim.engine.events import Extinction
from lenski_sim.engine.experiment import Experiment
from lenski_sim.engine.population import ExtinctionError
from lenski_sim.errors import InputError
from lenski_sim.model import Floats, Model, Sample
from lenski_sim.model.epistasis import checked_eta
from lenski_sim.model.model import check_mutation_rate
from lenski_sim.strategies.culture import immigrants, morning, recipe
from lenski_sim.strategies.culture.channels import Channels
from lenski_sim.strategies.culture.classes import Classes, Columns, as_genotypes
from lenski_sim.strategies.culture.costs import require_room_for_classes
from lenski_sim.strategies.culture.heritage import Heritage
from lenski_sim.strategies.culture.notebook import Notebook
from lenski_sim.strategies.kernel import day, variates
from lenski_sim.strategies.kernel import layout as at

#: With no day to live, the kernel only takes stock.
NO_DAYS = np.empty((0, at.DIARY_COLUMNS))
_LASTING = ("day", "next_id", "last_sigma", "intended_cells", "polymorphism")


class Culture:
    def __init__(self, experiment: Experiment, tolerance: float = 0.0) -> None:
        require_room_for_classes(experiment.model)
        self._experiment = experiment
        self._flasks = np.zeros(1, at.FLASK)
        self._flask = self._flasks[0]
        self._flask["tolerance"], self._flask["draws_arrivals"] = tolerance, tolerance > 0
        self._flask["last_sigma"] = math.log(experiment.model.dilution)
        self._flask["intended_cells"] = experiment.model.founders
        self._random = variates.seeded(experiment.rng)
        self._table = Classes.founded(self._flask, experiment.model, experiment.rng)
        self._heritage = Heritage(experiment.model)
        self._notebook = Notebook(experiment, self._heritage)
        self._epoch = 0
        self.surplus_doublings: Floats = np.empty(0)
        self.sizes: Floats = np.empty(0)
        self._configure(experiment.model)
        self._settle(self._table["cells"])

    @property
    def fitness(self) -> float:
        return float(self._flask["fitness"])

    @property
    def cells(self) -> int:
        return int(self._flask["founders" if self._flask["ahead"] else "cells"])

    def advance(self, until: float) -> tuple[float, Floats]:
        wanted, lived = int(until) - self._experiment.history.day, 0
        diary = np.empty((wanted, at.DIARY_COLUMNS))
        while wanted and not lived:
            lived = self._live(diary)
        self.surplus_doublings = np.log2(diary[:lived, at.OVERGROWTH])
        self.sizes = diary[:lived, at.SIZE].copy()
        reached = until if lived == wanted else self._experiment.history.day + lived
        return reached, diary[:lived, at.FITNESS]

    @property
    def _day(self) -> int:
        return int(self._flask["day"] + self._flask["ahead"])

    def _live(self, diary: Floats) -> int:
        """Live up to a day for each row, and say how many it was."""
        return self._live_exactly(diary)

    def _live_exactly(self, diary: Floats) -> int:
        flask, supply, yesterday = self._flask, self._experiment.arrivals, self._day
        thins = flask["mutation_rate"] > 0 or not flask["exact_transfer"]
        lanes = self._table.lanes if thins else None
        flask["arrivals_used"] = 0
        self._call(
            day.live,
            lanes,
            self._random,
            self._heritage.for_kernel if flask["has_genes"] else None,
            supply.times,
            supply.effects,
            diary,
            is_acting=bool(flask["disturbed"]),
        )
        supply.keep(slice(int(flask["arrivals_used"]), None))
        return self._day - yesterday

    def _call(
        self, kernel: Callable[..., int], lanes: Floats | None, *more: Any, is_acting: bool
    ) -> int:
        """Call an entry point of the kernel, publish what happened, and return why it stopped."""
        table, channels, experiment = self._table, self._channels, self._experiment
        with self._notebook.open(self._flask, table.notes, is_acting=is_acting):
            arrays = table.table, table.lineages, table.columns, lanes, table.notes
            status = kernel(self._flasks, *arrays, channels.records, channels.effects, *more)
        if status == at.NEEDS_ROOM:
            table.enlarge()
        elif status == at.EXTINCT and not experiment.extinct:
            when = experiment.date(self._day)
            experiment.bus.publish(Extinction(replicate=experiment.replicate, day=when))
        elif status == at.OVERFLOWED:
            raise InputError(
                f"on day {self._day} the flask or a growth rate outgrew what can be counted "
                "exactly; let effects shrink as the rate rises, or shorten the run or a fixed "
                "transfer time"
            )
        return status

    def _today(self) -> Columns:
        """The columns of today's classes."""
        return self._table

    def _configure(self, model: Model) -> None:
        flask, experiment = self._flask, self._experiment
        self._heritage.learn_of(model)
        recipe.write(model, flask)
        key = experiment.seed, experiment.replicate, self._epoch
        self._channels = Channels(model, key, self._heritage.numbers, long_steps=self._can_step)
        # The kernel knows these by address, so they must live as long as the configuration.
        eta = functools.partial(checked_eta, model.epistasis)  # type: ignore[arg-type]
        self._callbacks = eta, self._channels.load_block, functools.partial(self._wake, model)
        for name, callback in zip(("eta", "effects", "morning"), self._callbacks, strict=True):
            flask[f"{name}_callback"] = id(callback)

    @property
    def _can_step(self) -> bool:
        """A long step's forecast knows of no environment, nor which genes are left to hit."""
        flask = self._flask
        return bool(flask["tolerance"]) and not (flask["has_environment"] or flask["has_genes"])

    def _wake(self, model: Model, _: float) -> float:
        """The kernel calls this with a day's founders, if there is anything to do."""
        self._notebook.collect_retired(self._flask, self._table.notes)
        self._set_speeds(model)
        return 0.0

    def _set_speeds(self, model: Model) -> None:
        replicate = self._experiment.replicate
        morning.set_speeds(model.environment, self._flask, self._table, self._heritage, replicate)

    def _settle(self, cells: Floats) -> None:
        """Make these today's founders, class by class."""
        self._table.table[at.SAMPLED, : len(cells)] = cells
        self._flask["end"], self._flask["disturbed"] = len(cells), True
        self._live_exactly(NO_DAYS)

    def _draw(self, among: Floats, cells: int, random: variates.Random) -> Floats:
        if cells > (present := among.sum()):
            raise InputError(f"cells is {cells:,}, but there are {present:,.0f}")
        drawn = np.empty(len(among))
        day.draw(random, among, float(cells), drawn)
        return drawn

    def end_step(self) -> None:
        """An exact day leaves nothing pending."""

    def adopt(self, model: Model) -> None:
        self.end_step()
        check_mutation_rate(model, float(self._flask["top_mutator"]))
        require_room_for_classes(model)
        before = self._flasks.copy(), self._channels, self._callbacks, self._epoch
        speeds = self._table.table[at.SPEED, : len(self._table)]
        speeds_before = speeds.copy()
        try:
            self._epoch += 1
            self._configure(model)
            self._set_speeds(model)
            self._live_exactly(NO_DAYS)
        except Exception:
            self._flasks[:], self._channels, self._callbacks, self._epoch = before
            speeds[:] = speeds_before
            raise

    def bottleneck(self, cells: int) -> None:
        if cells < self._flask["cells"]:
            self._flask["intended_cells"] = cells
        self._settle(
            self._draw(self._table["cells"], min(cells, int(self._flask["cells"])), self._random)
        )

    def add_mutant(self, effect: float, cells: int, mutator: float | None) -> int:
        self.end_step()
        table, model = self._table, self._experiment.model
        if self._experiment.extinct:
            raise ExtinctionError("the population is extinct, so no cell can mutate")
        dividing = table["cells"] * (table["rate"] > 0)
        if cells > dividing.max(initial=0):
            raise InputError(
                f"cells is {cells:,}, but the commonest genotype has {dividing.max(initial=0):,.0f}"
            )
        parent = int(dividing.argmax())
        if table["rate"][parent] + effect < 0:
            raise InputError(f"effect {effect:g} would make the growth rate negative")
        check_mutation_rate(model, mutator or 1)
        if len(table) == len(table.lineages):
            table.enlarge()
        category = (
            (at.BENEFICIAL if effect > 0 else at.DELETERIOUS if effect < 0 else at.NEUTRAL)
            if mutator is None
            else at.MUTATOR_ALLELE
        )
        rate, mutator = table["rate"][parent] + effect, mutator or table["mutator"][parent]
        day.introduce(self._flasks, table.table, table.lineages, parent, category, rate, mutator)
        founders = np.append(table["cells"], cells)
        founders[parent] -= cells
        self._settle(founders)
        return int(self._flask["next_id"]) - 1

    def add_cells(self, sample: Sample) -> None:
        if self._experiment.extinct:
            raise ExtinctionError(
                "the population is extinct, and its run has ended; start one from the sample"
            )
        self.end_step()
        flask, model = self._flask, self._experiment.model
        founders = immigrants.admit(sample, model, flask, self._table, self._heritage)
        flask["intended_cells"] += sample.cells
        self._settle(founders)

    def commit_today(self) -> None:
        """An exact day leaves nothing open."""

    def reseed(self, rng: np.random.Generator) -> None:
        self._random = variates.seeded(rng)
        self._epoch += 1
        self._configure(self._experiment.model)

    def sample(self, cells: int | None, rng: np.random.Generator) -> Sample:
        if not self._flask["cells"]:
            raise ExtinctionError("the population is extinct, so there is nothing to freeze")
        today = self._today()
        drawn = today["cells"]
        if cells is not None:
            drawn = self._draw(drawn, cells, variates.seeded(rng))
        gains = itertools.compress(self._heritage.of_classes(today), drawn > 0)
        named = self._heritage.in_words(gains)
        genotypes = as_genotypes(today, drawn, self._experiment.model, named)
        return Sample(genotypes, day=self._day, replicate=self._experiment.replicate)

    def classes(self) -> dict[str, NDArray[Any]]:
        """Every class with living descendants, parents first."""
        return self._notebook.genealogy(self._today())

    def genes_brought(self, root: int) -> list[str]:
        return self._notebook.genes_brought(root)

    def gene_carriers(self) -> dict[str, float]:
        return self._heritage.gene_carriers(self._today())

    def mutations_per_cell(self) -> float:
        today = self._today()
        cells, mutations = today["cells"].sum(), np.sum(today["cells"] * today["mutations"])
        return float(mutations / cells) if cells else math.nan

    def polymorphism(self) -> NDArray[np.int64]:
        return np.array(self._flask["polymorphism"])

    def state(self) -> dict[str, Any]:
        return {
            **{name: self._flask[name].tolist() for name in _LASTING},
            "classes": self._table.contents(),
            "retired": self._notebook.state(),
            "heritage": self._heritage.state(),
            "random": self._random,
            "epoch": self._epoch,
            "effects_drawn": self._channels.records["drawn"],
        }

    def restore(self, state: dict[str, Any]) -> None:
        for name in _LASTING:
            self._flask[name] = state.get(name, self._flask[name])  # Format 1 had fewer.
        self._table.fill({"source": at.NAMELESS} | state["classes"])
        self._heritage.restore(state.get("heritage", self._heritage.state()), self._table)
        self._notebook.restore(state["retired"])
        self._random[:] = state["random"]
        self._epoch = int(state["epoch"])
        self._configure(self._experiment.model)
        self._channels.records["drawn"] = state["effects_drawn"]
        self._settle(self._table["cells"])
