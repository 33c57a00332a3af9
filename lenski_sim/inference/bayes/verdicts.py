"""What the data did to a parameter's prior, in a word or two, and how sure that is.

All draws here are quantiles of the prior.
"""

import numpy as np

from lenski_sim.model import Floats

BOUNDED, AT_PRIOR = "bounded on both sides", "left at its prior"
ONLY_FROM = {"low": "bounded from above only", "high": "bounded from below only"}
PRESSED = {end: f"pressed against the {end} end of its prior" for end in ("low", "high")}

#: An end is not excluded if the 95% interval stops short of it by less than this share of itself.
_OPEN = 1 / 8
#: A parameter is pressed against its prior when the data pull it this close to an end.
_CLOSE = 0.05
#: A verdict is on the borderline if it changes when those two do, by this factor.
_MARGIN = 1.5


def verdict(draws: Floats, leniency: float = 1) -> str:
    low, median, high = np.quantile(draws, [0.025, 0.5, 0.975])
    open_ends = []
    for end, room, gap in [("low", low, median), ("high", 1 - high, 1 - median)]:
        is_open = bool(room < leniency * _OPEN * (high - low))
        if is_open and gap < leniency * _CLOSE:
            return PRESSED[end]
        open_ends += [end] * is_open
    return ONLY_FROM[open_ends[0]] if len(open_ends) == 1 else AT_PRIOR if open_ends else BOUNDED


def is_borderline(draws: Floats) -> bool:
    """Whether another seed may well give another verdict. ``draws`` is members × particles."""
    others = [verdict(np.delete(draws, member, axis=0)) for member in range(len(draws))]
    return len({*others, verdict(draws, _MARGIN), verdict(draws, 1 / _MARGIN), verdict(draws)}) > 1
