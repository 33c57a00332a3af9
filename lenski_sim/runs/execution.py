"""Running jobs: choose where they run, keep what finishes, and collect what fails."""

import contextlib
import functools
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from pathlib import Path
from typing import Any

import attrs

from lenski_sim.errors import InputError, StorageError
from lenski_sim.messages import argument
from lenski_sim.runs import executors, pickling, resources, scheduling, settings
from lenski_sim.runs.job import Job
from lenski_sim.runs.process_pool import FORKS
from lenski_sim.runs.progress import progress_bar
from lenski_sim.runs.replicate import dry_run, run_replicate
from lenski_sim.serialization.digests import Digests
from lenski_sim.serialization.values import user_code_in
from lenski_sim.storage import directory, shards
from lenski_sim.storage.checkpoint import Checkpoint
from lenski_sim.storage.manifest import Manifest, without_exceptions
from lenski_sim.storage.records import InMemory, ResultStore
from lenski_sim.storage.run_writer import RunWriter
from lenski_sim.strategies import NAMED_STRATEGIES
from lenski_sim.strategies.registry import strategy_name
from lenski_sim.validation import whole_field

#: Less work than this is quicker done here. Workers that are not forks take 2 s to start.
_WORTH_WORKERS_SECONDS = 1.0 if FORKS else 3.0
#: What the first replicate may spend on loading libraries.
_LOADING_SECONDS = 0.5
#: If this many replicates fail before any succeeds, the others would fail too.
_MOST_EARLY_FAILURES = 20

Failures = list[dict[str, Any]]


@attrs.frozen
class ExecutionOptions:
    """Where and how jobs run. None of it changes a result."""

    workers: int | None = whole_field(None, least=1, most=1024)
    executor: Any = None
    out: Path | None = attrs.field(default=None, converter=attrs.converters.optional(Path))
    resume: bool = False
    overwrite: bool = False
    checkpoint_every: int | None = whole_field(None, least=1)
    progress: bool = True
    assume_same_code: bool = False
    #: For the manifest of the run directory.
    notes: dict[str, Any] = attrs.field(factory=dict)

    def __attrs_post_init__(self) -> None:
        if self.workers and self.executor is not None:
            raise InputError(f"give {argument('workers')} or {argument('executor')}, not both")
        if self.resume and self.overwrite:
            raise InputError(f"ask for {argument('resume')} or {argument('overwrite')}, not both")
        for name in ("resume", "checkpoint_every"):
            if getattr(self, name) and self.out is None:
                raise InputError(f"{argument(name)} needs a run directory; give {argument('out')}")

    @property
    def for_writer(self) -> dict[str, bool]:
        return {name: getattr(self, name) for name in ("resume", "overwrite", "assume_same_code")}

    def stored_seed(self) -> Any:
        """The seed of the run that is being resumed."""
        if self.resume and self.out and (begun := directory.begun(self.out)):
            return Manifest.read(begun[0]).settings.get("seed")
        return None


def run_jobs(
    jobs: Sequence[Job],
    kind: str,
    serialized_settings: Callable[[], dict[str, Any]],
    options: ExecutionOptions,
) -> tuple[ResultStore, Failures]:
    """Task k of job j has the number j × replicates + k."""
    _check_feasible(jobs, options)
    count = len(jobs) * jobs[0].replicates
    with contextlib.ExitStack() as stack:
        pool = (
            None
            if options.executor is None
            else stack.enter_context(executors.given_pool(options.executor))
        )
        if options.out is None:
            memory = InMemory(count if jobs[0].keeps_series else 0, jobs[0].days)
            failures = _TaskRunner(jobs, options, pool).run(range(count), memory.add)
            memory.close()
            return memory, failures

        stack.enter_context(directory.locked(options.out))
        manifest = Manifest(kind=kind, settings=serialized_settings(), notes=options.notes)
        writer = RunWriter(options.out, manifest, **options.for_writer)
        jobs = [attrs.evolve(job, draws_version=writer.manifest.draws_version) for job in jobs]
        destination = _Destination(
            writer.folder.absolute(), writer.manifest.identity, options.checkpoint_every
        )
        try:
            failures = _TaskRunner(jobs, options, pool, destination).run(
                writer.missing(count), writer.add
            )
            return writer.finish(without_exceptions(failures)), failures
        except (KeyboardInterrupt, MemoryError, StorageError, scheduling.ExecutorLost) as error:
            error.add_note(
                f"Any finished replicates are safe in {options.out}; {argument('resume')} does the "
                "rest."
            )
            raise
        except Exception:
            writer.abandon_if_empty()
            raise


def _check_feasible(jobs: Sequence[Job], options: ExecutionOptions) -> None:
    at_once = min(options.workers or 1, len(jobs) * jobs[0].replicates)
    resources.require_room(jobs, stored=options.out is not None, workers=at_once)
    for job in jobs:
        is_ours = strategy_name(job.strategy) in NAMED_STRATEGIES
        if options.checkpoint_every and (job.processes or job.observers or not is_ours):
            raise InputError(
                "a checkpoint cannot hold your own processes, observers or strategy; leave out "
                f"{argument('checkpoint_every')}, and finished replicates are still kept"
            )
        dry_run(job)


@attrs.frozen
class _Destination:
    """The run directory, as far as a worker knows it."""

    folder: Path
    identity: str | None
    checkpoint_every: int | None


def _work(
    job: Job,
    destination: _Destination | None,
    task: int,
    on_days: Callable[[int], object] = lambda days: None,
) -> Any:
    if destination is None:
        return run_replicate(job, task % job.replicates, None, on_days)
    path = directory.checkpoint_path(destination.folder, task)
    stamp = shards.stamp_of(destination.identity, task)
    checkpoint = None
    if destination.checkpoint_every or (path.exists() and not (job.processes or job.observers)):
        checkpoint = Checkpoint(path, destination.checkpoint_every or job.days, stamp)
    return shards.pack(run_replicate(job, task % job.replicates, checkpoint, on_days), stamp)


class _TaskRunner:
    """Runs the tasks that are missing, in this process or on workers."""

    def __init__(
        self,
        jobs: Sequence[Job],
        options: ExecutionOptions,
        pool: executors.Pool | None,
        destination: _Destination | None = None,
    ) -> None:
        self._jobs, self._options, self._pool, self._destination = jobs, options, pool, destination
        self._replicates = jobs[0].replicates

    def run(self, tasks: Sequence[int], keep: Callable[[int, Any], None]) -> Failures:
        errors: dict[int, Exception] = {}
        total = len(self._jobs) * self._replicates
        done = total - len(tasks)
        all_days = self._replicates * sum(job.days for job in self._jobs)
        days_done = all_days - sum(map(self._days_of, tasks))
        with (
            progress_bar(self._options.progress, all_days, "days", days_done) as on_days,
            contextlib.closing(self._results(deque(tasks), on_days)) as results,
        ):
            for task, result in results:
                if not isinstance(result, Exception):
                    keep(task, result)
                    done += 1
                    continue
                if isinstance(result.__cause__, OSError) and isinstance(result, StorageError):
                    raise result  # The disk has failed, and would fail the other replicates too.
                # A traceback keeps its whole simulation in memory, so only the first is kept.
                errors[task] = result.with_traceback(None) if errors else result
                if not done and len(errors) >= _MOST_EARLY_FAILURES and self._spans_points(errors):
                    break
        if errors and not done:
            raise next(iter(errors.values()))
        return [self._failure(task, errors[task]) for task in sorted(errors)]

    def _results(
        self, tasks: deque[int], on_days: Callable[[int], object]
    ) -> Generator[scheduling.Finished, None, None]:
        with contextlib.ExitStack() as stack:
            pool = self._pool
            if pool is None:
                count = yield from self._run_here(tasks, on_days)
                if not tasks:
                    return
                pool = stack.enter_context(executors.local_pool(min(count, len(tasks))))
            pickled_work = functools.lru_cache(1)(functools.partial(self._pack, pool))
            for finished in scheduling.distribute(pool, tasks, self._job_of, pickled_work):
                on_days(self._days_of(finished[0]))
                yield finished

    def _run_here(
        self, tasks: deque[int], on_days: Callable[[int], object]
    ) -> Generator[scheduling.Finished, None, int]:
        """Run tasks in this process until workers would be quicker, and say how many to start."""
        count = self._options.workers
        if count and count > 1 and len(tasks) > 1:
            return count
        user_code = (*self._jobs[0].processes, *self._jobs[0].observers)
        before = Digests().of(user_code) if user_code and not count else None
        estimates = [resources.seconds_per_replicate(job) for job in self._jobs]
        expected = sum(estimates[self._job_of(task)] for task in tasks)
        began, ran = time.perf_counter(), 0
        while tasks:
            spent = time.perf_counter() - began - _LOADING_SECONDS
            remaining = spent / ran * len(tasks) if ran and spent > 0 else expected
            if (
                not count
                and remaining > _WORTH_WORKERS_SECONDS
                and len(tasks) > 1
                and (ran or not user_code)
            ):
                count = self._useful_workers(user_code, before)
                if count > 1:
                    return count
            task = tasks.popleft()
            work = functools.partial(self._work_of(self._job_of(task)), on_days=on_days)
            yield task, scheduling.attempt(work, task)
            ran += 1
        return 1

    def _useful_workers(self, user_code: tuple[Any, ...], before: str | None) -> int:
        """How many workers to start. The user's code gets none if it cannot be sent to them.

        Nor does it if it has side effects in this process, which they would lose.
        """
        try:
            pickling.pack(self._jobs, by_value=not FORKS)
        except InputError:
            return 1
        if user_code and Digests().of(user_code) != before:
            return 1
        fitting = resources.workers_that_fit(self._jobs, stored=self._options.out is not None)
        return min(executors.cores(), fitting)

    def _spans_points(self, errors: dict[int, Exception]) -> bool:
        """Whether several points of a sweep have failed. One bad point says nothing of the rest."""
        return len({self._job_of(task) for task in errors}) >= min(len(self._jobs), 3)

    def _job_of(self, task: int) -> int:
        return task // self._replicates

    def _days_of(self, task: int) -> int:
        return self._jobs[self._job_of(task)].days

    def _work_of(self, job: int) -> Callable[..., Any]:
        return functools.partial(_work, self._jobs[job], self._destination)

    def _pack(self, pool: executors.Pool, job: int) -> pickling.PickledTask:
        by_value = not pool.shares_memory and bool(user_code_in(settings.of_run(self._jobs[job])))
        return pickling.pack(self._work_of(job), by_value=by_value)

    def _failure(self, task: int, error: Exception) -> dict[str, Any]:
        return {
            **self._jobs[self._job_of(task)].labels,
            "replicate": task % self._replicates,
            "error": f"{type(error).__name__}: {error}",
            "exception": error,
        }
