"""What ``simulate``, ``sweep`` and ``load`` return."""

import functools
import math
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from lenski_sim import display
from lenski_sim.engine.events import EVENT_TYPES, MUTATION_EVENTS, Establishment
from lenski_sim.errors import InputError, LenskiWarning
from lenski_sim.facade import Facade, facade_for
from lenski_sim.messages import argument, plural
from lenski_sim.model import Floats, Model, description
from lenski_sim.model.fields import genes_of
from lenski_sim.observers import census
from lenski_sim.observers.counters import POLYMORPHISM_LEVELS
from lenski_sim.observers.lineages import Censuses, Lineages
from lenski_sim.runs.job import Job
from lenski_sim.runs.recorder import GENES, SIZES
from lenski_sim.storage.records import ResultStore
from lenski_sim.strategies.registry import strategy_name

if TYPE_CHECKING:
    import pandas as pd


@attrs.frozen(eq=False)
class JobResults:
    """Jobs, with the records of their finished replicates and the list of their failures."""

    jobs: Sequence[Job]
    seed: int
    records: ResultStore
    failures: list[dict[str, Any]]

    @functools.cached_property
    def summary(self) -> "pd.DataFrame":
        """Our own copy, since users may change the one that they are given."""
        return self.records.summary()

    @functools.cached_property
    def _uneven(self) -> dict[int, "pd.DataFrame"]:
        return self.records.generations()

    def warn_of_failures(self, noun: str, details: str = "") -> None:
        """``noun`` is what the user calls the replicates, and ``details`` where to learn more."""
        if self.failures:
            total, first = len(self.jobs) * self.jobs[0].replicates, self.failures[0]
            warnings.warn(
                f"{len(self.failures):,} of {total:,} {noun}s failed and are left out{details}. "
                f"The first was {noun} {first['replicate']}, with {first['error']}",
                LenskiWarning,
                stacklevel=3,
            )

    def generations(self, row: int, days: ArrayLike) -> Floats:
        """The doublings that a replicate had made by these days; NaN past its last."""
        replicate, last, total = (
            self.summary[name].to_numpy()[row] for name in ("replicate", "days", "generations")
        )
        uneven = self._uneven.get(replicate)
        knots = [[0, 0], [last, total]] if uneven is None else uneven[["day", "generation"]]
        known_days, generations = np.asarray(knots, float).T
        return np.asarray(np.interp(np.asarray(days, float), known_days, generations, right=np.nan))


class _Results(Facade[JobResults], display.Facts):
    @property
    def failures(self) -> list[dict[str, Any]]:
        """The ``replicate`` and ``error`` of each that failed and, unless loaded, its
        ``exception``. They are in no table or array."""
        return self._impl.failures

    @property
    def seed(self) -> int:
        """The seed, drawn afresh if none was given."""
        return self._impl.seed

    @property
    def days(self) -> int:
        """The days that each replicate was to run; the most, if they differ."""
        return max(job.days for job in self._impl.jobs)

    @property
    def _job(self) -> Job:
        return self._impl.jobs[0]

    @functools.cached_property
    def summary(self) -> "pd.DataFrame":
        """A row for each replicate, with its parameters, its counts and what ``reduce`` gave."""
        return self._impl.records.summary()

    @functools.cached_property
    def tables(self) -> dict[str, "pd.DataFrame"]:
        """The observers' tables by name, those of all replicates joined."""
        return self._impl.records.tables()

    def _planned_days(self) -> Any:
        """For each row of the summary."""
        summary, jobs = self._impl.summary, self._impl.jobs
        if self._job.generations is None:
            return self.days
        if "dilution" in self._job.vary:
            return summary["dilution"].map(self._job.days_at)
        days = {job.seed: job.days_at(job.model.dilution) for job in jobs}
        return summary["seed"].map(days) if self._job.labels else self.days

    def _duration(self) -> str:
        """In days and in generations; or in the one of them that all replicates share."""
        job, dilutions = self._job, {job.model.dilution for job in self._impl.jobs}
        if len(dilutions) == 1 and "dilution" not in job.vary:
            generations = self.days * math.log2(job.model.dilution)
            is_nominal = np.allclose(
                self._impl.summary["generations"].max(), generations, rtol=0.01
            )
            about = f" ({generations:,.0f} generations)" if is_nominal and self.days else ""
            return plural(self.days, "day") + about
        if job.generations is None:
            return plural(self.days, "day")
        return f"{job.generations:,.10g} generations"

    def _unfinished(self) -> dict[str, str]:
        summary = self.summary
        counts = {
            "extinct": summary["extinct"].sum(),
            "stopped early": ((summary["days"] < self._planned_days()) & ~summary["extinct"]).sum(),
            "failed": len(self.failures),
        }
        return {name: plural(int(count), "replicate") for name, count in counts.items() if count}


class Runs(_Results):
    """Replicates of one model. Those in a run directory are read when they are first used."""

    @property
    def model(self) -> Model:
        """The model, before any parameter was varied or changed."""
        return self._job.model

    @property
    def strategy(self) -> str:
        """The strategy's name."""
        return strategy_name(self._job.strategy)

    @functools.cached_property
    def fitness(self) -> Floats:
        """Replicates × (days + 1), as in :attr:`summary`; NaN after an extinction or a stop."""
        return self._impl.records.fitness(self._job.replicates)

    @functools.cached_property
    def mean_fitness(self) -> "pd.DataFrame":
        """For each ``day``, the ``mean`` and ``sd`` over the ``replicates`` that reached it."""
        return self._impl.records.mean_fitness()

    @functools.cached_property
    def sizes(self) -> Floats:
        """As :attr:`fitness`, the founders of each day under a ``VolumeTransfer``; 0 once dead."""
        table, summary = self._table(SIZES, "a VolumeTransfer"), self._impl.summary
        sizes = np.full((len(summary), self.days + 1), np.nan)
        sizes[summary["final_cells"] == 0] = 0
        rows = summary["replicate"].searchsorted(table["replicate"].to_numpy())
        sizes[rows, table["day"].to_numpy()] = table["cells"]
        return sizes

    @functools.cached_property
    def genes(self) -> "pd.DataFrame":
        """Genes × replicates: the share of cells with each gene on the last day; NaN if dead."""
        table, summary = self._table(GENES, "a Gene"), self._impl.summary
        names = dict.fromkeys([*(gene.name for gene in genes_of(self.model)), *table["gene"]])
        shares = table.pivot(index="gene", columns="replicate", values="frequency")
        shares = shares.reindex(index=list(names), columns=summary["replicate"]).astype(float)
        return shares.fillna(0.0) * np.where(summary["extinct"], np.nan, 1.0)

    def _table(self, name: str, part: str) -> "pd.DataFrame":
        if name not in self.tables:
            raise InputError(f"{name} are recorded only for a model with {part}")
        return self.tables[name]

    @functools.cached_property
    def events(self) -> "pd.DataFrame":
        """A row for each recorded event."""
        return self._impl.records.events()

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
        """The shares of all days with 1, 2, 3 and 4+ classes at 20%; None in the heuristics."""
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
            raise InputError(f"no lineages were recorded; give {argument('lineages_every')}")
        if not (self.summary["replicate"] == replicate).any():
            raise InputError(f"there is no replicate {replicate!r}; they are counted from 0")
        tables = {}
        for name in census.TABLES:
            rows = self.tables[name][self.tables[name]["replicate"] == replicate]
            tables[name] = rows.drop(columns="replicate").reset_index(drop=True)
        return facade_for(Lineages, Censuses.of_tables(tables, self.seed, int(replicate)))

    def _facts(self) -> dict[str, Any]:
        summary, counts, kills = self.summary, self.counts, self.kills
        size = f"{plural(len(summary), 'replicate')} of {self._duration()}"
        facts = {
            **description.facts(self.model),
            **({"varied": ", ".join(self._job.vary)} if self._job.vary else {}),
            "run": f"{size}, {self.strategy}, seed {self.seed}",
            **self._unfinished(),
            "final fitness": _spread(summary["final_fitness"], ".4f"),
        }
        if "final_mutations" in summary:
            facts["mutations per cell"] = _spread(summary["final_mutations"], ".2f")
        if "final_cells" in summary:
            facts["final cells"] = _spread(summary["final_cells"], ",.0f")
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

    @functools.cached_property
    def parameters(self) -> list[str]:
        """The columns that tell the points apart."""
        jobs, names = self._impl.jobs, [name for name in self._job.labels if name != "seed"]
        return [name for name in names if len({job.labels[name] for job in jobs}) > 1] or names[:1]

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
        points, each = len(self._impl.jobs), self._job.replicates
        size = f"{plural(points, 'point')} × {plural(each, 'replicate')}"
        return {
            "run": f"{size} of {self._duration()}, seed {self.seed}",
            "parameters": ", ".join(self.parameters),
            **self._unfinished(),
            "final fitness": _spread(self.summary["final_fitness"], ".4f"),
        }


def _spread(values: "pd.Series[float]", style: str) -> str:
    values = values.dropna()
    if len(values) < 2:
        return f"{values.iloc[0]:{style}}" if len(values) else "none"
    extent = f"{values.min():{style}} to {values.max():{style}}"
    return f"{values.mean():{style}} (SD {values.std():{style}}, {extent})"
