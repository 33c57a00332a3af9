"""A drug rises to a lethal dose. Does a slower ramp give evolution time to rescue the flask?"""

import math
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import lenski_sim as ls

#: The factor by which each gene raises the dose that a cell tolerates.
RESISTANCE = {"pump": 3, "target": 4}


def drug(flask: ls.Flask, ramp: float = 20) -> np.ndarray:
    dose = 5 * min(flask.day / ramp, 1)  # A dose of 1 halves the ancestor's growth rate.
    tolerated = math.prod(np.where(flask.carries(gene), x, 1) for gene, x in RESISTANCE.items())
    return 1 / (1 + (dose / tolerated) ** 2)


def main(replicates: int = 40, figure: Path = Path("antibiotic_ramp.png")) -> None:
    model = ls.Model(
        founders=1_000_000,
        mutations=[ls.Gene(gene, rate=3e-8, effect=-0.03) for gene in RESISTANCE],
        environment=drug,
        transfer=ls.VolumeTransfer(after=1.4 * math.log(100)),  # 40% more than the ancestor needs.
    )
    _, axes = plt.subplots(1, 3, figsize=(11, 3.8), sharey=True, layout="constrained")
    for ramp, ax in zip([10, 40, 80], axes, strict=True):
        ramped = model.replace(environment_ramp=ramp)
        runs = ls.simulate(ramped, days=100, replicates=replicates, seed=1)
        rescued = replicates - runs.summary["extinct"].sum()
        print(f"Full dose on day {ramp}: {rescued} of {replicates} populations were rescued.")
        ls.plots.sizes(runs, ax=ax).set_xlim(0, 100)
        ax.set_title(f"Full dose on day {ramp}", pad=24)
        ax.label_outer()
    plt.savefig(figure)


if __name__ == "__main__":
    main()
