"""What is recorded of every replicate, whatever the user's own observers do."""

from typing import TYPE_CHECKING, Any

import numpy as np

from lenski_sim.engine.events import EVENT_TYPES, Batch, Event, Kill, unpacked
from lenski_sim.engine.population import CellPopulation
from lenski_sim.facade import implementation
from lenski_sim.model import VolumeTransfer
from lenski_sim.observers.census import Arrays, Census
from lenski_sim.observers.counters import polymorphism_shares
from lenski_sim.runs.job import Job
from lenski_sim.simulation import Simulation

if TYPE_CHECKING:
    import pandas as pd

#: Generations count as evenly spread if they stray by less than this share of their total.
_EVEN = 1e-3
GENES, SIZES = "genes", "sizes"


class Recorder:
    def __init__(self, sim: Simulation, job: Job) -> None:
        self._experiment, self._kills = implementation(sim), {"earlier": 0, "later": 0}
        self.events: list[Event | Batch] = []
        self._experiment.bus.subscribe_in_bulk((Kill,), self._count_kills)
        if job.keeps_series or job.reduce:
            self._experiment.bus.subscribe_in_bulk(job.events, self.events.append)
        self._keeps_series, self._first_model = job.keeps_series, sim.model
        self._census = None
        if job.lineages_every:
            self._census = Census(implementation(sim), job.lineages_every, job.lineages_threshold)

    def columns(self) -> dict[str, Arrays]:
        """Those of the tables that the job or its model calls for. Call it on the last day."""
        tables: dict[str, Any] = {}
        experiment, population = self._experiment, self._experiment.population
        if self._census:
            self._census.take()
            tables |= self._census.columns()
        if not isinstance(population, CellPopulation):
            return tables
        if self._size_varies and self._keeps_series:
            sizes = experiment.history.sizes.astype(np.int64)
            tables[SIZES] = {"day": np.arange(len(sizes)), "cells": sizes}
        if carriers := population.gene_carriers():
            hit = [gene for gene in carriers if carriers[gene]]
            shares = np.array([carriers[gene] / population.cells for gene in hit])
            tables[GENES] = {"gene": np.array(hit, str), "frequency": shares}
        return tables

    @property
    def _size_varies(self) -> bool:
        models = self._first_model, self._experiment.model
        return any(isinstance(model.transfer, VolumeTransfer) for model in models)

    def summary(self) -> dict[str, Any]:
        history, population = self._experiment.history, self._experiment.population
        row = {
            "days": history.day,
            "generations": history.generations,
            "extinct": self._experiment.extinct,
            "final_fitness": float(population.fitness),
        }
        shares = {}
        if isinstance(population, CellPopulation):
            row["final_mutations"] = population.mutations_per_cell()
            row |= {"final_cells": population.cells} if self._size_varies else {}
            shares = polymorphism_shares(population.polymorphism())
        row |= {name: self._experiment.bus.counts[name] for name in EVENT_TYPES}
        row |= {f"killed_by_{when}": kills for when, kills in self._kills.items()}
        return row | {f"polymorphism_{level[0]}": share for level, share in shares.items()}

    def uneven_generations(self) -> "pd.DataFrame | None":
        """The generation on each day, unless a straight line from first to last would do."""
        if self._experiment.history.has_even_days(_EVEN):
            return None
        import pandas as pd

        by_day = self._experiment.history.generations_by_day
        columns = {"day": np.arange(len(by_day)), "generation": by_day}
        return pd.DataFrame({"replicate": self._experiment.replicate, **columns})

    def state(self) -> dict[str, Any]:
        return {
            "events": [event.as_dict() for event in unpacked(self.events)],
            "counts": {"kills": self._kills},
            "census": self._census and self._census.state(),
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.events += [EVENT_TYPES[event.pop("event")](**event) for event in state["events"]]
        self._kills.update(state["counts"]["kills"])
        if self._census:
            self._census.restore(state["census"])

    def _count_kills(self, kills: Event | Batch) -> None:
        if isinstance(kills, Event):
            assert isinstance(kills, Kill)
            self._kills[kills.by] += 1
        else:
            self._kills["later"] += (later := kills.kills_by_later())
            self._kills["earlier"] += kills.counts().get(Kill, 0) - later
