"""The fitness curve that a large population follows."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from lenski_sim.errors import InputError
from lenski_sim.model import Epistasis, Floats, Model, NoEpistasis, PowerLaw
from lenski_sim.model.epistasis import as_epistasis, checked_eta
from lenski_sim.model.units import require_one_duration
from lenski_sim.theory.inputs import additive_eta, nonnegative_array
from lenski_sim.theory.interference import adaptation_rate, rate_at
from lenski_sim.theory.interference_terms import Interference
from lenski_sim.theory.units import days_from_generations
from lenski_sim.validation import number

_MAX_FITNESS = 1e30


def limit_law(
    days: ArrayLike, *, Gamma: float, epistasis: Epistasis | None, runtime_effect: bool = True
) -> Floats:
    """Fitness on the given days: the solution of f′ = Γ·η(f)²/f that starts at 1.

    :param epistasis: ``PowerLaw(q)``, ``NoEpistasis()`` or any function η of fitness.
    :param runtime_effect: whether a fitter population has less time to grow. If not,
        f′ = Γ·η(f)².
    """
    scaled_time = number("Gamma", Gamma, least=0) * nonnegative_array("days", days)
    eta = additive_eta(as_epistasis(epistasis))
    if not isinstance(runtime_effect, bool | np.bool_):
        raise InputError(f"runtime_effect must be True or False, not {runtime_effect!r}")
    runtime = 1 if runtime_effect else 0
    if isinstance(eta, PowerLaw | NoEpistasis):
        power = 1 + runtime + (2 * eta.q if isinstance(eta, PowerLaw) else 0)
        return np.exp(np.log1p(power * scaled_time) / power)
    return _integrate(
        lambda fitness: checked_eta(eta, fitness) ** 2 / fitness**runtime, scaled_time
    )


def predict(
    model: Model,
    days: ArrayLike | None = None,
    interference: Interference = "refined",
    *,
    generations: ArrayLike | None = None,
) -> Floats:
    """The fitness that the theory expects of ``model`` on each of these days or generations.

    ``interference`` is as in :func:`adaptation_rate`. :func:`caveats` says whether the model is
    one for which the curve can be trusted.
    """
    require_one_duration(days, generations)
    Gamma = adaptation_rate(model, interference)
    if generations is not None:
        days = days_from_generations(generations, model.dilution)
    assert days is not None
    if model.transfer.after is None or Gamma == 0:
        return limit_law(days, Gamma=Gamma, epistasis=model.epistasis)

    # A fixed time has no runtime effect. But a fitter population grows further in it and is
    # diluted more, so it drifts more, and Γ itself falls a little as fitness rises.
    eta = additive_eta(model.epistasis)

    def slope(fitness: float) -> float:
        slowing = rate_at(model, interference, fitness=fitness) / Gamma
        return slowing * checked_eta(eta, fitness) ** 2

    return _integrate(slope, Gamma * nonnegative_array("days", days))


def _integrate(slope: Callable[[float], float], scaled_time: Floats) -> Floats:
    """Integrate f′ = slope(f) from f(0) = 1, and read off f at times in any order and shape."""
    from scipy.integrate import solve_ivp

    if not scaled_time.any():
        return scaled_time + 1

    # On logarithmic axes these curves are nearly straight, so few steps cover any span of time.
    def log_slope(log_time: float, log_fitness: Floats) -> list[float]:
        fitness = math.exp(min(max(log_fitness[0], 0.0), math.log(_MAX_FITNESS)))
        return [math.exp(log_time) * slope(fitness) / fitness]

    log_times = np.log1p(scaled_time)
    solution = solve_ivp(
        log_slope, (0, log_times.max()), [0.0], rtol=1e-10, atol=1e-12, dense_output=True
    )
    if not solution.success or solution.y.max() > math.log(_MAX_FITNESS):
        raise InputError(
            "with this epistasis, fitness runs away before the last of the days; "
            "ask for fewer days, or give an η that grows more slowly"
        )
    assert solution.sol is not None
    log_fitness: Floats = solution.sol(log_times.ravel())[0]
    return np.exp(log_fitness.reshape(log_times.shape))
