"""The observation model of each kind of data, by the argument of ``infer`` that gives it."""

from lenski_sim.measurement.allele_frequencies import AlleleFrequencies
from lenski_sim.measurement.clone_mutations import CloneMutations
from lenski_sim.measurement.fitness_assays import FitnessAssays
from lenski_sim.measurement.marker_ratios import MarkerRatios
from lenski_sim.measurement.observation_model import ObservationModel

KINDS: dict[str, type[ObservationModel]] = {
    kind.kind: kind for kind in (FitnessAssays, CloneMutations, MarkerRatios, AlleleFrequencies)
}
