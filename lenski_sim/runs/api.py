"""The calls that users make: simulate, sweep, load, rerun and read_events."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lenski_sim import files
from lenski_sim.engine.events import DEFAULT_EVENTS, Event, EventTypes, event_types
from lenski_sim.engine.randomness import checked_seed, new_jobs_version
from lenski_sim.errors import InputError
from lenski_sim.model import Model
from lenski_sim.model.units import require_one_duration
from lenski_sim.observers.lineages import DEFAULT_THRESHOLD
from lenski_sim.observers.log import parse_lines
from lenski_sim.observers.table import as_table
from lenski_sim.runs import settings
from lenski_sim.runs.execution import ExecutionOptions, run_jobs
from lenski_sim.runs.job import Job, Observer, ProcessFunction, Reduce
from lenski_sim.runs.results import JobResults, Runs, Sweep
from lenski_sim.serialization.comparison import Comparison
from lenski_sim.serialization.values import serialize, user_code_in
from lenski_sim.simulation import Strategy
from lenski_sim.storage import directory
from lenski_sim.storage.manifest import DURATION, MANIFEST, Manifest
from lenski_sim.storage.run_reader import RunReader
from lenski_sim.validation import number, whole

if TYPE_CHECKING:
    import pandas as pd

_SEE_FAILURES = "; see `failures`"


def simulate(
    model: Model,
    strategy: Strategy | str = "cannings",
    *,
    days: int | None = None,
    generations: float | None = None,
    replicates: int = 1,
    seed: int | None = None,
    vary: Mapping[str, Any] | None = None,
    processes: Sequence[ProcessFunction] = (),
    observers: Sequence[Observer] = (),
    reduce: Reduce | None = None,
    events: EventTypes = DEFAULT_EVENTS,
    lineages_every: int | None = None,
    lineages_threshold: float = DEFAULT_THRESHOLD,
    workers: int | None = None,
    executor: Any = None,
    out: files.PathLike | None = None,
    resume: bool = False,
    overwrite: bool = False,
    assume_same_code: bool = False,
    checkpoint_every: int | None = None,
    progress: bool = True,
) -> Runs:
    """Run replicate populations of one model.

    A replicate that raises is left out, with a warning. If none succeeds, the first exception
    is raised.

    :param strategy: a strategy, or ``"cannings"``, ``"branching"``, ``"thinning"`` or
        ``"gerrish-lenski"``.
    :param days: how many transfers.
    :param generations: in place of ``days``, at log₂γ a day and rounded to whole days. Replicates
        or points that differ in their dilution then differ in their days.
    :param seed: if None, one is drawn and kept in the result.
    :param vary: parameters that differ between replicates. For any name that
        :meth:`Model.replace` accepts: a SciPy distribution, a function of a NumPy generator, or
        a list with a value for each replicate.
    :param processes: generator functions of the :class:`Simulation`, started in each replicate.
    :param observers: functions or classes to call with each :class:`Simulation`. If the result
        has a method ``tables()`` that gives tables by name, they are kept in ``tables``.
    :param reduce: a function from a finished :class:`Replicate` to a number, or to a dict of
        numbers and texts, for the ``summary``. It runs on the worker.
    :param events: which to record, by class or name, or ``"all"``.
    :param lineages_every: record :class:`Lineages` at this interval in days, and on the last day.
    :param lineages_threshold: the frequency from which a mutation is followed.
    :param workers: processes to use. By default all cores, if the job is worth it.
    :param executor: run there instead: a ``concurrent.futures`` executor, a Dask client, or the
        address of a Dask scheduler.
    :param out: a run directory, to which each replicate goes as it finishes.
    :param resume: if ``out`` holds this run already, do only what is missing. With more ``days``
        than a finished run has, extend it.
    :param overwrite: replace a run in ``out``, once the new one is whole.
    :param assume_same_code: confirm that your own code does what it did for the stored results,
        where ``resume`` finds it changed or cannot tell.
    :param checkpoint_every: save running replicates in ``out`` at this interval in days, and
        keep their last states, so that an extension need not repeat the first days.
    :param progress: show a bar on a terminal.
    """
    require_one_duration(days, generations)
    options = ExecutionOptions(
        workers, executor, out, resume, overwrite, checkpoint_every, progress, assume_same_code
    )
    duration: dict[str, Any] = {"days": days, "generations": generations}
    job = Job(
        model=model,
        strategy=strategy,
        **duration,
        replicates=replicates,
        seed=checked_seed(options.stored_seed() if seed is None else seed),
        vary=vary,
        processes=processes,
        observers=observers,
        reduce=reduce,
        events=events,
        lineages_every=lineages_every,
        lineages_threshold=lineages_threshold,
    )
    results = JobResults(
        [job], job.seed, *run_jobs([job], "run", lambda: settings.of_run(job), options)
    )
    results.warn_of_failures("replicate", _SEE_FAILURES)
    return Runs(results)


def sweep(
    models: Model | Sequence[Model] | Mapping[str, Model],
    strategies: Strategy | str | Sequence[Strategy | str] | Mapping[str, Strategy] = "cannings",
    *,
    grid: Mapping[str, Iterable[Any]] | None = None,
    days: int | None = None,
    generations: float | None = None,
    replicates: int = 1,
    seed: int | None = None,
    vary: Mapping[str, Any] | None = None,
    processes: Sequence[ProcessFunction] = (),
    observers: Sequence[Observer] = (),
    reduce: Reduce | None = None,
    events: EventTypes = DEFAULT_EVENTS,
    workers: int | None = None,
    executor: Any = None,
    out: files.PathLike | None = None,
    resume: bool = False,
    overwrite: bool = False,
    assume_same_code: bool = False,
    checkpoint_every: int | None = None,
    progress: bool = True,
) -> Sweep:
    """Run every model, at every point of a grid, under every strategy; keep a row per replicate.

    :param models: one, a list, or a dict that names them; and so for ``strategies``.
    :param grid: the values to try, for any names that :meth:`Model.replace` accepts.
    :param events: which to record for ``reduce``. A sweep keeps no events or trajectories.

    The other arguments are those of :func:`simulate`, which repeats any point in full from the
    ``seed`` in its rows.
    """
    require_one_duration(days, generations)
    options = ExecutionOptions(
        workers, executor, out, resume, overwrite, checkpoint_every, progress, assume_same_code
    )
    results = run_sweep(
        settings.Points(models, strategies, grid),
        options,
        seed=checked_seed(options.stored_seed() if seed is None else seed),
        days=days,
        generations=generations,
        replicates=replicates,
        vary=vary,
        processes=processes,
        observers=observers,
        reduce=reduce,
        events=events,
    )
    results.warn_of_failures("replicate", _SEE_FAILURES)
    return Sweep(results)


def run_sweep(
    points: settings.Points, options: ExecutionOptions, *, seed: int, **shared: Any
) -> JobResults:
    """``shared`` has the fields of a job that are the same at every point."""
    jobs = points.jobs(seed, **shared)
    records = run_jobs(jobs, "sweep", lambda: settings.of_sweep(points, jobs, seed), options)
    return JobResults(jobs, seed, *records)


def load(path: files.PathLike) -> Runs | Sweep:
    """Open a run directory. No code in it is ever run.

    An unfinished one gives its finished replicates, with a warning.
    """
    stored = RunReader(_folder(path))
    failures = stored.manifest.failures
    with files.reading(Path(stored.folder, MANIFEST)):
        given = settings.arguments(stored.manifest)
        seed = whole("seed", given.pop("seed"))
        if stored.manifest.kind == "run":
            return Runs(JobResults([Job(seed=seed, **given)], seed, stored, failures))
        points = settings.Points(*(given.pop(name) for name in ("models", "strategies", "grid")))
        return Sweep(JobResults(points.jobs(seed, **given), seed, stored, failures))


def rerun(path: files.PathLike, **arguments: Any) -> Runs | Sweep:
    """Repeat a stored run or sweep from its manifest.

    :param arguments: more for :func:`simulate` or :func:`sweep`: where to run and to write, and
        any argument that held your own code, which a manifest names but does not hold.
    """
    folder = _folder(path)
    manifest = Manifest.read(directory.current(folder, resume=arguments.get("resume", False)))
    manifest.require_run(folder)
    with files.reading(folder / MANIFEST):
        given = settings.arguments(manifest)
        own = {name: user_code_in(plain) for name, plain in manifest.settings.items()}
    needed = [
        f"{code.name} in {name}=" for name in own if name not in arguments for code in own[name]
    ]
    if needed:
        raise InputError(
            f"{folder} was run with your own code, which is not stored; pass it to "
            f"lenski_sim.rerun: {'; '.join(needed)}"
        )
    for name in filter(own.get, own):
        if name in ("model", "models"):
            arguments[name] = settings.with_stored_environments(arguments[name], given[name])
    # A run that is resumed makes these checks itself.
    if not arguments.get("resume"):
        manifest.warn_of_other_versions()
        for name in () if arguments.get("assume_same_code") else filter(own.get, own):
            Comparison.of_code(
                manifest.settings[name], serialize(arguments[name])
            ).warn_unless_same(f"{own[name][0].name} in {name}=", "the stored run used")
    if arguments.keys() & DURATION:
        given = {name: value for name, value in given.items() if name not in DURATION}
    elif "generations" in given:
        del given["days"]
    before = new_jobs_version.set(manifest.draws_version)
    try:
        return (simulate if manifest.kind == "run" else sweep)(**given | arguments)
    finally:
        new_jobs_version.reset(before)


def read_events(
    path: files.PathLike,
    kinds: EventTypes = Event,
    *,
    replicate: int | Iterable[int] | None = None,
    first_day: float = 0,
    last_day: float | None = None,
) -> "pd.DataFrame":
    """Read the matching events of a run directory or of a JSON Lines file.

    A log that was cut off gives its whole lines, with a warning.
    """
    classes = event_types(kinds)
    names = None if Event in classes else {kind.name for kind in classes}
    listed = replicate if isinstance(replicate, Iterable) else [replicate]
    replicates = None if replicate is None else {whole("replicate", one) for one in listed}
    first_day = number("first_day", first_day, least=0)
    last = float("inf") if last_day is None else number("last_day", last_day, least=first_day)
    with files.reading(path):
        return as_table(
            record
            for record in _event_records(Path(path))
            if (names is None or record["event"] in names)
            and (replicates is None or record["replicate"] in replicates)
            and first_day <= record["day"] <= last
        )


def _event_records(path: Path) -> Iterator[dict[str, Any]]:
    if path.is_dir():
        yield from RunReader(path).event_records()
    else:
        with path.open("rb") as file:
            yield from parse_lines(file, path)


def _folder(path: files.PathLike) -> Path:
    return Path(path).parent if Path(path).name == MANIFEST else Path(path)
