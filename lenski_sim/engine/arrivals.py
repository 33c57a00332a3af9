"""The Poisson process of the paper's beneficial mutations, drawn a block ahead."""

from typing import Any

import numpy as np
import simpy

from lenski_sim.engine.clock import Moment, Process
from lenski_sim.model import Floats, Model

_BLOCK_DAYS = 2048
_BLOCK_ARRIVALS = 65_536


class Arrivals:
    """Mutations that are yet to be taken, in order of arrival, at rate μ a day."""

    def __init__(self, env: simpy.Environment, model: Model, rng: np.random.Generator) -> None:
        # When each arrives. One between two transfers belongs to the founders of the later.
        self._times: Floats = np.empty(0)
        # The effect X of each, before it is scaled by φ and η.
        self._effects: Floats = np.empty(0)
        # A uniform number for each, with which a strategy can decide its fate.
        self._luck: Floats = np.empty(0)
        self._env, self._model, self._rng = env, model, rng
        self._drawn_until: float = env.now
        self._redraw = env.event()
        self._process = env.process(self._arrive())

    def take(self, until: float) -> Floats:
        """Remove the mutations that arrive up to the time ``until``, and return their effects."""
        effects = self._effects[: self._times.searchsorted(until, "right")]
        self._keep(slice(len(effects), None))
        return effects

    def _arrive(self) -> Process:
        while True:
            if self._drawn_until <= self._env.now:
                self._draw_block()
            self._redraw = self._env.event()
            yield Moment(self._env, self._drawn_until) | self._redraw

    def _draw_block(self) -> None:
        start, mu = self._drawn_until, self._model.mu
        days = max(1, int(_BLOCK_ARRIVALS / max(mu, _BLOCK_ARRIVALS / _BLOCK_DAYS)))
        self._drawn_until = int(start) + days
        span = self._drawn_until - start
        count = self._rng.poisson(mu * span)
        if count:
            times = self._drawn_until - span * np.sort(self._rng.random(count))[::-1]
            self._times = np.append(self._times, times)
            self._effects = np.append(self._effects, self._model.effects.sample(self._rng, count))
            self._luck = np.append(self._luck, self._rng.random(count))

    def _keep(self, part: slice) -> None:
        self._times, self._effects, self._luck = (
            self._times[part],
            self._effects[part],
            self._luck[part],
        )

    def _adopt(self, model: Model, now: float) -> None:
        changed = (model.mu, model.effects) != (self._model.mu, self._model.effects)
        self._model = model
        if changed:
            self._keep(slice(self._times.searchsorted(now, "right")))
            self._drawn_until = now
            if not self._redraw.triggered:
                self._redraw.succeed()

    def _state(self) -> dict[str, Any]:
        return {
            "times": self._times,
            "effects": self._effects,
            "luck": self._luck,
            "drawn_until": self._drawn_until,
            "rng": self._rng.bit_generator.state,
        }

    def _restore(self, state: dict[str, Any]) -> None:
        self._times, self._effects, self._luck = (
            np.array(state[name], float) for name in ("times", "effects", "luck")
        )
        self._drawn_until = state["drawn_until"]
        self._rng.bit_generator.state = state["rng"]
