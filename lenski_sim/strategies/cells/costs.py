"""Rough estimates of what an exact run costs, made before it starts."""

import math

from lenski_sim import memory
from lenski_sim.model import Model
from lenski_sim.strategies.cells.memo import remembering_last

#: A class's column, record and index, with room for the day's new ones.
BYTES_PER_CLASS = 130
_SECONDS_PER_DAY, _SECONDS_PER_CLASS_DAY = 1.5e-6, 4e-8
_SECONDS_PER_ENVIRONMENT_CALL = 4e-5
#: How many days' new classes are alive at once. It grows like the logarithm of time.
_DAYS_ALIVE = 8


def arrivals_per_day(model: Model) -> float:
    rate = sum(source.rate for source in model.mutations)
    during_growth = 2 * rate * model.founders * math.log(model.dilution)
    return min(_mutator(model) * (model.mu + during_growth), model.founders)


@remembering_last
def expected_classes(model: Model) -> int:
    # A mutant of a mutant is created even if the transfer then drops it.
    rate = _mutator(model) * sum(source.rate for source in model.mutations)
    twice_mutated = (2 * rate) ** 2 * model.founders * model.dilution * math.log(model.dilution)
    return math.ceil(min(_DAYS_ALIVE * arrivals_per_day(model), model.founders) + twice_mutated)


def expected_seconds(model: Model, days: int) -> float:
    visits = expected_classes(model) + len(model.mutations)  # A source costs as much as a class.
    each = _SECONDS_PER_DAY + _SECONDS_PER_CLASS_DAY * visits
    return days * (each + _SECONDS_PER_ENVIRONMENT_CALL * (model.environment is not None))


def require_room_for_classes(model: Model) -> None:
    classes = expected_classes(model)
    if classes * BYTES_PER_CLASS < memory.NEGLIGIBLE:
        return
    memory.require(
        classes * BYTES_PER_CLASS,
        f"some {classes:.2g} living lineages",
        "lower the mutation rates, the founders or the dilution",
    )


def _mutator(model: Model) -> float:
    """The mean factor on the first founders' mutation rates."""
    return (
        sum(genotype.cells * genotype.mutator for genotype in model.start.genotypes)
        / model.start.cells
    )
