"""Draws a block of effects from one of the built-in laws, in vector lanes."""

from lenski_sim.model import Floats
from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel.compiling import entry_point
from lenski_sim.strategies.kernel.fast_math import vector_exp, vector_log
from lenski_sim.strategies.kernel.hashing import derived
from lenski_sim.strategies.kernel.lane_uniforms import fill_from_key


@entry_point
def draw_effects(
    effects: Floats,
    law: int,
    shape: float,
    shares: tuple[float, float],
    key: int,
    channel: int,
    block: int,
) -> None:
    """Draw from the slice of the law between two ``shares``, counted from its largest effects."""
    low, high = shares
    fill_from_key(derived(derived(key, channel), block), effects)
    for j in range(len(effects)):
        effects[j] = high - (high - low) * effects[j]
    if law == at.UNIFORM_LAW:
        for j in range(len(effects)):
            effects[j] = 2 - 2 * effects[j]
        return
    for j in range(len(effects)):
        effects[j] = max(-vector_log(effects[j]), 0.0)
    if law == at.PARETO_LAW:
        for j in range(len(effects)):
            effects[j] = (shape - 1) * (vector_exp(effects[j] / shape) - 1)
