"""Frozen, validated values that describe an experiment."""

from lenski_sim.model.effects import EffectLaw, Exponential, Fixed, Floats, Pareto, Uniform
from lenski_sim.model.epistasis import Epistasis, Multiplicative, NoEpistasis, PowerLaw
from lenski_sim.model.model import Model
from lenski_sim.model.parts import (
    Beneficial,
    BinomialTransfer,
    Deleterious,
    DeterministicGrowth,
    ExactTransfer,
    Mutator,
    Neutral,
    YuleGrowth,
)
from lenski_sim.model.presets import preset
from lenski_sim.model.sample import Genotype, Sample

__all__ = [
    "Beneficial",
    "BinomialTransfer",
    "Deleterious",
    "DeterministicGrowth",
    "EffectLaw",
    "Epistasis",
    "ExactTransfer",
    "Exponential",
    "Fixed",
    "Floats",
    "Genotype",
    "Model",
    "Multiplicative",
    "Mutator",
    "Neutral",
    "NoEpistasis",
    "Pareto",
    "PowerLaw",
    "Sample",
    "Uniform",
    "YuleGrowth",
    "preset",
]
