"""Where tasks run: on processes that serve one call, or on an executor of the user's."""

import concurrent.futures
import contextlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from typing import Any

import attrs

from lenski_sim.errors import InputError
from lenski_sim.runs.process_pool import FORKS, ProcessPool

#: Batches to queue on an executor of unknown size. An adaptive cluster grows by its queue.
_QUEUE_DEPTH = 256


def _wait_briefly(running: Iterable[Future[bytes]]) -> None:
    # It needs a timeout, since neither a lost scheduler nor a cancelled future ends the wait.
    concurrent.futures.wait(running, 0.5, concurrent.futures.FIRST_COMPLETED)


@attrs.frozen
class Pool:
    submit: Callable[..., Future[bytes]]
    #: How many batches to have submitted at a time.
    depth: int
    #: Whether its workers have this process's memory as it is now.
    shares_memory: bool
    #: Returns when one of these may be done.
    wait: Callable[[Iterable[Future[bytes]]], object] = _wait_briefly
    is_lost: Callable[[], bool] = lambda: False


def cores() -> int:
    import loky

    return int(loky.cpu_count())


@contextlib.contextmanager
def local_pool(workers: int) -> Iterator[Pool]:
    with contextlib.closing(ProcessPool(workers)) as pool:
        yield Pool(
            pool.submit,
            2 * workers,
            shares_memory=FORKS,
            wait=lambda _: pool.wait(),
        )


@contextlib.contextmanager
def given_pool(executor: Any) -> Iterator[Pool]:
    with contextlib.ExitStack() as stack:
        if isinstance(executor, str):
            executor = stack.enter_context(_connect(executor))
        if hasattr(executor, "get_executor"):
            depth = max(_QUEUE_DEPTH, 4 * sum(executor.nthreads().values()))
            submit = executor.get_executor(pure=False).submit
            yield Pool(
                submit, depth, shares_memory=False, is_lost=lambda: executor.status != "running"
            )
        elif hasattr(executor, "submit") and not isinstance(executor, type):
            shares_memory = isinstance(executor, concurrent.futures.ThreadPoolExecutor)
            yield Pool(executor.submit, _QUEUE_DEPTH, shares_memory)
        else:
            raise InputError(
                "executor must be a concurrent.futures executor, a Dask client or the address of "
                f"a Dask scheduler, not {executor!r}"
            )


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: install lenski_sim[dask]") from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from error
