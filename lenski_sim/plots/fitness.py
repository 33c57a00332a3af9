"""Fitness through time."""

from typing import TYPE_CHECKING

import numpy as np

from lenski_sim import theory
from lenski_sim.fronts import behind
from lenski_sim.lab.ltee import ltee_fitness
from lenski_sim.model.presets import PRESETS
from lenski_sim.plots import style
from lenski_sim.runs import Runs

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TRAJECTORIES = 50
_MOST_POINTS = 20_000


def trajectories(
    runs: Runs,
    *,
    ax: "Axes | None" = None,
    time: style.TimeUnit = "days",
    measured: bool | None = None,
) -> "Axes":
    """Draw the fitness of up to 50 replicates, and the mean of all.

    :param time: ``"days"`` or ``"generations"``, the unit of the x axis.
    :param measured: add the LTEE's measured means. By default, only to an unchanged preset.
    """
    style.require(runs, Runs, "the result of simulate")
    ax = style.axes_or_new(ax)
    per_day = style.runs_time_axis(ax, time, runs)
    draw_runs(ax, runs, per_day)
    if runs.model in PRESETS.values() if measured is None else measured:
        data = ltee_fitness()
        data["day"] = theory.days_from_generations(data["generation"], runs.model.dilution)
        data = data[data["day"] <= runs.days]
        ax.errorbar(
            data["day"] * per_day,
            data["fitness"],
            yerr=data["high"] - data["fitness"],
            fmt="o",
            color=style.VERMILION,
            markersize=3,
            elinewidth=0.8,
            label="LTEE, mean and 95% interval (Wiser et al. 2013)",
        )
    ax.set_ylabel(style.FITNESS_LABEL)
    ax.legend(loc="lower right", fontsize="small")
    return ax


def draw_runs(ax: "Axes", runs: Runs, per_day: float) -> None:
    days = np.arange(0, runs.days + 1, 1 + runs.days // _MOST_POINTS)
    shown, count = behind(runs).records.fitness(_MOST_TRAJECTORIES), len(runs.summary)
    label = "Simulated" + (f", {len(shown)} of {count:,}" if count > len(shown) else "")
    ax.plot(days * per_day, shown[:, days].T, color=style.SKY, linewidth=0.6)[0].set_label(label)
    mean = runs.mean_fitness["mean"].to_numpy()[days]
    label = (
        "Mean of those still running"
        if runs.summary["days"].min() < runs.days
        else "Simulated mean"
    )
    ax.plot(days * per_day, mean, color=style.BLUE, linewidth=1.8, label=label, zorder=3)
