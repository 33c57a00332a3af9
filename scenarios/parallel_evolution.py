"""Twelve populations can each gain from 256 genes. How often do they hit the same ones?"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import lenski_sim as ls


def main(days: int = 600, figure: Path = Path("parallel_evolution.png")) -> None:
    effects = np.sort(np.random.default_rng(1).exponential(0.015, 256))[::-1]
    genes = [ls.Gene(f"g{rank}", rate=1e-9, effect=s) for rank, s in enumerate(effects, 1)]
    model = ls.Model(founders=1_000_000, mutations=genes, epistasis=ls.PowerLaw(2))
    runs = ls.simulate(model, days=days, replicates=12, seed=1)

    is_hit = runs.genes > 0.5
    hits, populations = is_hit.sum().mean(), is_hit.sum(axis=1)
    shared = (populations * (populations - 1)).sum() / (12 * 11)
    print(f"Most cells of a population carry {hits:.1f} genes.")
    print(f"Two populations share {shared:.1f}; if all genes were alike, {hits**2 / 256:.1f}.")

    ls.plots.genes(runs).set_ylabel("Gene, numbered from the largest effect")
    plt.savefig(figure)


if __name__ == "__main__":
    main()
