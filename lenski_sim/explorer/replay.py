"""One replicate's events and lineages: read from a stored run, or replayed from the seed."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from lenski_sim.engine.events import DEFAULT_EVENTS, Batch, Event, unpacked
from lenski_sim.engine.population import CellPopulation
from lenski_sim.facade import implementation
from lenski_sim.observers.census import Census
from lenski_sim.observers.lineages import DEFAULT_THRESHOLD
from lenski_sim.runs import Runs, resources
from lenski_sim.runs.job import Job
from lenski_sim.serialization.values import user_code_in
from lenski_sim.simulation import Simulation
from lenski_sim.simulation.simulation import started
from lenski_sim.storage.manifest import Manifest
from lenski_sim.strategies import Branching, Cannings

if TYPE_CHECKING:
    import pandas as pd

NO_CELLS = "This strategy follows no cells, so it has no Muller plot. Cannings and Branching do."
_HOW_TO_RECORD = "For a Muller plot, repeat the run with --lineages-every 10."
#: The time that a report may spend on replaying replicates, and the estimate for one census.
_REPLAY_SECONDS, _SECONDS_PER_CENSUS = 30, 6e-4
MIN_CENSUSES, _MAX_CENSUSES, _CENSUSES_PER_REPORT = 160, 800, 10_000


@attrs.frozen(eq=False)
class ReplicateHistory:
    """What happened in one replicate."""

    events: list[dict[str, Any]]
    last_day: int
    #: The tables of the censuses, or a sentence that says why there are none.
    lineages: Mapping[str, "pd.DataFrame"] | str


def has_cells(strategy: object) -> bool:
    return isinstance(strategy, Cannings | Branching)


def censuses_for(replicates: int) -> int:
    return max(MIN_CENSUSES, min(_CENSUSES_PER_REPORT // replicates, _MAX_CENSUSES))


def replay_replicate(
    job: Job, replicate: int, censuses: int, on_days: Callable[[int], object] = lambda days: None
) -> tuple[ReplicateHistory, Simulation]:
    """Simulate a replicate again, and this time take censuses of its lineages.

    Observers never change a run, so the seed gives the same replicate as before.
    """
    model = job.model.replace(**job.varied(replicate))
    days = job.days_at(model.dilution)
    sim = started(model, job.strategy, job.seed, replicate, job.draws_version)
    experiment = implementation(sim)
    experiment.on_advance = on_days
    log: list[Event | Batch] = []
    experiment.bus.subscribe_in_bulk(DEFAULT_EVENTS, log.append)
    lineages: Mapping[str, pd.DataFrame] | str = NO_CELLS
    if isinstance(experiment.population, CellPopulation):
        census = Census(experiment, max(days, 1), DEFAULT_THRESHOLD)
        # Sweeps are quickest at the start, so the censuses are densest there.
        share = np.linspace(0, 1, censuses)
        for day in np.unique((days * share * (1 + 2 * share) / 3).round()).tolist():
            if not sim.extinct:
                sim.run(int(day) - sim.day)
                census.take()
        lineages = census.tables()
    else:
        sim.run(days)
    return ReplicateHistory([event.as_dict() for event in unpacked(log)], sim.day, lineages), sim


def histories_of(
    runs: Runs, manifest: Manifest, count: int, on_done: Callable[[int], object]
) -> Iterator[ReplicateHistory]:
    """The first ``count`` replicates. A stored log is read one at a time."""
    records = implementation(runs).records.event_records()
    log = itertools.groupby(records, lambda event: event["replicate"])
    next_group = next(log, None)
    rows = runs.summary[:count].to_dict("records")
    for row, lineages in zip(rows, _lineages(runs, manifest, rows), strict=True):
        events = []
        if next_group and next_group[0] == row["replicate"]:
            events, next_group = list(next_group[1]), next(log, None)
        yield ReplicateHistory(events, row["days"], lineages)
        on_done(1)


def _lineages(
    runs: Runs, manifest: Manifest, rows: list[dict[Any, Any]]
) -> Iterator[Mapping[str, "pd.DataFrame"] | str]:
    """Each row's stored lineages, or those of a replay if it is quick and matches the run."""
    job = attrs.evolve(implementation(runs).jobs[0], draws_version=manifest.draws_version)
    if job.lineages_every:
        yield from (implementation(runs.lineages(row["replicate"])).tables() for row in rows)
        return
    censuses = censuses_for(len(rows))
    seconds_each = (
        resources.seconds_per_replicate(job) + min(censuses, job.days + 1) * _SECONDS_PER_CENSUS
    )
    replays = min(int(_REPLAY_SECONDS / seconds_each), len(rows))
    reason = f"No lineages were stored, and finding them again would take long. {_HOW_TO_RECORD}"
    if user_code_in({**manifest.settings, "reduce": None}):
        replays = 0
        reason = "No lineages were stored. For a Muller plot, give simulate `lineages_every`."
    elif not has_cells(job.strategy):
        replays, reason = 0, NO_CELLS
    done = 0
    for row, fitness in zip(
        rows, implementation(runs).records.fitness(replays) if replays else (), strict=False
    ):
        history, sim = replay_replicate(job, row["replicate"], censuses)
        counts = implementation(sim).bus.counts
        is_same = np.array_equal(sim.trajectory, fitness[: row["days"] + 1], equal_nan=True)
        if not (is_same and all(counts[name] == row[name] for name in runs.counts)):
            reason = (
                "No lineages were stored, and the versions installed here draw other random "
                f"numbers from this seed. {_HOW_TO_RECORD}"
            )
            break
        done += 1
        yield history.lineages
    yield from [reason] * (len(rows) - done)
