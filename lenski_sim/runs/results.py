"""What ``simulate``, ``sweep`` and ``load`` return."""

import functools
from typing import TYPE_CHECKING, Any

import numpy as np

from lenski_sim import display
from lenski_sim.engine.events import EVENT_TYPES, MUTATION_EVENTS, Establishment
from lenski_sim.errors import InputError
from lenski_sim.model import Floats, Model
from lenski_sim.observers import census
from lenski_sim.observers.lineages import Lineages
from lenski_sim.observers.tallies import POLYMORPHISM_LEVELS
from lenski_sim.runs.job import Job, strategy_name
from lenski_sim.storage.records import Records

if TYPE_CHECKING:
    import pandas as pd


class _Results(display.Facts):
    def __init__(self, records: Records, failures: list[dict[str, Any]], seed: int, days: int):
        self._records = records
        #: The ``replicate`` and ``error`` of each that failed and, unless loaded, its
        #: ``exception``. They are in no table or array.
        self.failures = failures
        #: The seed, drawn afresh if none was given.
        self.seed = seed
        #: The days that each replicate was to run.
        self.days = days

    @functools.cached_property
    def summary(self) -> "pd.DataFrame":
        """A row for each replicate, with its parameters, its counts and what ``reduce`` gave."""
        return self._records.summary()

    @functools.cached_property
    def tables(self) -> dict[str, "pd.DataFrame"]:
        """The observers' tables by name, those of all replicates joined."""
        return self._records.tables()

    def _mishaps(self) -> dict[str, str]:
        summary = self.summary
        counts = {
            "extinct": summary["extinct"].sum(),
            "stopped early": ((summary["days"] < self.days) & ~summary["extinct"]).sum(),
            "failed": len(self.failures),
        }
        return {name: _plural(int(count), "replicate") for name, count in counts.items() if count}


class Runs(_Results):
    """Replicates of one model. Those in a run directory are read when they are first used."""

    def __init__(self, job: Job, records: Records, failures: list[dict[str, Any]]) -> None:
        super().__init__(records, failures, job.seed, job.days)
        self._job = job
        #: The model, before any parameter was varied or changed.
        self.model: Model = job.model
        #: The strategy's name.
        self.strategy: str = strategy_name(job.strategy)

    @functools.cached_property
    def fitness(self) -> Floats:
        """Replicates × (days + 1), as in :attr:`summary`; NaN after an extinction or a stop."""
        return self._records.fitness(self._job.replicates)

    @functools.cached_property
    def mean_fitness(self) -> "pd.DataFrame":
        """For each ``day``, the ``mean`` and ``sd`` over the ``replicates`` that reached it."""
        return self._records.mean_fitness()

    @functools.cached_property
    def events(self) -> "pd.DataFrame":
        """A row for each recorded event."""
        return self._records.events()

    @property
    def backdated_fitness(self) -> Floats:
        """As :attr:`fitness`, but rising by each established mutation's effect on its arrival.

        This is how the paper draws its heuristics. Its last stretch is too low, for a mutation
        that would be established after the last day is not counted.
        """
        if not issubclass(Establishment, self._job.events):
            raise InputError("backdating needs the establishment events, which were not recorded")
        won = self.events[self.events["event"] == Establishment.name]
        rows = self.summary["replicate"].searchsorted(won["replicate"].to_numpy())
        steps = np.where(np.isnan(self.fitness), np.nan, 0.0)
        np.add.at(steps, (rows, np.ceil(won["arrival_day"].to_numpy()).astype(int)), won["effect"])
        backdated: Floats = self.fitness[:, :1] + steps.cumsum(axis=1)
        return backdated

    @property
    def counts(self) -> dict[str, float]:
        """The mean number of events in a replicate by name, recorded or not."""
        return {name: float(self.summary[name].mean()) for name in EVENT_TYPES}

    @property
    def kills(self) -> dict[str, float]:
        """The mean number of kills by an ``earlier`` and by a ``later`` contender."""
        return {by: float(self.summary[f"killed_by_{by}"].mean()) for by in ("earlier", "later")}

    @property
    def polymorphism(self) -> dict[str, float] | None:
        """The shares of all days with 1, 2, 3 and 4+ classes at 20%; None unless exact."""
        if "polymorphism_1" not in self.summary:
            return None
        weights = self.summary["days"] / max(self.summary["days"].sum(), 1)
        return {
            level: float(self.summary[f"polymorphism_{level[0]}"] @ weights)
            for level in POLYMORPHISM_LEVELS
        }

    def lineages(self, replicate: int = 0) -> Lineages:
        """One replicate's lineages, if ``lineages_every`` was given."""
        if not set(census.TABLES) <= set(self.tables):
            raise InputError("no lineages were recorded; give `lineages_every`")
        if not (self.summary["replicate"] == replicate).any():
            raise InputError(f"there is no replicate {replicate!r}; they are counted from 0")
        tables = {}
        for name in census.TABLES:
            rows = self.tables[name][self.tables[name]["replicate"] == replicate]
            tables[name] = rows.drop(columns="replicate").reset_index(drop=True)
        return Lineages._of(tables, self.seed, int(replicate))

    def _facts(self) -> dict[str, Any]:
        summary, counts, kills = self.summary, self.counts, self.kills
        size = f"{_plural(len(summary), 'replicate')} of {_plural(self.days, 'day')}"
        facts = {
            "model": self.model,
            **({"varied": ", ".join(self._job.vary)} if self._job.vary else {}),
            "run": f"{size}, {self.strategy}, seed {self.seed}",
            **self._mishaps(),
            "final fitness": _spread(summary["final_fitness"], ".4f"),
        }
        if "final_mutations" in summary:
            facts["mutations per cell"] = _spread(summary["final_mutations"], ".2f")
        facts["events per replicate"] = ", ".join(
            f"{counts[kind.name]:,.1f} {kind.name}" for kind in MUTATION_EVENTS
        )
        facts["kills"] = "{earlier:,.1f} by an earlier contender, {later:,.1f} by a later".format(
            **kills
        )
        if self.days and (shares := self.polymorphism):
            days = ", ".join(f"{level} on {share:.1%}" for level, share in shares.items())
            facts["classes at 20%"] = f"{days} of days"
        return facts


class Sweep(_Results):
    """Replicates of several models or strategies. :attr:`summary` is the tidy table."""

    def __init__(
        self, jobs: list[Job], seed: int, records: Records, failures: list[dict[str, Any]]
    ) -> None:
        super().__init__(records, failures, seed, jobs[0].days)
        self._size = f"{_plural(len(jobs), 'point')} × {_plural(jobs[0].replicates, 'replicate')}"
        names = [name for name in jobs[0].labels if name != "seed"]
        #: The columns that tell the points apart.
        self.parameters: list[str] = [
            name for name in names if len({job.labels[name] for job in jobs}) > 1
        ] or names[:1]

    def means(self, column: str = "final_fitness") -> "pd.DataFrame":
        """For each point, the ``mean``, ``sd`` and ``sem`` of the ``replicates`` with a value.

        An extinct population has no fitness.
        """
        numeric = [name for name, values in self.summary.items() if values.dtype.kind in "biuf"]
        if column not in numeric:
            raise InputError(f"there is no column of numbers {column!r}; choose from {numeric}")
        values = self.summary[column].astype(float)
        points = values.groupby([self.summary[name] for name in self.parameters], sort=False)
        return points.agg(mean="mean", sd="std", sem="sem", replicates="count").reset_index()

    def _facts(self) -> dict[str, Any]:
        return {
            "run": f"{self._size} of {_plural(self.days, 'day')}, seed {self.seed}",
            "parameters": ", ".join(self.parameters),
            **self._mishaps(),
            "final fitness": _spread(self.summary["final_fitness"], ".4f"),
        }


def _plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _spread(values: "pd.Series[float]", style: str) -> str:
    values = values.dropna()
    if len(values) < 2:
        return f"{values.iloc[0]:{style}}" if len(values) else "none"
    extent = f"{values.min():{style}} to {values.max():{style}}"
    return f"{values.mean():{style}} (SD {values.std():{style}}, {extent})"
