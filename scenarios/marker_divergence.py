"""Two neutral colours start at 1:1. The first sweep pulls their ratio away."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import lenski_sim as ls


def main(days: int = 150, replicates: int = 36, figure: Path = Path("markers.png")) -> None:
    model = ls.preset("ltee-wiser", markers=2)
    runs = ls.simulate(model, days=days, replicates=replicates, seed=1, lineages_every=1)

    _, ax = plt.subplots(layout="constrained")
    diverged = []
    for replicate in range(replicates):
        ratio = runs.lineages(replicate).marker_ratios[0].clip(1e-3, 1e3)
        ax.semilogy(ratio, color="#0072B2", linewidth=0.8)
        diverged += ratio.index[np.abs(np.log2(ratio)) > 1][:1].tolist()
    ax.set(xlabel="Time (days)", ylabel="Red cells ÷ white cells", ylim=(2e-3, 5e2))
    plt.savefig(figure)
    print(f"{len(diverged)} of {replicates} passed 2:1, on day {np.median(diverged):.0f} (median).")
    print(f"Wrote {figure}")


if __name__ == "__main__":
    main()
