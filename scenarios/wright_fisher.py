"""A strategy of your own: a Wright–Fisher model, whose days do not shorten as fitness rises.

Without epistasis its fitness grows linearly. In the Cannings model a fitter population fills the
flask sooner, which weakens selection, and fitness grows as a square root: the runtime effect.
"""

import numpy as np

import lenski_sim as ls


class WrightFisher:
    def populate(self, sim: ls.Simulation) -> ls.Population:
        if sim.model.extensions:
            raise ls.InputError(f"WrightFisher cannot honour {', '.join(sim.model.extensions)}")
        return Generations(sim)


class Generations:
    def __init__(self, sim: ls.Simulation) -> None:
        self.sim = sim
        self.cells, self.rates = np.array([sim.model.founders]), np.array([1.0])

    @property
    def fitness(self) -> float:
        return float(np.average(self.rates, weights=self.cells))

    def advance(self, until: float) -> tuple[float, list[float]]:
        """Simulate one day, if a transfer falls before `until`."""
        model, rng, tomorrow = self.sim.model, self.sim.rng, self.sim.day + 1
        if tomorrow > until:
            return until, []
        weights = self.cells * model.dilution ** (self.rates - self.rates.max())
        cells = rng.multinomial(model.founders, weights / weights.sum())
        self.cells, self.rates = cells[cells > 0], self.rates[cells > 0]
        for x in self.sim.arrivals.take(tomorrow):
            parent = rng.choice(len(self.cells), p=self.cells / model.founders)
            rate = self.rates[parent]
            self.cells[parent] -= 1
            self.cells = np.append(self.cells, 1)
            self.rates = np.append(self.rates, rate + model.phi * x * model.epistasis(rate))
        return tomorrow, [self.fitness]


def main(days: int = 6000, replicates: int = 8) -> None:
    model = ls.Model(founders=10_000, mu=0.05, phi=0.05, effects=ls.Fixed())
    for strategy in [WrightFisher(), ls.Cannings()]:
        runs = ls.simulate(model, strategy, days=days, replicates=replicates, seed=1)
        start, middle, end = runs.fitness.mean(axis=0)[[0, days // 2, days]]
        early, late = middle - start, end - middle
        print(f"{runs.strategy}: gains {early:.2f} in the first half, then {late:.2f}")


if __name__ == "__main__":
    main()
