"""Tasks on an executor: in batches, a few ahead, and again if a worker dies."""

import concurrent.futures
import contextlib
import os
import signal
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import attrs

from lenski_sim.errors import InputError, LenskiError

#: From a task's number to its result.
Work: TypeAlias = Callable[[int], Any]
#: A task's number with its result, or with the exception that it ended in.
Finished: TypeAlias = tuple[int, Any]

#: Long enough to hide the cost of a message, short enough that a crash loses little.
_BATCH_SECONDS = 0.2
_LARGEST_BATCH = 64
#: Batches to queue on an executor of unknown size. An adaptive cluster grows by its queue.
_QUEUE = 256
_IDLE_SECONDS = 60


@attrs.frozen
class Pool:
    submit: Callable[..., concurrent.futures.Future[bytes]]
    #: Batches to keep under way.
    depth: int


def cores() -> int:
    import loky

    return int(loky.cpu_count())


@contextlib.contextmanager
def local_pool(workers: int) -> Iterator[Pool]:
    """Processes that need no ``__main__`` guard, and stay warm for the next call."""
    import loky

    def executor() -> Any:
        # After a worker's death, this gives a new pool.
        return loky.get_reusable_executor(
            workers,
            timeout=_IDLE_SECONDS,
            initializer=_serve,
            initargs=(os.getpid(),),
            env={"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        )

    used = executor()

    def submit(*call: Any) -> Any:
        nonlocal used
        used = executor()
        return used.submit(*call)

    try:
        yield Pool(submit, 2 * workers)
    except BaseException:
        used.shutdown(kill_workers=True)
        raise


@contextlib.contextmanager
def given_pool(executor: Any) -> Iterator[Pool]:
    with contextlib.ExitStack() as stack:
        if isinstance(executor, str):
            executor = stack.enter_context(_connect(executor))
        if hasattr(executor, "get_executor"):
            threads = sum(executor.nthreads().values())
            yield Pool(executor.get_executor(pure=False).submit, max(_QUEUE, 4 * threads))
        elif hasattr(executor, "submit") and not isinstance(executor, type):
            yield Pool(executor.submit, _QUEUE)
        else:
            raise InputError(
                "executor must be a concurrent.futures executor, a Dask client or the address of "
                f"a Dask scheduler, not {executor!r}"
            )


def distribute(
    pool: Pool, tasks: deque[int], job_of: Callable[[int], int], work_of: Callable[[int], bytes]
) -> Iterator[Finished]:
    """Yield tasks as they finish. ``work_of`` gives a job's pickled :data:`Work`."""
    import cloudpickle

    running: dict[concurrent.futures.Future[bytes], list[int]] = {}
    # Tasks that were lost with a worker. Each gets a last try alone, to find the one at fault.
    suspects: deque[int] = deque()
    seconds_each: dict[int, float] = {}

    def start(batch: list[int]) -> None:
        try:
            future = pool.submit(_run_batch, work_of(job_of(batch[0])), batch)
        except concurrent.futures.BrokenExecutor as error:
            future = concurrent.futures.Future()
            future.set_exception(error)
        running[future] = batch

    def next_batch() -> list[int]:
        batch, job = [first := tasks.popleft()], job_of(first)
        size = _BATCH_SECONDS / seconds_each.get(job, _BATCH_SECONDS)
        size = min(size, _LARGEST_BATCH, len(tasks) / pool.depth)
        while len(batch) < size and job_of(tasks[0]) == job:
            batch.append(tasks.popleft())
        return batch

    try:
        while tasks or running or suspects:
            if last_try := not (tasks or running):
                start([suspects.popleft()])
            while tasks and len(running) < pool.depth:
                start(next_batch())
            done, _ = concurrent.futures.wait(running, None, concurrent.futures.FIRST_COMPLETED)
            for future in done:
                batch = running.pop(future)
                try:
                    seconds, results = cloudpickle.loads(future.result())
                except Exception as error:
                    if last_try:
                        yield batch[0], error
                    else:
                        suspects.extend(batch)
                    continue
                seconds_each[job_of(batch[0])] = max(seconds / len(batch), 1e-6)
                yield from zip(batch, results, strict=True)
    finally:
        for future in running:
            future.cancel()


def attempt(work: Work, task: int) -> Any:
    try:
        return work(task)
    except Exception as error:
        return error


def _run_batch(pickled_work: bytes, batch: list[int]) -> bytes:
    """On a worker. Both ways go by cloudpickle, which carries a notebook's functions too."""
    import cloudpickle

    work, began = cloudpickle.loads(pickled_work), time.perf_counter()
    results = [_portable(attempt(work, task)) for task in batch]
    return bytes(cloudpickle.dumps((time.perf_counter() - began, results)))


def _portable(result: Any) -> Any:
    """An exception with its traceback as a note, or a stand-in if it would not arrive whole."""
    import cloudpickle

    if not isinstance(result, Exception):
        return result
    story = "On the worker:\n" + "".join(traceback.format_exception(result)).rstrip()
    try:
        copy = cloudpickle.loads(cloudpickle.dumps(result))
    except Exception:
        copy = LenskiError(f"{type(result).__name__}: {result}")
    if not isinstance(result, LenskiError):
        copy.add_note(story)
    return copy


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    import psutil

    def watch() -> None:
        while psutil.Process().ppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if psutil.Process().ppid() == parent:
        threading.Thread(target=watch, daemon=True).start()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: install lenski_sim[dask]") from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from error
