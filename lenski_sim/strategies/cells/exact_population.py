"""The population of Cannings. It passes the model to the kernel, and runs exact days."""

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
from lenski_sim.model.fields import check_mutation_rate
from lenski_sim.strategies.cells import immigrants, kernel_parameters
from lenski_sim.strategies.cells.channels import Channels
from lenski_sim.strategies.cells.class_table import ClassColumns, ClassTable, as_genotypes
from lenski_sim.strategies.cells.costs import require_room_for_classes
from lenski_sim.strategies.cells.environment import apply_environment
from lenski_sim.strategies.cells.event_buffer import EventBuffer
from lenski_sim.strategies.cells.gene_state import GeneState
from lenski_sim.strategies.kernel import day, variates
from lenski_sim.strategies.kernel import layout as at

#: With no day to simulate, the kernel only updates the genealogy and today's fitness.
NO_DAYS = np.empty((0, at.DAILY_COLUMNS))
_PERSISTENT = ("day", "next_id", "last_sigma", "intended_cells", "polymorphism")


class ExactPopulation:
    def __init__(self, experiment: Experiment, tolerance: float = 0.0) -> None:
        require_room_for_classes(experiment.model)
        self._experiment = experiment
        self._flasks = np.zeros(1, at.FLASK)
        self._flask = self._flasks[0]
        self._flask["tolerance"], self._flask["draws_arrivals"] = tolerance, tolerance > 0
        self._flask["last_sigma"] = math.log(experiment.model.dilution)
        self._flask["intended_cells"] = experiment.model.founders
        self._random = variates.seeded(experiment.rng)
        self._table = ClassTable.from_model(self._flask, experiment.model, experiment.rng)
        self._gene_state = GeneState(experiment.model)
        self._event_buffer = EventBuffer(experiment, self._gene_state)
        self._epoch = 0
        self.surplus_doublings: Floats = np.empty(0)
        self.sizes: Floats = np.empty(0)
        self._configure(experiment.model)
        self._set_founders(self._table["cells"])

    @property
    def fitness(self) -> float:
        return float(self._flask["fitness"])

    @property
    def cells(self) -> int:
        return int(self._flask["founders" if self._flask["days_into_step"] else "cells"])

    def advance(self, until: float) -> tuple[float, Floats]:
        wanted, done = int(until) - self._experiment.history.day, 0
        daily_output = np.empty((wanted, at.DAILY_COLUMNS))
        while wanted and not done:
            done = self._run(daily_output)
        self.surplus_doublings = np.log2(daily_output[:done, at.RELATIVE_GROWTH])
        self.sizes = daily_output[:done, at.SIZE].copy()
        reached = until if done == wanted else self._experiment.history.day + done
        return reached, daily_output[:done, at.FITNESS]

    @property
    def _day(self) -> int:
        return int(self._flask["day"] + self._flask["days_into_step"])

    def _run(self, daily_output: Floats) -> int:
        """Simulate up to one day for each row of ``daily_output``, and return how many."""
        return self._run_exact_days(daily_output)

    def _run_exact_days(self, daily_output: Floats) -> int:
        flask, supply, first_day = self._flask, self._experiment.arrivals, self._day
        thins = flask["mutation_rate"] > 0 or not flask["exact_transfer"]
        lanes = self._table.lanes if thins else None
        flask["arrivals_used"] = 0
        self._call(
            day.run_days,
            lanes,
            self._random,
            self._gene_state.for_kernel if flask["has_genes"] else None,
            supply.times,
            supply.effects,
            daily_output,
            is_acting=bool(flask["changed_from_outside"]),
        )
        supply.keep(slice(int(flask["arrivals_used"]), None))
        return self._day - first_day

    def _call(
        self, kernel: Callable[..., int], lanes: Floats | None, *more: Any, is_acting: bool
    ) -> int:
        """Call an entry point of the kernel, publish what happened, and return why it stopped."""
        table, channels, experiment = self._table, self._channels, self._experiment
        with self._event_buffer.open(self._flask, table.events, is_acting=is_acting):
            arrays = table.table, table.lineages, table.columns, lanes, table.events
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

    def _today(self) -> ClassColumns:
        """The columns of today's classes."""
        return self._table

    def _configure(self, model: Model) -> None:
        flask, experiment = self._flask, self._experiment
        self._gene_state.register_sources(model)
        kernel_parameters.write(model, flask)
        key = experiment.seed, experiment.replicate, self._epoch
        self._channels = Channels(model, key, self._gene_state.numbers, long_steps=self._can_step)
        # The kernel knows these by address, so they must live as long as the configuration.
        eta = functools.partial(checked_eta, model.epistasis)  # type: ignore[arg-type]
        self._callbacks = eta, self._channels.load_block, functools.partial(self._start_day, model)
        for name, callback in zip(("eta", "effects", "daily"), self._callbacks, strict=True):
            flask[f"{name}_callback"] = id(callback)

    @property
    def _can_step(self) -> bool:
        """A long step's forecast allows neither for an environment, nor for genes that are hit."""
        flask = self._flask
        return bool(flask["tolerance"]) and not (flask["has_environment"] or flask["has_genes"])

    def _start_day(self, model: Model, _: float) -> float:
        """The kernel calls this after a transfer, if there is an environment or a retired gene."""
        self._event_buffer.collect_retired(self._flask, self._table.events)
        self._apply_environment(model)
        return 0.0

    def _apply_environment(self, model: Model) -> None:
        replicate = self._experiment.replicate
        apply_environment(model.environment, self._flask, self._table, self._gene_state, replicate)

    def _set_founders(self, cells: Floats) -> None:
        """Set the number of today's founders in each class."""
        self._table.table[at.SAMPLED, : len(cells)] = cells
        self._flask["end"], self._flask["changed_from_outside"] = len(cells), True
        self._run_exact_days(NO_DAYS)

    def _draw(self, among: Floats, cells: int, random: variates.Random) -> Floats:
        if cells > (present := among.sum()):
            raise InputError(f"cells is {cells:,}, but there are {present:,.0f}")
        drawn = np.empty(len(among))
        day.draw(random, among, float(cells), drawn)
        return drawn

    def end_step(self) -> None:
        """Exact days have no unfinished step."""

    def adopt(self, model: Model) -> None:
        self.end_step()
        check_mutation_rate(model, float(self._flask["top_mutator"]))
        require_room_for_classes(model)
        before = self._flasks.copy(), self._channels, self._callbacks, self._epoch
        effective_rates = self._table.table[at.EFFECTIVE_RATE, : len(self._table)]
        rates_before = effective_rates.copy()
        try:
            self._epoch += 1
            self._configure(model)
            self._apply_environment(model)
            self._run_exact_days(NO_DAYS)
        except Exception:
            self._flasks[:], self._channels, self._callbacks, self._epoch = before
            effective_rates[:] = rates_before
            raise

    def bottleneck(self, cells: int) -> None:
        if cells < self._flask["cells"]:
            self._flask["intended_cells"] = cells
        self._set_founders(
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
        day.add_mutant_class(
            self._flasks, table.table, table.lineages, parent, category, rate, mutator
        )
        founders = np.append(table["cells"], cells)
        founders[parent] -= cells
        self._set_founders(founders)
        return int(self._flask["next_id"]) - 1

    def add_cells(self, sample: Sample) -> None:
        if self._experiment.extinct:
            raise ExtinctionError(
                "the population is extinct, and its run has ended; start one from the sample"
            )
        self.end_step()
        flask, model = self._flask, self._experiment.model
        founders = immigrants.admit(sample, model, flask, self._table, self._gene_state)
        flask["intended_cells"] += sample.cells
        self._set_founders(founders)

    def commit_today(self) -> None:
        """After an exact day, today's cells are already decided."""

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
        gains = itertools.compress(self._gene_state.of_classes(today), drawn > 0)
        named = self._gene_state.with_names(gains)
        genotypes = as_genotypes(today, drawn, self._experiment.model, named)
        return Sample(genotypes, day=self._day, replicate=self._experiment.replicate)

    def classes(self) -> dict[str, NDArray[Any]]:
        """Every class with living descendants, parents first."""
        return self._event_buffer.genealogy(self._today())

    def genes_brought(self, root: int) -> list[str]:
        return self._event_buffer.genes_brought(root)

    def gene_carriers(self) -> dict[str, float]:
        return self._gene_state.gene_carriers(self._today())

    def mutations_per_cell(self) -> float:
        today = self._today()
        cells, mutations = today["cells"].sum(), np.sum(today["cells"] * today["mutations"])
        return float(mutations / cells) if cells else math.nan

    def polymorphism(self) -> NDArray[np.int64]:
        return np.array(self._flask["polymorphism"])

    def state(self) -> dict[str, Any]:
        return {
            **{name: self._flask[name].tolist() for name in _PERSISTENT},
            "classes": self._table.state(),
            "retired": self._event_buffer.state(),
            "heritage": self._gene_state.state(),
            "random": self._random,
            "epoch": self._epoch,
            "effects_drawn": self._channels.records["drawn"],
        }

    def restore(self, state: dict[str, Any]) -> None:
        for name in _PERSISTENT:
            self._flask[name] = state.get(name, self._flask[name])  # Format 1 had fewer.
        self._table.restore(state["classes"])
        self._gene_state.restore(state.get("heritage", self._gene_state.state()), self._table)
        self._event_buffer.restore(state["retired"])
        self._random[:] = state["random"]
        self._epoch = int(state["epoch"])
        self._configure(self._experiment.model)
        self._channels.records["drawn"] = state["effects_drawn"]
        self._set_founders(self._table["cells"])
