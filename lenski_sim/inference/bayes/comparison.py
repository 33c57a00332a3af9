"""How two treatments differ, parameter by parameter."""

from collections.abc import Collection
from typing import Any

import numpy as np

from lenski_sim.inference.bayes.posterior_data import Estimates, interval
from lenski_sim.inference.bayes.priors import quantity
from lenski_sim.model import Floats

SHARED = "shared"
CONFOUNDED = "rate and effect cannot be told apart"
EITHER = "the treatments differ in rate or effect, but which cannot be told"

_LEVEL = 0.05
#: The log ratios of rate and effect lie on a ridge if their correlation is below this.
_RIDGE = -0.6


def compare(first: Estimates, second: Estimates, shared: Collection[str]) -> dict[str, Any]:
    """By parameter. One that may be 0 is compared by its difference, and any other by its ratio."""
    theirs = {one.name: one for one in second.parameters}
    rows, gaps = dict[str, dict[str, Any]](), {}
    for one in first.parameters:
        if (other := theirs.get(one.name)) is None:
            continue
        is_ratio = one.is_multiplicative and other.is_multiplicative
        values = one.draws / other.draws if is_ratio else one.draws - other.draws
        gaps[one.name] = np.log(values) if is_ratio else values
        rows[one.name] = {
            **interval(values),
            "p_greater": float(np.mean(np.sign(gaps[one.name]) + 1) / 2),
            "measure": "ratio" if is_ratio else "difference",
            "note": SHARED if one.name in shared else "",
        }
    names = {quantity(first.model, name): name for name in gaps if name not in shared}
    rate = names.get("mu" if first.model.mu else quantity(first.model, "Ub"))
    if rate and (effect := names.get(quantity(first.model, "s"))):
        rows[rate]["note"] = rows[effect]["note"] = _on_rate_and_effect(gaps[rate], gaps[effect])
    return rows


def _on_rate_and_effect(rate: Floats, effect: Floats) -> str:
    """Many small mutations and a few large ones raise fitness alike."""
    from scipy.stats import chi2

    gaps = np.array([rate, effect])
    is_clear = np.abs(np.mean(gaps > 0, axis=1) - 0.5) > (1 - _LEVEL) / 2
    if is_clear.all():
        return ""
    centre = gaps.mean(axis=1)
    differ = chi2.sf(centre @ np.linalg.pinv(np.cov(gaps)) @ centre, 2) < _LEVEL
    if differ and not is_clear.any():
        return EITHER
    return CONFOUNDED if not is_clear.any() and np.corrcoef(gaps)[0, 1] < _RIDGE else ""
