"""What the data did to a parameter's prior, in a word or two."""

import numpy as np

from lenski_sim.model import Floats

BOUNDED, AT_PRIOR = "bounded on both sides", "left at its prior"
ONLY_FROM = {"low": "bounded from above only", "high": "bounded from below only"}
PRESSED = {end: f"pressed against the {end} end of its prior" for end in ("low", "high")}

#: An end is not excluded if the 95% interval stops short of it by less than this share of itself.
_OPEN = 1 / 8
#: A parameter is pressed against its prior when the data pull it this close to an end.
_CLOSE = 0.05


def verdict(quantiles: Floats, raw_median: float) -> str:
    """Both arguments are quantiles of the prior. The median may lie outside 0 to 1."""
    low, high = np.quantile(quantiles, [0.025, 0.975])
    open_ends = []
    for end, room, gap in [("low", low, raw_median), ("high", 1 - high, 1 - raw_median)]:
        is_open = bool(room < _OPEN * (high - low))
        if gap < _CLOSE * is_open:
            return PRESSED[end]
        open_ends += [end] * is_open
    return ONLY_FROM[open_ends[0]] if len(open_ends) == 1 else AT_PRIOR if open_ends else BOUNDED
