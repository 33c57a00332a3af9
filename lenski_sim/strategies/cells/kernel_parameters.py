"""Writes a model's parameters into the record that the kernel reads."""

import math

from lenski_sim.model import (
    ExactTransfer,
    Landscape,
    Model,
    Multiplicative,
    NoEpistasis,
    PowerLaw,
    VolumeTransfer,
    YuleGrowth,
)
from lenski_sim.model.fields import genes_of, has_traits
from lenski_sim.strategies.kernel import layout as at

#: Where cells divide at a fixed age, a newborn is a whole generation from dividing, and leaves this
#: share of an average cell's descendants. With it, a rate U per daughter cell comes to U per
#: generation.
_NEWBORN_AT_FIXED_AGES = 1 / (2 * math.log(2))


def newborn_value(model: Model) -> float:
    return 1.0 if isinstance(model.growth, YuleGrowth) else _NEWBORN_AT_FIXED_AGES


def write(model: Model, flask: at.Record) -> None:
    flask["founders"], flask["dilution"], flask["mu"] = model.founders, model.dilution, model.mu
    flask["mutation_rate"] = sum(source.rate for source in model.mutations)
    flask["has_genes"] = any(gene.rate for gene in genes_of(model))
    flask["has_traits"] = has_traits(model)
    flask["yule"] = isinstance(model.growth, YuleGrowth)
    flask["newborn_value"] = newborn_value(model)
    flask["mean_as_fitness"] = model.measure == "mean"
    flask["has_environment"] = model.environment is not None
    flask["effective_rate_row"] = at.EFFECTIVE_RATE if flask["has_environment"] else at.RATE

    time, is_by_volume = model.transfer.after or 0, isinstance(model.transfer, VolumeTransfer)
    flask["fixed_time"], flask["time_limit"] = (0, time) if is_by_volume else (time, 0)
    flask["exact_transfer"] = isinstance(model.transfer, ExactTransfer)

    epistasis = model.epistasis
    if isinstance(epistasis, Multiplicative):
        flask["epistasis"], flask["epistasis_strength"] = at.MULTIPLICATIVE, epistasis.g
    elif type(epistasis) in (PowerLaw, NoEpistasis, Landscape):
        flask["epistasis"], flask["epistasis_strength"] = at.POWER_LAW, getattr(epistasis, "q", 0)
    else:
        flask["epistasis"] = at.PYTHON_FUNCTION
