"""Which neutral mutations of a model need not be simulated. Importing this loads no Numba."""

import attrs

from lenski_sim.model import Model, Neutral, VolumeTransfer, YuleGrowth
from lenski_sim.model.fields import has_traits
from lenski_sim.strategies.cells.memo import remembering_last

#: Where drift would have to be checked for more often than this, the flask is too small.
_LEAST_DAYS_BETWEEN_CHECKS = 50


def unnamed_neutral_rate(model: Model) -> float:
    """A named source is always simulated, since samples and environments know it by its name."""
    return float(sum(source.rate for source in model.mutations if _is_unnamed_neutral(source)))


@remembering_last
def without_unnamed_neutral(model: Model) -> Model:
    return attrs.evolve(model, mutations=[s for s in model.mutations if not _is_unnamed_neutral(s)])


def offspring_variance(model: Model) -> float:
    return (2 if isinstance(model.growth, YuleGrowth) else 1) * (1 - 1 / model.dilution)


def days_between_checks(model: Model, tolerance: float) -> int:
    """In twice this time, drift takes a neutral mutation to about a fifth of ``tolerance``."""
    return int(min(tolerance * model.founders / (5 * offspring_variance(model)), 1e9))


def can_overlay(model: Model, tolerance: float) -> bool:
    """Whether Branching starts by laying this model's neutral mutations on the genealogy."""
    return (
        unnamed_neutral_rate(model) > 0
        and model.environment is None
        and not has_traits(model)
        and not isinstance(model.transfer, VolumeTransfer)
        and days_between_checks(model, tolerance) >= _LEAST_DAYS_BETWEEN_CHECKS
    )


def _is_unnamed_neutral(source: object) -> bool:
    return isinstance(source, Neutral) and not source.name
