"""What the model predicts without being simulated, as pure functions.

``x`` is always a mutation's effect in units of the mean effect φ, and ``fitness`` is the fitness
of the resident population.
"""

from lenski_sim.theory.calibration import Calibration, calibrate, feasible_first_effects
from lenski_sim.theory.drift import (
    dead_time,
    effective_size,
    exact_survival,
    haldane_survival,
    offspring_variance,
    pair_coalescence,
    selective_advantage,
)
from lenski_sim.theory.fitness_curve import limit_law, predict
from lenski_sim.theory.interference import (
    adaptation_rate,
    first_winner_density,
    first_winner_mean,
    first_winner_probability,
    future_killer_factor,
    past_killer_factor,
    retainment,
)
from lenski_sim.theory.units import (
    days_from_generations,
    from_power_law,
    generations_from_days,
    to_power_law,
)
from lenski_sim.theory.validity import caveats

__all__ = [
    "Calibration",
    "adaptation_rate",
    "calibrate",
    "caveats",
    "days_from_generations",
    "dead_time",
    "effective_size",
    "exact_survival",
    "feasible_first_effects",
    "first_winner_density",
    "first_winner_mean",
    "first_winner_probability",
    "from_power_law",
    "future_killer_factor",
    "generations_from_days",
    "haldane_survival",
    "limit_law",
    "offspring_variance",
    "pair_coalescence",
    "past_killer_factor",
    "predict",
    "retainment",
    "selective_advantage",
    "to_power_law",
]
