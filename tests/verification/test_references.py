"""The quick tests' comparisons, with enough replicates to see a small bias."""

import itertools
from functools import partial

import numpy as np
import pandas as pd
import pytest

import lenski_sim as ls
from tests import comparisons as c
from tests.manual import rounded, write_table
from tests.support import standard_error

GROWTHS = [ls.YuleGrowth(), ls.DeterministicGrowth()]
DAYS = list(itertools.product(GROWTHS, [ls.ExactTransfer(), ls.BinomialTransfer()]))
CROWDED = ls.Model(founders=2000, dilution=20, mu=2, phi=0.05, epistasis=ls.PowerLaw(2))
TINY = ls.Model(founders=20, dilution=1.5, mu=0.5, phi=0.3, epistasis=lambda r: 1 / (1 + r))

TABLES = {
    "closed forms": [
        partial(c.lone_mutants, 0.002, 0.00926, 5_000_000),
        partial(c.lone_mutants, 0.01, 0.0454, 5_000_000),
        partial(c.lone_mutants, 0.11, 0.400, 1_000_000),
        *(partial(c.offspring_variance, growth, 100, 2_000_000) for growth in GROWTHS),
        *(partial(c.neutral_clock, *day, 3000) for day in DAYS),
        partial(c.neutral_clock_in_a_small_flask, 50_000),
        *(partial(c.marker_fixation, *day, 40_000) for day in DAYS),
        *(partial(c.deleterious_load, growth, 400) for growth in GROWTHS),
        *(partial(c.runtime_effect, fixed_time, 100) for fixed_time in (False, True)),
    ],
    "twins": [
        partial(c.cannings_twin, "ltee-exponential", ls.preset(), 300, 3000),
        partial(c.cannings_twin, "N = 2,000", CROWDED, 40, 10_000),
        partial(c.cannings_twin, "N = 20", TINY, 40, 10_000),
        partial(c.wiser_twin, "ltee-wiser", 150, 600),
        *(partial(c.wiser_twin, label, 25, 4000) for label in list(c.WISER_SETTINGS)[1:]),
        partial(c.cell_by_cell_twin, 10_000),
    ],
    "independent simulation": [
        *(partial(c.cannings_table, preset, 2000) for preset in c.CANNINGS_TABLE),
        *(partial(c.heuristics_table, strategy, 5000) for strategy in c.HEURISTICS_TABLE),
    ],
    "STEPS": [partial(c.steps_table, 7500, 400)],
}


@pytest.mark.parametrize(
    "row",
    [
        c.Row("a missing replicate", pd.Series([0.9, 1.1, np.nan]), 1),
        c.Row("no reference", [0.9, 1.1], np.nan),
        c.Row("an infinite error", [0.9, 1.1], 5, np.inf),
    ],
    ids=lambda row: row.name,
)
def test_a_comparison_fails_on_values_that_are_not_finite(row):
    with pytest.raises(AssertionError):
        row.check()


def reference(row):
    return rounded(row.reference, row.error) if row.error else f"{row.reference:.5g}"


@pytest.mark.parametrize("table", TABLES)
def test_ours_agrees(table):
    rows = [row for compare in TABLES[table] for row in compare()]
    lines = [
        (row.name, rounded(np.mean(row.ours), standard_error(row.ours)), reference(row))
        for row in rows
    ]
    write_table("verification.md", table, ["Quantity", "Ours", "Reference"], lines)
    for row in rows:
        row.check()
