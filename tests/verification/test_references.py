"""The quick tests' comparisons, with enough replicates to see a small bias."""

import itertools
from functools import partial

import numpy as np
import pytest

import lenski_sim as ls
from tests import comparisons as c
from tests.support import standard_error

GROWTHS = [ls.YuleGrowth(), ls.DeterministicGrowth()]
DAYS = list(itertools.product(GROWTHS, [ls.ExactTransfer(), ls.BinomialTransfer()]))
CROWDED = ls.Model(founders=2000, dilution=20, mu=2, phi=0.05, epistasis=ls.PowerLaw(2))
TINY = ls.Model(founders=20, dilution=1.5, mu=0.5, phi=0.3, epistasis=lambda r: 1 / (1 + r))

COMPARISONS = [
    *(partial(c.cannings_table, preset, 2000) for preset in c.CANNINGS_TABLE),
    *(partial(c.heuristics_table, strategy, 5000) for strategy in c.HEURISTICS_TABLE),
    partial(c.cannings_twin, "twin, ltee-exponential", ls.preset(), 300, 3000),
    partial(c.cannings_twin, "twin, N = 2000", CROWDED, 40, 10_000),
    partial(c.cannings_twin, "twin, N = 20", TINY, 40, 10_000),
    partial(c.lone_mutants, 0.002, 0.00926, 5_000_000),
    partial(c.lone_mutants, 0.01, 0.0454, 5_000_000),
    partial(c.lone_mutants, 0.11, 0.400, 1_000_000),
    *(partial(c.offspring_variance, growth, 100, 2_000_000) for growth in GROWTHS),
    partial(c.steps_table, 7500, 400),
    partial(c.wiser_twin, "ltee-wiser", 150, 600),
    *(partial(c.wiser_twin, label, 25, 4000) for label in list(c.WISER_SETTINGS)[1:]),
    partial(c.cell_by_cell_twin, 10_000),
    *(partial(c.neutral_clock, *day, 3000) for day in DAYS),
    partial(c.neutral_clock_in_a_small_flask, 50_000),
    *(partial(c.marker_fixation, *day, 40_000) for day in DAYS),
    *(partial(c.deleterious_load, growth, 400) for growth in GROWTHS),
    *(partial(c.runtime_effect, fixed_time, 100) for fixed_time in (False, True)),
]


@pytest.mark.parametrize("compare", COMPARISONS, ids=lambda compare: compare.func.__name__)
def test_ours_agrees(compare):
    rows = list(compare())
    for row in rows:
        ours = f"{np.mean(row.ours):.5g} ± {standard_error(row.ours):.2g}"
        reference = f"{row.reference:.5g}" + (f" ± {row.error:.2g}" if row.error else "")
        print(f"\n| {row.name} | {ours} | {reference} |", end="")
    print()
    for row in rows:
        row.check()
