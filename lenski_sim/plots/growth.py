"""The growth curves of one day."""

from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.measurement.growth_curves import GrowthCurves
from lenski_sim.model import Genotype, Model
from lenski_sim.model.environment import one_hour
from lenski_sim.plots import style
from lenski_sim.simulation import Simulation
from lenski_sim.validation import whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CURVES = len(style.COLOURS) - 1


def growth_curves(
    source: Simulation | Model, *, day: int | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Draw the expected number of cells through one day, for the commonest genotypes and for all.

    A cross marks how many live to the transfer, where not all do.

    :param source: a simulation, with the cells that it has now; or a model, with its start.
    :param day: the one that the environment is asked for. By default the simulation's, or 0.
    """
    if not isinstance(source, Simulation | Model):
        raise InputError(f"this plot needs a Simulation or a Model, not a {type(source).__name__}")
    model, sample = (
        (source, source.start) if isinstance(source, Model) else (source.model, source.freeze())
    )
    cells = np.array([genotype.cells for genotype in sample.genotypes])
    if isinstance(source, Model):
        cells, day = cells * model.founders / sample.cells, day or 0
    day = sample.day if day is None else whole("day", day)
    curves = GrowthCurves.of(model, sample.genotypes, cells, day, sample.replicate)
    end = curves.length(model)
    last = model.transfer.after or end
    times = np.unique(
        np.append(np.linspace(0, last, 200), [end, *np.unique(curves.lags.clip(max=end))[:50]])
    )

    # Genotypes that differ only in what the environment ignores have one curve.
    alike = defaultdict(list)
    for place, key in enumerate(zip(curves.net_rates, curves.lags, curves.survival, strict=True)):
        alike[key, _label(sample.genotypes[place])].append(place)
    firsts = np.array([places[0] for places in alike.values()])
    starts = np.array([cells[places].sum() for places in alike.values()])
    sizes = starts * np.exp(curves.chosen(firsts).log_growth(times.clip(max=end)[:, None]))
    ax, x = (
        style.axes_or_new(ax),
        times / (one_hour(model.doubling_time) if model.doubling_time else 1),
    )
    if len(alike) > 1:
        ax.plot(x, sizes.sum(axis=1), color="black", linewidth=3, alpha=0.25, label="All cells")
    labels = [label for _, label in alike]
    for place, colour in zip(
        np.argsort(-sizes.max(axis=0))[:_MOST_CURVES], style.COLOURS, strict=False
    ):
        ax.plot(x, sizes[:, place], color=colour, label=style.escape_math(labels[place]))
        if (survival := curves.survival[firsts[place]]) < 1:
            ax.plot([x[-1]] * 2, sizes[-1, place] * np.array([1, survival]), ":", color=colour)
            ax.plot(x[-1], sizes[-1, place] * survival, "x", color=colour)
    unit = "hours" if model.doubling_time else "in units of the ancestor's growth rate"
    ax.set(xlabel=f"Time on day {day:,} ({unit})", ylabel="Cells", yscale="log")
    ax.set_ylim(max(ax.get_ylim()[0], 0.5), 3 * sizes.sum(axis=1).max())
    style.legend_above(ax, columns=3)
    return ax


def _label(genotype: Genotype) -> str:
    gains = (f"{name} {x:+.2g}" for name, x in genotype.gains.items() if name not in genotype.genes)
    marker = [f"marker {genotype.marker}"] if genotype.marker else []
    return ", ".join([f"rate {genotype.rate:.3g}", *genotype.genes, *gains, *marker])
