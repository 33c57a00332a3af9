"""How far Branching and the heuristics are from the exact model."""

import functools
import math

import numpy as np
import pandas as pd
import pytest

import lenski_sim as ls
from tests.manual import signed, write_table
from tests.support import SIGMAS, standard_error

PAGE = "verification.md"
HEURISTICS = {"ltee-fixed": "thinning", "ltee-exponential": "gerrish-lenski"}
SIZES = [1000, 100_000, 5_000_000, 10**9]
#: Plentiful mutations cost more, and vary less.
REPLICATES = {0.03: 1000, 0.25: 1000, 0.73: 1000, 3: 400, 10: 400, 100: 80, 1000: 30}
#: What Branching may be off by, beyond sampling error.
ALLOWED = {
    "Gain in fitness": 0.01,
    "Mutations per cell": 0.02,
    "SD of fitness": 0.1,
    "Kills": 0.1,
    "Establishments": 0.1,
}
PASSENGERS = {"neutral_rate": 2e-5, "deleterious_rate": 2e-5}
MUTATOR = {"mutator_rate": 1e-5, "mutator_factor": 30}
#: Changes to ltee-wiser, days and replicates. Exact days are slow once a mutator has taken over.
WISER = {
    "as it is": ({}, 2000, 400),
    "with passengers": (PASSENGERS, 1000, 60),
    "with a mutator, N = 500,000": ({**MUTATOR, "founders": 5e5}, 1000, 100),
    "with both, N = 200,000": ({**PASSENGERS, **MUTATOR, "founders": 2e5}, 1000, 100),
    "in a flask of 5·10¹⁰": ({"founders": 5e8}, 300, 50),
    "with many small effects": (
        {"beneficial_rate": 7.5e-5, "mean_effect": 0.007, "g": 10},
        1000,
        40,
    ),
}


def errors(rows, strategy):
    """For each quantity, the relative error against Cannings and its standard error."""
    found = {}
    for name, summary in rows.groupby("strategy"):
        gain = summary["final_fitness"] - 1
        columns = [gain, summary["final_mutations"], (gain - gain.mean()) ** 2]
        columns += [summary["kill"], summary["establishment"]]
        found[name] = np.array([[c.mean(), standard_error(c)] for c in columns]).T
    (exact, exact_error), (ours, our_error) = found["cannings"], found[strategy]
    exact[exact == 0] = np.nan  # Nothing to be relative to.
    table = pd.DataFrame(
        {"error": ours / exact - 1, "margin": np.hypot(exact_error, our_error) / exact},
        list(ALLOWED),
    )
    table.loc["SD of fitness"] = [
        math.sqrt(1 + table["error"].iloc[2]) - 1,
        table["margin"].iloc[2] / 2,
    ]
    return table


@functools.cache
def points(preset):
    strategies = ["cannings", "branching", HEURISTICS[preset]]
    table = pd.concat(
        ls.sweep(
            ls.preset(preset),
            strategies,
            grid={"founders": SIZES, "mu": [mu]},
            days=2000,
            replicates=replicates,
            seed=index,
        ).summary
        for index, (mu, replicates) in enumerate(REPLICATES.items(), 1)
    )
    return dict(list(table.groupby(["founders", "mu"])))


def write_map(preset, strategy, digits):
    found = {point: errors(rows, strategy) for point, rows in points(preset).items()}
    gain = {point: table.loc["Gain in fitness"] for point, table in found.items()}
    rows = [[f"{n:,}", *(signed(gain[n, mu]["error"], digits) for mu in REPLICATES)] for n in SIZES]
    largest = (max(gain[n, mu]["margin"] for n in SIZES) for mu in REPLICATES)
    rows.append(["standard error, at most", *(f"{margin:.1%}" for margin in largest)])
    write_table(PAGE, f"{strategy} on {preset}", ["N", *(f"μ = {mu:,}" for mu in REPLICATES)], rows)
    return found


def shown(row):
    return f"{signed(row['error'], 1)} ± {row['margin']:.1%}"


def assert_allowed(table):
    excess = table["error"].abs() - SIGMAS * table["margin"] - pd.Series(ALLOWED)
    assert not (excess > 0).any(), table


@pytest.mark.parametrize("preset", HEURISTICS)
def test_the_map_of_where_a_heuristic_agrees_with_the_exact_model(preset):
    found = write_map(preset, HEURISTICS[preset], 0)
    ltee = found[5_000_000, 0.25 if preset == "ltee-fixed" else 0.73].loc["Gain in fitness"]
    crowded = found[1000, 100].loc["Gain in fitness"]
    assert abs(ltee["error"]) < 0.03 + SIGMAS * ltee["margin"]
    assert crowded["error"] < -SIGMAS * crowded["margin"]


def test_branching_holds_on_the_whole_map():
    found = {
        f"`{preset}`, N = {n:,}, μ = {mu:,g}": table
        for preset in HEURISTICS
        for (n, mu), table in write_map(preset, "branching", 1).items()
    }
    rows, together = [], pd.concat(found)
    for name, allowed in ALLOWED.items():
        each = together.xs(name, level=1).dropna()
        each = each[each["margin"] < 2 * allowed]  # A count of nearly nothing says nothing.
        mean = {"error": each["error"].mean(), "margin": math.hypot(*each["margin"]) / len(each)}
        worst = (each["error"].abs() - 2 * each["margin"]).idxmax()
        rows.append([name, f"{allowed:.0%}", shown(mean), shown(each.loc[worst]), worst])
        assert abs(mean["error"]) < allowed
    write_table(PAGE, "branching at worst", ["Quantity", "Allowed", "Mean", "Worst", "Where"], rows)
    for table in found.values():
        assert_allowed(table)


def test_branching_holds_on_ltee_wiser():
    found = {}
    for seed, (name, (changes, days, replicates)) in enumerate(WISER.items(), 1):
        model, size = ls.preset("ltee-wiser", **changes), {"days": days, "replicates": replicates}
        rows = ls.sweep(model, ["cannings", "branching"], seed=seed, **size).summary
        found[name, f"{replicates} × {days:,}"] = errors(rows, "branching")
    lines = [[*key, *(shown(row) for _, row in table.iterrows())] for key, table in found.items()]
    write_table(
        PAGE, "branching on ltee-wiser", ["`ltee-wiser`", "Replicates × days", *ALLOWED], lines
    )
    for table in found.values():
        assert_allowed(table)
