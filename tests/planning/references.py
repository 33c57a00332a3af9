"""Power by other means than the package's."""

import numpy as np
from scipy import stats

import lenski_sim as ls


def with_fitness(rate):
    """A flask in which nothing ever changes."""
    return ls.protocol(
        bottleneck=100, dilution=4, start=ls.Sample([ls.Genotype(cells=100, rate=rate)])
    )


def noncentral_t(gap, noise, size, alpha=0.05):
    """The power of Student's test. Welch's has a little less, with under ten populations."""
    freedom, shift = 2 * size - 2, gap / noise * np.sqrt(size / 2)
    critical = stats.t.isf(alpha / 2, freedom)
    return stats.nct.sf(critical, freedom, shift) + stats.nct.sf(critical, freedom, -shift)


def repeated(models, design, experiments, seed):
    """Whether each of so many whole experiments finds a difference at the last generation."""
    rng, size, means = np.random.default_rng(seed), design.populations, []
    for k, model in enumerate(models):
        runs = ls.simulate(
            model, generations=design.generations[-1], replicates=size * experiments, seed=seed + k
        )
        logs = np.log(runs.fitness[:, -1]).reshape(experiments, size, 1)
        noise = rng.normal(0, design.assay_noise, (experiments, size, design.assays))
        means.append((logs + noise).mean(axis=2))
    return stats.ttest_ind(*means, axis=1, equal_var=False).pvalue < 0.05
