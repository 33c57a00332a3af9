"""What is compared between Branching and Cannings for neutral mutations and for genes."""

import itertools

import numpy as np
import pandas as pd

import lenski_sim as ls
from lenski_sim.facade import implementation
from lenski_sim.observers.census import Census
from tests.support import SIGMAS, standard_error

#: The edges of the bins of the allele frequency spectrum.
EDGES = (0.005, 0.02, 0.1, 0.5, 1)
SPECTRUM = [
    f"Neutral alleles at {100 * low:g}–{high:.0%}" for low, high in itertools.pairwise(EDGES)
]
#: What the overlay may be off by, beyond sampling error.
NEUTRAL_ALLOWED = {
    "Mutations per clone": 0.02,
    "Their variance among clones": 0.1,
    "Differences between two clones": 0.05,
    **dict.fromkeys(SPECTRUM, 0.1),
}
GENES_ALLOWED = {"Gain in fitness, halfway": 0.01, "Gain in fitness": 0.01, "Genes per cell": 0.02}


def neutral_statistics(model, strategy, days, replicates, seed):
    """A row for each replicate, and a column for each statistic halfway and on the last day."""

    def statistics(done):
        tables, row = done.observers[0].columns(), {}
        census, carriers, genealogy = (tables[name] for name in ("census", "carriers", "genealogy"))
        is_neutral = np.isin(carriers["id"], genealogy["id"][genealogy["category"] == "neutral"])
        shares = carriers["cells"] / census["cells"][census["day"].searchsorted(carriers["day"])]
        is_fixed = (shares == 1) & (carriers["id"] != 0)  # The ancestor is no mutation.
        for index, day in enumerate(census["day"][1:], 1):
            is_today = (carriers["day"] == day) & (shares < 1)
            fixed = len(np.unique(carriers["id"][(carriers["day"] <= day) & is_fixed]))
            mean = census["mutations_mean"][index]
            # Two clones share a mutation with the square of its frequency, so rare ones hardly.
            differences = 2 * (mean - fixed - np.sum(shares[is_today] ** 2))
            spectrum = np.histogram(shares[is_today & is_neutral], EDGES)[0]
            values = [mean, census["mutations_sd"][index] ** 2, differences, *spectrum]
            row |= {
                f"{name}|{day}": value for name, value in zip(NEUTRAL_ALLOWED, values, strict=True)
            }
        return row

    def census(sim):
        return Statistics(Census(implementation(sim), days // 2, EDGES[0]))

    given = {"observers": [census], "reduce": statistics, "events": ()}
    summary = ls.simulate(
        model, strategy, days=days, replicates=replicates, seed=seed, **given
    ).summary
    return summary.filter(like="|")


class Statistics:
    """Has a census's columns, and no tables for the run to keep."""

    def __init__(self, census):
        self.columns = census.columns


def gene_statistics(model, strategy, days, replicates, seed):
    def halfway(done):
        return done.fitness[days // 2]

    summary = ls.simulate(
        model, strategy, days=days, replicates=replicates, seed=seed, events=(), reduce=halfway
    ).summary
    columns = summary["value"] - 1, summary["final_fitness"] - 1, summary["final_mutations"]
    return pd.DataFrame(dict(zip(GENES_ALLOWED, columns, strict=True)))


def errors(statistics, model, days, ours, exact, seed=1):
    """Branching's relative ``error`` in each statistic and its ``se``, from so many replicates."""
    tables = [
        statistics(model, strategy, days, replicates, 2 * seed + index).astype(float)
        for index, (strategy, replicates) in enumerate([("branching", ours), ("cannings", exact)])
    ]
    means = [table.mean(skipna=False) for table in tables]
    se = np.hypot(*(table.apply(standard_error) for table in tables))
    return pd.DataFrame({"error": means[0] / means[1] - 1, "se": se / means[1]})


def assert_within(table, allowed):
    margins = [allowed[name.partition("|")[0]] for name in table.index]
    assert np.isfinite(table).all(axis=None), table
    assert (table["error"].abs() <= margins + SIGMAS * table["se"]).all(), table


LANDSCAPE = ls.Landscape(
    {"a": 1.05, "b": 0.98, "c": 1.02, ("a", "b"): 1.15, ("a", "c"): 1.03, ("b", "c"): 1.1}
    | {("a", "b", "c"): 1.2}
)
#: Models with genes, and their days.
GENES = {
    "20 equal genes": (
        ls.Model(
            founders=1e6, mutations=[ls.Gene(f"g{n}", rate=5e-8, effect=0.02) for n in range(20)]
        ),
        900,
    ),
    "4 genes, of which most get used up": (
        ls.Model(
            founders=1e6,
            mutations=[
                ls.Gene("a", rate=1e-6, effect=0.05),
                ls.Gene("b", rate=1e-7, effect=0.03, effects=ls.Exponential()),
                ls.Gene("c", rate=1e-5, effect=-0.02),
                ls.Gene("d", rate=1e-5),
            ],
        ),
        200,
    ),
    "a rugged landscape of 3": (
        ls.Model(
            founders=1e6, epistasis=LANDSCAPE, mutations=[ls.Gene(g, rate=1e-7) for g in "abc"]
        ),
        140,
    ),
}
