"""Clonal interference: who is killed, who wins first, and how fast fitness rises as a result."""

import math
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from lenski_sim.errors import InputError
from lenski_sim.model import Floats, Model
from lenski_sim.theory.drift import growth_time
from lenski_sim.theory.inputs import nonnegative_array, require_supported
from lenski_sim.theory.interference_terms import Interference, InterferenceTerms
from lenski_sim.validation import whole


def retainment(model: Model) -> float:
    """ϑ, the share of contenders that thinning keeps: those that arrive when no sweep is on."""
    return 1 / (1 + _terms(model).contenders_per_sweep())


def past_killer_factor(model: Model, x: ArrayLike) -> Floats:
    """ψ←, the chance that a contender of effect ``x`` meets no earlier one at least as large."""
    return np.exp(-_terms(model).past_killers(nonnegative_array("x", x)))


def future_killer_factor(model: Model, x: ArrayLike) -> Floats:
    """ψ→, the chance that no larger contender arrives in the dead time of one of effect ``x``."""
    return np.exp(-_terms(model).future_killers(nonnegative_array("x", x)))


def adaptation_rate(model: Model, interference: Interference = "refined") -> float:
    """Γ, the ancestor's expected gain in fitness per day.

    :param interference: which contenders are lost. ``"none"``: none. ``"thinning"``: all that
        arrive in a leader's dead time. ``"classic"``: those overtaken by a later, larger one
        (Gerrish and Lenski). ``"refined"``: those too that arrive behind one at least as large.
        With ``Fixed()`` effects, refined is thinning, and classic loses nothing.
    """
    require_supported(model)
    return rate_at(model, interference, fitness=1.0)


def rate_at(model: Model, interference: Interference, *, fitness: float) -> float:
    """Γ with the offspring variance at ``fitness``, which matters if the transfer time is fixed."""
    if interference not in (choices := get_args(Interference)):
        raise InputError(f"interference must be one of {', '.join(choices)}, not {interference!r}")
    return InterferenceTerms.of(model, fitness).rate(
        interference, phi=model.phi, sigma=growth_time(model, 1)
    )


def first_winner_density(model: Model, x: ArrayLike, *, contenders: float = 3) -> Floats:
    """The density of X in the first mutation to take over.

    :param contenders: ℓ. The density is conditional on a winner among the first ℓ leaders, each
        of which displaced the one before. ``math.inf`` lifts the condition.
    """
    terms, x, contenders = _terms(model), nonnegative_array("x", x), checked_contenders(contenders)
    # Some densities are infinite at 0, where a contender has no weight.
    density = model.effects.density(np.where(x > 0, x, 1.0))
    paths = terms.grid.interpolate(terms.leader_weights(contenders), x)
    chance, _ = terms.first_winner(contenders)
    return x * density * np.exp(-terms.future_killers(x)) * paths / chance


def first_winner_mean(model: Model, *, contenders: float = 3) -> float:
    """ζ, the mean of :func:`first_winner_density`. The first effect on fitness is φ·ζ."""
    _, mean = _terms(model).first_winner(checked_contenders(contenders))
    return mean


def first_winner_probability(model: Model, *, contenders: float = 3) -> float:
    """P(Z ≤ ℓ), the chance that the first winner is among the first ``contenders`` leaders."""
    chance, _ = _terms(model).first_winner(checked_contenders(contenders))
    return min(chance, 1.0)


def checked_contenders(contenders: float) -> float:
    is_unlimited = isinstance(contenders, float) and contenders == math.inf
    return contenders if is_unlimited else whole("contenders", contenders, least=1)


def _terms(model: Model) -> InterferenceTerms:
    require_supported(model)
    return InterferenceTerms.of(model)
