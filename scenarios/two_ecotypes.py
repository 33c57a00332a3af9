"""A mutant lives on what the others excrete. It gains only while rare, so both kinds persist."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import lenski_sim as ls


def cross_feeding(flask: ls.Flask) -> np.ndarray:
    is_scavenger = flask.carries("acetate")
    share = np.average(is_scavenger, weights=flask.cells)
    return np.where(is_scavenger, 1 + 0.5 * (0.3 - share), 1)  # They break even at 30%.


def main(days: int = 600, figure: Path = Path("two_ecotypes.png")) -> None:
    model = ls.Model(
        founders=1_000_000,
        mutations=[ls.Gene("acetate", rate=5e-9), ls.Beneficial(rate=2e-8, mean_effect=0.01)],
        environment=cross_feeding,
    )
    runs = ls.simulate(model, days=days, replicates=8, seed=1, lineages_every=2)
    shares = ", ".join(f"{share:.0%}" for share in runs.genes.loc["acetate"])
    print(f"Scavengers on day {days}: {shares}")

    _, (above, below) = plt.subplots(2, figsize=(7, 5.5), sharex=True, layout="constrained")
    ls.plots.muller(runs.lineages(0), ax=above).set(title="Replicate 0", xlabel="")
    for replicate in reversed(range(8)):
        lineages = runs.lineages(replicate)
        origins = lineages.genealogy.query("source == 'acetate'")["id"]
        share = lineages.frequencies()[origins].sum(axis=1)
        below.plot(share, color="#BBBBBB" if replicate else "black", linewidth=1)
    below.set(xlabel="Time (days)", ylabel="Share of scavengers", xlim=(0, days), ylim=(0, 1))
    plt.savefig(figure)


if __name__ == "__main__":
    main()
