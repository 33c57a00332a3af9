"""One strain wakes early, and another grows fast. Can they coexist on a single resource?

After the model of Manhart, Adkar and Shakhnovich (2018).
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import lenski_sim as ls

EARLY, FAST = 0, 1


def strains(flask: ls.Flask, early_yield: float = 2) -> ls.Conditions:
    """Where the thrifty early strain is common, the day is long, which suits the fast one."""
    is_fast = flask.marker == FAST
    return ls.Conditions(lag=np.where(is_fast, 2.45, 2), yields=np.where(is_fast, 1, early_yield))


def mixture(fast: float) -> ls.Sample:
    early = ls.Genotype(cells=1 - fast, marker=EARLY)
    return ls.Sample([early, ls.Genotype(cells=fast, rate=1.1, marker=FAST)])


def main(days: int = 800, figure: Path = Path("lag_growth_trade_off.png")) -> None:
    model = ls.Model(founders=1e8, dilution=100, environment=strains)
    _, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    for name, early_yield, line in [("Unequal", 2, "C0-"), ("Equal", 1, "C1--")]:
        ends = []
        for share in (0.05, 0.5, 0.95):
            own = model.replace(start=mixture(share), environment_early_yield=early_yield)
            lineages = ls.Lineages(sim := ls.Simulation(own, seed=1), every=10)
            sim.run(days)
            shares = lineages.markers[FAST]
            left.plot(100 * shares, line, label=f"{name} yields" if share == 0.5 else None)
            ends.append(f"{shares.iloc[-1]:.1%}")
        print(f"{name} yields: the fast strain ends at {', '.join(ends)}.")
    left.set(xlabel="Time (days)", ylabel="The fast strain (% of cells)")
    left.legend()
    ls.plots.growth_curves(model.replace(start=mixture(0.42)), ax=right)
    plt.savefig(figure)


if __name__ == "__main__":
    main()
