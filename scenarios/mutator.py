"""A mutator has no advantage of its own, but hitchhikes with the mutations that it causes."""

from collections.abc import Generator
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt

import lenski_sim as ls

SHARE = 0.01


def seed_mutators(sim: ls.Simulation) -> Generator[Any, Any, None]:
    yield sim.at(0)
    sim.add_mutant(mutator=100, cells=round(SHARE * sim.model.founders))


def mutator_share(done: ls.Replicate) -> float:
    sample = done.sim.freeze()
    return sum(g.cells for g in sample.genotypes if g.mutator > 1) / sample.cells


def main(days: int = 400, replicates: int = 24, figure: Path = Path("mutator.png")) -> None:
    model = ls.preset("ltee-wiser", founders=500_000, deleterious_rate=1e-6)
    runs = ls.simulate(
        model,
        days=days,
        replicates=replicates,
        seed=1,
        processes=[seed_mutators],
        reduce=mutator_share,
        lineages_every=2,
    )
    won = runs.summary["value"] > 0.5
    print(f"From {SHARE:.0%}, the mutator took over {won.sum()} of {replicates} populations.")
    print(runs.summary.groupby(won.rename("mutator"))[["final_fitness", "final_mutations"]].mean())

    ls.plots.frequencies(runs.lineages(won.idxmax()))
    plt.savefig(figure)
    print(f"Wrote {figure}")


if __name__ == "__main__":
    main()
