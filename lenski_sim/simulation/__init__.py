"""The public face of one replicate: the engine, with a strategy that is chosen by name."""

from lenski_sim.simulation.simulation import Simulation, Strategy

__all__ = ["Simulation", "Strategy"]
