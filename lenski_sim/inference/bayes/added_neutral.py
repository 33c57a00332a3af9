"""When neutral mutations are left out of the simulations, and laid on the genealogy afterwards."""

from collections.abc import Iterable

from lenski_sim.model import Model, Mutator, Neutral, VolumeTransfer, units
from lenski_sim.strategies.cells.neutral_sources import offspring_variance

#: The names of the rate of neutral mutations.
NEUTRAL = ("neutral_rate", "Un")
#: Drift cannot take a mutation to where it is detected within this share of the coalescence time.
_BEFORE_DRIFT_SHOWS = 0.03


def can_add_to_clones(model: Model, free: Iterable[str], has_own_code: bool) -> bool:
    """They cannot be added if a user's code, a prior or an environment may ask for them by name.

    With mutators they stay in the model too, as in the simulations that earlier releases stored;
    Branching then lays them on the genealogy itself.
    """
    if has_own_code or any(s.name for s in model.mutations if isinstance(s, Neutral)):
        return False
    mutators = [source for source in model.mutations if isinstance(source, Mutator)]
    rate_names = {"mutator_rate", *(f"{source.name}_rate" for source in mutators if source.name)}
    may_arise = any(source.rate for source in mutators) or not rate_names.isdisjoint(free)
    return not (may_arise or any(genotype.mutator != 1 for genotype in model.start.genotypes))


def can_add_to_frequencies(model: Model, days: int) -> bool:
    """Beside the conditions for clones. Added mutations change in frequency only by hitchhiking."""
    is_plain = model.environment is None and not isinstance(model.transfer, VolumeTransfer)
    return is_plain and days * offspring_variance(model) <= _BEFORE_DRIFT_SHOWS * model.founders


def neutral_rate(model: Model) -> float:
    return float(sum(source.rate for source in model.mutations if isinstance(source, Neutral)))


def per_daughter_cell(model: Model, name: str) -> float:
    """The value of the neutral rate of this name that stands for 1 per daughter cell."""
    return units.divisions_per_generation(model.growth) if name == "Un" else 1.0


def without_neutral(model: Model) -> Model:
    return model.replace(mutations=[s for s in model.mutations if not isinstance(s, Neutral)])
