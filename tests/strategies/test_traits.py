"""Traits: their effects add up apart from the growth rate, and travel with the cells."""

import numpy as np
import pytest
from scipy import stats

import lenski_sim as ls
from tests.support import assert_mean

FLASK = ls.protocol(bottleneck=30, dilution=16)
LAWS = {
    "fixed": ({"effect": -0.5}, -0.5, 0.25),
    "exponential": ({"effect": 0.5, "effects": "exponential"}, 0.5, 0.5),
    "normal": ({"effect": stats.norm(0.2, 1)}, 0.2, 1.04),
    "listed": ({"effect": [-1, 1, 3]}, 1, 11 / 3),
}


def one_cell(done):
    (cell,) = done.sim.freeze(cells=1).genotypes
    return {"gain": cell.gains.get("t", 0.0), "count": cell.mutations, "rate": cell.rate}


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("environment", [None, lambda _: ls.Conditions(lag=1)])
def test_a_trait_is_a_compound_poisson_sum(law, environment):
    given, mean, square = LAWS[law]
    model = FLASK.replace(mutations=ls.Trait("t", rate=0.01, **given), environment=environment)
    cells = ls.simulate(
        model, days=25, replicates=250, seed=1, reduce=one_cell, strategy="branching"
    ).summary
    assert_mean(cells["count"], 1)
    assert_mean(cells["gain"], mean)
    assert_mean((cells["gain"] - mean * cells["count"]) ** 2, square - mean**2, slack=1e-12)
    assert (cells["rate"] == 1).all()


def test_traits_travel_in_samples_forks_events_and_lineages(tmp_path):
    seen = []

    def shorter_lag(flask):
        seen.append(np.average(flask.gain("lag"), weights=flask.cells))
        return ls.Conditions(lag=(2 + flask.gain("lag")).clip(0))

    model = FLASK.replace(
        bottleneck=1e4, mutations=ls.Trait("lag", rate=1e-4, effect=-0.25), environment=shorter_lag
    )
    sim = ls.Simulation(model, seed=1)
    lineages, events = ls.Lineages(sim, every=5), ls.EventTable(sim)
    sim.run(100)
    assert (evolved := seen[-1]) < -0.5
    sim.freeze().save(tmp_path / "sample.json")
    ls.Simulation(model.replace(start=ls.Sample.load(tmp_path / "sample.json")))
    assert seen[-1] == pytest.approx(evolved, abs=1e-3)  # Its shares are rounded to whole cells.
    sim.fork()
    assert seen[-1] == evolved
    for table in (
        lineages.genealogy.query("parent >= 0"),
        events.events.query("event == 'establishment'"),
    ):
        assert {*zip(table["category"], table["source"], table["effect"], strict=True)} == {
            ("trait", "lag", -0.25)
        }
    assert [text.get_text() for text in ls.plots.frequencies(lineages).get_legend().texts] == [
        "Trait"
    ]


@pytest.mark.parametrize("effect", [[], stats.norm(0, -1), ls.Exponential(), "large", [np.nan]])
def test_a_trait_refuses_what_is_no_law(effect):
    with pytest.raises(ls.InputError, match="effect"):
        ls.Trait("t", rate=1e-6, effect=effect)
