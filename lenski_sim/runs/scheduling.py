"""Submitting tasks to an executor in batches, and retrying those whose worker died."""

import concurrent.futures
import contextlib
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

from lenski_sim.errors import InputError, LenskiError
from lenski_sim.runs.executors import Pool
from lenski_sim.runs.pickling import PickledTask

#: From a task's number to its result.
Work: TypeAlias = Callable[[int], Any]
#: A task's number with its result, or with the exception that it ended in.
Finished: TypeAlias = tuple[int, Any]

#: Long enough to hide the cost of a message, short enough that a crash loses little.
_BATCH_SECONDS = 0.2
_LARGEST_BATCH = 64


class ExecutorLost(LenskiError):
    """The executor has failed, not a replicate."""


def distribute(
    pool: Pool,
    tasks: deque[int],
    job_of: Callable[[int], int],
    work_of: Callable[[int], PickledTask],
) -> Iterator[Finished]:
    """Yield tasks as they finish. ``work_of`` gives a job's packed :data:`Work`."""
    import cloudpickle

    running: dict[concurrent.futures.Future[bytes], list[int]] = {}
    # Tasks that were lost with a worker. Each gets a last try alone, to find the one at fault.
    to_retry: deque[int] = deque()
    seconds_each: dict[int, float] = {}

    def start(batch: list[int]) -> None:
        task_code = work_of(job_of(batch[0]))
        try:
            running[pool.submit(_run_batch, task_code, batch)] = batch
        except Exception as error:
            raise ExecutorLost(f"the executor takes no more work: {error}") from error

    def next_batch() -> list[int]:
        batch, job = [first := tasks.popleft()], job_of(first)
        size = _BATCH_SECONDS / seconds_each.get(job, _BATCH_SECONDS)
        size = min(size, _LARGEST_BATCH, len(tasks) / pool.depth)
        while len(batch) < size and job_of(tasks[0]) == job:
            batch.append(tasks.popleft())
        return batch

    try:
        while tasks or running or to_retry:
            if last_try := not (tasks or running):
                start([to_retry.popleft()])
            while tasks and len(running) < pool.depth:
                start(next_batch())
            pool.wait(running)
            if pool.is_lost():
                raise ExecutorLost("the connection to the Dask scheduler was lost")
            for future in [future for future in running if future.done()]:
                batch = running.pop(future)
                try:
                    seconds, results = cloudpickle.loads(future.result())
                except InputError:  # The worker has other versions of the user's modules.
                    raise
                except Exception as error:
                    if last_try:
                        yield batch[0], error
                    else:
                        to_retry.extend(batch)
                    continue
                seconds_each[job_of(batch[0])] = max(seconds / len(batch), 1e-6)
                yield from zip(batch, results, strict=True)
    finally:
        for future in running:
            with contextlib.suppress(Exception):  # The executor may be gone.
                future.cancel()


def attempt(work: Work, task: int) -> Any:
    try:
        return work(task)
    except Exception as error:
        return error


def _run_batch(task_code: PickledTask, batch: list[int]) -> bytes:
    """On a worker. Work and results travel by cloudpickle, which handles notebooks' code."""
    import cloudpickle

    work, began = task_code.open(), time.perf_counter()
    results = [_portable(attempt(work, task)) for task in batch]
    return bytes(cloudpickle.dumps((time.perf_counter() - began, results)))


def _portable(result: Any) -> Any:
    """An exception with its traceback as a note, or a substitute if it cannot be pickled."""
    import cloudpickle

    if not isinstance(result, Exception):
        return result
    details = "On the worker:\n" + "".join(traceback.format_exception(result)).rstrip()
    result.__traceback__ = result.__context__ = None  # Some picklers would follow them.
    try:
        copy = cloudpickle.loads(cloudpickle.dumps(result))
    except Exception:
        copy = LenskiError(f"{type(result).__name__}: {result}")
    if not isinstance(result, LenskiError):
        copy.add_note(details)
    return copy
