"""Branching's neutral overlay, and its long steps with genes, against the exact model."""

import lenski_sim as ls
from tests import long_steps
from tests.manual import signed, write_table

PAGE = "verification.md"
MUTATOR = {"mutator_rate": 1e-5, "mutator_factor": 10}
#: Each has its days, and the replicates of Cannings. The flasks are near the smallest that get the
#: overlay, where its errors are largest.
NEUTRAL = {
    "`ltee-wiser`, N = 300,000": (
        ls.preset("ltee-wiser", founders=3e5, beneficial_rate=5e-6, neutral_rate=3e-4),
        240,
        1500,
    ),
    "`ltee-exponential`, N = 200,000": (ls.preset(founders=2e5, neutral_rate=3e-4), 160, 1500),
    "a mutator, N = 200,000": (
        ls.preset("ltee-wiser", founders=2e5, beneficial_rate=1e-5, neutral_rate=1e-4, **MUTATOR),
        200,
        1500,
    ),
}


def shown(row):
    return f"{signed(row['error'], 1)} ± {row['se']:.1%}"


def test_overlaid_neutral_mutations_are_like_simulated_ones():
    found = [
        long_steps.errors(long_steps.neutral_statistics, model, days, 3 * count, count, seed)
        for seed, (model, days, count) in enumerate(NEUTRAL.values(), 1)
    ]
    rows = [
        [
            name,
            f"{allowed:.0%}",
            *("; ".join(table.filter(like=name, axis=0).apply(shown, axis=1)) for table in found),
        ]
        for name, allowed in long_steps.NEUTRAL_ALLOWED.items()
    ]
    write_table(PAGE, "neutral overlay", ["Quantity", "Allowed", *NEUTRAL], rows)
    for table in found:
        long_steps.assert_within(table, long_steps.NEUTRAL_ALLOWED)


def test_genes_in_long_steps_are_like_those_in_exact_days():
    found = {
        name: long_steps.errors(long_steps.gene_statistics, model, days, 2400, 1200, seed)
        for seed, (name, (model, days)) in enumerate(long_steps.GENES.items(), 1)
    }
    rows = [[name, *table.apply(shown, axis=1)] for name, table in found.items()]
    write_table(PAGE, "genes in long steps", ["N = 10⁶", *long_steps.GENES_ALLOWED], rows)
    for table in found.values():
        long_steps.assert_within(table, long_steps.GENES_ALLOWED)
