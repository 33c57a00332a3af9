"""Calling functions that simulate nothing, on the same workers as replicates."""

import contextlib
from collections import deque
from collections.abc import Callable, Generator, Sequence
from typing import Any, TypeVar

from lenski_sim.runs import executors, pickling, scheduling
from lenski_sim.runs.execution import ExecutionOptions
from lenski_sim.runs.progress import progress_bar

Result = TypeVar("Result")


def call_all(
    calls: Sequence[Callable[[], Result]], options: ExecutionOptions, unit: str
) -> list[Result]:
    """Their results, in order. ``unit`` is what the progress bar counts."""
    results: dict[int, Any] = {}
    with (
        progress_bar(options.progress, len(calls), unit) as on_done,
        contextlib.closing(_finished(calls, options)) as finished,
    ):
        for place, result in finished:
            if isinstance(result, Exception):
                raise result
            results[place] = result
            on_done(1)
    return [results[place] for place in range(len(calls))]


def _finished(
    calls: Sequence[Callable[[], Any]], options: ExecutionOptions
) -> Generator[scheduling.Finished, None, None]:
    workers = min(options.workers or executors.cores(), len(calls))
    if options.executor is None and workers < 2:
        yield from ((place, call()) for place, call in enumerate(calls))
        return
    with (
        executors.local_pool(workers)
        if options.executor is None
        else executors.given_pool(options.executor)
    ) as pool:

        def packed(place: int) -> pickling.PickledTask:
            call = calls[place]
            return pickling.pack(lambda _: call(), by_value=not pool.shares_memory)

        yield from scheduling.distribute(pool, deque(range(len(calls))), int, packed)
