"""Warnings for a model that is valid, but is probably not the one that the user meant."""

import math
import sys
import warnings
from collections.abc import Mapping
from typing import Any

from lenski_sim.errors import KeptSupplyWarning, SuspectValueWarning
from lenski_sim.messages import argument
from lenski_sim.model.mutations import Beneficial
from lenski_sim.validation import number

#: The bottleneck of the presets, and the μ of those that have one.
PRESET_FOUNDERS = 5_000_000
PRESET_MU = {"ltee-exponential": 0.73, "ltee-fixed": 0.242, "ltee-fixed-uncorrected": 0.057}
#: A bottleneck is far from the presets' if it differs by this factor.
_FAR = 10
#: With a μ below this, a flask waits tens of thousands of days for any mutant.
_LEAST_LIKELY_MU = 1e-4
_USUAL_HOURS = (12, 24, 36, 48, 72, 96, 168)


def check_small_mu(mu: float, founders: int, remedy: str = "") -> None:
    if 0 < mu < _LEAST_LIKELY_MU:
        remedy = remedy or f"give {argument('Ub')} and {argument('s')} in its place"
        _warn(
            f"mu is {mu:g}, which looks like a rate per cell; mu counts the new mutants among all "
            f"{founders:,} founders of a day, so nothing may happen. For a rate per genome and "
            f"generation, {remedy}"
        )


def check_transfer_time(after: float | None) -> None:
    if after in _USUAL_HOURS:
        _warn(
            f"after={after:g} is not in hours: it is the time in which the ancestor doubles "
            f"{after / math.log(2):.0f} times. For hours, give the model {argument('hours')} and "
            f"{argument('doubling_time')}"
        )


def check_changes(before: Any, after: Any, given: Mapping[str, Any]) -> None:
    """The model ``after`` was made from ``before`` by the changes that the user has ``given``."""
    for name in given.keys() & {"phi", "mean_effect", "s"}:
        if (size := number(name, given[name])) >= 1:
            _warn(
                f"{argument(name)} is {size:g}, so one mutation at least doubles the growth rate; "
                f"effects are fractions, so for {size:g} percent give {size / 100:g}"
            )
    if "mu" in given or not after.mu:
        return
    if "beneficial_rate" in given and not any(isinstance(s, Beneficial) for s in before.mutations):
        _warn(
            f"{argument('beneficial_rate')} adds a second source of beneficial mutations, beside "
            f"mu = {after.mu:g}, which is kept. For one source, give {argument('Ub')} and "
            f"{argument('s')} in its place, or set {argument('mu')} to 0"
        )
    if before.mu in PRESET_MU.values() and _is_far(after.founders) and not _is_far(before.founders):
        extent, rate = (
            ("smaller", "more") if after.founders < PRESET_FOUNDERS else ("larger", "less")
        )
        # The text leaves out the new size, so that a sweep over many sizes warns only once.
        _warn(
            f"the bottleneck is far {extent} than the preset's {PRESET_FOUNDERS:,} cells, but mu, "
            f"the new mutants a day among all cells, stays at {after.mu:g}. Each cell thus "
            f"mutates far {rate} often, and small flasks adapt faster than large ones. To hold "
            f"the rate per cell, give {argument('Ub')} and {argument('s')}; or give "
            f"{argument('mu')} yourself",
            KeptSupplyWarning,
        )


def _is_far(founders: int) -> bool:
    return not 1 / _FAR < founders / PRESET_FOUNDERS < _FAR


def _warn(message: str, category: type[Warning] = SuspectValueWarning) -> None:
    """The warning points to the user's own line, however many of our calls lie between."""
    frame, level = sys._getframe(), 1  # noqa: SLF001
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("lenski_sim.", "attr.")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
