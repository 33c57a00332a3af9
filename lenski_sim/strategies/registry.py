"""The names under which our strategies are asked for and stored."""

from typing import Any

import attrs

from lenski_sim.errors import InputError
from lenski_sim.model.user_code import UserCode
from lenski_sim.strategies.branching import Branching
from lenski_sim.strategies.cannings import Cannings
from lenski_sim.strategies.heuristics.rules import GerrishLenski, Thinning

NAMED_STRATEGIES: dict[str, Any] = {
    "cannings": Cannings(),
    "branching": Branching(),
    "thinning": Thinning(),
    "gerrish-lenski": GerrishLenski(),
}
#: What to suggest when a strategy is asked for something that it cannot do.
FULL_STRATEGIES = "Cannings or Branching"


def as_strategy(strategy: object) -> Any:
    """Accept a strategy, or the name of one of ours."""
    if isinstance(strategy, str):
        if strategy not in NAMED_STRATEGIES:
            choices = ", ".join(NAMED_STRATEGIES)
            raise InputError(f"strategy must be one of {choices}, not {strategy!r}")
        return NAMED_STRATEGIES[strategy]
    if isinstance(strategy, type) or not hasattr(strategy, "populate"):
        raise InputError(
            "strategy must be Cannings(), Branching(), Thinning(), GerrishLenski() or an object "
            f"with a populate method, not {strategy!r}"
        )
    return strategy


def strategy_name(strategy: object) -> str:
    names = (name for name, ours in NAMED_STRATEGIES.items() if type(ours) is type(strategy))
    return next(names, strategy.name if isinstance(strategy, UserCode) else type(strategy).__name__)


def for_storage(strategy: Any) -> Any:
    """One of ours as its name, or as its name and settings. A user's stays as it is."""
    ours: Any = NAMED_STRATEGIES.get(name := strategy_name(strategy))
    if type(ours) is not type(strategy):
        return strategy
    return name if ours == strategy else {"name": name, **attrs.asdict(strategy)}


def from_storage(stored: Any) -> Any:
    """The inverse of :func:`for_storage`."""
    if not isinstance(stored, dict):
        return stored
    ours = as_strategy(stored["name"])
    return attrs.evolve(ours, **{key: stored[key] for key in stored if key != "name"})
