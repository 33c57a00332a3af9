"""Ways to simulate a model: exactly, in long steps, or by one of the paper's two heuristics."""

from lenski_sim.strategies.branching import Branching
from lenski_sim.strategies.cannings import Cannings
from lenski_sim.strategies.heuristics.rules import GerrishLenski, Thinning
from lenski_sim.strategies.registry import NAMED_STRATEGIES

__all__ = ["NAMED_STRATEGIES", "Branching", "Cannings", "GerrishLenski", "Thinning"]
