"""Fitness through time."""

from typing import TYPE_CHECKING

import numpy as np

from lenski_sim import theory
from lenski_sim.facade import implementation
from lenski_sim.model.presets import PRESETS
from lenski_sim.plots import style
from lenski_sim.runs import Runs
from lenski_sim.tables.ltee import ltee_fitness

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_TRAJECTORIES = 50
_MAX_POINTS = 20_000


def trajectories(
    runs: Runs,
    *,
    ax: "Axes | None" = None,
    time: style.TimeUnit = "days",
    measured: bool | None = None,
) -> "Axes":
    """Draw the fitness of up to 50 replicates, and the mean of all. A cross is an extinction.

    :param time: ``"days"`` or ``"generations"``, the unit of the x axis.
    :param measured: add the LTEE's measured means. By default, only to an unchanged preset.
    """
    style.require_type(runs, Runs, "the result of simulate")
    ax = style.axes_or_new(ax)
    per_day = style.time_axis(ax, time, runs.model.dilution)
    draw_runs(ax, runs, time)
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
    ax.legend(loc="best" if runs.summary["extinct"].any() else "lower right", fontsize="small")
    return ax


def draw_runs(ax: "Axes", runs: Runs, time: style.TimeUnit) -> None:
    days = np.arange(0, runs.days + 1, 1 + runs.days // _MAX_POINTS)
    summary = implementation(runs).summary
    shown, count = implementation(runs).records.fitness(_MAX_TRAJECTORIES), len(summary)
    times = np.transpose([style.times_of(runs, time, row, days) for row in range(len(shown))])
    label = "Simulated" + (f", {len(shown)} of {count:,}" if count > len(shown) else "")
    ax.plot(times, shown[:, days].T, color=style.SKY, linewidth=0.6)[0].set_label(label)

    # Replicates may differ in generations, so a day's mean is drawn at their mean generation.
    total, running = np.zeros((2, len(days)))
    for row in range(1 if time == "days" else count):
        own = style.times_of(runs, time, row, days)
        total, running = total + np.nan_to_num(own), running + ~np.isnan(own)
    mean = runs.mean_fitness["mean"].to_numpy()[days]
    label = "Mean of those still running" if summary["days"].min() < runs.days else "Simulated mean"
    mean_times = total / np.where(running, running, np.nan)
    ax.plot(mean_times, mean, color=style.BLUE, linewidth=1.8, label=label, zorder=3)

    if dead := np.flatnonzero(summary["extinct"][: len(shown)]).tolist():
        last = [np.flatnonzero(~np.isnan(shown[row]))[-1] for row in dead]
        ends = [style.times_of(runs, time, *end) for end in zip(dead, last, strict=True)]
        label = f"Extinction ({summary['extinct'].sum():,} of {count:,})"
        ax.plot(ends, shown[dead, last], "x", color="black", markersize=6, label=label, zorder=4)
