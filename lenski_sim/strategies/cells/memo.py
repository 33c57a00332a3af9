"""Remembers what was worked out for a model, since replicates mostly share theirs."""

import functools
import weakref
from collections.abc import Callable
from typing import Any, TypeVar, cast

from lenski_sim.model import Model

Function = TypeVar("Function", bound=Callable[..., Any])


def remembering_last(function: Function) -> Function:
    """Keep a function's last result, for the very same model and equal further arguments.

    Comparing models by value would take as long as most of these functions. The caller must not
    change the result.
    """
    last: list[Any] = [None]

    @functools.wraps(function)
    def remembering(model: Model, *more: Any) -> Any:
        entry = last[0]  # It is read once, as another thread may replace it.
        if entry is None or entry[0]() is not model or entry[1] != more:
            last[0] = entry = weakref.ref(model), more, function(model, *more)
        return entry[2]

    return cast(Function, remembering)
