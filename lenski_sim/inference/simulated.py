"""Simulated populations as a table that a fit can take."""

import contextlib
import math
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from lenski_sim.errors import InputError, LenskiError
from lenski_sim.facade import implementation
from lenski_sim.formats import FITNESS
from lenski_sim.runs import Runs, Sweep, load
from lenski_sim.storage.manifest import MANIFEST

if TYPE_CHECKING:
    import pandas as pd

#: Days are thinned to so many values. A fit pools those of one generation, which is far quicker.
_MOST_POOLED, _MOST_UNPOOLED = 1_000_000, 20_000


def as_runs(source: object) -> Runs | None:
    """The runs that the source is, or is the directory of."""
    if isinstance(source, str | os.PathLike) and Path(source, MANIFEST).exists():
        source = load(source)
    if isinstance(source, Sweep):
        raise InputError("a sweep keeps no trajectories to fit; repeat a point with simulate")
    return source if isinstance(source, Runs) else None


def dilution_beside(source: object) -> float | None:
    """That of the run whose table of fitness this file is, if it is one."""
    if isinstance(source, str | os.PathLike) and Path(source).name == FITNESS:
        with contextlib.suppress(LenskiError), warnings.catch_warnings(action="ignore"):
            if isinstance(runs := load(Path(source).parent), Runs):
                return runs.model.dilution
    return None


def fitness_table(runs: Runs) -> "pd.DataFrame":
    """Each replicate at its own generations, with the dilution that gives their daily mean."""
    import pandas as pd

    results, dilution = implementation(runs), runs.model.dilution
    summary = results.summary
    is_even = np.allclose(summary["generations"], summary["days"] * math.log2(dilution))
    if not is_even:
        dilution = 2 ** (summary["generations"].sum() / summary["days"].sum())
    most = _MOST_POOLED if is_even else _MOST_UNPOOLED
    stride = min(1 + runs.fitness.size // most, max(1, runs.days // 10))
    days = np.arange(0, runs.days + 1, stride)
    columns = {
        "population": np.repeat(summary["replicate"].to_numpy(), len(days)),
        "generation": np.tile(days * math.log2(dilution), len(summary))
        if is_even
        else np.concatenate([results.generations(row, days) for row in range(len(summary))]),
        "fitness": runs.fitness[:, days].ravel(),
        "dilution": dilution,
    }
    return pd.DataFrame(columns).dropna()
