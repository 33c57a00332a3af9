"""`infer` uses what the user said or says that it does not, and reports what it really did."""

import math

import numpy as np
import pandas as pd
import pytest

import lenski_sim as ls
from lenski_sim.inference.bayes.observed_data import read_data
from lenski_sim.inference.bayes.plan import Plan
from lenski_sim.inference.bayes.priors import with_priors

MODEL = ls.preset(founders=1000)
ASSAYS = pd.DataFrame({"day": [0, 10, 20, 30, 40], "fitness": [1.01, 1.02, 1.06, 1.12, 1.13]})
MARKERS = pd.DataFrame({"day": [0, 10, 20, 30, 40], "ratio": [1, 1.2, 2, 5, 20]})


@pytest.mark.parametrize(
    ("kind", "table", "column"),
    [("fitness", ASSAYS, "generation"), ("marker_ratios", MARKERS, "ratio")],
)
def test_an_edit_that_is_not_used_is_warned_of(kind, table, column):
    read = getattr(ls, f"read_{kind}")(table)
    read_data(MODEL, {kind: read}, None, None)
    read[column] *= 10
    with pytest.warns(ls.LenskiWarning, match=f"columns {column} and .* no longer agree"):
        read_data(MODEL, {kind: read}, None, None)


def test_a_value_that_a_default_prior_replaces_is_named():
    with pytest.warns(ls.LenskiWarning, match="q = 3, which is not used"):
        with_priors(MODEL.replace(q=3), None, with_clones=False)
    for priors in ({"q": 3}, {"q": (1, 5)}):
        with_priors(MODEL.replace(q=3), priors, with_clones=False)


@pytest.mark.parametrize("name", ["ltee-exponential", "ltee-wiser"])
@pytest.mark.parametrize("founders", [2e10, 1e13])
def test_default_priors_are_possible_in_any_flask(name, founders):
    model, priors = with_priors(ls.preset(name, founders=founders), None, with_clones=False)
    Plan(
        model, ls.Branching(), (), priors, read_data(model, {"fitness": ASSAYS}, None, None)
    ).check()
    low, high = priors[0].values([0, 1])
    supply = high if model.mu else high * 2 * founders * math.log(100)
    assert supply <= 1e7
    assert high / low > 999


def test_generations_are_refused_where_the_dilution_is_inferred():
    by_generation = ASSAYS.rename(columns={"day": "generation"}).eval("generation = generation * 7")
    with pytest.raises(ls.InputError, match=r"in generations.*dilution, which has a prior"):
        ls.infer(MODEL, fitness=by_generation, priors={"dilution": (10, 1000)})


def test_a_forecast_counts_days_by_the_inferred_dilution():
    own = {"dilution": (lambda done: done.sim.model.dilution, 8)}
    priors = {"dilution": (2, 1000), "q": 0}
    found = ls.infer(
        MODEL.replace(mu=0), statistics=own, days=1, priors=priors, simulations=200, seed=1
    )
    assert found.forecast([60], populations=40)["day"][0] == pytest.approx(20, abs=1)


def test_failed_experiments_are_counted_and_named():
    def fragile(done):
        return done.fitness[-1] if done.sim.replicate % 4 else 1 / 0

    with pytest.warns(ls.LenskiWarning) as said:
        found = ls.infer(MODEL, statistics={"w": (fragile, [1.0])}, days=2, simulations=200, seed=1)
    assert "150 usable experiments of 200" in repr(found)
    assert "50 of 200 simulated populations failed" in str(said[0].message)
    assert "ZeroDivisionError" in str(said[0].message)
    assert "failures" not in str(said[0].message)


@pytest.mark.parametrize(("populations", "limit"), [(4000, "limit of 10,000,000"), (100, "memory")])
def test_too_many_simulations_are_refused_before_they_allocate(populations, limit, monkeypatch):
    monkeypatch.setattr("lenski_sim.memory.available", lambda: 1e9)
    assays = pd.DataFrame(
        {
            "population": np.repeat([f"P{k}" for k in range(populations)], 2),
            "day": np.tile([10, 20], populations),
            "fitness": np.linspace(1, 1.1, 2 * populations),
        }
    )
    with pytest.raises(ls.InputError, match=f"{limit}.*fewer `simulations`"):
        ls.infer(MODEL, fitness=assays, simulations=100_000)
