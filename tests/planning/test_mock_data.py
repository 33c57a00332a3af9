"""Designs, and the tables that they give."""

import numpy as np
import pandas as pd
import pytest

import lenski_sim as ls
from tests.inference.support import data_of
from tests.support import ROOT, SIGMAS, assert_mean, assert_same_mean

STILL = ls.protocol(bottleneck=1e4, dilution=100)
YEAST = ls.protocol(bottleneck=1e4, dilution=1024, Ub=1e-5, s=0.02, Un=1e-3)
TIMES = {"populations": 4, "generations": [0, 100, 200]}
ASSAYS = {"assays": 2, "assay_noise": 0.02}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"populations": 0}, "must be at least 1"),
        ({"generations": []}, "needs a generation after 0"),
        ({"generations": [100, float("nan")]}, "finite"),
        ({"assay_noise": 0.02}, "no effect without `assays`"),
        ({"assays": 1, "assay_noise": 2}, "write 2% as 0.02"),
        (ASSAYS | {"colonies": 100}, "not both"),
        ({"sequenced": [100]}, "no effect without `clones` or `depth`"),
        ({"markers": 400}, "marker_colonies"),
    ],
)
def test_a_design_refuses(changes, message):
    with pytest.raises(ls.InputError, match=message):
        ls.Design(**TIMES | changes)


def test_a_design_is_a_frozen_value():
    design = ls.Design(**TIMES, **ASSAYS)
    assert {design} == {ls.Design(populations="4", generations=(200, 0, 100.0), **ASSAYS)}
    with pytest.raises(AttributeError):
        design.assays = 3
    assert design.replace(assays=0, depth=50) == ls.Design(**TIMES, depth=50)
    assert design.replace(colonies=200) == ls.Design(**TIMES, assays=2, colonies=200)
    with pytest.warns(ls.LenskiWarning, match="taken to err by 2%"):
        assert ls.Design(**TIMES, assays=2) == design


@pytest.mark.parametrize(
    ("changes", "message"),
    [({}, "measures nothing"), ({"generations": [100, 102], "clones": 1}, "the same transfer")],
)
def test_a_design_that_cannot_work_is_refused(changes, message):
    with pytest.raises(ls.InputError, match=message):
        ls.simulate_data(YEAST, ls.Design(**TIMES | changes))


def test_infer_takes_all_tables_as_they_are_and_only_those_asked_for_are_made():
    design = ls.Design(**TIMES, **ASSAYS, clones=2, depth=60, markers=True)
    tables = ls.simulate_data(YEAST, design, seed=1)
    data = data_of(ls.protocol(bottleneck=1e4, dilution=1024), **tables)
    sizes = {kind: len(one.days) for kind, one in data.tables.items()}
    assert sizes == {"fitness": 24, "mutations": 16, "marker_ratios": 12, "frequencies": 8}
    assert data.tables["fitness"].observed == pytest.approx(tables["fitness"]["fitness"])
    for kind, table in ls.simulate_data(YEAST, design, seed=1, workers=2).items():
        pd.testing.assert_frame_equal(table, tables[kind])
    late = ls.simulate_data(YEAST, ls.Design(**TIMES, clones=1, sequenced=[200]), seed=1)
    assert list(late) == ["mutations"]
    assert {*late["mutations"]["generation"]} == {200}


def test_a_population_without_mutations_has_rows_of_its_own():
    reads = ls.simulate_data(STILL, ls.Design(**TIMES, depth=50), seed=1)["frequencies"]
    assert (len(reads), reads["frequency"].sum(), reads["mutation"].count()) == (8, 0, 0)
    assert len(data_of(STILL, frequencies=reads).populations) == 4


def test_assays_have_their_noise_about_the_fitness_that_simulate_gives():
    design = ls.Design(populations=200, generations=[300], assays=4, assay_noise=0.03)
    logs = np.log(ls.simulate_data(YEAST, design, seed=1)["fitness"]["fitness"].to_numpy())
    assert_mean(logs.reshape(200, 4).var(axis=1, ddof=1), 0.03**2)
    runs = ls.simulate(YEAST, generations=300, replicates=200, seed=2)
    assert_same_mean(logs.reshape(200, 4).mean(axis=1), np.log(runs.fitness[:, -1]))


def test_counted_colonies_give_what_compete_gives():
    fitter = ls.Sample([ls.Genotype(cells=1e4, rate=1.3)])
    design = ls.Design(populations=3, generations=[10], assays=1000, colonies=150)
    ours = ls.simulate_data(STILL.replace(start=fitter), design, seed=1)["fitness"]["fitness"]
    theirs = ls.compete(fitter, colonies=150, assays=3000, seed=2)["fitness"]
    assert_same_mean(ours, theirs)
    assert_same_mean((ours - 1.3) ** 2, (theirs - 1.3) ** 2)


def test_clones_and_reads_gather_neutral_mutations_at_their_rate():
    model = ls.protocol(bottleneck=50, dilution=16, Un=5e-3)
    design = ls.Design(populations=150, generations=[400], clones=1, depth=200)
    tables = ls.simulate_data(model, design, seed=1)
    assert_mean(tables["mutations"]["mutations"], 2)
    assert_mean(tables["frequencies"].groupby("population")["frequency"].sum(), 2)


def test_a_spread_makes_populations_differ():
    model = ls.protocol(bottleneck=1e4, dilution=100, Un=1e-2)
    design = ls.Design(populations=400, generations=[1000], clones=1)
    counts = ls.simulate_data(model, design, spread={"Un": 0.5}, strategy="branching", seed=1)
    counts, mean = counts["mutations"]["mutations"], 10 * np.exp(0.5**2 / 2)
    # A Poisson count whose mean is log-normal. Its cut tails take off a twentieth of the variance.
    assert_mean((counts - mean) ** 2, mean + mean**2 * np.expm1(0.5**2), slack=2)
    assert counts.var() > mean * (1 + SIGMAS * np.sqrt(2 / 400))


def test_a_posterior_stands_in_for_the_model():
    posterior = ls.load(ROOT / "tests" / "stored" / "posterior-directory-2")
    design = ls.Design(**TIMES, **ASSAYS)
    with pytest.raises(ls.InputError, match=r"treatments\['rich'\]"):
        ls.simulate_data(posterior, design)
    tables = ls.simulate_data(posterior.treatments["rich"], design, seed=1)
    assert len(tables["fitness"]) == 24
