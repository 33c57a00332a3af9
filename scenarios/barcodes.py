"""Barcodes tell 5,000 lineages apart. Reads show which have gained a mutation, and how large."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import lenski_sim as ls


def main(barcodes: int = 5000, figure: Path = Path("barcodes.png")) -> None:
    beneficial = ls.Beneficial(rate=1e-6, mean_effect=0.02)
    model = ls.Model(founders=1_000_000, mutations=[beneficial]).replace(markers=barcodes)
    sim, freezer = ls.Simulation(model, seed=1), []
    for _ in range(16):
        freezer.append(sim.freeze())
        sim.run(3)

    reads = ls.sequence_reads(freezer, of="barcodes", depth=1_000_000, error=0.001, seed=1)
    shares = reads.pivot(index="day", columns="barcode", values="frequency")
    leaders = shares.iloc[-1].nlargest(3).index
    # Against the rest, which are mostly ancestral, a barcode gains effect × log γ a day.
    odds = shares[leaders].div(shares.drop(columns=leaders).median(axis=1), axis=0)
    for barcode in leaders:
        slope = np.polyfit(odds.index[-4:], np.log(odds[barcode].iloc[-4:]), 1)[0]
        own = (genotype for genotype in freezer[-1].genotypes if genotype.marker == barcode)
        true = max(own, key=lambda genotype: genotype.cells).rate - 1
        print(f"Barcode {barcode}: effect {slope / np.log(100):.3f} from reads, {true:.3f} true.")

    _, ax = plt.subplots(figsize=(7, 4.4), layout="constrained")
    ax.semilogy(shares.mask(shares == 0), color="#999999", linewidth=0.3, alpha=0.3)
    ax.semilogy(shares[leaders], label=[f"Barcode {barcode}" for barcode in leaders])
    ax.set(xlabel="Time (days)", ylabel="Share of reads", ylim=(1e-6, 1))
    ax.legend(frameon=False, loc="upper left")
    plt.savefig(figure)


if __name__ == "__main__":
    main()
