"""The paper's beneficial mutations, drawn a block ahead of their arrival."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import simpy

from lenski_sim.facade import Facade
from lenski_sim.model import Floats, Model

_NEVER = 10**9
_BLOCK_DAYS = 2048
#: Growing blocks last the first of these at the start, and at most the second.
_FIRST_DAYS, _LONGEST_DAYS = 128, 8192
_BLOCK_ARRIVALS = 65_536


class ArrivalQueue:
    """Mutations that are yet to be taken, in order of arrival."""

    def __init__(
        self, env: simpy.Environment, model: Model, make_rng: Callable[[], np.random.Generator]
    ) -> None:
        #: The time of each. One that arrives between two transfers is a founder after the second.
        self.times: Floats = np.empty(0)
        #: The effect X of each, before it is scaled by φ and η.
        self.effects: Floats = np.empty(0)
        #: A uniform number for each, with which a strategy decides whether it survives drift.
        self.uniforms: Floats = np.empty(0)
        self.drawn_until: float = env.now
        #: Fires when a change of the model makes the arrivals that were drawn invalid.
        self.invalidated = env.event()
        #: False if the strategy draws for itself the few mutations that it needs.
        self.is_wanted = True
        #: Whether blocks get longer as the run goes on, so that a short run draws few in vain.
        self.has_growing_blocks = False
        self._model, self._make_rng = model, make_rng

    @functools.cached_property
    def _rng(self) -> np.random.Generator:
        """Seeding takes a while, and many runs draw no arrivals."""
        return self._make_rng()

    def draw_block(self) -> None:
        if not self.is_wanted:
            self.drawn_until += _NEVER
            return
        start, mu = self.drawn_until, self._model.mu
        growing = min(_FIRST_DAYS + 8 * start, _LONGEST_DAYS)
        longest = growing if self.has_growing_blocks else _BLOCK_DAYS
        days = max(1, int(_BLOCK_ARRIVALS / max(mu, _BLOCK_ARRIVALS / longest)))
        self.drawn_until = int(start) + days
        span = self.drawn_until - start
        count = self._rng.poisson(mu * span)
        if count:
            times = self.drawn_until - span * np.sort(self._rng.random(count))[::-1]
            self.times = np.append(self.times, times)
            self.effects = np.append(self.effects, self._model.effects.sample(self._rng, count))
            self.uniforms = np.append(self.uniforms, self._rng.random(count))

    def keep(self, part: slice) -> None:
        self.times, self.effects, self.uniforms = (
            self.times[part],
            self.effects[part],
            self.uniforms[part],
        )

    def adopt(self, model: Model, now: float) -> None:
        changed = (model.mu, model.effects) != (self._model.mu, self._model.effects)
        self._model = model
        if changed:
            self._discard_future(now)

    def reseed(self, rng: np.random.Generator, now: float) -> None:
        self._rng = rng
        self._discard_future(now)

    def _discard_future(self, now: float) -> None:
        self.keep(slice(self.times.searchsorted(now, "right")))
        self.drawn_until = now
        if not self.invalidated.triggered:
            self.invalidated.succeed()

    def state(self) -> dict[str, Any]:
        return {
            "times": self.times,
            "effects": self.effects,
            "luck": self.uniforms,
            "drawn_until": self.drawn_until,
            "rng": self._rng.bit_generator.state,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.times, self.effects, self.uniforms = (
            np.array(state[name], float) for name in ("times", "effects", "luck")
        )
        self.drawn_until = state["drawn_until"]
        self._rng.bit_generator.state = state["rng"]


class Arrivals(Facade[ArrivalQueue]):
    """Mutations that are yet to be taken, in order of arrival, at rate μ a day."""

    def take(self, until: float) -> Floats:
        """Remove the mutations that arrive up to the time ``until``, and return their effects."""
        queue = self._impl
        effects = queue.effects[: queue.times.searchsorted(until, "right")]
        queue.keep(slice(len(effects), None))
        return effects
