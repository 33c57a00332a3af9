"""One flask has a drug and one has none. Migrants keep costly resistance alive in the clean one."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import lenski_sim as ls


def drug(flask: ls.Flask) -> np.ndarray:
    return np.where(flask.carries("rpoB"), 1.0, 0.9)


def resistant(sample: ls.Sample) -> float:
    return sum(g.cells for g in sample.genotypes if "rpoB" in g.genes) / sample.cells


def main(days: int = 120, figure: Path = Path("migration.png")) -> None:
    model = ls.Model(founders=1_000_000, mutations=[ls.Gene("rpoB", rate=1e-7, effect=-0.04)])
    _, axes = plt.subplots(1, 3, figsize=(10, 3.4), sharey=True, layout="constrained")
    for migrants, ax in zip([1_000, 30_000, 300_000], axes, strict=True):
        treated = ls.Simulation(model.replace(environment=drug), seed=1, replicate=0)
        clean = ls.Simulation(model, seed=1, replicate=1)
        shares = []
        for _ in range(days):
            from_treated, from_clean = treated.freeze(migrants), clean.freeze(migrants)
            treated.add_cells(from_clean)
            clean.add_cells(from_treated)
            treated.run(1)
            clean.run(1)
            shares.append([resistant(treated.freeze()), resistant(clean.freeze())])
        with_drug, without = shares[-1]
        print(f"{migrants:,} migrants: {with_drug:.1%} resistant with drug, {without:.1%} without.")
        ax.plot(range(1, days + 1), shares, label=["With the drug", "Without"])
        ax.set(title=f"{migrants:,} migrants a day", xlabel="Time (days)")
    axes[0].set_ylabel("Share of resistant cells")
    axes[0].legend(frameon=False, loc="center right")
    plt.savefig(figure)


if __name__ == "__main__":
    main()
