"""What is known of one replicate: from a run's records, or by living it again."""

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
from lenski_sim.storage.reader import RunReader
from lenski_sim.strategies import Branching, Cannings

if TYPE_CHECKING:
    import pandas as pd

NO_CELLS = "This strategy follows no cells, so it has no Muller plot. Cannings and Branching do."
_RECORD_THEM = "For a Muller plot, repeat the run with --lineages-every 10."
#: What a report may spend on living replicates again, by an estimate.
_REPLAY_SECONDS, _SECONDS_A_CENSUS = 30, 6e-4
FEWEST_CENSUSES, _MOST_CENSUSES, _ALL_CENSUSES = 160, 800, 10_000


@attrs.frozen(eq=False)
class Life:
    events: list[dict[str, Any]]
    last_day: int
    #: The tables of a census, or why there are none.
    lineages: Mapping[str, "pd.DataFrame"] | str


def has_cells(strategy: object) -> bool:
    return isinstance(strategy, Cannings | Branching)


def censuses_for(replicates: int) -> int:
    return max(FEWEST_CENSUSES, min(_ALL_CENSUSES // replicates, _MOST_CENSUSES))


def relived(
    job: Job, replicate: int, censuses: int, on_days: Callable[[int], object] = lambda days: None
) -> tuple[Life, Simulation]:
    """Watching never changes a run, so its seed gives the same replicate, now with a census."""
    model = job.model.replace(**job.varied(replicate))
    sim = Simulation(model, job.strategy, seed=job.seed, replicate=replicate)
    experiment = implementation(sim)
    experiment.on_leap = on_days
    log: list[Event | Batch] = []
    experiment.bus.subscribe_in_bulk(DEFAULT_EVENTS, log.append)
    lineages: Mapping[str, pd.DataFrame] | str = NO_CELLS
    if isinstance(experiment.population, CellPopulation):
        census = Census(experiment, max(job.days, 1), DEFAULT_THRESHOLD)
        # Sweeps are quickest at the start, so the censuses are densest there.
        share = np.linspace(0, 1, censuses)
        for day in np.unique((job.days * share * (1 + 2 * share) / 3).round()).tolist():
            if not sim.extinct:
                sim.run(int(day) - sim.day)
                census.take()
        lineages = census.tables()
    else:
        sim.run(job.days)
    return Life([event.as_dict() for event in unpacked(log)], sim.day, lineages), sim


def stored_lives(runs: Runs, count: int) -> Iterator[Life]:
    """The first so many of a run directory. Its log is read a replicate at a time."""
    stored = implementation(runs).records
    assert isinstance(stored, RunReader)
    log = itertools.groupby(stored.event_records(), lambda event: event["replicate"])
    ahead = next(log, None)
    rows = runs.summary[:count].to_dict("records")
    for row, lineages in zip(rows, _lineages(runs, stored, rows), strict=True):
        events = []
        if ahead and ahead[0] == row["replicate"]:
            events, ahead = list(ahead[1]), next(log, None)
        yield Life(events, row["days"], lineages)


def _lineages(
    runs: Runs, stored: RunReader, rows: list[dict[Any, Any]]
) -> Iterator[Mapping[str, "pd.DataFrame"] | str]:
    job = implementation(runs).jobs[0]
    if job.lineages_every:
        yield from (implementation(runs.lineages(row["replicate"])).tables() for row in rows)
        return
    censuses = censuses_for(len(rows))
    each = resources.seconds_per_replicate(job) + min(censuses, job.days + 1) * _SECONDS_A_CENSUS
    affordable = min(int(_REPLAY_SECONDS / each), len(rows))
    why_not = f"No lineages were stored, and finding them again would take long. {_RECORD_THEM}"
    if user_code_in({**stored.manifest.settings, "reduce": None}):
        affordable = 0
        why_not = "No lineages were stored. For a Muller plot, give simulate `lineages_every`."
    elif not has_cells(job.strategy):
        affordable, why_not = 0, NO_CELLS
    done = 0
    for row, fitness in zip(rows, stored.fitness(affordable) if affordable else (), strict=False):
        life, sim = relived(job, row["replicate"], censuses)
        counts = implementation(sim).bus.counts
        is_same = np.array_equal(sim.trajectory, fitness[: row["days"] + 1], equal_nan=True)
        if not (is_same and all(counts[name] == row[name] for name in runs.counts)):
            why_not = (
                "No lineages were stored, and the versions installed here draw other random "
                f"numbers from this seed. {_RECORD_THEM}"
            )
            break
        done += 1
        yield life.lineages
    yield from [why_not] * (len(rows) - done)
