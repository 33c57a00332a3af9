"""Comparisons with independent results, at any size: small in the tests, large in verification.

Each yields the rows of a table: what was compared, our values, and the reference.
"""

import math
import re
from typing import NamedTuple

import numpy as np

import lenski_sim as ls
from tests import twins
from tests.support import assert_mean, standard_error


class Row(NamedTuple):
    name: str
    ours: np.ndarray
    reference: float
    #: The reference's own standard error.
    error: float = 0.0
    #: Its rounding, or the agreement that its source says to expect.
    slack: float = 0.0

    def check(self):
        # A pandas mean would skip NaN, and an infinite error would allow any value.
        numbers = [self.ours, self.reference, self.error, self.slack]
        assert all(np.isfinite(np.asarray(x, float)).all() for x in numbers), self.name
        assert_mean(self.ours, self.reference, expected_error=self.error, slack=self.slack)


def describe(*parts):
    """Name a model's parts, as in "Yule growth, exact transfer"."""
    words = ", ".join(re.sub(r"\B([A-Z])", r" \1", type(part).__name__) for part in parts)
    return words.lower().replace("yule", "Yule")


def against_twin(name, ours, twin):
    """A row against the replicates of a twin, a slow and simple simulation."""
    return Row(name, np.asarray(ours), np.mean(twin), standard_error(twin))


def against_recorded(name, ours, value, replicates, rounding):
    """A row against a recorded mean of so many replicates, whose SD is assumed to be ours."""
    return Row(name, ours, value, np.std(ours) / math.sqrt(replicates), rounding)


def simulate(model, strategy="cannings", **settings):
    return ls.simulate(model, strategy, seed=1, events=(), **settings)


def genotype_columns(sim):
    """Cells, rates and mutations by genotype."""
    return np.array([(g.cells, g.rate, g.mutations) for g in sim.freeze().genotypes]).T


# CANNINGS_TABLE and HEURISTICS_TABLE are recorded constants, and are not printed in the paper.
# They were computed once, by a separate simulation of the paper's Algorithms 1 and 2 that is not
# in this repository. docs/verification.md gives its method, under "An independent simulation".
# For a reference that is computed afresh, see `cannings_twin`.
#
# Means of 200 replicates: fitness on days 100, 1000 and 7600, its SD on the last, and the fewest
# mutations that any founder carries on the last.
CANNINGS_TABLE = {
    "ltee-fixed-uncorrected": (1.092, 1.338, 1.619, 0.023, 18.2),
    "ltee-fixed": (1.144, 1.417, 1.726, 0.012, 26.1),
    "ltee-exponential": (1.143, 1.416, 1.723, 0.025, 20.3),
}


def cannings_table(preset, replicates):
    *means, sd, fixed = CANNINGS_TABLE[preset]
    runs = simulate(
        ls.preset(preset),
        days=7600,
        replicates=replicates,
        reduce=lambda done: min(g.mutations for g in done.sim.freeze().genotypes),
    )
    for day, mean in zip((100, 1000, 7600), means, strict=True):
        yield against_recorded(
            f"`{preset}`: fitness on day {day:,}", runs.fitness[:, day], mean, 200, 5e-4
        )
    squares = (runs.fitness[:, -1] - runs.fitness[:, -1].mean()) ** 2
    yield against_recorded(
        f"`{preset}`: variance of the final fitness", squares, sd**2, 200, 2 * sd * 5e-4
    )
    yield against_recorded(f"`{preset}`: mutations fixed", runs.summary["value"], fixed, 200, 0.05)
    if preset == "ltee-exponential":
        for level, share in [(1, 0.792), (2, 0.197), (3, 0.012)]:
            shares = runs.summary[f"polymorphism_{level}"]
            name = (
                f"`{preset}`: share of days with {level} common genotype{'s' if level > 1 else ''}"
            )
            yield against_recorded(name, shares, share, 200, 5e-4)


# The preset, and means of 1000 replicates on day 7600: fitness, kills by an earlier and by a later
# contender, and establishments.
HEURISTICS_TABLE = {
    "thinning": ("ltee-fixed", 1.709, 83.0, 0.0, 25.4),
    "gerrish-lenski": ("ltee-exponential", 1.717, 62.4, 28.0, 18.2),
}


def heuristics_table(strategy, replicates):
    preset, *values = HEURISTICS_TABLE[strategy]
    summary = simulate(ls.preset(preset), strategy, days=7600, replicates=replicates).summary
    columns = {
        "final_fitness": "final fitness",
        "killed_by_earlier": "kills by an earlier contender",
        "killed_by_later": "kills by a later contender",
        "establishment": "mutations established",
    }
    for column, value, rounding in zip(columns, values, (5e-4, 0.05, 0.05, 0.05), strict=True):
        yield against_recorded(
            f"{strategy.title().replace('-', '–')}: {columns[column]}",
            summary[column],
            value,
            1000,
            rounding,
        )


def cannings_twin(label, model, days, replicates):
    rng = np.random.default_rng(1)
    theirs = [twins.cannings(model, days, rng) for _ in range(replicates)]
    ours = simulate(model, days=days, replicates=4 * replicates).summary
    yield against_twin(
        f"Algorithm 1, {label}: fitness",
        ours["final_fitness"],
        [fitness[-1] for fitness, _ in theirs],
    )
    yield against_twin(
        f"Algorithm 1, {label}: mutations per cell",
        ours["final_mutations"],
        [count for _, count in theirs],
    )


def lone_mutants(delta, survival, count, strategy="cannings"):
    """Many lone mutants in a population so large that they never compete.

    `survival` is 1 less the fixed point of a mutant's offspring generating function, to 3 digits.
    """
    founders = 10**13
    start = [ls.Genotype(cells=founders - count)] + [ls.Genotype(rate=1 + delta)] * count
    sim = ls.Simulation(ls.Model(founders=founders, start=ls.Sample(start)), strategy, seed=1)
    sim.run(math.ceil(9 / (delta * math.log(100))))
    survived = np.arange(count) < len(sim.freeze().genotypes) - 1
    yield Row(
        f"Chance that a mutant of effect {delta} escapes drift",
        survived,
        survival,
        slack=survival / 800,
    )


def offspring_variance(growth, dilution, founders):
    start = ls.Sample([ls.Genotype()] * founders)
    model = ls.Model(founders=founders, dilution=dilution, growth=growth, start=start)
    sim = ls.Simulation(model, ls.Cannings(), seed=1)
    sim.run(1)
    offspring = genotype_columns(sim)[0]
    squares = (np.pad(offspring, (0, founders - len(offspring))) - 1) ** 2
    variance = (2 if growth == ls.YuleGrowth() else 1) * (dilution - 1) / dilution
    yield Row(f"Variance of a cell's offspring, {describe(growth)}", squares, variance)


# STEPS 2.0.1 by transfer: replicates, then mean and SD of the mean rate and of mutations per cell.
STEPS_TABLE = {
    75: (200, 1.0888, 0.020, 1.03, 0.10),
    150: (200, 1.1511, 0.024, 2.07, 0.28),
    300: (200, 1.2238, 0.022, 3.67, 0.42),
    1500: (48, 1.4149, 0.017, 10.86, 0.72),
    7500: (48, 1.6341, 0.013, 29.19, 1.49),
}


def steps_table(days, replicates):
    """STEPS grows in whole doublings and rounds lineage sizes, so mutations are allowed 2%."""
    runs = simulate(ls.preset("ltee-wiser"), days=days, replicates=replicates, lineages_every=75)
    for day, (theirs, rate, rate_sd, count, count_sd) in STEPS_TABLE.items():
        if day <= days:
            census, root = runs.tables["census"].query(f"day == {day}"), math.sqrt(theirs)
            yield Row(f"Mean growth rate on day {day:,}", census["rate_mean"], rate, rate_sd / root)
            mutations = census["mutations_mean"]
            name = f"Mutations per cell on day {day:,}"
            yield Row(name, mutations, count, count_sd / root, count / 50)


WISER_SETTINGS = {
    "ltee-wiser": {"N": 5_000_000, "gamma": 100, "U": 1.7e-6, "mean_effect": 0.012, "g": 6},
    "γ = 10⁴, large effects": {"N": 1000, "gamma": 10_000, "U": 1e-5, "mean_effect": 0.1, "g": 6},
    "γ = 2": {"N": 20_000, "gamma": 2, "U": 1e-3, "mean_effect": 0.05, "g": 0},
    "all three kinds": {"N": 1000, "gamma": 32, "U": 1e-3, "mean_effect": 0.03, "g": 4}
    | {"neutral": 5e-3, "deleterious": 5e-3},
}


def wiser_twin(label, days, replicates):
    given, rng = WISER_SETTINGS[label], np.random.default_rng(1)
    theirs = np.array([twins.wiser(days, rng, **given) for _ in range(replicates)])
    model = ls.preset(
        "ltee-wiser",
        founders=given["N"],
        dilution=given["gamma"],
        beneficial_rate=given["U"],
        mean_effect=given["mean_effect"],
        g=given["g"],
        neutral_rate=given.get("neutral", 0),
        deleterious_rate=given.get("deleterious", 0),
    )
    ours = simulate(model, days=days, replicates=4 * replicates).summary
    yield against_twin(f"Every mutant, {label}: growth rate", ours["final_fitness"], theirs[:, 0])
    yield against_twin(
        f"Every mutant, {label}: mutations per cell", ours["final_mutations"], theirs[:, 1]
    )


def cell_by_cell_twin(replicates):
    given, rng = {"N": 200, "gamma": 16, "U": 1e-3, "mean_effect": 0.1}, np.random.default_rng(1)
    theirs = np.array([twins.cell_by_cell(12, rng, **given) for _ in range(replicates)])
    source = ls.Beneficial(rate=1e-3, mean_effect=0.1)
    model = ls.Model(founders=200, dilution=16, mutations=[source], measure="mean")
    ours = simulate(model, days=12, replicates=2 * replicates).summary
    yield against_twin("Every cell: growth rate", ours["final_fitness"], theirs[:, 0])
    yield against_twin("Every cell: mutations per cell", ours["final_mutations"], theirs[:, 1])


def neutral_clock(growth, transfer, replicates):
    """A line of descent has log₂γ divisions a day at fixed ages, and 2·log γ in a Yule process."""
    rate, days = 1e-3, 20
    model = ls.Model(
        founders=20_000, growth=growth, transfer=transfer, mutations=ls.Neutral(rate=rate)
    )
    divisions = 2 * math.log(100) if growth == ls.YuleGrowth() else math.log2(100)
    counts = simulate(model, days=days, replicates=replicates).summary["final_mutations"]
    name = f"Neutral mutations per cell, {describe(growth, transfer)}"
    yield Row(name, counts, rate * divisions * days)


def neutral_clock_in_a_small_flask(replicates):
    """The flask is so small that an exact transfer draws its cells one by one."""
    source, growth = ls.Neutral(rate=2e-3), ls.DeterministicGrowth()
    model = ls.Model(founders=100, dilution=2, growth=growth, mutations=source)
    counts = simulate(model, days=50, replicates=replicates).summary["final_mutations"]
    yield Row("Neutral mutations per cell, N = 100, γ = 2", counts, 2e-3 * 50)


def marker_fixation(growth, transfer, replicates):
    start = ls.Sample([ls.Genotype(cells=3, marker=1), ls.Genotype(cells=7)])
    model = ls.Model(founders=30, dilution=10, growth=growth, transfer=transfer, start=start)

    def winner(done):
        (marker,) = {genotype.marker for genotype in done.sim.freeze().genotypes}
        return marker

    won = simulate(model, days=800, replicates=replicates, reduce=winner).summary["value"]
    yield Row(f"Chance that a marker at 30% takes over, {describe(growth, transfer)}", won, 0.3)


def deleterious_load(growth, replicates):
    """Haldane's principle: the load is the rate per generation, whatever the effect."""
    rate, effect = 2e-3, 0.1
    source = ls.Deleterious(rate=rate, mean_effect=effect, effects=ls.Fixed())
    model = ls.Model(founders=100_000, growth=growth, mutations=source, measure="mean")
    load = 1 - simulate(model, days=60, replicates=replicates).fitness[:, 30:].mean(axis=1)
    expected = rate * (2 if growth == ls.YuleGrowth() else 1 / math.log(2))
    yield Row(f"Fitness lost to harmful mutations, {describe(growth)}", load, expected)


def runtime_effect(fixed_time, replicates):
    """With rare, small mutations and q = 0, F² grows linearly; with a fixed time, F does."""
    transfer = ls.ExactTransfer(after=math.log(100) if fixed_time else None)
    model = ls.Model(founders=20_000, mu=2e-3, phi=0.01, effects=ls.Fixed(), transfer=transfer)
    days, final = 300_000, []
    for seed in range(replicates):
        sim = ls.Simulation(model, ls.Cannings(), seed=seed)
        sim.run(days)
        final.append(sim.fitness)
    tau = model.mu * float(ls.theory.exact_survival(model)) * model.phi * days
    expected = 1 + tau if fixed_time else math.sqrt(1 + 2 * tau)
    name = "Fitness by the limit law, transfer at a " + (
        "fixed time" if fixed_time else "full flask"
    )
    # Interference takes about C·μ·log(Nφ) = 1% of the gain, and more when the flask is larger.
    yield Row(name, np.array(final), expected, slack=0.03 * (expected - 1))
