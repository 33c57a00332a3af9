"""Figures. Each takes a result, draws on ``ax`` or on new Matplotlib axes, and returns them."""

from lenski_sim.plots.curves import fit
from lenski_sim.plots.fitness import trajectories
from lenski_sim.plots.lineages import frequencies, muller
from lenski_sim.plots.race import contenders
from lenski_sim.plots.response import sweep

__all__ = ["contenders", "fit", "frequencies", "muller", "sweep", "trajectories"]
