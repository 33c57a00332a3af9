"""All that `lenski_sim` exports, which it loads on first use."""

from lenski_sim.engine.events import (
    Contender,
    DriftLoss,
    Establishment,
    Event,
    Extinction,
    Intervention,
    Kill,
    Mutation,
)
from lenski_sim.engine.population import Population
from lenski_sim.errors import InputError, LenskiError, LenskiWarning, StorageError
from lenski_sim.explorer.reporting import report
from lenski_sim.inference.fitting import Fit, fit
from lenski_sim.inference.infer import infer
from lenski_sim.inference.planning.mock_data import simulate_data
from lenski_sim.inference.planning.power import power
from lenski_sim.inference.planning.precision import precision
from lenski_sim.inference.posterior import Posterior
from lenski_sim.loading import load
from lenski_sim.measurement.competition import compete
from lenski_sim.measurement.design import Design
from lenski_sim.measurement.detection import Detection
from lenski_sim.measurement.sequencing import sequence_clones, sequence_reads
from lenski_sim.model import (
    Beneficial,
    BinomialTransfer,
    Conditions,
    Deleterious,
    DeterministicGrowth,
    ExactTransfer,
    Exponential,
    Fixed,
    Flask,
    Gene,
    Genotype,
    Landscape,
    Model,
    Multiplicative,
    Mutator,
    Neutral,
    NoEpistasis,
    Pareto,
    PowerLaw,
    Sample,
    Trait,
    Uniform,
    VolumeTransfer,
    YuleGrowth,
    drug_death_rate,
    preset,
    protocol,
)
from lenski_sim.observers.counters import Counts, Polymorphism
from lenski_sim.observers.lineages import Lineages
from lenski_sim.observers.log import EventLog
from lenski_sim.observers.story import story
from lenski_sim.observers.table import EventTable
from lenski_sim.runs import Replicate, Runs, Sweep, read_events, rerun, simulate, sweep
from lenski_sim.simulation import Simulation, Strategy
from lenski_sim.strategies import Branching, Cannings, GerrishLenski, Thinning
from lenski_sim.tables.counts import fitness_from_counts
from lenski_sim.tables.fitness import read_fitness
from lenski_sim.tables.frequencies import read_frequencies
from lenski_sim.tables.ltee import ltee_fitness
from lenski_sim.tables.markers import read_marker_ratios
from lenski_sim.tables.mutations import read_mutations
from lenski_sim.theory import calibrate, predict
from lenski_sim.version import __version__

__all__ = [
    "Beneficial",
    "BinomialTransfer",
    "Branching",
    "Cannings",
    "Conditions",
    "Contender",
    "Counts",
    "Deleterious",
    "Design",
    "Detection",
    "DeterministicGrowth",
    "DriftLoss",
    "Establishment",
    "Event",
    "EventLog",
    "EventTable",
    "ExactTransfer",
    "Exponential",
    "Extinction",
    "Fit",
    "Fixed",
    "Flask",
    "Gene",
    "Genotype",
    "GerrishLenski",
    "InputError",
    "Intervention",
    "Kill",
    "Landscape",
    "LenskiError",
    "LenskiWarning",
    "Lineages",
    "Model",
    "Multiplicative",
    "Mutation",
    "Mutator",
    "Neutral",
    "NoEpistasis",
    "Pareto",
    "Polymorphism",
    "Population",
    "Posterior",
    "PowerLaw",
    "Replicate",
    "Runs",
    "Sample",
    "Simulation",
    "StorageError",
    "Strategy",
    "Sweep",
    "Thinning",
    "Trait",
    "Uniform",
    "VolumeTransfer",
    "YuleGrowth",
    "__version__",
    "calibrate",
    "compete",
    "drug_death_rate",
    "fit",
    "fitness_from_counts",
    "infer",
    "load",
    "ltee_fitness",
    "power",
    "precision",
    "predict",
    "preset",
    "protocol",
    "read_events",
    "read_fitness",
    "read_frequencies",
    "read_marker_ratios",
    "read_mutations",
    "report",
    "rerun",
    "sequence_clones",
    "sequence_reads",
    "simulate",
    "simulate_data",
    "story",
    "sweep",
]
