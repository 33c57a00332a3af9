"""The census, and each form in which it is read."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lenski_sim as ls
from lenski_sim.facade import implementation
from tests.observers import invariants
from tests.support import ROOT, assert_mean

MODEL = ls.preset("ltee-wiser", founders=50_000, neutral_rate=1e-3, beneficial_rate=1e-4, markers=3)


def watched(days=200, model=MODEL, **settings):
    sim = ls.Simulation(model, ls.Cannings(), seed=1)
    lineages = ls.Lineages(sim, **{"every": 10, **settings})
    sim.run(days)
    return sim, lineages


def test_the_census_describes_the_cells():
    sim, lineages = watched()
    genotypes = sim.freeze().genotypes
    counts = [int(genotype.cells) for genotype in genotypes]
    last = lineages.census.iloc[-1]
    assert lineages.census["day"].tolist() == list(range(0, 201, 10))
    assert (last["cells"], last["genotypes"]) == (sum(counts), len(counts))
    assert last["shannon"] == pytest.approx(stats.entropy(counts))
    for name in ("rate", "mutations"):
        cells = np.repeat([getattr(genotype, name) for genotype in genotypes], counts)
        ours = last[[f"{name}_mean", f"{name}_sd", f"{name}_max"]].tolist()
        assert ours == pytest.approx([cells.mean(), cells.std(), cells.max()])


def test_markers_and_their_ratios():
    _, lineages = watched(600)
    assert np.allclose(lineages.markers.sum(axis=1), 1)
    assert lineages.marker_ratios.iloc[0].tolist() == pytest.approx([0.5] * 3, rel=1e-3)
    assert sorted(lineages.marker_ratios.iloc[-1]) == [0, 0, np.inf]


@pytest.mark.parametrize("threshold", [0, 0.01, 0.5, 1])
def test_rare_lineages_are_folded_and_never_renormalised(threshold):
    _, lineages = watched(threshold=threshold)
    cells = lineages.abundances
    assert (cells >= 0).all(axis=None)
    assert cells.sum(axis=1).tolist() == lineages.census["cells"].tolist()

    everything, followed = watched(threshold=0)[1].frequencies(), lineages.frequencies()
    reached = (everything >= threshold).cummax()
    assert list(followed) == list(everything.columns[reached.any()])
    assert np.array_equal(followed, (everything * reached)[followed.columns])


def test_all_frequencies_add_up_to_the_mutations_per_cell():
    _, lineages = watched(threshold=0)
    assert np.allclose(lineages.frequencies().sum(axis=1), lineages.census["mutations_mean"])


def test_sequencing_is_binomial_and_repeatable():
    # Squared errors are skewed, so their standard error needs many of them.
    _, lineages = watched(every=1)
    true, read = lineages.frequencies().to_numpy(), lineages.frequencies(depth=50).to_numpy()
    middle = (true > 0.02) & (true < 0.98)
    assert_mean((read - true)[middle] ** 2 / (true * (1 - true))[middle], 1 / 50)
    assert np.array_equal(read, lineages.frequencies(depth=50))


def test_newick_holds_the_genealogy():
    _, lineages = watched()
    parents, lengths, stack = {}, {}, [[]]
    for token in re.findall(r"[()]|[^(),;]+", lineages.newick()):
        if token == "(":
            stack.append([])
        elif token == ")":
            parents |= dict.fromkeys(stack.pop())
        else:
            name, _, length = token.replace("root", "-1:0").partition(":")
            parents = {child: name if p is None else p for child, p in parents.items()}
            lengths[name] = int(length)
            stack[-1].append(name)
    genealogy = lineages.genealogy.astype({"id": str, "parent": str}).set_index("id")
    assert parents == genealogy["parent"].to_dict()
    for id, row in genealogy.iterrows():
        assert lengths[id] == row["arrival_day"] - genealogy["arrival_day"].get(row["parent"], 0)


def test_the_tables_for_ggmuller_make_one_tree(tmp_path):
    _, lineages = watched()
    lineages.write_ggmuller(tmp_path)
    edges, sizes = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("edges", "populations"))
    assert list(edges) == ["Parent", "Identity"]
    assert list(sizes) == ["Generation", "Identity", "Population"]
    assert set(edges["Parent"]) - set(edges["Identity"]) == {1}
    assert set(sizes["Identity"]) == {1, *edges["Identity"]}
    totals = sizes.groupby("Generation")["Population"].sum()
    assert totals.tolist() == lineages.census["cells"].tolist()
    assert totals.index[1] == pytest.approx(10 * np.log2(100))
    with pytest.raises(ls.StorageError, match="exists already"):
        lineages.write_ggmuller(tmp_path)


def test_simulate_records_the_same_lineages_and_the_last_day(tmp_path):
    _, direct = watched()
    for out in (None, tmp_path):
        runs = ls.simulate(MODEL, days=200, replicates=2, seed=1, lineages_every=10, out=out)
        for name, table in direct.tables().items():
            pd.testing.assert_frame_equal(runs.lineages(0).tables()[name], table, check_exact=True)
    assert ls.simulate(MODEL, days=25, lineages_every=10).lineages().census["day"].iloc[-1] == 25


def test_the_table_of_classes_keeps_only_living_lineages():
    sim, lineages = watched(3000, MODEL.replace(founders=2000), every=100)
    assert sim.bus.counts["mutation"] > 30_000
    assert len(implementation(sim).population._table) < 1000
    assert len(lineages.genealogy) < 1000


def test_a_fixed_mutation_is_recorded_once_and_stays_fixed():
    _, lineages = watched(1000, ls.Model(founders=20, mutations=ls.Neutral(rate=0.01)))
    assert (lineages.frequencies().iloc[-1] == 1).sum() > 50
    assert len(lineages.tables()["carriers"]) < 20 * len(lineages.census)


def invade_after_a_sweep(sim):
    sim.add_mutant(effect=0.3, cells=5000)
    yield sim.at(40)
    sim.add_cells(ls.Sample([ls.Genotype(cells=2500, rate=1.35, marker=m) for m in (1, 2)]))


@pytest.mark.parametrize("threshold", [0, 0.01])
def test_ancestors_that_immigrants_replace_within_a_long_step_are_listed_once(threshold):
    given = {"processes": [invade_after_a_sweep], "lineages_threshold": threshold, "seed": 1}
    model = ls.Model(founders=100_000)
    runs = ls.simulate(model, "branching", days=200, replicates=4, lineages_every=1, **given)
    for replicate in range(4):
        invariants.check_lineages(runs.lineages(replicate))


def test_a_stored_genealogy_that_lists_a_genotype_twice_can_be_read():
    runs = ls.load(ROOT / "tests" / "stored" / "repeated-ids")
    assert not runs.tables["genealogy"]["id"].is_unique
    invariants.check_lineages(runs.lineages())
    invariants.check_sequencing(runs.lineages())


def test_generations_follow_a_changed_dilution():
    sim, lineages = watched(10)
    sim.change(dilution=8)
    sim.run(10)
    assert lineages.census["generation"].diff()[1:].tolist() == pytest.approx([66.44, 30], abs=0.01)
