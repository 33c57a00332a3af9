"""Designs of experiments, each compared with an independent calculation, at any number of runs.

Each yields the rows of a table, as those of `comparisons` do.
"""

import itertools
import math

import numpy as np
from scipy import integrate, linalg

import lenski_sim as ls
from tests import twins
from tests.comparisons import Row, against_twin, describe

DAY = math.log(100)


def simulations(model, replicates, strategy="cannings"):
    return (ls.Simulation(model, strategy, seed=1, replicate=k) for k in range(replicates))


def dwindling(replicates, strategy="cannings"):
    start = ls.Sample([ls.Genotype(rate=0.8)])
    model = ls.Model(founders=10_000, transfer=ls.VolumeTransfer(after=DAY))
    for name, slow in [
        ("a rate", model.replace(start=start)),
        ("a factor", model.replace(environment=lambda flask: 0.8)),
    ]:
        sizes = []
        for sim in simulations(slow, replicates, strategy):
            sim.run(5)
            sizes.append(sim.cells)
        yield Row(f"Of 10,000 cells, those left after 5 days at {name} of 0.8", sizes, 100)


def survival(rate, time, gamma):
    """The chance that one founder's line never dies out.

    Yule growth followed by binomial dilution gives a modified geometric offspring distribution.
    """
    return (1 - gamma / math.exp(rate * time)) / (1 - math.exp(-rate * time))


def rescue(replicates, rate, strategy="cannings"):
    start = ls.Sample([ls.Genotype(rate=rate)])
    model = ls.Model(founders=10_000, start=start, transfer=ls.VolumeTransfer(after=DAY))
    rescued = []
    for sim in simulations(model, replicates, strategy):
        sim.bottleneck(1)
        while 0 < sim.cells < 1000:
            sim.run(20)
        rescued.append(float(not sim.extinct))
    yield Row(f"One cell of rate {rate} is rescued", rescued, survival(rate, DAY, 100))


LARGE = 10**10


def next_share(share, own_rate, other_rate, growth=100):
    """The share of one of two genotypes after a day, in an infinite population."""
    rates, cells = np.array([own_rate, other_rate]), np.array([share, 1 - share])
    return share * math.exp(own_rate * twins.solve_sigma(cells, rates, growth)) / growth


def _mixture(share, rate=1.0):
    return ls.Sample([ls.Genotype(cells=1 - share), ls.Genotype(cells=share, rate=rate, marker=1)])


def _marked_share(sim):
    return sum(g.cells for g in sim.freeze().genotypes if g.marker) / sim.cells


def _against_recursion(name, model, step, days, replicates, strategy):
    expected = [model.start.genotypes[1].cells]
    for day in range(days[-1]):
        expected.append(step(day, expected[-1]))
    sims = list(simulations(model, replicates, strategy))
    for day in days:
        for sim in sims:
            sim.run(day - sim.day)
        yield Row(f"{name}: share on day {day}", [*map(_marked_share, sims)], expected[day])


def coexistence(replicates, strategy="cannings"):
    def rare_wins(flask):
        share = np.average(flask.marker, weights=flask.cells)
        return np.where(flask.marker, 1.06 - 0.2 * share, 1)

    def step(_, share):
        return next_share(share, 1.06 - 0.2 * share, 1)

    model = ls.Model(founders=LARGE, start=_mixture(0.01), environment=rare_wins)
    yield from _against_recursion("Coexistence", model, step, [15, 100], replicates, strategy)


def cycles(replicates, strategy="cannings"):
    def seasons(flask):
        return np.where(flask.marker, 0.7, 0.8) if flask.day % 5 < 2 else 1

    def step(day, share):
        return next_share(share, 1.05 * 0.7, 0.8) if day % 5 < 2 else next_share(share, 1.05, 1)

    model = ls.Model(founders=LARGE, start=_mixture(0.5, 1.05), environment=seasons)
    yield from _against_recursion("Cycles", model, step, [22, 25], replicates, strategy)


def migration(replicates, strategy="cannings", days=30):
    """The marked cells lose in one flask and win in the other. Each gains a twentieth a day."""
    model, found = ls.Model(founders=LARGE, start=_mixture(0.2, 0.95)), []
    treated = model.replace(environment=lambda flask: np.where(flask.marker, 1, 0.85))
    for k in range(replicates):
        flasks = [
            ls.Simulation(own, strategy, seed=seed, replicate=k)
            for seed, own in enumerate([model, treated])
        ]
        for _ in range(days):
            migrants = [sim.freeze(LARGE // 20) for sim in flasks]
            for sim, sample in zip(flasks, reversed(migrants), strict=True):
                sim.add_cells(sample)
                sim.run(1)
        found.append([*map(_marked_share, flasks)])
    shares = np.array([0.2, 0.2])
    for _ in range(days):
        mixed = (shares + shares[::-1] / 20) / 1.05
        shares = np.array(
            [next_share(x, 0.95, r, 100 / 1.05) for x, r in zip(mixed, [1, 0.85], strict=True)]
        )
    for name, ours, share in zip(["clean", "treated"], np.transpose(found), shares, strict=True):
        yield Row(f"Migration: share in the {name} flask on day {days}", ours, share)


NAMES, U = ("a", "b", "c"), np.array([2e-3, 1e-3, 2e-3])
EFFECTS = np.array([0.5, -0.1, 0.0])
#: Growth rates, indexed by the bits of a, b and c. Here b is harmful alone, and beneficial with a.
MEASURED = np.array([1.0, 1.3, 0.8, 2.2, 1.1, 1.2, 1.5, 1.9])
BITS = np.array([[bits >> place & 1 for place in range(3)] for bits in range(8)], bool)
SETS = [tuple(itertools.compress(NAMES, bits)) for bits in BITS]


def _factors(day, genes, cells):
    """A drug on odd days, which b resists; and c pays only while it is rare."""
    drug = np.where(genes[:, 1], 1.5, 0.5) if day % 2 else 1.3
    return drug * np.where(genes[:, 2], 1.4 - np.average(genes[:, 2], weights=cells), 1)


def _environment(flask):
    return _factors(flask.day, np.transpose([flask.carries(name) for name in NAMES]), flask.cells)


def _three_genes(on_landscape, **parts):
    return ls.Model(
        mutations=[
            ls.Gene(name, rate=rate, effect=0 if on_landscape else effect)
            for name, rate, effect in zip(NAMES, U, EFFECTS, strict=True)
        ],
        epistasis=ls.Landscape(dict(zip(SETS, MEASURED, strict=True))) if on_landscape else None,
        environment=_environment,
        **parts,
    )


def mutants_of_one_day(replicates, strategy="cannings"):
    """Expected numbers obey linear equations, in which a line keeps its founder's factor."""
    cells, time = 5000 * np.array([5, 1, 1, 0, 2, 0, 1, 0]), 2
    kinds = zip(cells, MEASURED, SETS, strict=True)
    start = ls.Sample([ls.Genotype(cells=n, rate=r, genes=genes) for n, r, genes in kinds if n])
    transfer = ls.VolumeTransfer(after=time)
    model = _three_genes(True, founders=cells.sum(), start=start, transfer=transfer)
    ours = np.zeros((8, replicates))
    for sim in simulations(model, replicates, strategy):
        sim.run(1)
        for genotype in sim.freeze().genotypes:
            ours[SETS.index(genotype.genes), sim.replicate] += genotype.cells

    division = np.eye(8)  # Row: the mother's genotype. Column: what a division adds to each.
    for mother, gene in np.argwhere(~BITS):
        division[mother, [mother, mother | 1 << gene]] += [-2 * U[gene], 2 * U[gene]]
    grown = sum(
        cells[founder] * linalg.expm(time * factor * MEASURED[:, None] * division)[founder]
        for founder, factor in enumerate(_factors(0, BITS, cells))
    )
    for genes, our, expected in zip(SETS, ours, grown / model.dilution, strict=True):
        yield Row(f"Cells with {' and '.join(genes) or 'no gene'}", our, expected)


def genes_in_an_environment(replicates, *, on_landscape, after=None, strategy="cannings"):
    """The cells with each gene, and the mutations per cell, after a few days of a small flask."""
    transfer = ls.VolumeTransfer(after=after) if after else ls.ExactTransfer()
    model = _three_genes(on_landscape, founders=30, dilution=20, transfer=transfer)
    ours, theirs, rng = [], [], np.random.default_rng(1)
    for sim in simulations(model, replicates, strategy):
        sim.run(5)
        found = () if sim.extinct else sim.freeze().genotypes
        carriers = [sum(g.cells for g in found if name in g.genes) for name in NAMES]
        ours.append([*carriers, sum(g.cells * g.mutations**2 for g in found), sim.cells])
        genes = twins.genes_cell_by_cell(
            5,
            rng,
            N=model.founders,
            gamma=model.dilution,
            U=U,
            rate_of=lambda g: MEASURED[g @ [1, 2, 4]] if on_landscape else 1 + g @ EFFECTS,
            factor_of=lambda day, genes: _factors(day, genes, None),
            after=after,
        )
        theirs.append([*genes.sum(axis=0), np.sum(genes.sum(axis=1) ** 2), len(genes)])
    design = f"{'Landscape' if on_landscape else 'Additive'}, {'by volume' if after else 'exact'}"
    names = [
        *(f"cells with {name}" for name in NAMES),
        "hits², summed",
        *(["cells"] if after else []),
    ]
    for name, our, their in zip(names, np.transpose(ours), np.transpose(theirs), strict=False):
        yield against_twin(f"{design}: {name}", our, their)


def fixation_rate(resident, mutant, founders, gamma):
    """The mutations of one day that reach fixation, up to a factor that all genes share.

    It integrates over the age that a mutant clone has at the transfer.
    """
    sigma = math.log(gamma) / resident
    lone = survival(mutant, sigma, gamma)  # Negative for a harmful one, as Kimura's formula needs.
    if founders * lone < -100:
        return 0.0

    def surviving_clones(age):
        size = math.exp(mutant * age)
        births = resident * math.exp(resident * (sigma - age))
        return births * size * lone / (gamma + lone * (size - 1))

    return integrate.quad(surviving_clones, 0, sigma)[0] / (1 - (1 - lone) ** founders)


def path_chances(landscape, steps, founders, gamma):
    chances = {(): 1.0}
    for _ in range(steps):
        longer = {}
        for path, chance in chances.items():
            rates = {
                (*path, gene): fixation_rate(
                    landscape.rate(path), landscape.rate((*path, gene)), founders, gamma
                )
                for gene in landscape.genes
                if gene not in path
            }
            longer |= {
                onward: chance * rate / sum(rates.values()) for onward, rate in rates.items()
            }
        chances = longer
    return chances


def paths(replicates, landscape, *, steps, rate):
    """Which genes fix first, and in which order, where mutations are too rare to interfere."""
    genes = [ls.Gene(name, rate=rate) for name in landscape.genes]
    model, taken = ls.Model(founders=2000, mutations=genes, epistasis=landscape), []

    def follow(sim):
        path = []
        while len(path) < steps:
            path.append((yield sim.next_event(ls.Establishment)).source)
        taken.append(tuple(path))
        sim.stop()

    for sim in simulations(model, replicates):
        sim.env.process(follow(sim))
        sim.run(10**7)
    assert len(taken) == replicates
    chances = path_chances(landscape, steps, model.founders, model.dilution)
    common = [path for path in chances if chances[path] * replicates >= 30]
    for path in sorted(common, key=chances.get, reverse=True):
        yield Row(" → ".join(path), [float(one == path) for one in taken], chances[path])
    if rest := chances.keys() - common:
        yield Row("Any other", [float(one in rest) for one in taken], sum(map(chances.get, rest)))


def _by_gene(day, has_gene):
    """A drug on odd days. The gene resists it, and costs lag and yield."""
    pairs = [(1, 0.9), (0.55 * (day % 2), 0.1), (0.2, 0.5), (1, 0.6), (0.7, 1)]
    return [np.where(has_gene, with_it, without) for without, with_it in pairs]


def conditions_beside_twin(after, replicates):
    """With a time `after`, the transfer is by volume."""
    days, U, flask = 4, (2e-3, 1e-2), {"N": 100, "gamma": 10}

    def environment(flask):
        fields = _by_gene(flask.day, flask.carries("r"))
        return ls.Conditions(
            **dict(zip(("growth", "death", "lag", "yields", "survival"), fields, strict=True))
        )

    def described(cells):
        has_gene, others = cells.T
        return {
            "cells": len(cells),
            "carriers": has_gene.sum(),
            "any carrier": has_gene.any(),
            "other mutations": others.sum(),
        }

    def of_ours(done):
        genotypes = [] if done.sim.extinct else done.sim.freeze().genotypes
        rows = [(len(g.genes), g.mutations - len(g.genes)) for g in genotypes]
        return described(np.repeat(np.reshape(rows, (-1, 2)), [int(g.cells) for g in genotypes], 0))

    model = ls.Model(
        founders=flask["N"],
        dilution=flask["gamma"],
        mutations=[
            ls.Gene("r", rate=U[0]),
            ls.Beneficial(rate=U[1], mean_effect=0.1, effects="fixed"),
        ],
        transfer=ls.VolumeTransfer(after=after) if after else ls.ExactTransfer(),
        environment=environment,
    )
    ours = ls.simulate(model, days=days, replicates=replicates, seed=1, reduce=of_ours).summary
    rng, own = np.random.default_rng(2), {"U": U, "effect": 0.1, "conditions_of": _by_gene}
    twin = [
        described(twins.conditions_cell_by_cell(days, rng, **flask, **own, after=after))
        for _ in range(replicates)
    ]
    for name in twin[0]:
        label = f"{'By volume' if after else 'Exact transfer'}: {name}"
        yield against_twin(label, ours[name].astype(float), [float(one[name]) for one in twin])


def conditions_beside_plain_days(growth, replicates):
    """Every source of mutation, in the usual conditions and without an environment."""
    sources = [
        ls.Beneficial(rate=1e-3, mean_effect=0.05),
        ls.Neutral(rate=5e-3),
        ls.Deleterious(rate=5e-3),
        ls.Mutator(rate=1e-3, factor=5),
        ls.Gene("a", rate=1e-3, effect=0.05),
    ]
    model = ls.Model(
        founders=1000, dilution=30, growth=growth, mutations=sources, transfer=ls.BinomialTransfer()
    )
    ours, plain = (
        ls.simulate(model.replace(environment=x), days=10, replicates=replicates, seed=k).summary
        for k, x in enumerate([lambda _: ls.Conditions(), None])
    )
    for name in ("final_fitness", "final_mutations", "mutation"):
        yield against_twin(f"{describe(growth).capitalize()}: `{name}`", ours[name], plain[name])


def rescue_in_one_day(replicates):
    """Dying cells make mutants, each of whose lines lives with the chance ½."""

    def lethal(flask):
        return ls.Conditions(death=np.where(flask.carries("r"), 0.5, 2))

    timed = {"environment": lethal, "transfer": ls.VolumeTransfer(after=40)}
    model = ls.Model(founders=500, mutations=ls.Gene("r", rate=1e-3), **timed)
    ends = ls.simulate(model, days=1, replicates=replicates, seed=1).summary["extinct"]
    yield Row("500 dying cells are rescued", 1.0 - ends, 0.3935)


def carriers_with_lag_and_death(replicates):
    """In a flask that never fills, the mean numbers of cells follow a linear equation."""
    U, after, gamma, means = 2e-3, 2.2, 4, np.array([10_000.0, 0.0])

    def environment(flask):
        growth, death, lag, _, survival = _by_gene(flask.day, flask.carries("r"))
        return ls.Conditions(growth=growth, death=death, lag=lag, survival=survival, yields=1e3)

    for day in range(4):
        (b, b_hit), (d, d_hit), lags, _, survival = _by_gene(day, np.array([False, True]))
        rates = np.array([[b * (1 - 2 * U) - d, 0], [2 * U * b, b_hit - d_hit]])
        means = (
            survival
            / gamma
            * (
                linalg.expm(rates * (after - lags[0])) @ [means[0], 0]
                + linalg.expm(rates * (after - lags[1])) @ [0, means[1]]
            )
        )
    timed = {"environment": environment, "transfer": ls.VolumeTransfer(after=after)}
    model = ls.Model(founders=10_000, dilution=gamma, mutations=ls.Gene("r", rate=U), **timed)

    def carriers(done):
        return sum(genotype.cells for genotype in done.sim.freeze().genotypes if genotype.genes)

    runs = ls.simulate(model, days=4, replicates=replicates, seed=1, reduce=carriers)
    yield Row("Carriers of a gene after four days", runs.summary["value"], means[1])
