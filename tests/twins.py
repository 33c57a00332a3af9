"""Plain versions of the compiled day, to read beside the paper and to test the kernel against."""

import numpy as np


def solve_sigma(cells, rates, full):
    """Newton's method on log Σ n·exp(r·σ) = log γN."""
    sigma = np.log(full / cells.sum()) / rates.max()
    while True:
        grown = cells * np.exp(rates * sigma)
        excess = np.log(grown.sum() / full)
        if abs(excess) < 1e-12:
            return sigma
        sigma -= excess * grown.sum() / (grown @ rates)


def cannings(model, days, rng):
    """Algorithm 1. Returns the fitness on each day, and the final mutations per cell."""
    N, gamma = model.founders, model.dilution
    cells, rates, mutations = np.array([N]), np.array([1.0]), np.array([0])
    fitness = []
    while True:
        sigma = solve_sigma(cells, rates, gamma * N)
        fitness.append(np.log(gamma) / sigma)
        if len(fitness) > days:
            return np.array(fitness), cells @ mutations / N

        grown = cells + rng.negative_binomial(cells, np.exp(-rates * sigma))
        cells = rng.multivariate_hypergeometric(grown, N)

        if mutants := min(rng.poisson(model.mu), N):
            mutated = rng.multivariate_hypergeometric(cells, mutants)
            parents = np.repeat(np.arange(len(cells)), mutated)
            eta = np.array([model.epistasis(rate) for rate in rates[parents]])
            effects = model.phi * model.effects.sample(rng, mutants) * eta
            cells = np.append(cells - mutated, np.ones(mutants, int))
            rates = np.append(rates, rates[parents] + effects)
            mutations = np.append(mutations, mutations[parents] + 1)
        alive = cells > 0
        cells, rates, mutations = cells[alive], rates[alive], mutations[alive]


def wiser(days, rng, *, N, gamma, U, mean_effect, g, neutral=0.0, deleterious=0.0):
    """The Wiser model, creating every mutant. Returns the final mean rate and mutations per cell.

    A newborn cell must wait a whole generation to divide, so it leaves 1/(2 log 2) of the
    descendants of a cell of average age.
    """
    newborn, total = 1 / (2 * np.log(2)), U + neutral + deleterious
    cells, rates = np.array([float(N)]), np.array([1.0])
    alphas, mutations = np.array([1 / mean_effect]), np.array([0])
    for _ in range(days):
        sigma = solve_sigma(cells, rates, gamma * N)
        passing = 1 / gamma
        ages, flask = np.full(len(cells), sigma), []
        while len(cells):  # The founders, then their mutants, then the mutants of those.
            net = rates * (1 - 2 * total * newborn)
            growth = np.exp(net * ages)
            flask.append((cells * growth, rates, alphas, mutations))
            births = cells * (growth - 1) / (1 - 2 * total * newborn)
            parents = np.repeat(np.arange(len(cells)), rng.poisson(2 * total * births))
            count, growth = len(parents), growth[parents]
            ages = np.log(growth / rng.uniform(1, growth)) / net[parents]
            kind = rng.choice(3, count, p=np.array([U, neutral, deleterious]) / total)
            gain = rng.exponential(1 / alphas[parents]) * (kind == 0)
            loss = rng.random(count) * (kind == 2)
            cells, rates = np.full(count, newborn), rates[parents] * (1 + gain) * (1 - loss)
            alphas = alphas[parents] * (1 + g * gain) / (1 + g * loss / (1 - loss))
            mutations = mutations[parents] + 1
        grown, rates, alphas, mutations = map(np.concatenate, zip(*flask, strict=True))
        cells = rng.binomial((grown + rng.random(len(grown))).astype(int), passing).astype(float)
        cells, rates, alphas, mutations = (x[cells > 0] for x in (cells, rates, alphas, mutations))
    return cells @ rates / cells.sum(), cells @ mutations / cells.sum()


def cell_by_cell(days, rng, *, N, gamma, U, mean_effect):
    """Yule growth one division at a time, each daughter mutating with chance U; additive effects.

    Returns the final mean rate and mutations per cell.
    """
    rates, mutations = np.ones(N), np.zeros(N)
    for _ in range(days):
        left, flask = np.full(N, solve_sigma(np.ones(N), rates, gamma * N)), []
        while len(left):
            left = left - rng.exponential(1 / rates)
            flask.append((rates[left < 0], mutations[left < 0]))
            left, rates, mutations = (np.tile(x[left >= 0], 2) for x in (left, rates, mutations))
            mutated = rng.random(len(left)) < U
            rates = rates + mutated * rng.exponential(mean_effect, len(left))
            mutations = mutations + mutated
        rates, mutations = map(np.concatenate, zip(*flask, strict=True))
        chosen = rng.choice(len(rates), N, replace=False)
        rates, mutations = rates[chosen], mutations[chosen]
    return rates.mean(), mutations.mean()


def genes_cell_by_cell(days, rng, *, N, gamma, U, rate_of, factor_of, after=None):
    """As above, for cells that are rows of which genes they carry. Returns the last founders.

    ``U`` has a rate for each gene. With a time ``after``, the transfer is by volume.
    """
    genes = np.zeros((N, len(U)), bool)
    for day in range(days):
        if not len(genes):
            break
        factors = factor_of(day, genes)
        sigma = solve_sigma(np.ones(len(genes)), rate_of(genes) * factors, gamma * N)
        left, flask = np.full(len(genes), min(sigma, after or sigma)), []
        while len(left):
            speeds = rate_of(genes) * factors
            left = np.minimum(left, np.log(gamma * N) / speeds)  # No clone outgrows the flask.
            left = left - rng.exponential(1 / speeds)
            flask.append(genes[left < 0])
            left, genes, factors = (x[left >= 0].repeat(2, axis=0) for x in (left, genes, factors))
            genes = genes | (rng.random(genes.shape) < U)
        genes = np.concatenate(flask)
        passing = rng.random(len(genes)) < 1 / gamma if after else rng.permutation(len(genes))[:N]
        genes = genes[passing]
    return genes


def conditions_cell_by_cell(days, rng, *, N, gamma, U, effect, conditions_of, after=None):
    """One division or death at a time, with lag, yield and survival. Returns the last founders.

    A cell is a row: whether it has a gene, which arises at the rate ``U[0]``, and its number of
    other mutations, which arise at ``U[1]`` and each add ``effect`` to its rate.
    ``conditions_of(day, has_gene)`` gives growth, death, lag, yields and survival.
    """
    cells = np.zeros((N, 2))
    for day in range(days):
        if not len(cells):
            break
        growth, death, lag, yields, _ = conditions_of(day, cells[:, 0] > 0)
        net, times = growth * (1 + effect * cells[:, 1]) - death, np.linspace(0, after or 30, 3001)
        kinds, counts = np.unique(np.column_stack([net, lag, yields]), axis=0, return_counts=True)
        used = np.exp(kinds[:, 0] * (times[:, None] - kinds[:, 1]).clip(0)) @ (counts / kinds[:, 2])
        end = np.interp(np.log(gamma * N), np.log(np.maximum.accumulate(used)), times)
        left, flask = end - lag, []
        while len(left):
            growth, death, *_ = conditions_of(day, cells[:, 0] > 0)
            birth = growth * (1 + effect * cells[:, 1])
            left = left - rng.exponential(1 / (birth + death))
            flask.append(cells[left < 0])
            divides = (left >= 0) & (rng.random(len(left)) * (birth + death) < birth)
            left, cells = (x[divides].repeat(2, axis=0) for x in (left, cells))
            cells += rng.random(cells.shape) < U
            cells[:, 0] = cells[:, 0] > 0
        cells = np.concatenate(flask)
        cells = cells[rng.random(len(cells)) < conditions_of(day, cells[:, 0] > 0)[4]]
        cells = cells[
            rng.random(len(cells)) < 1 / gamma if after else rng.permutation(len(cells))[:N]
        ]
    return cells
