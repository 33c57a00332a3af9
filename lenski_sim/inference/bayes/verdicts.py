"""What the data did to a parameter's prior, in a word or two."""

import numpy as np

from lenski_sim.model import Floats

BOUNDED, AT_PRIOR = "bounded on both sides", "left at its prior"
ONLY_FROM = {"low": "bounded from above only", "high": "bounded from below only"}
PRESSED = {end: f"pressed against the {end} end of its prior" for end in ("low", "high")}

#: An end is not excluded if the 95% interval stops short of it by less than this share of itself.
_OPEN = 1 / 8
#: The data press a parameter when they pull it this close to an end of its prior, or beyond.
_CLOSE = 0.05


def verdict(quantiles: Floats, pull: float) -> str:
    """Of draws that are given as quantiles of the prior."""
    low, high = np.quantile(quantiles, [0.025, 0.975])
    open_ends = []
    for end, room, gap in [("low", low, pull), ("high", 1 - high, 1 - pull)]:
        is_open = bool(room < _OPEN * (high - low))
        if gap < _CLOSE * is_open:
            return PRESSED[end]
        open_ends += [end] * is_open
    return ONLY_FROM[open_ends[0]] if len(open_ends) == 1 else AT_PRIOR if open_ends else BOUNDED
