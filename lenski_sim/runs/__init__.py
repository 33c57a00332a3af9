"""Many replicates: on one core, on many or on a cluster, in memory or in a run directory."""

from lenski_sim.runs.api import load, read_events, rerun, simulate, sweep
from lenski_sim.runs.job import Replicate
from lenski_sim.runs.results import Runs, Sweep

__all__ = ["Replicate", "Runs", "Sweep", "load", "read_events", "rerun", "simulate", "sweep"]
