"""Check that data can be fitted at all, and warn where the fit is unreliable."""

from typing import TYPE_CHECKING

import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.inference.curves import Means
from lenski_sim.messages import argument
from lenski_sim.tables.columns.populations import treatments_of
from lenski_sim.tables.columns.scales import scale_remedy
from lenski_sim.tables.table import listed

if TYPE_CHECKING:
    import pandas as pd

_LEAST_TIMES = 3
#: g counts as determined when it is known to within a factor of 2 either way.
_WIDEST_G = 4
_ANCESTOR_TOLERANCE = 0.1
_FAR_BELOW_1 = 0.5


def require_rising_fitness(means: Means) -> None:
    """Refuse data with too few times, or whose fitness does not rise above the ancestor's."""
    times, gains = means.generations, means.fitness - 1
    problems = []
    if len(times) < _LEAST_TIMES:
        problems.append(
            f"a curve needs fitness at {_LEAST_TIMES} or more times after 0, and these data have "
            f"{len(times)}"
        )
    if len(times) > 1 and _starts_late(means):
        problems.append(
            f"fitness is still {means.fitness[0]:.2f} at generation {times[0]:,.0f}, the first "
            f"measured, and {means.fitness[-1]:.2f} at {times[-1]:,.0f}, so it seems to be "
            "relative to a later clone; a fit needs fitness relative to the ancestor"
        )
    elif not problems and np.sum(means.weights * gains) <= 0:
        cause = "check that it is the evolved competitor's over the ancestor's, and not the reverse"
        if means.fitness[0] < _FAR_BELOW_1:
            cause = f"if the values are selection coefficients or the like, {scale_remedy()}"
        problems.append(
            f"fitness does not rise above the ancestor's 1, so there is no curve to fit; {cause}"
        )
    if problems:
        raise InputError(". Also, ".join(problems))


def _starts_late(means: Means) -> bool:
    """Whether the data start late and still near 1, as if relative to a later clone.

    That is so if the first time is at least half the last, yet has under half the gain that a
    straight line from the ancestor would give.
    """
    elapsed = means.generations[0] / means.generations[-1]
    first, last = means.fitness[[0, -1]] - 1
    return bool(elapsed >= 0.5 and first < 0.5 * elapsed * last)


def is_determined(g_interval: tuple[float, float]) -> bool:
    return g_interval[1] < _WIDEST_G * g_interval[0]


def caveats(data: "pd.DataFrame", g: float, g_interval: tuple[float, float]) -> tuple[str, ...]:
    found = []
    if not is_determined(g_interval):
        found.append(
            "these data cannot determine g: its 95% interval runs from {:.3g} to {:.3g}. That "
            "takes more populations, or times both early and late, so that the slowing shows. "
            "Do not rely on g, q, beta or a forecast".format(*g_interval)
        )
    elif g < 1:
        found.append(
            f"g is {g:.3g}, so q is negative: fitness slows less than in any of our models"
        )
    if len(treatments := treatments_of(data)) > 1:
        found.append(
            f"one curve is fitted to the treatments {listed(treatments, 6)} together; to fit one "
            f"of them, choose it with {argument('where')}"
        )
    start = data["fitness"][data["generation"] == 0]
    if len(start) and abs(start.mean() - 1) > _ANCESTOR_TOLERANCE:
        found.append(
            f"fitness at time 0 averages {start.mean():.3g}, but every curve starts at 1; check "
            "that it is relative to the ancestor"
        )
    return tuple(found)
