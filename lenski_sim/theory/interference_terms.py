"""The integrals behind clonal interference, evaluated on a grid of effects.

A contender is a beneficial mutant that has escaped genetic drift. The leader is the contender that
is sweeping now, and its dead time is the time that it needs to reach fixation.
"""

import functools
import itertools
import math
from typing import Literal, TypeAlias

import attrs
import numpy as np

from lenski_sim.model import EffectLaw, Fixed, Floats, Model
from lenski_sim.theory.drift import offspring_variance, sweep_length
from lenski_sim.theory.quadrature import EffectGrid, effect_grid

Interference: TypeAlias = Literal["none", "thinning", "classic", "refined"]


@attrs.frozen(kw_only=True)
class InterferenceTerms:
    """Interference depends on a model only through its distribution of effects and two numbers.

    :param supply: 2μ/v, which is C·μ under Yule growth. It is the mean number of contenders that
        arrive within 1/s days, where s is the daily advantage of a mutant of mean effect.
    :param scaled_effect: N·φ. Such a mutant's sweep lasts log(N·φ)/s days.
    """

    effects: EffectLaw
    supply: float
    scaled_effect: float

    @classmethod
    def of(cls, model: Model, fitness: float = 1.0) -> "InterferenceTerms":
        return cls(
            effects=model.effects,
            supply=2 * model.mu / offspring_variance(model, fitness=fitness),
            scaled_effect=model.founders * model.phi,
        )

    @property
    def equal_effects(self) -> bool:
        return isinstance(self.effects, Fixed)

    @functools.cached_property
    def grid(self) -> EffectGrid:
        return effect_grid(self.effects)

    @functools.cached_property
    def _sweep_lengths(self) -> Floats:
        return sweep_length(self.scaled_effect, self.grid.x)

    def contenders_per_sweep(self) -> float:
        """The mean number of contenders that arrive in a contender's dead time."""
        if self.equal_effects:
            return self.supply * math.log(max(self.scaled_effect, 1.0))
        return self.supply * self.grid.mean(self._sweep_lengths)

    def past_killers(self, x: Floats | None = None) -> Floats:
        """The mean number of earlier contenders that would kill one of effect x.

        Without ``x``, it is given for every effect on the grid.
        """
        if x is not None and self.equal_effects:
            # A tie goes to the earlier one.
            return np.where(x <= 1, self.contenders_per_sweep(), 0.0)
        killers = self.supply * self.grid.mean_above(self._sweep_lengths)
        return killers if x is None else self.grid.interpolate(killers, x)

    def future_killers(self, x: Floats | None = None) -> Floats:
        """The mean number of larger contenders that arrive in the dead time of one of effect x.

        Without ``x``, it is given for every effect on the grid.
        """
        if x is None:
            x, larger = self.grid.x, self.grid.larger_contenders
        elif self.equal_effects:
            larger = np.where(x < 1, 1.0, 0.0)
        else:
            larger = self.grid.interpolate(self.grid.larger_contenders, x)
        length = sweep_length(self.scaled_effect, x)
        return self.supply * larger * length / np.where(length > 0, x, 1.0)

    def rate(self, interference: Interference, *, phi: float, sigma: float) -> float:
        """Γ, for days of growth that last ``sigma``."""
        return self.supply * phi**2 * sigma * self.retained_second_moment(interference)

    def retained_second_moment(self, interference: Interference) -> float:
        """I, the part of E[X²] that comes from contenders that survive interference."""
        # Among equal effects no contender is larger, and every tie goes to the leader.
        if self.equal_effects:
            interference = "thinning" if interference in ("thinning", "refined") else "none"
        if interference == "none":
            return self.effects.second_moment
        if interference == "thinning":
            return self.effects.second_moment / (1 + self.contenders_per_sweep())
        killers = self.future_killers()
        if interference == "refined":
            killers = killers + self.past_killers()
        return self.grid.mean_of_square_times(np.exp(-killers))

    def leader_weights(self, contenders: float) -> Floats:
        """S(x) on the grid: x·h(x)·S(x) is the density of x among the first leaders.

        A leader of effect y is displaced with probability 1 − ψ→(y), by a contender drawn from
        those above y. So each further leader's term is a cumulative integral of the one before.
        """
        grid = self.grid
        displaced = -np.expm1(-self.future_killers()) * grid.x / grid.larger_contenders
        if contenders == math.inf:
            return np.exp(grid.mean_below(displaced))  # The sum of all the iterated integrals.
        latest = total = np.ones_like(grid.x)
        for leaders in itertools.count(1):
            if leaders == contenders or latest[-1] < 1e-16 * total[-1]:
                break
            latest = grid.mean_below(displaced * latest)
            total = total + latest
        return total

    def first_winner(self, contenders: float) -> tuple[float, float]:
        """The chance that one of the first ``contenders`` leaders wins, and its mean X if so."""
        if self.equal_effects:
            return 1.0, 1.0
        wins = np.exp(-self.future_killers()) * self.leader_weights(contenders)
        chance = self.grid.mean(self.grid.x * wins)
        return chance, self.grid.mean_of_square_times(wins) / chance
