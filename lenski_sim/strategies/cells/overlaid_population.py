"""The population of Branching when its neutral mutations are laid on the genealogy afterwards.

The overlay leaves out drift within a class, and knows of no action. So it ends at the first action,
or when a class has been common for so long that drift would show. Its mutations then become classes
of the table, and from there on neutral mutations are simulated like any others.
"""

import math
from typing import Any

import numpy as np

from lenski_sim.engine.experiment import Experiment
from lenski_sim.model import Floats, Model
from lenski_sim.strategies.cells import neutral_sources
from lenski_sim.strategies.cells.branching_population import BranchingPopulation
from lenski_sim.strategies.cells.census_recorder import CensusRecorder
from lenski_sim.strategies.cells.class_table import ClassColumns
from lenski_sim.strategies.cells.costs import require_room_for_classes
from lenski_sim.strategies.cells.gene_state import Gains
from lenski_sim.strategies.cells.neutral_overlay import Days, NeutralOverlay
from lenski_sim.strategies.kernel import layout as at

#: The overlay ends when classes that are older than the time between two checks hold this share.
_MAX_OLD_SHARE = 0.1
#: When it ends, groups of up to this share of the flask each take the genotype of one of their
#: cells. That adds as much drift as one bottleneck of some 20,000 cells.
_GROUP_SHARE = 1e-4
_COPIED = ("id", "parent_id", "parent", "arrival_day", "category", "source", "effect", "rate")


class OverlaidPopulation(BranchingPopulation):
    def __init__(self, experiment: Experiment, tolerance: float) -> None:
        model, self._is_overlaid = experiment.model, True
        super().__init__(experiment, tolerance)
        self._overlay = NeutralOverlay(
            self._simulated(model),
            neutral_sources.unnamed_neutral_rate(model),
            experiment.seed,
            experiment.replicate,
            Days([np.array([self.fitness])], [np.empty(0)]),
        )
        self._days_between_checks = neutral_sources.days_between_checks(model, tolerance)
        #: How many of the overlaid mutations that all cells carry have had their events.
        self._announced = 0
        # Hitchhikers are established when the classes that carry them are.
        self._event_buffer.stopping_kinds = 1 << at.ESTABLISHMENT | 1 << at.RETIRED
        if experiment.replicate == 0:  # This compiles before any worker starts.
            self._overlay.count(self.genotypes())

    def _simulated(self, model: Model) -> Model:
        return neutral_sources.without_unnamed_neutral(model) if self._is_overlaid else model

    def advance(self, until: float) -> tuple[float, Floats]:
        if not self._is_overlaid:
            return super().advance(until)
        # The overlay learns of the days only when an advance ends, so each census ends one.
        self.take_due_censuses()
        check = (self._day // self._days_between_checks + 1) * self._days_between_checks
        reached, fitness = super().advance(min(until, check, int(self._flask["next_census"])))
        if len(fitness):
            self._overlay.days.fitness.append(fitness)
            doublings = math.log2(self._experiment.model.dilution)
            self._overlay.days.generations.append(doublings + self.surplus_doublings)
            counts = self._flask["counts"]
            if counts[at.ESTABLISHMENT] or counts[at.RETIRED]:
                self._announce_hitchhikers()
            if self._day == check and self._is_drift_likely_to_show():
                self.end_step()
        return reached, fitness

    def _announce_hitchhikers(self) -> None:
        new = self._overlay.fixed(self.genotypes())[self._announced :]
        self._announced += len(new)
        self._event_buffer.announce(new, [at.MUTATION, at.CONTENDER, at.ESTABLISHMENT], self._day)

    def _is_drift_likely_to_show(self) -> bool:
        genotypes = self.genotypes()
        is_old = genotypes["arrival_day"] <= self._day - self._days_between_checks
        return bool(genotypes["cells"][is_old].sum() > _MAX_OLD_SHARE * self.cells)

    def take_census(self, census: CensusRecorder) -> None:
        if not self._is_overlaid:
            return super().take_census(census)
        genotypes = self.genotypes()
        self._record(
            census, self._overlay.follow(genotypes, census), self._overlay.count(genotypes)
        )

    def common_genotypes(self, census: CensusRecorder) -> at.Records:
        genotypes = self.genotypes()
        return self._overlay.follow(genotypes, census) if self._is_overlaid else genotypes

    def cell_types(self) -> at.Records:
        genotypes = self.genotypes()
        return self._overlay.count(genotypes) if self._is_overlaid else genotypes

    def _cells_and_gains(self) -> tuple[ClassColumns, list[Gains]]:
        today, gains = super()._cells_and_gains()
        if not self._is_overlaid:
            return today, gains
        rows = self.cell_types()
        columns = {name: rows[name] for name in ("rate", "mutations", "marker", "mutator")}
        columns["cells"] = rows["cells"].copy()
        columns["epistasis_factor"] = today["epistasis_factor"][rows["column"]]
        return columns, [gains[column] for column in rows["column"].tolist()]

    def mutations_per_cell(self) -> float:
        if not (self._is_overlaid and self.cells):
            return super().mutations_per_cell()
        rows = self.cell_types()
        return float(np.sum(rows["cells"] * rows["mutations"]) / self.cells)

    def end_step(self) -> None:
        super().end_step()
        self._end_overlay()

    def commit_today(self) -> None:
        """A fork must not share its future neutral mutations, as it would with the same overlay."""
        self.end_step()

    def _end_overlay(self) -> None:
        if not self._is_overlaid or self._experiment.extinct:
            return
        require_room_for_classes(self._experiment.model)
        rows = self._overlay.expand(self.genotypes(), _GROUP_SHARE * self.cells)
        old, columns = self._table, rows["column"]
        contents = {
            name: rows[name] for name in (*_COPIED, "cells", "mutator", "mutations", "marker")
        }
        contents["epistasis_factor"] = np.where(columns < 0, 0, old["epistasis_factor"][columns])
        # The trunk returns to the table, and retires again with its neutral mutations.
        retired = np.where(rows["parent"] == at.NO_PARENT, at.FOUNDER, at.ESTABLISHED)
        contents["status"] = np.where(columns < 0, retired, old["status"][columns])
        overlaid = np.flatnonzero(rows["id"] >= at.FIRST_OVERLAID_ID)
        contents["status"][overlaid] = at.RARE
        contents["status"][overlaid[: self._announced]] = at.ESTABLISHED
        contents["threshold"] = old["threshold"][columns]
        contents["threshold"][overlaid] = np.inf
        self._event_buffer.announce(rows[overlaid[self._announced :]], [at.MUTATION], self._day)
        self._event_buffer.trunk = self._event_buffer.trunk[:0]
        self._table.fill(contents)
        self._simulate_neutral_mutations()
        self._epoch += 1
        self._configure(self._experiment.model)
        self._set_founders(self._table["cells"])

    def _simulate_neutral_mutations(self) -> None:
        self._is_overlaid, self._event_buffer.stopping_kinds = False, 0

    def state(self) -> dict[str, Any]:
        own = self._overlay.state() | {"announced": self._announced}
        return super().state() | ({"overlay": own} if self._is_overlaid else {})

    def restore(self, state: dict[str, Any]) -> None:
        if "overlay" not in state:
            self._simulate_neutral_mutations()
        super().restore(state)
        if self._is_overlaid:
            self._announced = int(state["overlay"]["announced"])
            self._overlay.restore(state["overlay"], self._day, self.genotypes())
