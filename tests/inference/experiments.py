"""A lab's tables, measured on exact simulations by code that shares little with `infer`."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

import lenski_sim as ls
from lenski_sim.facade import implementation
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


LTEE = Design(
    5e6,
    6,
    [*range(0, 5000, 500), *range(5000, 20_000, 1000), *range(20_000, 50_001, 2000)],
    [500, 1000, 1500, 2000, 5000, 10_000, 15_000, 20_000, 30_000, 40_000, 50_000],
    list(range(0, 2001, 100)),
    (0.05, 0.11),
    simulates_neutral=False,
)
SMALL = Design(
    1e5,
    6,
    list(range(0, 1001, 200)),
    [500, 1000],
    list(range(0, 1001, 50)),
    (0.02, 0.02),
    simulates_neutral=True,
)
COLONIES = 400


def day_of(generation):
    return round(generation / PER_DAY)


def population(design, model, neutral_rate, seed, replicate=0, strategy="cannings", script=None):
    """The true fitness, the clones' mutations and the first marker's share, at their times."""
    if design.simulates_neutral:
        model = model.replace(neutral_rate=neutral_rate)
    sim = ls.Simulation(model.replace(markers=2), strategy, seed=seed, replicate=replicate)
    if script:
        sim.env.process(script(sim))
    rng, clones, shares = np.random.default_rng([seed, replicate]), [], []
    added_rate = 0.0 if design.simulates_neutral else neutral_rate
    sampler = CloneSampler(implementation(sim), np.array([added_rate]), rng)
    for generation in sorted({*design.assays, *design.clones, *design.markers}):
        sim.run(day_of(generation) - sim.day)
        if generation not in (*design.clones, *design.markers):
            continue
        classes = implementation(sim).population.genotypes()
        weights = classes["cells"] / classes["cells"].sum()
        if generation in design.markers:
            shares.append(min(weights[classes["marker"] == 0].sum(), 1))
        if generation in design.clones:
            clones += list(sampler.pick(2)[:, 0])
    return sim.trajectory[[day_of(generation) for generation in design.assays]], clones, shares


def tables(design, populations, rng):
    """What a lab would measure of these populations, as arguments for `infer`."""

    def table(generations, name, values):
        names = np.repeat([f"flask {k}" for k in range(len(populations))], len(generations))
        times = np.tile(generations, len(populations))
        return pd.DataFrame({"population": names, "generation": times, name: np.ravel(values)})

    fitness, clones, shares = map(np.array, zip(*populations, strict=True))
    times = np.repeat(design.assays, 2)
    noise = rng.normal(size=(len(populations), len(times)))
    noise *= np.interp(np.sqrt(times / times[-1]), (0, 1), design.noise)
    counted = rng.binomial(COLONIES, shares) / COLONIES
    return {
        "fitness": table(times, "fitness", np.repeat(fitness, 2, axis=1) * np.exp(noise)),
        "mutations": table(np.repeat(design.clones, 2), "mutations", clones),
        "marker_ratios": table(design.markers, "frequency", counted),
    }


def truth(design, index):
    """Parameters from the default priors, as the manual states them."""
    rng = np.random.default_rng([2, index])
    divisions = design.founders * PER_DAY
    low, high = (float(f"{rate * divisions:.2g}") for rate in (1e-9, 1e-4))
    mu, phi, neutral = np.exp(rng.uniform(*np.log([(low, 0.002, 1e-5), (high, 0.2, 1e-2)])))
    return {"mu": mu, "phi": phi, "q": rng.uniform(0, 12), "neutral_rate": neutral}


def experiment(design, parameters, seed, **more):
    """Each population's truth, before any noise of measuring."""
    changes = {name: value for name, value in parameters.items() if name != "neutral_rate"}
    model = ls.preset(founders=design.founders, **changes)
    return [
        population(design, model, parameters["neutral_rate"], seed, k, **more)
        for k in range(design.populations)
    ]
