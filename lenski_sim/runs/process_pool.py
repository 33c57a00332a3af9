"""Worker processes for one call. They are not reused, since their copy of the code gets stale.

Each has a pipe of its own. The standard executors share one, and wait for ever if a worker is
killed while it writes.
"""

import contextlib
import multiprocessing.connection
import os
import signal
import sys
import threading
import time
import warnings
from collections import deque
from concurrent.futures import Future
from typing import Any

import numpy as np
import psutil

from lenski_sim.errors import LenskiError

#: A fork has the caller's modules, values and compiled kernel, and starts at once. Elsewhere
#: than on Linux it is unsafe or missing.
FORKS = sys.platform == "linux"


class ProcessPool:
    def __init__(self, size: int) -> None:
        self._size = size
        self._queue: deque[tuple[Future[bytes], tuple[Any, ...]]] = deque()
        self._processes: dict[Any, Any] = {}
        self._busy: dict[Any, Future[bytes]] = {}

    def submit(self, *call: Any) -> Future[bytes]:
        self._queue.append((future := Future[bytes](), call))
        self._dispatch()
        return future

    def wait(self) -> None:
        """Block until some worker answers or dies."""
        pipe: Any
        for pipe in multiprocessing.connection.wait(self._busy):
            try:
                answer = pipe.recv()
            except (EOFError, OSError):
                self._terminate(pipe)
                answer = LenskiError("its worker died, perhaps for lack of memory")
            future = self._busy.pop(pipe)
            if isinstance(answer, Exception):
                future.set_exception(answer)
            else:
                future.set_result(answer)
        self._dispatch()

    def close(self) -> None:
        for pipe in list(self._processes):
            self._terminate(pipe)

    def _dispatch(self) -> None:
        while self._queue and len(self._busy) < self._size:
            pipe = next(iter(self._processes.keys() - self._busy), None) or self._spawn()
            self._busy[pipe], call = self._queue.popleft()
            with contextlib.suppress(OSError):  # `wait` finds that it has died.
                pipe.send(call)

    def _spawn(self) -> Any:
        context: Any
        if FORKS:
            context = multiprocessing.get_context("fork")
        else:
            from loky.backend import get_context

            context = get_context("loky")  # Unlike spawn, it needs no `__main__` guard.
        ours, theirs = context.Pipe()
        process = context.Process(target=_worker_loop, args=(theirs, os.getpid()))
        with warnings.catch_warnings():
            # Python warns of a fork beside any thread, and every notebook has some.
            warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
            process.start()
        self._processes[ours] = process
        theirs.close()
        return ours

    def _terminate(self, pipe: Any) -> None:
        process = self._processes.pop(pipe)
        with contextlib.suppress(psutil.Error):
            psutil.Process(process.pid).kill()
        process.join()
        pipe.close()


def _worker_loop(pipe: Any, parent: int) -> None:
    """A worker ignores Ctrl-C, exits when its parent does, and uses one thread."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    import threadpoolctl

    def exit_with_parent() -> None:
        while psutil.Process().ppid() == parent:
            time.sleep(0.1)
        os._exit(1)

    if FORKS or psutil.Process().ppid() == parent:
        threading.Thread(target=exit_with_parent, daemon=True).start()
    threadpoolctl.threadpool_limits(1)  # OpenMP would also wait for threads that a fork lacks.
    np.random.seed()  # Forks would all draw the same numbers.
    with contextlib.suppress(EOFError, OSError):
        while True:
            function, *arguments = pipe.recv()
            try:
                answer = function(*arguments)
            except Exception as error:
                answer = error
            for stream in filter(None, (sys.stdout, sys.stderr)):  # It will be killed unflushed.
                stream.flush()
            pipe.send(answer)
