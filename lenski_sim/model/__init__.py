"""Frozen, validated values that describe an experiment."""

from lenski_sim.model.drugs import drug_death_rate
from lenski_sim.model.effects import EffectLaw, Exponential, Fixed, Floats, Pareto, Uniform
from lenski_sim.model.environment import Conditions, Flask
from lenski_sim.model.epistasis import Epistasis, Multiplicative, NoEpistasis, PowerLaw
from lenski_sim.model.growth import DeterministicGrowth, YuleGrowth
from lenski_sim.model.landscape import Landscape
from lenski_sim.model.model import Model
from lenski_sim.model.mutations import Beneficial, Deleterious, Gene, Mutator, Neutral, Trait
from lenski_sim.model.presets import preset, protocol
from lenski_sim.model.sample import Genotype, Sample
from lenski_sim.model.transfer import BinomialTransfer, ExactTransfer, VolumeTransfer

__all__ = [
    "Beneficial",
    "BinomialTransfer",
    "Conditions",
    "Deleterious",
    "DeterministicGrowth",
    "EffectLaw",
    "Epistasis",
    "ExactTransfer",
    "Exponential",
    "Fixed",
    "Flask",
    "Floats",
    "Gene",
    "Genotype",
    "Landscape",
    "Model",
    "Multiplicative",
    "Mutator",
    "Neutral",
    "NoEpistasis",
    "Pareto",
    "PowerLaw",
    "Sample",
    "Trait",
    "Uniform",
    "VolumeTransfer",
    "YuleGrowth",
    "drug_death_rate",
    "preset",
    "protocol",
]
