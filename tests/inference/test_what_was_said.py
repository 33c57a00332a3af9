"""`infer` uses what the user said or says that it does not, and reports what it really did."""

import math

import pandas as pd
import pytest

import lenski_sim as ls
from lenski_sim.inference.bayes.priors import with_priors
from tests.inference.support import data_of, problem_of

MODEL = ls.preset(founders=1000)
ASSAYS = pd.DataFrame({"day": [0, 10, 20, 30, 40], "fitness": [1.01, 1.02, 1.06, 1.12, 1.13]})
MARKERS = pd.DataFrame({"day": [0, 10, 20, 30, 40], "ratio": [1, 1.2, 2, 5, 20]})


@pytest.mark.parametrize(
    ("kind", "table", "column"),
    [("fitness", ASSAYS, "generation"), ("marker_ratios", MARKERS, "ratio")],
)
def test_an_edit_that_is_not_used_is_warned_of(kind, table, column):
    read = getattr(ls, f"read_{kind}")(table)
    data_of(MODEL, **{kind: read})
    read[column] *= 10
    with pytest.warns(ls.LenskiWarning, match=f"columns {column} and .* no longer agree"):
        data_of(MODEL, **{kind: read})


def test_a_value_that_a_default_prior_replaces_is_named():
    with pytest.warns(ls.LenskiWarning, match="q = 3, which is not used"):
        with_priors(MODEL.replace(q=3), None, with_sequencing=False)
    for priors in ({"q": 3}, {"q": (1, 5)}):
        with_priors(MODEL.replace(q=3), priors, with_sequencing=False)


@pytest.mark.parametrize("name", ["ltee-exponential", "ltee-wiser"])
@pytest.mark.parametrize("founders", [2e10, 1e13])
def test_default_priors_are_possible_in_any_flask(name, founders):
    (plan,) = problem_of(ls.preset(name, founders=founders), fitness=ASSAYS).plans
    model, priors = plan.model, plan.priors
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


@pytest.mark.usefixtures("in_a_hurry")
def test_failed_populations_are_counted_and_named():
    def fragile(done):
        return done.fitness[-1] if done.sim.replicate % 4 else 1 / 0

    with pytest.warns(ls.LenskiWarning) as said:
        found = ls.infer(MODEL, statistics={"w": (fragile, [1.0])}, days=2, simulations=200, seed=1)
    assert "600 usable populations of 800" in repr(found)
    assert "100 of 400 simulated populations failed" in str(said[0].message)
    assert "ZeroDivisionError" in str(said[0].message)
    assert "failures" not in str(said[0].message)


def test_too_many_simulations_are_refused_before_they_allocate(monkeypatch):
    monkeypatch.setattr("lenski_sim.memory.available", lambda: 1e9)
    with pytest.raises(ls.InputError, match=r"memory.*fewer `simulations`"):
        ls.infer(MODEL, fitness=ASSAYS, simulations=100_000)
