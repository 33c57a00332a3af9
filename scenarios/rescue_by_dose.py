"""An antibiotic kills from the first day. At which doses does a mutant rescue the flask?"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import lenski_sim as ls

#: In units of the ancestor's minimum inhibitory concentration (MIC).
DOSES, RESISTANT_MIC = [0.5, 1.25, 2, 4, 8, 16], 12
CELLS, RATE = 100_000, 2e-6


def antibiotic(flask: ls.Flask, dose: float = 2) -> ls.Conditions:
    mic = np.where(flask.carries("resistance"), RESISTANT_MIC, 1)
    return ls.Conditions(death=ls.drug_death_rate(dose, mic, hill=2), lag=1 * flask.hour)


def main(replicates: int = 400, figure: Path = Path("rescue_by_dose.png")) -> None:
    model = ls.protocol(
        bottleneck=CELLS,
        dilution=100,
        hours=24,
        doubling_time=0.5,
        growth=ls.YuleGrowth(),  # With it, a lone mutant can die by chance.
        mutations=ls.Gene("resistance", rate=RATE),
        environment=antibiotic,
    )
    grid = {"environment_dose": DOSES}
    alive = (
        1
        - ls.sweep(model, grid=grid, days=10, replicates=replicates, seed=1).means("extinct")[
            "mean"
        ]
    )
    for dose, share in zip(DOSES, alive, strict=True):
        print(f"At {dose:g} times the MIC, {share:.0%} of the populations live.")

    _, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    left.semilogx(DOSES, 100 * alive, "o-")
    left.set(xlabel="Dose (times the MIC)", ylabel="Populations alive after 10 days (%)")
    left.set_xticks(DOSES, map(str, DOSES))
    left.minorticks_off()
    one_mutant = ls.Sample([ls.Genotype(cells=CELLS - 1), ls.Genotype(genes=["resistance"])])
    ls.plots.growth_curves(model.replace(start=one_mutant), ax=right)
    plt.savefig(figure)


if __name__ == "__main__":
    main()
