"""What the data did to a parameter's prior, in a word or two."""

import numpy as np

from lenski_sim.model import Floats

BOUNDED, AT_PRIOR = "bounded on both sides", "left at its prior"
ONLY_FROM = {"low": "bounded from above only", "high": "bounded from below only"}
PRESSED = {end: f"pressed against the {end} end of its prior" for end in ("low", "high")}

#: Where the likelihood is under this share of its peak, a 95% likelihood interval ends.
_EXCLUDED = 0.147
#: The data press a parameter when they pull it this close to an end of its prior, or beyond.
_CLOSE = 0.05
_BINS = 10


def verdict(shares: Floats, pull: float) -> str:
    """As shares of the prior the draws began even, so their density is the likelihood."""
    open_ends = []
    for end, distances, gap in [("low", shares, pull), ("high", 1 - shares, 1 - pull)]:
        width = max(np.ptp(np.quantile(distances, [0.025, 0.975])), 1e-3) / _BINS
        counts = np.bincount((distances / width).astype(int))
        is_open = counts[0] > _EXCLUDED * counts.max()
        if gap < _CLOSE * is_open:
            return PRESSED[end]
        open_ends += [end] * int(is_open)
    return ONLY_FROM[open_ends[0]] if len(open_ends) == 1 else AT_PRIOR if open_ends else BOUNDED
