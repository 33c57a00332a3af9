"""A lab's tables, measured on exact simulations by code that shares little with `infer`."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from lenski_sim.facade import implementation
from lenski_sim.model import preset
from lenski_sim.simulation import Simulation
from lenski_sim.strategies.cells.alleles import AlleleCounter
from lenski_sim.strategies.cells.clones import CloneSampler

PER_DAY = math.log2(100)


class Design(NamedTuple):
    """Times are in generations. Assays and clones come in pairs."""

    founders: float
    populations: int
    assays: list
    clones: list
    markers: list
    #: The SD of log fitness, at the start and at the end.
    noise: tuple
    #: Whether Cannings can afford the neutral mutations. If not, they are added afterwards.
    simulates_neutral: bool
    reads: tuple = ()


def every(step, last, first=0):
    return list(range(first, last + 1, step))


SMALL = Design(
    1e4,
    6,
    every(200, 1000),
    [500, 1000],
    every(100, 1000),
    (0.02,) * 2,
    True,
    every(100, 1000, 100),
)
LTEE = Design(5e6, 6, every(500, 10_000), [], [], (0.05, 0.07), False, every(500, 10_000, 500))
LARGE = Design(5e6, 6, every(250, 1500), [], [], (0.02, 0.02), False, every(250, 1500, 250))
COLONIES, DEPTH = 400, 50
#: Rarer mutations are left out of the tables, as a variant caller would leave them out.
CALLED = 0.02


def day_of(generation):
    return round(generation / PER_DAY)


def population(design, model, neutral_rate, seed, replicate=0, strategy="cannings", script=None):
    """The true fitness, clones' mutations, first marker's share and allele frequencies."""
    if design.simulates_neutral:
        model = model.replace(neutral_rate=neutral_rate)
    sim = Simulation(model.replace(markers=2), strategy, seed=seed, replicate=replicate)
    if script:
        sim.env.process(script(sim))
    rng, clones, shares, alleles = np.random.default_rng([seed, replicate]), [], [], []
    added_rate = 0.0 if design.simulates_neutral else neutral_rate
    sampler = CloneSampler(implementation(sim), added_rate, rng)
    counter = AlleleCounter(implementation(sim), added_rate, CALLED)

    def two_cells(cells):
        return rng.choice(len(cells), 2, p=cells / cells.sum())

    for generation in sorted({*design.assays, *design.clones, *design.markers, *design.reads}):
        sim.run(day_of(generation) - sim.day)
        if generation in design.markers:
            classes = implementation(sim).population.genotypes()
            shares.append(classes["cells"][classes["marker"] == 0].sum() / classes["cells"].sum())
        if generation in design.clones:
            clones += list(sampler.count_mutations(two_cells))
        if generation in design.reads:
            alleles.append(dict(zip(*counter.count(), strict=True)))
    ids = sorted({id for sample in alleles for id in sample})
    frequencies = np.array([[own.get(id, 0) for own in alleles] for id in ids], np.float32)
    fitness = sim.trajectory[[day_of(generation) for generation in design.assays]]
    return fitness, clones, shares, frequencies.reshape(len(ids), len(alleles))


def tables(design, populations, rng):
    """What a lab would measure of these populations, as arguments for `infer`."""
    names = [f"flask {k}" for k in range(len(populations))]

    def table(generations, name, values):
        times = np.tile(generations, len(names))
        columns = {"population": np.repeat(names, len(generations)), "generation": times}
        return pd.DataFrame(columns | {name: np.ravel(values)})

    fitness, clones, shares, alleles = zip(*populations, strict=True)
    times = np.repeat(design.assays, 2)
    noise = rng.normal(size=(len(names), len(times)))
    noise *= np.interp(np.sqrt(times / max(times[-1], 1)), (0, 1), design.noise)
    found = {
        "fitness": table(times, "fitness", np.repeat(fitness, 2, axis=1) * np.exp(noise)),
        "mutations": table(np.repeat(design.clones, 2), "mutations", clones),
        "marker_ratios": table(
            design.markers, "frequency", rng.binomial(COLONIES, shares) / COLONIES
        ),
    }
    if design.reads:
        # With a site that never changes, a population without mutations has rows too.
        sites = [np.vstack([np.zeros(len(design.reads)), own]) for own in alleles]
        sizes, samples = [len(own) for own in sites], len(design.reads)
        found["frequencies"] = pd.DataFrame(
            {
                "population": np.repeat(names, np.multiply(sizes, samples)),
                "generation": np.tile(design.reads, sum(sizes)),
                "mutation": np.repeat([f"site {k}" for k in range(sum(sizes))], samples),
                "frequency": rng.binomial(DEPTH, np.vstack(sites).ravel()) / DEPTH,
                "depth": DEPTH,
            }
        )
    return {kind: one for kind, one in found.items() if len(one)}


def truth(design, index, *, differ=False):
    """Parameters from the default priors, as the manual states them."""
    rng = np.random.default_rng([2, index])
    divisions = design.founders * PER_DAY
    low, high = (float(f"{rate * divisions:.2g}") for rate in (1e-9, 1e-4))
    mu, phi, neutral = np.exp(rng.uniform(*np.log([(low, 0.002, 1e-5), (high, 0.2, 1e-2)])))
    found = {"mu": mu, "phi": phi, "q": rng.uniform(0, 12), "neutral_rate": neutral}
    return found | ({"spread of phi": rng.uniform(0, 0.5)} if differ else {})


def experiment(design, parameters, seed, **more):
    """Each population's truth, before any noise of measuring."""
    changes = dict(parameters)
    neutral_rate, spread = changes.pop("neutral_rate"), changes.pop("spread of phi", 0)
    effects = changes.pop("phi") * np.random.default_rng([4, seed]).lognormal(
        0, spread, design.populations
    )
    return [
        population(
            design,
            preset(founders=design.founders, phi=phi, **changes),
            neutral_rate,
            seed,
            k,
            **more,
        )
        for k, phi in enumerate(effects)
    ]
