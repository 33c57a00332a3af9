"""What do fitness assays tell of the parameters, and what do sequenced clones add?"""

import numpy as np
import pandas as pd

import lenski_sim as ls

TRUTH = ls.protocol(bottleneck=1e5, dilution=100, Ub=1e-6, s=0.03, Un=1e-3, g=5)


def lab_tables(days: int, populations: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Two assays with 2% noise, and one sequenced clone, of each population at five times."""
    rng, assays, clones = np.random.default_rng(1), [], []
    for population in range(populations):
        sim = ls.Simulation(TRUTH, ls.Cannings(), seed=1, replicate=population)
        for _ in range(5):
            sim.run(days // 5)
            row = {"population": f"flask {population}", "day": sim.day}
            assays += [row | {"fitness": sim.fitness * x} for x in rng.lognormal(0, 0.02, 2)]
            clones += [row | {"mutations": sim.freeze(cells=1).genotypes[0].mutations}]
    return pd.DataFrame(assays), pd.DataFrame(clones)


def main(days: int = 500, populations: int = 6, simulations: int = 1000) -> None:
    fitness, clones = lab_tables(days, populations)
    model = ls.protocol(bottleneck=TRUTH.founders, dilution=TRUTH.dilution)
    both = ls.infer(model, fitness=fitness, mutations=clones, simulations=simulations, seed=1)
    alone = ls.infer(model, fitness=fitness, reuse=both, seed=1)
    print(f"The truth: {TRUTH}\n\nFitness alone: {alone}\n\nWith clones: {both}")

    first = {"fitness": fitness, "mutations": clones}
    first = {kind: table[table["day"] <= 0.4 * days] for kind, table in first.items()}
    early = ls.infer(model, **first, reuse=both, seed=1)
    end = early.forecast([days * np.log2(model.dilution)], populations=100).iloc[0]
    seen = fitness.loc[fitness["day"] == days, "fitness"].mean()
    print(f"\nThe first 40% forecast a fitness of {end.fitness_low:.2f} to {end.fitness_high:.2f}.")
    print(f"The populations reached {seen:.2f}.")

    ls.plots.parameters(both).savefig("parameters.png")
    ls.plots.predictions(both).savefig("predictions.png")
    print("Wrote parameters.png and predictions.png")


if __name__ == "__main__":
    main()
