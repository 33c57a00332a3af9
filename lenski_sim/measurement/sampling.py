"""The chance in a lab's measurements: which colonies grow, which cells are picked and read."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lenski_sim.model import Floats


def count_colonies(expected: Floats, rng: np.random.Generator) -> Any:
    return rng.poisson(expected)


def pick_cells(cells: Floats, count: int, rng: np.random.Generator) -> NDArray[np.intp]:
    """The genotypes of so many random cells, given the cells of each genotype."""
    totals = cells.cumsum()
    return np.asarray(totals.searchsorted(rng.random(count) * totals[-1], "right"))


def draw_reads(shares: Floats, depth: ArrayLike, rng: np.random.Generator, error: float = 0) -> Any:
    """The reads of each allele at a site of its own. With chance ``error`` one shows the other."""
    return rng.binomial(np.asarray(depth), shares * (1 - error) + (1 - shares) * error)


def draw_barcode_reads(shares: Floats, depth: int, rng: np.random.Generator, error: float) -> Any:
    """The reads of alleles that share one site."""
    others = len(shares) - 1
    seen = shares * (1 - error) + (1 - shares) * error / others if others else shares
    return rng.multinomial(depth, seen / seen.sum())
