"""Each day begins with some hours of an antibiotic. Does the lag evolve to outlast them?

After the experiment of Fridman et al. (2014).
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import lenski_sim as ls


def lag_of(gain: np.ndarray) -> np.ndarray:
    """In hours. The ancestor's is 1, and each mutation multiplies it."""
    return np.exp(gain)


def pulse(flask: ls.Flask, hours: float = 3) -> ls.Conditions:
    lag = lag_of(flask.gain("lag"))
    # The drug kills nearly all cells that wake too soon, and none multiply until it is washed out.
    survival = np.where(lag < hours, 1e-3, 1)
    return ls.Conditions(lag=np.maximum(lag, hours) * flask.hour, survival=survival)


def main(days: int = 60, figure: Path = Path("tolerance_by_lag.png")) -> None:
    model = ls.protocol(
        bottleneck=1e6,
        dilution=1000,
        doubling_time=0.5,
        mutations=ls.Trait("lag", rate=1e-5, effect=stats.norm(0, 0.8)),
        environment=pulse,
    )
    _, ax = plt.subplots(figsize=(7, 4), layout="constrained")
    for hours in (3, 5, 8):
        sim, lags = ls.Simulation(model.replace(environment_hours=hours), seed=1), []
        for _ in range(days + 1):
            cells, gains = np.transpose(
                [(g.cells, g.gains.get("lag", 0)) for g in sim.freeze().genotypes]
            )
            lags.append(np.average(lag_of(gains), weights=cells))
            sim.run(1)
        print(f"Under pulses of {hours} hours, the lag evolves to {lags[-1]:.2f} hours.")
        (line,) = ax.plot(lags, label=f"Pulses of {hours} hours")
        ax.axhline(hours, color=line.get_color(), linestyle=":")
    ax.set(xlabel="Time (days)", ylabel="Mean lag (hours)", ylim=(0, None))
    ax.legend(loc="lower right")
    plt.savefig(figure)


if __name__ == "__main__":
    main()
