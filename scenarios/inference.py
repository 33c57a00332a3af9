"""What do fitness assays tell of the parameters, and what do sequenced clones add?"""

import lenski_sim as ls

TRUTH = ls.protocol(bottleneck=1e5, dilution=100, Ub=1e-6, s=0.03, Un=1e-3, g=5)


def main(generations: int = 3000, populations: int = 6, simulations: int = 1000) -> None:
    times = [generations * part // 5 for part in range(1, 6)]
    design = ls.Design(
        populations=populations, generations=times, assays=2, assay_noise=0.02, clones=1
    )
    tables = ls.simulate_data(TRUTH, design, seed=1)
    model = ls.protocol(bottleneck=TRUTH.founders, dilution=TRUTH.dilution)
    both = ls.infer(model, **tables, simulations=simulations, seed=1)
    alone = ls.infer(model, fitness=tables["fitness"], reuse=both, seed=1)
    print(f"The truth: {TRUTH}\n\nFitness alone: {alone}\n\nWith clones: {both}")

    early = ls.infer(model, **tables, until=times[1], reuse=both, seed=1)
    end = early.forecast([generations], populations=100).iloc[0]
    seen = tables["fitness"].query("generation == @generations")["fitness"].mean()
    print(f"\nThe first 40% forecast a fitness of {end.fitness_low:.2f} to {end.fitness_high:.2f}.")
    print(f"The populations reached {seen:.2f}.")

    ls.plots.parameters(both).savefig("parameters.png")
    ls.plots.predictions(both).savefig("predictions.png")
    print("Wrote parameters.png and predictions.png")


if __name__ == "__main__":
    main()
