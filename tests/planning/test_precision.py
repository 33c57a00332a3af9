"""Precision, against a posterior that has a closed form."""

import numpy as np
import pytest

import lenski_sim as ls
from lenski_sim.inference.bayes import predictive, rounds
from lenski_sim.inference.planning import mock_inference
from tests.support import ROOT

NEUTRAL = ls.protocol(bottleneck=1e6, dilution=1024, Un=1e-2)
CLONES = ls.Design(populations=4, generations=[1000], clones=1)
PRIORS = {"Ub": 0, "s": 0.01, "g": 0, "Un": (2e-3, 4e-2)}


@pytest.fixture(scope="module")
def table():
    designs = {
        "few": CLONES,
        "many": CLONES.replace(populations=16),
        "assayed": CLONES.replace(assays=3, assay_noise=0.02),
    }
    costs = {"population": 1, "assay": 10, "sample": 2}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rounds, "_STEPS_RANGE", (300, 300))
        patch.setattr(mock_inference, "_ROUNDS", (0.6, 0.4))
        found = ls.precision(NEUTRAL, designs, costs=costs, priors=PRIORS, simulations=200, seed=1)
    return found.set_index("design")


def test_the_width_is_that_of_a_poisson_rate(table):
    """Each clone has about ten mutations, so the log rate has a variance of one over their sum."""
    for name, populations in [("few", 4), ("many", 16)]:
        expected = 2 * 1.96 / np.sqrt(10 * populations)
        assert 0.9 < np.log(table.loc[name, "width"]) / expected < 1.35
    assert (table["low"] < 0.01).all()
    assert (table["high"] > 0.01).all()


def test_it_says_what_each_measurement_adds(table):
    row = table.loc["assayed"]
    assert np.log(row["without_fitness"]) == pytest.approx(np.log(row["width"]), rel=0.2)
    assert np.log(row["without_mutations"]) == pytest.approx(0.95 * np.log(20), rel=0.15)
    assert table.loc["few", "without_mutations"] == pytest.approx(20**0.95, rel=1e-3)
    assert np.isnan(table.loc["few", "without_fitness"])


def test_designs_are_ranked_by_what_they_tell_for_their_cost(table):
    assert table["cost"].to_dict() == {"few": 12, "many": 48, "assayed": 132}
    assert table.loc["assayed", "rank"] == 3
    assert table.attrs["facts"]["simulated"].startswith("800 populations")


@pytest.mark.usefixtures("in_a_hurry")
def test_a_pilot_brings_its_priors_and_what_it_held_fixed(monkeypatch):
    monkeypatch.setattr(mock_inference, "DATA_SETS", 3)
    pilot = ls.load(ROOT / "tests" / "stored" / "posterior-directory-2").treatments["rich"]
    design = ls.Design(populations=4, generations=[50], assays=3, assay_noise=0.02)
    found = ls.precision(pilot, design, simulations=200, seed=1).set_index("parameter")
    assert found["truth"].to_dict() == pytest.approx(pilot.draws.median().to_dict())
    assert found.loc["mu", "prior_width"] == pytest.approx(10**0.95, rel=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {"design": [CLONES, CLONES.replace(clones=0)]},
            "in design 2, this design measures nothing",
        ),
        ({"design": CLONES.replace(populations=1)}, "too few to infer from"),
        ({"design": []}, "1 to 24 designs"),
        ({"costs": {"flask": 3}}, "a population, an assay and a sample"),
        ({"costs": {"assay": 3}}, "is free"),
        ({"priors": PRIORS | {"Un": (1e-5, 1e-3)}}, "Un = 0.01, outside its prior"),
    ],
)
def test_it_refuses_before_any_simulation(arguments, message, monkeypatch):
    monkeypatch.delattr(predictive.Predictive, "simulate")
    with pytest.raises(ls.InputError, match=message):
        ls.precision(**{"model": NEUTRAL, "design": CLONES, "priors": PRIORS} | arguments)


def test_a_neutral_rate_counts_as_Un_in_a_model_of_other_units():
    model = ls.preset(neutral_rate=1e-3)
    plain = predictive.Predictive(model, "cannings", ())
    assert model.replace(Un=plain.values("Un")[0]).mutations[0].rate == pytest.approx(1e-3)
