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
from lenski_sim.engine.population import CellPopulation, ExtinctionError
from lenski_sim.errors import InputError
from lenski_sim.model import Floats, Model, Sample
from lenski_sim.model.epistasis import checked_eta
from lenski_sim.model.fields import check_mutation_rate
from lenski_sim.strategies.cells import immigrants, kernel_parameters
from lenski_sim.strategies.cells.added_mutant import append_mutant
from lenski_sim.strategies.cells.census_recorder import CensusRecorder
from lenski_sim.strategies.cells.channels import Channels
from lenski_sim.strategies.cells.class_table import ClassColumns, ClassTable, as_genotypes
from lenski_sim.strategies.cells.costs import require_room_for_classes
from lenski_sim.strategies.cells.environment import DailyEnvironment
from lenski_sim.strategies.cells.event_buffer import EventBuffer
from lenski_sim.strategies.cells.gene_state import Gains, GeneState
from lenski_sim.strategies.kernel import day, variates
from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel.genes import Genes

#: With no day to simulate, the kernel only updates the genealogy and today's fitness.
NO_DAYS = np.empty((0, at.DAILY_COLUMNS))
_NEVER = 2**62
_PERSISTENT = ("day", "next_id", "last_sigma", "intended_cells", "polymorphism")


class ExactPopulation(CellPopulation):
    def __init__(self, experiment: Experiment, tolerance: float = 0.0) -> None:
        self._experiment, model = experiment, self._simulated(experiment.model)
        require_room_for_classes(model)
        self._flasks = np.zeros(1, at.FLASK)
        self._flask = self._flasks[0]
        self._flask["tolerance"], self._flask["draws_arrivals"] = tolerance, tolerance > 0
        self._flask["draws_version"], self._flask["next_census"] = experiment.draws_version, _NEVER
        self._flask["last_sigma"] = math.log(experiment.model.dilution)
        self._flask["intended_cells"] = experiment.model.founders
        if experiment.draws_version > 1:
            self._random = experiment.rng.bit_generator.random_raw(4)
            experiment.arrivals.has_growing_blocks = True
        else:
            self._random = variates.seeded(experiment.rng)
        self._table = ClassTable.from_model(self._flask, model, experiment.rng)
        self._gene_state = GeneState(experiment.model)
        self._event_buffer = EventBuffer(experiment, self._gene_state)
        self._epoch = 0
        self._censuses: list[CensusRecorder] = []
        self.surplus_doublings = self.sizes = np.empty(0)
        self._configure(experiment.model)
        self._set_founders(self._table["cells"])

    @property
    def fitness(self) -> float:
        return float(self._flask["fitness"])

    @property
    def cells(self) -> int:
        return int(self._flask["founders" if self._flask["days_into_step"] else "cells"])

    def advance(self, until: float) -> tuple[float, Floats]:
        self.take_due_censuses()
        if self._censuses and until > int(until) > self._day:
            until = int(until)  # A census of that day comes before anything later in the day.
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

    @property
    def _genes(self) -> Genes | None:
        is_needed = self._flask["has_genes"] or self._flask["has_traits"]
        return self._gene_state.for_kernel if is_needed else None

    def _run(self, daily_output: Floats) -> int:
        """Simulate up to one day for each row of ``daily_output``, and return how many."""
        return self._run_exact_days(daily_output)

    def _run_exact_days(self, daily_output: Floats) -> int:
        flask, supply, first_day = self._flask, self._experiment.arrivals, self._day
        is_papers_day = flask["yule"] and flask["exact_transfer"] and not flask["mutation_rate"]
        lanes, genes = None if is_papers_day else self._table.lanes, self._genes
        conditions = self._table.conditions if flask["has_environment"] else None
        if conditions is not None:  # One compiled kernel then serves every model, with equal draws.
            lanes, genes = self._table.lanes, self._gene_state.for_kernel
        flask["arrivals_used"] = 0
        status = self._call(
            day.run_days,
            lanes,
            self._random,
            genes,
            conditions,
            supply.times,
            supply.effects,
            daily_output,
            is_acting=bool(flask["changed_from_outside"]),
        )
        supply.keep(slice(int(flask["arrivals_used"]), None))
        done = self._day - first_day
        if status == at.NEEDS_CONDITIONS:  # They came for the first time, after the call began.
            self._run_exact_days(NO_DAYS)
            daily_output[max(done - 1, 0) : done, at.FITNESS] = flask["fitness"]
        return done

    def _call(
        self, kernel: Callable[..., int], lanes: Floats | None, *more: Any, is_acting: bool
    ) -> int:
        """Call an entry point of the kernel, publish what happened, and return why it stopped."""
        table, channels, experiment = self._table, self._channels, self._experiment
        self._event_buffer.open(self._flask, is_acting=is_acting)
        arrays = table.table, table.lineages, table.columns, lanes, table.events
        status = kernel(self._flasks, *arrays, channels.records, channels.effects, *more)
        self._event_buffer.close(self._flask, table.events, is_acting=is_acting)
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

    def _simulated(self, model: Model) -> Model:
        """The part of the model that the kernel simulates."""
        return model

    def _configure(self, model: Model) -> None:
        flask, experiment, model = self._flask, self._experiment, self._simulated(model)
        self._gene_state.register_sources(model)
        kernel_parameters.write(model, flask)
        key = experiment.seed, experiment.replicate, self._epoch
        self._channels = Channels(
            model,
            key,
            self._gene_state.names,
            long_steps=self._can_step,
            draws_version=flask["draws_version"],
        )
        environment = self._environment(model)
        # The kernel knows these by address, so they must live as long as the configuration.
        eta = functools.partial(checked_eta, model.epistasis)  # type: ignore[arg-type]
        self._callbacks: dict[str, Callable[[float], float]] = {
            "eta_callback": eta,
            "effects_callback": self._channels.load_block,
            "daily_callback": functools.partial(self._start_day, environment),
            "mutants_callback": environment.apply_to_new_hits,
            "census_callback": self._census_within_call,
        }
        for name, callback in self._callbacks.items():
            flask[name] = id(callback)

    @property
    def _can_step(self) -> bool:
        return False

    def _start_day(self, environment: DailyEnvironment, _: float) -> float:
        """The kernel calls this after a transfer, if there is an environment or a retired gene."""
        self._event_buffer.collect_retired(self._flask, self._table.events)
        environment.apply()
        return 0.0

    def _environment(self, model: Model) -> DailyEnvironment:
        replicate = self._experiment.replicate
        return DailyEnvironment(model, self._flask, self._table, self._gene_state, replicate)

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
        try:
            self._epoch += 1
            self._configure(model)
            self._environment(model).apply()
            self._run_exact_days(NO_DAYS)
        except Exception:
            self._flasks[:], self._channels, self._callbacks, self._epoch = before
            self._environment(self._experiment.model).apply()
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
        founders = append_mutant(model, self._flasks, table, effect, cells, mutator)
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
        today, gains = self._cells_and_gains()
        drawn = today["cells"]
        if cells is not None:
            drawn = self._draw(drawn, cells, variates.seeded(rng))
        named = self._gene_state.with_names(itertools.compress(gains, drawn > 0))
        genotypes = as_genotypes(today, drawn, self._experiment.model, named)
        return Sample(genotypes, day=self._day, replicate=self._experiment.replicate)

    def _cells_and_gains(self) -> tuple[ClassColumns, list[Gains]]:
        today = self._today()
        return today, self._gene_state.of_classes(today)

    def genotypes(self) -> at.Records:
        return self._table.genotypes(self._flasks, self._event_buffer.trunk)

    def cell_types(self) -> at.Records:
        return self.genotypes()

    def common_genotypes(self, census: CensusRecorder) -> at.Records:
        return self.genotypes()

    def end_step_on(self, day: int) -> None:
        self._flask["step_deadline"] = day

    @property
    def source_names(self) -> tuple[str, ...]:
        return self._gene_state.names

    def new_census(self, every: int, threshold: float) -> CensusRecorder:
        self._censuses.append(census := CensusRecorder(every, threshold, self._day))
        return census

    def take_due_censuses(self) -> None:
        if self._censuses:
            day = self._day
            for census in self._censuses:
                if census.next_day <= day:
                    self.take_census(census)
            self._flask["next_census"] = min([census.next_day for census in self._censuses])

    def take_census(self, census: CensusRecorder) -> None:
        genotypes = self.genotypes()
        self._record(census, genotypes, genotypes)

    def _record(self, census: CensusRecorder, genotypes: at.Records, cells: at.Records) -> None:
        genes = self._event_buffer.genes_brought if self._gene_state.has_names else None
        census.record(self._day, self._flasks, genotypes, cells, genes)

    def _census_within_call(self, _: float) -> float:
        """The kernel calls this before it goes past the day of a census. 0 asks it for room."""
        self._event_buffer.collect_retired(self._flask, self._table.events)
        self.take_due_censuses()
        return 1.0

    def gene_carriers(self) -> dict[str, float]:
        return self._gene_state.gene_carriers(self._today()) if self._gene_state.has_names else {}

    def mutations_per_cell(self) -> float:
        today = self._today()
        cells, mutations = today["cells"].sum(), (today["cells"] * today["mutations"]).sum()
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
