"""Where the approximations hold: the law of large numbers, and the reach of the heuristics."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest

import lenski_sim as ls
from tests.support import SIGMAS, standard_error


def test_fitness_converges_to_the_limit_law_under_the_papers_scaling():
    """φ = N^−b and μ ∝ N^−a, with b = 1/4 < 1/2 and a = 4/5 > 3b."""
    print("\n\n| N | Days | Largest distance from the limit law |\n|---|---|---|")
    distances = []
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
        distances.append((found["mean"].item(), found["sem"].item()))
        print(f"| {founders:,} | {days:,} | {distances[-1][0]:.3f} ± {distances[-1][1]:.3f} |")
    for (smaller, error), (larger, other_error) in itertools.pairwise(distances):
        assert larger < smaller - 2 * math.hypot(error, other_error)


MUS = [0.03, 0.25, 0.73, 3, 10, 100]
SIZES = [1000, 100_000, 5_000_000, 10**9]


@pytest.mark.parametrize(
    ("strategy", "preset"), [("thinning", "ltee-fixed"), ("gerrish-lenski", "ltee-exponential")]
)
def test_the_map_of_where_a_heuristic_agrees_with_the_exact_model(strategy, preset):
    # Plentiful mutations cost more, and vary less.
    table = pd.concat(
        ls.sweep(
            ls.preset(preset),
            ["cannings", strategy],
            grid={"founders": SIZES, "mu": mus},
            days=2000,
            replicates=replicates,
            seed=1,
        ).summary
        for mus, replicates in [(MUS[:3], 1000), (MUS[3:5], 200), (MUS[5:], 40)]
    )
    errors, margins = {}, {}
    for point, rows in table.groupby(["founders", "mu"]):
        exact, quick = (g["final_fitness"] - 1 for _, g in rows.groupby("strategy"))
        errors[point] = quick.mean() / exact.mean() - 1
        margins[point] = math.hypot(standard_error(exact), standard_error(quick)) / exact.mean()

    print(f"\n\n{strategy} on {preset}; standard errors up to {max(margins.values()):.1%}\n")
    print("| N \\ μ |", " | ".join(map(str, MUS)), "|\n|" + "---|" * (len(MUS) + 1))
    for size in SIZES:
        print(f"| {size:,} |", " | ".join(f"{errors[size, mu]:+.0%}" for mu in MUS), "|")

    ltee = (5_000_000, 0.25 if strategy == "thinning" else 0.73)
    assert abs(errors[ltee]) < 0.03 + SIGMAS * margins[ltee]
    assert errors[1000, 100] < -SIGMAS * margins[1000, 100]
