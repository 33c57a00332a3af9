"""What a strategy is, and the names under which ours are asked for and stored."""

from typing import TYPE_CHECKING, Any, Protocol

import attrs

from lenski_sim.engine.population import Population
from lenski_sim.errors import InputError
from lenski_sim.model.user_code import UserCode

if TYPE_CHECKING:
    from lenski_sim.engine.simulation import Simulation


class Strategy(Protocol):
    """A way to simulate a model. It holds settings only, so replicates can share it."""

    def populate(self, sim: "Simulation") -> Population:
        """Found a population, or raise InputError if a part of ``sim.model`` cannot be honoured.

        Take mutations from ``sim.arrivals`` and chance from ``sim.rng``; publish on ``sim.bus``.
        """


#: Ours, which the package ``strategies`` enters: the engine lies below it.
NAMED_STRATEGIES: dict[str, Strategy] = {}


def as_strategy(strategy: Any) -> Strategy:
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
    return strategy  # type: ignore[no-any-return]


def strategy_name(strategy: Strategy) -> str:
    names = (name for name, ours in NAMED_STRATEGIES.items() if type(ours) is type(strategy))
    return next(names, strategy.name if isinstance(strategy, UserCode) else type(strategy).__name__)


def for_storage(strategy: Any) -> Any:
    """One of ours as its name, or as that and its settings. A user's stays as it is."""
    ours = NAMED_STRATEGIES.get(name := strategy_name(strategy))
    if type(ours) is not type(strategy):
        return strategy
    return name if ours == strategy else {"name": name, **attrs.asdict(strategy)}  # type: ignore[arg-type]


def from_storage(stored: Any) -> Any:
    if not isinstance(stored, dict):
        return stored
    ours: Any = as_strategy(stored["name"])
    return attrs.evolve(ours, **{key: stored[key] for key in stored if key != "name"})
