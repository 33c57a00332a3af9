"""The law of large numbers."""

import itertools
import math

import numpy as np

import lenski_sim as ls
from tests.manual import rounded, write_table


def test_fitness_converges_to_the_limit_law_under_the_papers_scaling():
    """φ = N^−b and μ ∝ N^−a, with b = 1/4 < 1/2 and a = 4/5 > 3b."""
    distances, rows = [], []
    for founders in (10**2, 10**3, 10**4, 10**5, 10**6):
        mu, phi = 10 * founders**-0.8, founders**-0.25
        model = ls.preset("ltee-fixed", founders=founders, mu=mu, phi=phi, q=1)
        Gamma = ls.theory.adaptation_rate(model, "none")
        days = round(2 / Gamma)

        def distance(done, Gamma=Gamma):
            days = np.arange(len(done.fitness))
            law = ls.theory.limit_law(days, Gamma=Gamma, epistasis=ls.PowerLaw(1))
            return np.abs(done.fitness - law).max()

        found = ls.sweep(model, days=days, replicates=60, seed=1, reduce=distance).means("value")
        assert found["replicates"].item() == 60  # A mean leaves out replicates that gave NaN.
        distances.append((found["mean"].item(), found["sem"].item()))
        rows.append([f"{founders:,}", f"{days:,}", rounded(*distances[-1])])
    write_table(
        "verification.md",
        "large numbers",
        ["N", "Days", "Largest distance from the limit law"],
        rows,
    )
    for (smaller, error), (larger, other_error) in itertools.pairwise(distances):
        assert larger < smaller - 2 * math.hypot(error, other_error)
