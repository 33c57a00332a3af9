"""Drivers and hitchhikers, against the mutations that the LTEE's sequenced clones carry."""

import pandas as pd

import lenski_sim as ls

# Generation and mean mutations in a non-mutator clone: Barrick lab, doi:10.5281/zenodo.7447457.
MEASURED = {2000: 7.3, 10_000: 24.5, 50_000: 77.5}


def mutations_by_kind(lineages: ls.Lineages) -> pd.DataFrame:
    """For each census, a cell's mean number of drivers, and of all mutations."""
    drivers = lineages.genealogy.query("category == 'beneficial'")["id"]
    return pd.DataFrame(
        {
            "drivers": lineages.frequencies()[drivers].sum(axis=1),
            "total": lineages.census.set_index("day")["mutations_mean"],
        }
    )


def main(generations: int = 10_000, replicates: int = 2, neutral_rate: float = 1e-3) -> None:
    """The neutral rate, per genome and generation, is a guess to vary. Nothing is fitted."""
    model = ls.preset("ltee-wiser", neutral_rate=neutral_rate)
    days = {k: round(ls.theory.days_from_generations(k, 100)) for k in MEASURED if k <= generations}
    runs = ls.simulate(
        model, days=max(days.values()), replicates=replicates, seed=1, lineages_every=7
    )
    counts = sum(mutations_by_kind(runs.lineages(k)) for k in range(replicates)) / replicates

    print("generation  drivers  hitchhikers  simulated  measured")
    for generation, day in days.items():
        drivers, total = counts.loc[:day].iloc[-1]
        print(
            f"{generation:10,}  {drivers:7.1f}  {total - drivers:11.1f}  "
            f"{total:9.1f}  {MEASURED[generation]:8.1f}"
        )


if __name__ == "__main__":
    main()
