"""Figures. Each takes a result, draws on ``ax`` or on new Matplotlib axes, and returns them."""

from lenski_sim.plots._contenders import contenders
from lenski_sim.plots._fit import fit
from lenski_sim.plots._lineages import frequencies, muller
from lenski_sim.plots._sweep import sweep
from lenski_sim.plots._trajectories import trajectories

__all__ = ["contenders", "fit", "frequencies", "muller", "sweep", "trajectories"]
