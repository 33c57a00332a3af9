"""Ways to simulate a model: exactly, in long steps, or by one of the paper's two heuristics."""

from lenski_sim.engine.strategy import NAMED_STRATEGIES
from lenski_sim.strategies.branching import Branching
from lenski_sim.strategies.cannings import Cannings
from lenski_sim.strategies.heuristics.rules import GerrishLenski, Thinning

NAMED_STRATEGIES.update(
    {
        "cannings": Cannings(),
        "branching": Branching(),
        "thinning": Thinning(),
        "gerrish-lenski": GerrishLenski(),
    }
)

__all__ = ["NAMED_STRATEGIES", "Branching", "Cannings", "GerrishLenski", "Thinning"]
