"""Where tasks run: on processes that serve one call, or on an executor of the user's."""

import concurrent.futures
import contextlib
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np

from lenski_sim.errors import InputError

#: Batches to queue on an executor of unknown size. An adaptive cluster grows by its queue.
_QUEUE = 256
#: A fork has the caller's modules, values and compiled kernel, and starts at once. Elsewhere
#: than on Linux it is unsafe or missing.
FORKS = sys.platform == "linux"


@attrs.frozen
class Pool:
    submit: Callable[..., concurrent.futures.Future[bytes]]
    #: Batches to keep under way.
    depth: int
    #: Whether its workers have this process's memory as it is now.
    is_kin: bool
    is_lost: Callable[[], bool] = lambda: False


def cores() -> int:
    import loky

    return int(loky.cpu_count())


@contextlib.contextmanager
def local_pool(workers: int) -> Iterator[Pool]:
    """Processes that need no ``__main__`` guard. None is kept, for it would fall out of date."""
    executors = [_processes(workers)]
    started: set[multiprocessing.process.BaseProcess] = set()

    def submit(*call: Any) -> Any:
        others = set(multiprocessing.active_children())
        try:
            future = executors[-1].submit(*call)
        except concurrent.futures.BrokenExecutor:  # A worker has died.
            executors.append(_processes(workers))
            future = executors[-1].submit(*call)
        started.update(set(multiprocessing.active_children()) - others)
        return future

    try:
        yield Pool(submit, 2 * workers, is_kin=FORKS)
    except BaseException:
        for process in started:
            process.kill()
        raise
    finally:
        for executor in executors:
            executor.shutdown()


def _processes(workers: int) -> Any:
    start = {"initializer": _serve, "initargs": (os.getpid(),)}
    if FORKS:
        context = multiprocessing.get_context("fork")
        return concurrent.futures.ProcessPoolExecutor(workers, context, **start)  # type: ignore[call-overload]
    import loky

    return loky.ProcessPoolExecutor(workers, **start)


@contextlib.contextmanager
def given_pool(executor: Any) -> Iterator[Pool]:
    with contextlib.ExitStack() as stack:
        if isinstance(executor, str):
            executor = stack.enter_context(_connect(executor))
        if hasattr(executor, "get_executor"):
            depth = max(_QUEUE, 4 * sum(executor.nthreads().values()))
            submit = executor.get_executor(pure=False).submit
            yield Pool(submit, depth, is_kin=False, is_lost=lambda: executor.status != "running")
        elif hasattr(executor, "submit") and not isinstance(executor, type):
            is_kin = isinstance(executor, concurrent.futures.ThreadPoolExecutor)
            yield Pool(executor.submit, _QUEUE, is_kin)
        else:
            raise InputError(
                "executor must be a concurrent.futures executor, a Dask client or the address of "
                f"a Dask scheduler, not {executor!r}"
            )


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, do not outlive it, and take one core."""
    import psutil
    import threadpoolctl

    def watch() -> None:
        while psutil.Process().ppid() == parent:
            time.sleep(0.1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if FORKS or psutil.Process().ppid() == parent:
        threading.Thread(target=watch, daemon=True).start()
    threadpoolctl.threadpool_limits(1)  # OpenMP would also wait for threads that a fork lacks.
    np.random.seed()  # Forks would all draw the same numbers.


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: install lenski_sim[dask]") from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from error
