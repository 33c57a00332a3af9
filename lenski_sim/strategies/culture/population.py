"""A population of cells: hands the model to the kernel, and lets it live exact days."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lenski_sim.engine.events import Extinction
from lenski_sim.engine.experiment import Experiment
from lenski_sim.engine.population import DiedOut
from lenski_sim.errors import InputError
from lenski_sim.model import (
    ExactTransfer,
    Floats,
    Model,
    Multiplicative,
    NoEpistasis,
    PowerLaw,
    Sample,
    YuleGrowth,
)
from lenski_sim.model.epistasis import checked_eta
from lenski_sim.model.model import check_mutation_rate
from lenski_sim.strategies.culture.channels import Channels
from lenski_sim.strategies.culture.classes import Classes, Columns, as_genotypes
from lenski_sim.strategies.culture.costs import require_room_for_classes
from lenski_sim.strategies.culture.notebook import Notebook
from lenski_sim.strategies.kernel import day, variates
from lenski_sim.strategies.kernel import layout as at

#: Where cells divide at a fixed age, a newborn has its whole wait ahead, and leaves this share of
#: an average cell's descendants. It makes U per daughter cell come to U per generation.
_NEWBORN_AT_FIXED_AGES = 1 / (2 * math.log(2))
#: With no day to live, the kernel only takes stock.
NO_DAYS = np.empty((0, at.DIARY_COLUMNS))
_LASTING = ("day", "next_id", "last_sigma", "intended_cells", "polymorphism")
_ANCESTRY = ("id", "parent_id", "arrival_day", "category", "effect", "rate", "mutations", "marker")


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
        self._notebook = Notebook(experiment)
        self._epoch = 0
        self.surplus_doublings: Floats = np.empty(0)
        self._configure(experiment.model)
        self._settle(self._table["cells"])

    @property
    def fitness(self) -> float:
        return float(self._flask["fitness"])

    def advance(self, until: float) -> tuple[float, Floats]:
        wanted, lived = int(until) - self._experiment.history.day, 0
        diary = np.empty((wanted, at.DIARY_COLUMNS))
        while wanted and not lived:
            lived = self._live(diary)
        self.surplus_doublings = np.log2(diary[:lived, at.OVERGROWTH])
        reached = until if lived == wanted else self._experiment.history.day + lived
        return reached, diary[:lived, at.FITNESS]

    @property
    def _day(self) -> int:
        return int(self._flask["day"] + self._flask["ahead"])

    def _live(self, diary: Floats) -> int:
        """Live up to a day for each row, and say how many it was."""
        return self._live_exactly(diary)

    def _live_exactly(self, diary: Floats) -> int:
        flask, supply, yesterday = self._flask, self._experiment.supply, self._day
        thins = flask["mutation_rate"] > 0 or not flask["exact_transfer"]
        lanes = self._table.lanes if thins else None
        flask["arrivals_used"] = 0
        self._call(
            day.live,
            lanes,
            self._random,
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
        flask, epistasis = self._flask, model.epistasis
        flask["founders"], flask["dilution"], flask["mu"] = model.founders, model.dilution, model.mu
        flask["mutation_rate"] = sum(source.rate for source in model.mutations)
        flask["fixed_time"] = model.transfer.after or 0
        flask["yule"] = isinstance(model.growth, YuleGrowth)
        flask["newborn"] = 1 if flask["yule"] else _NEWBORN_AT_FIXED_AGES
        flask["exact_transfer"] = isinstance(model.transfer, ExactTransfer)
        flask["mean_as_fitness"] = model.measure == "mean"
        if isinstance(epistasis, Multiplicative):
            flask["epistasis"], flask["epistasis_strength"] = at.MULTIPLICATIVE, epistasis.g
        elif type(epistasis) in (PowerLaw, NoEpistasis):
            flask["epistasis"], flask["epistasis_strength"] = (
                at.POWER_LAW,
                getattr(epistasis, "q", 0),
            )
        else:
            flask["epistasis"] = at.PYTHON_FUNCTION
        self._channels = Channels(
            model,
            (self._experiment.seed, self._experiment.replicate, self._epoch),
            long_steps=bool(flask["tolerance"]),
        )
        # The kernel knows these by address, so they must live as long as the configuration.
        eta = functools.partial(checked_eta, epistasis)  # type: ignore[arg-type]
        self._callbacks = eta, self._channels.load_block
        flask["eta_callback"], flask["effects_callback"] = map(id, self._callbacks)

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
        try:
            self._epoch += 1
            self._configure(model)
            self._live_exactly(NO_DAYS)
        except InputError:
            self._flasks[:], self._channels, self._callbacks, self._epoch = before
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
            raise DiedOut("the population is extinct, so no cell can mutate")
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

    def sample(self, cells: int | None, rng: np.random.Generator) -> Sample:
        if not self._flask["cells"]:
            raise DiedOut("the population is extinct, so there is nothing to freeze")
        today = self._today()
        drawn = today["cells"]
        if cells is not None:
            drawn = self._draw(drawn, cells, variates.seeded(rng))
        genotypes = as_genotypes(today, drawn, self._experiment.model)
        return Sample(genotypes, day=self._day, replicate=self._experiment.replicate)

    def classes(self) -> dict[str, NDArray[Any]]:
        """Every class with living descendants, parents first."""
        retired, today = self._notebook.retired, self._today()
        classes = {name: np.concatenate([retired[name], today[name]]) for name in _ANCESTRY}
        classes["parent"] = classes.pop("parent_id")
        classes["category"] = np.array(at.CATEGORIES)[classes["category"]]
        for name in ("arrival_day", "mutations", "marker"):
            classes[name] = classes[name].astype(np.int64)
        classes["cells"] = np.concatenate([np.zeros(len(retired)), today["cells"]])
        everyone = np.full(len(retired), today["cells"].sum())
        classes["carriers"] = np.concatenate([everyone, today["carriers"]])
        return classes

    def mutations_per_cell(self) -> float:
        today = self._today()
        cells, mutations = today["cells"].sum(), np.sum(today["cells"] * today["mutations"])
        return float(mutations / cells) if cells else math.nan

    def polymorphism(self) -> NDArray[np.int64]:
        return np.array(self._flask["polymorphism"])

    def state(self) -> dict[str, Any]:
        retired = self._notebook.retired
        return {
            **{name: self._flask[name].tolist() for name in _LASTING},
            "classes": self._table.contents(),
            "retired": {name: retired[name] for name in _ANCESTRY},
            "random": self._random,
            "epoch": self._epoch,
            "effects_drawn": self._channels.records["drawn"],
        }

    def restore(self, state: dict[str, Any]) -> None:
        for name in _LASTING:
            self._flask[name] = state.get(name, self._flask[name])  # Format 1 had fewer.
        self._table.fill(state["classes"])
        self._notebook.retired = retired = np.zeros(len(state["retired"]["id"]), at.NOTE)
        for name in _ANCESTRY:
            retired[name] = state["retired"][name]
        self._random[:] = state["random"]
        self._epoch = int(state["epoch"])
        self._configure(self._experiment.model)
        self._channels.records["drawn"] = state["effects_drawn"]
        self._settle(self._table["cells"])
