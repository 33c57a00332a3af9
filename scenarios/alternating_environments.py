"""Two sugars take turns, and what helps on one harms on the other. Does the pace matter?"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import lenski_sim as ls

SUGARS = {"glucose": "#0072B2", "maltose": "#D55E00"}
#: On the other sugar, a mutation costs this share of what it gains on its own.
TRADE_OFF = 0.6


def alternating(flask: ls.Flask, spell: int = 1) -> np.ndarray:
    absent = "glucose" if flask.day // spell % 2 else "maltose"
    rate_today = flask.rate - (1 + TRADE_OFF) * flask.gain(absent)
    return rate_today.clip(min=0) / flask.rate


def main(replicates: int = 60, figure: Path = Path("alternating_environments.png")) -> None:
    model = ls.Model(
        founders=1_000_000,
        mutations=[ls.Beneficial(name=sugar, rate=2e-7, mean_effect=0.02) for sugar in SUGARS],
        epistasis=ls.PowerLaw(2),
        environment=alternating,
    )
    _, axes = plt.subplots(1, 2, figsize=(9, 3.8), sharey=True, layout="constrained")
    for spell, ax in zip([1, 200], axes, strict=True):
        paced = model.replace(environment_spell=spell)
        runs = ls.simulate(paced, days=1199, replicates=replicates, seed=1)
        fitness, days = runs.fitness.mean(axis=0), np.arange(1200)
        for turn, (sugar, colour) in enumerate(SUGARS.items()):
            is_on_sugar = days // spell % 2 == turn
            points = days[is_on_sugar], fitness[is_on_sugar]
            ax.plot(*points, ".", color=colour, markersize=2, label=f"On {sugar}")
        ax.set(title=f"{spell}-day spells", xlabel="Time (days)")
        late = fitness[800:]
        print(f"{spell}-day spells: from day 800, fitness is {late.min():.2f} to {late.max():.2f}.")
    axes[0].set_ylabel("Mean fitness on that day's sugar")
    axes[0].legend(markerscale=5, frameon=False)
    plt.savefig(figure)


if __name__ == "__main__":
    main()
