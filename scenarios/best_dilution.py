"""Which daily dilution adapts fastest, in a flask of fixed size?

A large dilution gives more generations a day, but its tighter bottleneck loses more mutants.
"""

import math

import lenski_sim as ls


def main(days: int = 300, replicates: int = 24, flask: float = 5e8) -> None:
    dilutions = [2, 8, 32, 100, 1000, 10_000, 1_000_000]
    models = {
        str(dilution): ls.preset("ltee-wiser", dilution=dilution, founders=flask // dilution)
        for dilution in dilutions
    }

    def at_equal_generations(done: ls.Replicate) -> float:
        """Fitness after as many generations as the smallest dilution has in all."""
        return float(done.fitness[round(days / math.log2(done.sim.model.dilution))])

    result = ls.sweep(models, days=days, replicates=replicates, seed=1, reduce=at_equal_generations)
    for column, unit in [("final_fitness", "days"), ("value", "generations")]:
        means = result.means(column).set_index("model").rename_axis("dilution")
        print(f"Fitness after {days} {unit}:\n{means[['mean', 'sem']].round(4)}")
        print(f"The fastest by {unit}: 1:{means['mean'].idxmax()}\n")


if __name__ == "__main__":
    main()
