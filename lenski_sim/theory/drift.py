"""Genetic drift, and the fate of one mutant among residents that all have the same fitness."""

import math

import numpy as np
from numpy.typing import ArrayLike

from lenski_sim.model import Floats, Model, YuleGrowth
from lenski_sim.model.epistasis import checked_eta
from lenski_sim.model.model import check_model
from lenski_sim.theory.inputs import additive_eta, nonnegative_array, require_supported
from lenski_sim.validation import number


def growth_time(model: Model, fitness: float) -> float:
    """σ, how long a day's growth lasts. That fitter cells get less time is the runtime effect."""
    check_model(model)
    fitness = number("fitness", fitness, above=0)
    return model.transfer.after or math.log(model.dilution) / fitness


def offspring_variance(model: Model, *, fitness: float = 1.0) -> float:
    """v, the variance of the number of founders that a founder leaves to the next day.

    With C = γ/(γ − 1), it is 2/C under Yule growth and 1/C under deterministic (synchronous)
    growth, for large N. ``fitness`` matters only to a transfer after a fixed time T, where the
    day's growth exp(fitness·T) stands for γ.
    """
    from_sampling = -math.expm1(-growth_time(model, fitness) * fitness)
    # The uneven sizes of Yule clones add exactly as much again.
    return 2 * from_sampling if isinstance(model.growth, YuleGrowth) else from_sampling


def pair_coalescence(model: Model, *, fitness: float = 1.0) -> float:
    """The chance that two founders descend from one founder of the day before, v/N."""
    return min(1.0, offspring_variance(model, fitness=fitness) / model.founders)


def effective_size(model: Model, *, fitness: float = 1.0) -> float:
    """The effective population size Nₑ = N/v, where a day counts as one generation."""
    return 1 / pair_coalescence(model, fitness=fitness)


def selective_advantage(model: Model, x: ArrayLike = 1.0, *, fitness: float = 1.0) -> Floats:
    """s = φ·x·η(F)·σ, the daily advantage of a mutant with ``x`` times the mean effect."""
    require_supported(model)
    sigma = growth_time(model, fitness)
    return (
        nonnegative_array("x", x)
        * model.phi
        * checked_eta(additive_eta(model.epistasis), fitness)
        * sigma
    )


def haldane_survival(model: Model, x: ArrayLike = 1.0, *, fitness: float = 1.0) -> Floats:
    """Haldane's chance 2s/v that a lone mutant survives drift, capped at 1.

    Under Yule growth this is C·s. It is accurate while s is small, and too high otherwise.
    """
    advantage = selective_advantage(model, x, fitness=fitness)
    return np.minimum(1.0, 2 * advantage / offspring_variance(model, fitness=fitness))


def exact_survival(model: Model, x: ArrayLike = 1.0, *, fitness: float = 1.0) -> Floats:
    """The chance π that a lone mutant in a large population survives drift, for any s.

    1 − π is the smallest fixed point of the generating function of a founder's offspring.
    """
    advantage = selective_advantage(model, x, fitness=fitness)
    log_growth = growth_time(model, fitness) * fitness
    if isinstance(model.growth, YuleGrowth):
        # A thinned geometric law has a linear-fractional generating function, so its fixed point
        # has a closed form.
        return np.expm1(-advantage) / np.expm1(-advantage - log_growth)
    return _binomial_survival(advantage, log_growth)


def _binomial_survival(advantage: Floats, log_growth: float) -> Floats:
    """Solve π = 1 − (1 − π/γ)^(γ·eˢ) by bisection, one bit of π at a time."""
    # The caps keep the powers finite, and lie where π no longer changes.
    growth = math.exp(min(log_growth, 50))
    clone = growth * np.exp(np.minimum(advantage, 50))
    survival = np.zeros_like(advantage)
    for bit in range(1, 53):
        trial = survival + 0.5**bit
        too_low = -np.expm1(clone * np.log1p(-trial / growth)) > trial
        survival = np.where(too_low, trial, survival)
    return np.where(advantage > 0, survival, 0.0)[()]


def dead_time(model: Model, x: ArrayLike = 1.0, *, fitness: float = 1.0) -> Floats:
    """u = log(N·φ·x)/s, the days that a contender needs to take over; never below 0."""
    advantage = selective_advantage(model, x, fitness=fitness)
    length = sweep_length(model.founders * model.phi, nonnegative_array("x", x))
    with np.errstate(divide="ignore"):  # Where η is 0, a sweep never ends.
        return length / np.where(length > 0, advantage, 1.0)


def sweep_length(scaled_effect: float, x: Floats) -> Floats:
    """The dead time in units of 1/s, where ``scaled_effect`` is N·φ."""
    return np.log(np.maximum(scaled_effect * x, 1.0))
