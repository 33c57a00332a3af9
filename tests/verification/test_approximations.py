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
#: On ltee-wiser, the widest margin for sampling error (SIGMAS standard errors) that a comparison
#: may have. With a wider one it would pass almost any result, so it fails.
WIDEST_MARGIN = {
    "Gain in fitness": 0.025,
    "Mutations per cell": 0.05,
    "SD of fitness": 0.3,
    "Kills": 0.125,
    "Establishments": 0.25,
}
COUNTS = ["Kills", "Establishments"]
PASSENGERS = {"neutral_rate": 2e-5, "deleterious_rate": 2e-5}
MUTATOR = {"mutator_rate": 1e-5, "mutator_factor": 30}
#: Changes to ltee-wiser, days, and replicates of Cannings. Branching is cheaper, and gets twice
#: as many. Populations with mutators vary most, and so need the most replicates.
WISER = {
    "as it is": ({}, 2000, 500),
    "with passengers": (PASSENGERS, 1000, 300),
    "with a mutator, N = 500,000": ({**MUTATOR, "founders": 5e5}, 1000, 550),
    "with both, N = 200,000": ({**PASSENGERS, **MUTATOR, "founders": 2e5}, 1000, 1400),
    "in a flask of 5·10¹⁰": ({"founders": 5e8}, 300, 380),
    "with many small effects": (
        {"beneficial_rate": 7.5e-5, "mean_effect": 0.007, "g": 10},
        1000,
        220,
    ),
}


def errors(rows, strategy):
    """For each quantity, the relative ``error`` against Cannings and its standard error ``se``.

    Where Cannings has no kill or no establishment at all, that error is a count per replicate.
    """
    found = {}
    for name, summary in rows.groupby("strategy"):
        gain = summary["final_fitness"] - 1
        columns = [gain, summary["final_mutations"], (gain - gain.mean()) ** 2]
        columns += [summary["kill"], summary["establishment"]]
        # A pandas mean would skip NaN. In an array it spreads to the error, and fails the check.
        columns = np.array(columns, float)
        found[name] = pd.DataFrame(
            [[c.mean(), standard_error(c)] for c in columns], list(ALLOWED), ["mean", "se"]
        )
    exact, ours = found["cannings"], found[strategy]
    is_absolute = exact.index.isin(COUNTS) & (exact["mean"] == 0)
    scale = exact["mean"].mask(is_absolute, 1)
    table = pd.DataFrame(
        {
            "error": (ours["mean"] - exact["mean"]) / scale,
            "se": np.hypot(exact["se"], ours["se"]) / scale,
            "is_absolute": is_absolute,
        }
    )
    # So far this row is that of the variance.
    error, se = table.loc["SD of fitness", ["error", "se"]]
    table.loc["SD of fitness", ["error", "se"]] = math.sqrt(1 + error) - 1, se / 2
    return table


def pooled(table):
    """The mean of independent errors, with its standard error."""
    mean = table["error"].mean(skipna=False)
    return {"error": mean, "se": math.hypot(*table["se"]) / len(table)}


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
    assert all(math.isfinite(row["error"]) for row in gain.values())
    rows = [[f"{n:,}", *(signed(gain[n, mu]["error"], digits) for mu in REPLICATES)] for n in SIZES]
    largest = (max(gain[n, mu]["se"] for n in SIZES) for mu in REPLICATES)
    rows.append(["standard error, at most", *(f"{se:.1%}" for se in largest)])
    write_table(PAGE, f"{strategy} on {preset}", ["N", *(f"μ = {mu:,}" for mu in REPLICATES)], rows)
    return found


def shown(row):
    return f"{signed(row['error'], 1)} ± {row['se']:.1%}"


def assert_allowed(table):
    assert np.isfinite(table[["error", "se"]]).all(axis=None), table
    assert (table["error"].abs() <= pd.Series(ALLOWED) + SIGMAS * table["se"]).all(), table


def assert_precise(table):
    assert (SIGMAS * table["se"] <= pd.Series(WIDEST_MARGIN)).all(), table


@pytest.mark.parametrize(
    ("check", "column", "value"),
    [
        (assert_allowed, "error", math.nan),
        (assert_allowed, "se", math.nan),
        (assert_allowed, "se", math.inf),
        (assert_allowed, "error", -0.02),
        (assert_precise, "se", math.nan),
        (assert_precise, "se", 0.02),
    ],
)
def test_the_checks_can_fail(check, column, value):
    table = pd.DataFrame({"error": 0.0, "se": 0.001}, list(ALLOWED))
    check(table)
    table.loc["Gain in fitness", column] = value
    with pytest.raises(AssertionError):
        check(table)


@pytest.mark.parametrize("column", ["final_fitness", "final_mutations", "kill", "establishment"])
def test_one_missing_replicate_fails_the_check(column):
    rows = pd.DataFrame(
        {
            "final_fitness": [1.1, 1.2, 1.4],
            "final_mutations": 2.0,
            "kill": 5.0,
            "establishment": 0.0,
        }
    )
    ours, exact = (rows.assign(strategy=name) for name in ("branching", "cannings"))
    assert_allowed(errors(pd.concat([ours, exact]), "branching"))
    ours.loc[0, column] = math.nan
    with pytest.raises(AssertionError):
        assert_allowed(errors(pd.concat([ours, exact]), "branching"))


@pytest.mark.parametrize("preset", HEURISTICS)
def test_the_map_of_where_a_heuristic_agrees_with_the_exact_model(preset):
    found = write_map(preset, HEURISTICS[preset], 0)
    ltee = found[5_000_000, 0.25 if preset == "ltee-fixed" else 0.73].loc["Gain in fitness"]
    crowded = found[1000, 100].loc["Gain in fitness"]
    assert abs(ltee["error"]) < 0.03 + SIGMAS * ltee["se"]
    assert crowded["error"] < -SIGMAS * crowded["se"]


def test_branching_holds_on_the_whole_map():
    found = {
        f"`{preset}`, N = {n:,}, μ = {mu:,g}": table
        for preset in HEURISTICS
        for (n, mu), table in write_map(preset, "branching", 1).items()
    }
    rows, together = [], pd.concat(found)
    for name, allowed in ALLOWED.items():
        each = together.xs(name, level=1)
        # A rare event's count is too noisy to average with the others.
        each = each[~each["is_absolute"] & (each["se"] < 2 * allowed)]
        mean = pooled(each)
        worst = (each["error"].abs() - 2 * each["se"]).idxmax()
        rows.append([name, f"{allowed:.0%}", shown(mean), shown(each.loc[worst]), worst])
        assert abs(mean["error"]) < allowed
    write_table(PAGE, "branching at worst", ["Quantity", "Allowed", "Mean", "Worst", "Where"], rows)
    for table in found.values():
        assert_allowed(table)


def wiser_errors(changes, days, replicates, seed):
    model = ls.preset("ltee-wiser", **changes)
    exact = ls.sweep(model, ["cannings"], days=days, replicates=replicates, seed=2 * seed)
    ours = ls.sweep(model, ["branching"], days=days, replicates=2 * replicates, seed=2 * seed + 1)
    return errors(pd.concat([exact.summary, ours.summary]), "branching")


def test_branching_holds_on_ltee_wiser():
    found = {}
    for seed, (name, (changes, days, replicates)) in enumerate(WISER.items(), 1):
        found[name, f"{replicates:,} × {days:,}"] = wiser_errors(changes, days, replicates, seed)
    together = pd.concat(found)
    means = [pooled(together.xs(name, level=-1)) for name in ALLOWED]
    found["mean of these", ""] = pd.DataFrame(means, list(ALLOWED))
    lines = [[*key, *(shown(row) for _, row in table.iterrows())] for key, table in found.items()]
    write_table(
        PAGE, "branching on ltee-wiser", ["`ltee-wiser`", "Replicates × days", *ALLOWED], lines
    )
    for table in found.values():
        assert_precise(table)
        assert_allowed(table)
