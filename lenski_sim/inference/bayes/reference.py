"""Noticing fitness that was measured against a common reference, and not against the ancestor."""

import warnings
from typing import TYPE_CHECKING

import numpy as np

from lenski_sim.errors import LenskiWarning
from lenski_sim.messages import argument
from lenski_sim.model import Model

if TYPE_CHECKING:
    import pandas as pd

#: The start must be off by this much in log fitness, and by a t-test at this level.
_LEAST_OFFSET, _LEVEL = 0.03, 1e-3
#: A line is drawn back to day 0 only from this generation, and from this share of the second time.
_EARLY_GENERATION, _EARLY_SHARE = 100, 0.25


def warn_unless_ancestor_is_one(
    assays: "pd.DataFrame", model: Model, treatment: str | None
) -> None:
    from scipy import stats

    times = np.unique(assays["generation"])[:2]
    if len(times) < 2:
        return
    logs = np.log(assays["fitness"].clip(lower=1e-3) / model.start.mean_rate)
    first, second = (logs[assays["generation"] == time].to_numpy() for time in times)
    if (freedom := len(first) + len(second) - 2) < 1:
        return
    # A population can gain much before a late first assay, but it seldom loses.
    is_early = times[0] <= min(_EARLY_GENERATION, _EARLY_SHARE * times[1])
    back = times[0] / (times[1] - times[0]) if is_early else 0.0
    start = first.mean() - back * (second.mean() - first.mean())
    variance = (first.var() * len(first) + second.var() * len(second)) / freedom
    error = np.sqrt(variance * ((1 + back) ** 2 / len(first) + back**2 / len(second)))
    offset = abs(start) if is_early else -start
    # Adaptation slows down, so the line passes somewhat above the true start.
    slack = back * abs(second.mean() - first.mean())
    if offset > max(_LEAST_OFFSET + slack, error * stats.t.isf(_LEVEL / 2, freedom)):
        which = "the populations" if treatment is None else f"the populations of {treatment!r}"
        warnings.warn(
            f"{which} in {argument('fitness')} seem to start at a fitness of "
            f"{np.exp(start) * model.start.mean_rate:.2f}, and not at {model.start.mean_rate:.3g}. "
            "If they were assayed against a common reference, and not against their own ancestor, "
            f"set {argument('common_reference')}",
            LenskiWarning,
            stacklevel=5,
        )
