"""What the data did to a parameter's prior, in a word or two."""

import numpy as np

from lenski_sim.model import Floats

BOUNDED, AT_PRIOR = "bounded on both sides", "left at its prior"
ONLY_FROM = {"low": "bounded from above only", "high": "bounded from below only"}
PRESSED = {end: f"pressed against the {end} end of its prior" for end in ("low", "high")}

#: Where the likelihood is under this share of its peak, a 95% likelihood interval ends.
_EXCLUDED = 0.147
#: Pressed draws are densest at an end, and half of them lie within this share of the prior.
_DENSEST, _CLOSE = 0.7, 0.15
_BINS = 10


def verdict(shares: Floats) -> str:
    """As shares of the prior the draws began even, so their density is the likelihood."""
    open_ends = {}
    for end, distances in {"low": shares, "high": 1 - shares}.items():
        width = max(np.ptp(np.quantile(distances, [0.025, 0.975])), 1e-3) / _BINS
        counts = np.bincount((distances / width).astype(int))
        if (height := counts[0] / counts.max()) > _EXCLUDED:
            open_ends[end] = height > _DENSEST and np.median(distances) < _CLOSE
    if len(open_ends) != 1:
        return AT_PRIOR if open_ends else BOUNDED
    ((end, is_pressed),) = open_ends.items()
    return (PRESSED if is_pressed else ONLY_FROM)[end]
