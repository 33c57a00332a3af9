"""`compete` and growth curves, with lag and death."""

import math

import numpy as np
import pytest

import lenski_sim as ls

QUICK = ls.Sample([ls.Genotype(rate=1.05, gains={"lag": -0.2})])
RESISTANT = ls.Sample([ls.Genotype(genes=["r"])], day=5)


def lagging(flask):
    return ls.Conditions(lag=2 + flask.gain("lag"))


def drug(flask):
    death = np.where(flask.carries("r"), 0, 1.5 * (flask.day >= 3))
    return ls.Conditions(death=death, lag=flask.hour, survival=0.5)


def test_selection_on_lag_and_growth_is_that_of_manhart_et_al():
    for share, expected in [(1e-9, 0.440259), (0.5, 0.428410)]:
        assay = ls.compete(QUICK, environment=lagging, share=share)
        assert assay["selection_rate"][0] == pytest.approx(expected, abs=1e-6)


def test_a_model_lends_its_flask_and_the_assay_agrees_with_its_simulation():
    start = ls.Sample([*RESISTANT.genotypes, ls.Genotype()])
    model = ls.protocol(
        bottleneck=1e13, dilution=10, hours=3, doubling_time=1, environment=drug, start=start
    )
    assay = ls.compete(RESISTANT, environment=model, transfers=2).iloc[0]
    assert assay["selection_rate"] == pytest.approx(1.5 * 2 * math.log(2))
    assert (assay["dilution"], assay["note"]) == (10, "a competitor did not grow")
    sim = ls.Simulation(model, seed=1)
    sim.run(4)
    cells = [genotype.cells for genotype in sim.freeze().genotypes]
    across = ls.compete(
        RESISTANT, environment=drug, dilution=10, hours=3, doubling_time=1, day=0, transfers=4
    )
    final = across.loc[0, ["evolved_final", "reference_final"]].to_numpy(float)
    assert 1e13 * final == pytest.approx(cells, rel=1e-4)


def test_an_assay_that_cannot_end_or_asks_for_an_unknown_gene_is_refused():
    with pytest.raises(ls.InputError, match=r"never fill the flask.*hours"):
        ls.compete(ls.Sample.ancestor(), environment=drug, doubling_time=1, day=3)
    with pytest.raises(ls.InputError, match="no gene or source named 'r'"):
        ls.compete(QUICK, environment=ls.Model(environment=drug, doubling_time=1))


def test_growth_curves_are_in_hours_and_end_at_the_transfer():
    start = ls.Sample([*RESISTANT.genotypes, ls.Genotype(cells=99)])
    model = ls.protocol(
        bottleneck=1e4, dilution=100, hours=24, doubling_time=1, environment=drug, start=start
    )
    ax = ls.plots.growth_curves(model, day=3)
    hours, cells = next(line for line in ax.lines if line.get_label() == "rate 1, r").get_data()
    assert np.interp([1, 5, 24], hours, cells) == pytest.approx([100, 1600, 1e6], rel=2e-3)
    assert hours[-1] == pytest.approx(24)
