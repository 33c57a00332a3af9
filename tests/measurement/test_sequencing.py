"""Simulated sequencing has the noise that it states, and the readers take its tables."""

import math

import numpy as np
import pytest
from scipy import stats

import lenski_sim as ls
from tests.support import assert_mean

SAMPLE = ls.Sample(
    [
        ls.Genotype(cells=70),
        ls.Genotype(cells=20, mutations=1, genes=["a"], marker=1),
        ls.Genotype(cells=10, mutations=2, genes=["a", "b"], marker=2),
    ],
    day=40,
    replicate=3,
)


@pytest.fixture(scope="module")
def runs():
    sources = [ls.Gene("rpoB", rate=1e-5, effect=0.2), ls.Neutral(rate=1e-3)]
    model = ls.Model(founders=2000, mutations=sources).replace(markers=2)
    return ls.simulate(
        model, days=200, replicates=2, seed=1, lineages_every=50, lineages_threshold=0
    )


def test_clones_come_as_often_as_their_cells():
    clones = ls.sequence_clones(SAMPLE, clones=5000, seed=1)
    counts = clones.groupby(["mutations", "genes"]).size()
    assert counts.index.tolist() == [(0, ""), (1, "a"), (2, "a b")]
    assert stats.chisquare(counts, [3500, 1000, 500]).pvalue > 1e-4
    assert clones[["population", "day"]].drop_duplicates().to_numpy().tolist() == [[3, 40]]


def test_clones_from_lineages_list_their_mutations(runs):
    lineages = runs.lineages(1)
    clones = ls.sequence_clones(lineages, clones=2000, days=[200], seed=1)
    assert clones["ids"].str.split().map(len).tolist() == clones["mutations"].tolist()
    assert set(clones["sources"]) == {"rpoB"}
    assert_mean(clones["mutations"], lineages.census["mutations_mean"].iloc[-1])


@pytest.mark.parametrize(
    ("of", "expected"),
    [
        ("mutations", [0.3 * 0.9 + 0.7 * 0.1, 0.1 * 0.9 + 0.9 * 0.1]),
        ("barcodes", [0.63 + 0.015, 0.18 + 0.04, 0.09 + 0.045]),
        ("marker", [0.7 * 0.9 + 0.3 * 0.1]),
    ],
)
def test_reads_are_binomial_about_the_shares_with_errors(of, expected):
    table = ls.sequence_reads([SAMPLE] * 400, of=of, depth=100, error=0.1, seed=1)
    reads = table["reads"].to_numpy().reshape(400, -1)
    for own, share in zip(reads.T, expected, strict=True):
        assert_mean(own, 100 * share)
        assert_mean((own - 100 * share) ** 2, 100 * share * (1 - share))
    assert of != "barcodes" or set(reads.sum(axis=1)) == {100}


def test_each_census_has_its_own_depth(runs):
    lineages, depths = runs.lineages(0), [10, 10**12]
    table = ls.sequence_reads(lineages, depth=depths, days=[50, 200], seed=1)
    assert table.groupby("day")["depth"].max().tolist() == depths
    deep = table.query("day == 200").set_index("mutation")["frequency"]
    assert deep.to_numpy() == pytest.approx(lineages.frequencies().loc[200, deep.index], abs=1e-5)


@pytest.mark.parametrize(
    "given",
    [
        {"days": [200, 50], "depth": [2000, 30]},
        {"days": [200, 50], "depth": [2000, 30, 2000, 30]},
        {"days": [200, 50], "depth": {50: 30, 200: "2,000"}},
        {"generations": [1330, 330], "depth": [2000, 30]},
        {"generations": [1330, 330], "depth": {330: 30, 1330: 2000}},
    ],
)
def test_each_depth_goes_to_the_day_that_it_was_given_for(runs, given):
    table = ls.sequence_reads([runs.lineages(0), runs.lineages(1)], of="marker", **given)
    assert table[["day", "depth"]].to_numpy().tolist() == [[50, 30], [200, 2000]] * 2


def test_generations_serve_for_days(runs):
    by_day = ls.sequence_clones(runs.lineages(0), days=[0, 100], seed=1)
    assert by_day.equals(ls.sequence_clones(runs.lineages(0), generations=[0, 660], seed=1))
    assert ls.sequence_clones(SAMPLE, generations=400, dilution="1:1024")["day"].tolist() == [40]
    with pytest.raises(ls.InputError, match="on generation 650"):
        ls.sequence_clones(runs.lineages(0), generations=[650])


@pytest.mark.parametrize("is_immigrant", [False, True])
def test_genes_that_cells_came_with_are_sequenced(tmp_path, is_immigrant):
    resistant = ls.Sample([ls.Genotype(cells=500, rate=1.2, mutations=1, genes=["007"])])

    def invade(sim):
        yield sim.at(1)
        sim.add_cells(resistant)

    model = ls.Model(founders=10_000, mu=1, phi=0.1)
    given = {"days": 100, "seed": 1, "lineages_every": 100, "lineages_threshold": 0}
    if is_immigrant:
        ls.simulate(model, processes=[invade], out=tmp_path, **given)
    else:
        ls.simulate(model.replace(start=resistant), out=tmp_path, **given)
    lineages = ls.load(tmp_path).lineages()
    assert ls.sequence_clones(lineages, days=[100])["sources"].tolist() == ["007"]
    reads = ls.sequence_reads(lineages, days=[100], depth=100).set_index("mutation")
    assert reads["reads"]["007"] == 100


def test_the_seed_repeats_a_table():
    first = ls.sequence_reads(SAMPLE, depth=10**6)
    assert first.equals(ls.sequence_reads(SAMPLE, depth=10**6, seed=first.attrs["seed"]))
    assert not first.equals(ls.sequence_reads(SAMPLE, depth=10**6, seed=1))


def test_the_readers_take_the_tables_as_they_are(runs):
    both = [runs.lineages(0), runs.lineages(1)]
    clones = ls.sequence_clones(both, clones=3, seed=1)
    read = ls.read_mutations(clones, dilution=100)
    assert read["mutations"].tolist() == clones["mutations"].tolist()
    assert read["generation"].to_numpy() == pytest.approx(clones["day"] * math.log2(100))
    reads = ls.sequence_reads(both, of="marker", depth=1000, error=0.01, seed=1)
    ratios = ls.read_marker_ratios(reads, dilution=100)["ratio"]
    assert np.allclose(ratios, reads["reads"] / (1000 - reads["reads"]))


def test_missing_mutations_get_a_warning():
    model = ls.Model(founders=10_000, mutations=ls.Neutral(rate=1e-3))
    lineages = ls.Lineages(sim := ls.Simulation(model, seed=1), every=20)
    sim.run(20)
    with pytest.warns(ls.LenskiWarning, match="lack 100% of their mutations"):
        ls.sequence_clones(lineages)
    with pytest.warns(ls.LenskiWarning, match="only genes"):
        assert ls.sequence_reads(sim.freeze(), depth=10).empty
    revived = ls.Lineages(ls.Simulation(model.replace(start=sim.freeze(100))), threshold=0)
    with pytest.warns(ls.LenskiWarning, match="first cells or immigrants came with"):
        ls.sequence_reads(revived, depth=10)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"source": [1]}, "needs samples"),
        ({"depth": [1, 2]}, "2 values for 1 samples"),
        ({"depth": 0}, "depth must be at least 1"),
        ({"depth": {41: 5}}, "no value for day 40"),
        ({"depth": {5}}, "no order"),
        ({"generations": [266]}, "give `dilution` too"),
        ({"generations": [266], "days": [40]}, "not both"),
        ({"generations": [264, 266], "dilution": 100}, "both fall on day 40"),
        ({"error": 0.7}, "error must be at most"),
        ({"days": [41]}, "on day 41"),
        ({"of": "genes"}, "barcodes"),
        ({"of": None}, "barcodes"),
    ],
)
def test_bad_input_is_refused(given, words):
    with pytest.raises(ls.InputError, match=words):
        ls.sequence_reads(**{"source": SAMPLE, "depth": 10} | given)


def test_more_clones_than_fit_in_memory_are_refused(monkeypatch):
    monkeypatch.setattr("lenski_sim.memory.available", lambda: 1e6)
    with pytest.raises(ls.InputError, match=r"20,000 rows.*fewer `clones`"):
        ls.sequence_clones([SAMPLE] * 2, clones=10_000)
