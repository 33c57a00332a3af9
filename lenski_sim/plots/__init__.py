"""Figures. Each takes a result, draws on ``ax`` or on new Matplotlib axes, and returns them.

Those with several panels take and return a ``figure`` instead.
"""

from lenski_sim.plots.allele_frequencies import frequencies
from lenski_sim.plots.curves import fit
from lenski_sim.plots.fitness import trajectories
from lenski_sim.plots.growth import growth_curves
from lenski_sim.plots.lineages import muller
from lenski_sim.plots.outcomes import genes, sizes
from lenski_sim.plots.planning import power, precision
from lenski_sim.plots.posteriors import parameters, predictions
from lenski_sim.plots.sweeps import sweep
from lenski_sim.plots.timeline import contenders

__all__ = [
    "contenders",
    "fit",
    "frequencies",
    "genes",
    "growth_curves",
    "muller",
    "parameters",
    "power",
    "precision",
    "predictions",
    "sizes",
    "sweep",
    "trajectories",
]
