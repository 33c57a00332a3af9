"""Neutral mutations that Branching lays on the genealogy, wherever they can be seen."""

import math

import numpy as np
import pytest

import lenski_sim as ls
from lenski_sim.facade import implementation
from tests import long_steps
from tests.observers import invariants
from tests.support import ROOT, assert_mean, assert_same_runs

MODEL = ls.preset("ltee-wiser", founders=1e5, beneficial_rate=2e-5, neutral_rate=1e-3)


def is_overlaid(sim):
    return getattr(implementation(sim).population, "_is_overlaid", False)


def mean_mutations(sample):
    return sum(genotype.cells * genotype.mutations for genotype in sample.genotypes) / sample.cells


def test_clones_and_the_spectrum_are_those_of_the_exact_model():
    table = long_steps.errors(long_steps.neutral_statistics, MODEL, 120, 300, 60)
    long_steps.assert_within(table, long_steps.NEUTRAL_ALLOWED)


@pytest.mark.parametrize("growth", [ls.YuleGrowth(), ls.DeterministicGrowth()], ids=repr)
def test_without_selection_a_cell_has_a_poisson_number_and_a_mutator_more(growth):
    start = ls.Sample([ls.Genotype(), ls.Genotype(mutator=100, marker=1)])
    model = ls.Model(founders=1e8, growth=growth, start=start, mutations=ls.Neutral(rate=1e-3))
    (sim := ls.Simulation(model, "branching", seed=1)).run(300)
    divisions = 2 * math.log(100) if growth == ls.YuleGrowth() else math.log2(100)
    clones = sim.freeze(20_000).genotypes
    assert is_overlaid(sim)
    for marker, mean in enumerate(1e-3 * divisions * 300 * np.array([1, 100])):
        own = [(g.mutations, int(g.cells)) for g in clones if g.marker == marker]
        counts = np.repeat(*np.transpose(own))
        assert_mean(counts, mean)
        assert_mean((counts - mean) ** 2, mean)


def test_a_sweeping_class_divides_more_often_and_gains_more_of_them():
    start = ls.Sample([ls.Genotype(), ls.Genotype(cells=1e-3, rate=1.5)])
    model = ls.Model(founders=1e8, start=start, mutations=ls.Neutral(rate=1e-3))
    model = model.replace(transfer_time=4)
    runs = ls.simulate(model, "branching", days=40, replicates=10, seed=1, workers=1)
    assert_mean(runs.summary["final_mutations"], 2 * 1e-3 * 1.5 * 4 * 40)


def test_they_change_no_fitness():
    with_, without = (
        ls.simulate(model, "branching", days=150, seed=1).fitness
        for model in (MODEL, MODEL.replace(neutral_rate=0))
    )
    assert np.array_equal(with_, without)


def test_samples_censuses_sequencing_and_events_agree():
    sim = ls.Simulation(MODEL.replace(neutral_rate=5e-3), "branching", seed=1)
    log, lineages = ls.EventTable(sim, "all"), ls.Lineages(sim, every=20)
    sim.run(300)
    while not (log.events["category"] == "neutral").any():  # Until a hitchhiker has become fixed.
        sim.run(100)
    assert is_overlaid(sim)
    invariants.check_lineages(lineages)
    invariants.check_sequencing(lineages)
    sample, last = sim.freeze(), lineages.census.iloc[-1]
    assert last["genotypes"] == len(sample.genotypes)
    assert last["mutations_mean"] == pytest.approx(mean_mutations(sample))
    events = log.events.query("category == 'neutral'").groupby("event")["id"].agg(list)
    assert events["mutation"] == events["contender"] == events["establishment"]
    assert (lineages.frequencies().iloc[-1][events["establishment"]] == 1).all()


def test_at_a_threshold_of_0_the_lineages_have_every_mutation():
    (sim := ls.Simulation(MODEL, "branching", seed=1)).run(100)
    lineages = ls.Lineages(sim, threshold=0)
    total = lineages.frequencies().iloc[-1].sum()
    assert total == pytest.approx(lineages.census["mutations_mean"].iloc[-1], rel=0.01)
    clones = ls.sequence_clones(lineages, clones=20, seed=1)
    assert clones["ids"].str.split().map(len).tolist() == clones["mutations"].tolist()


@pytest.mark.parametrize(
    "act", [lambda sim: sim.change(dilution=50), lambda sim: sim.bottleneck(90_000)]
)
def test_an_action_makes_them_classes_with_the_same_ids(act):
    sim = ls.Simulation(MODEL, "branching", seed=1)
    log, lineages = ls.EventTable(sim, "all"), ls.Lineages(sim, every=50)
    sim.run(250)
    before = lineages.frequencies().iloc[-1]
    act(sim)
    assert not is_overlaid(sim)
    after = ls.Lineages(sim, threshold=0).frequencies().iloc[-1]
    common = before[before > 0.02]
    assert (lineages.genealogy.set_index("id")["category"][common.index] == "neutral").any()
    assert after[common.index].to_numpy() == pytest.approx(common.to_numpy(), abs=0.01)
    sim.run(100)
    invariants.check_lineages(lineages)
    ids = log.events.groupby("event")["id"].agg(list)
    for name in ("mutation", "establishment"):
        assert len(ids[name]) == len(set(ids[name]))
    assert {*ids["establishment"], *ids["drift_loss"]} <= {*ids["mutation"]}


def test_where_drift_would_show_they_are_simulated():
    model = ls.Model(founders=60_000, dilution=10, mutations=ls.Neutral(rate=1e-4))
    assert not is_overlaid(ls.Simulation(model.replace(founders=10_000), "branching"))
    sim = ls.Simulation(model, "branching", seed=1)
    assert is_overlaid(sim)
    sim.run(100)
    assert not is_overlaid(sim)
    runs = ls.simulate(model, "branching", days=200, replicates=20, seed=1, workers=1)
    assert_mean(runs.summary["final_mutations"], 1e-4 * 2 * math.log(10) * 200)


def test_checkpoints_and_extension_change_nothing(tmp_path):
    given = {"seed": 1, "lineages_every": 20, "workers": 1}
    for days in (100, 240):
        ls.simulate(
            MODEL, "branching", days=days, out=tmp_path, resume=True, checkpoint_every=45, **given
        )
    assert_same_runs(ls.load(tmp_path), ls.simulate(MODEL, "branching", days=240, **given))


def test_a_fork_keeps_the_past_and_has_a_future_of_its_own():
    (sim := ls.Simulation(MODEL, "branching", seed=1)).run(150)
    same, other = sim.fork(seed=1), sim.fork()
    assert mean_mutations(other.freeze()) == pytest.approx(mean_mutations(sim.freeze()), rel=0.01)
    assert not is_overlaid(other)
    for each in (sim, same):
        each.run(50)
    assert same.freeze() == sim.freeze()


def test_a_saved_simulation_keeps_them():
    sim = ls.Simulation.load(ROOT / "tests" / "stored" / "overlaid-simulation.npz")
    assert is_overlaid(sim)
    # It had 3.44 a cell when it was saved. Within a step, other libraries may draw another look.
    assert mean_mutations(sim.freeze()) == pytest.approx(3.44, rel=0.1)
    sim.run(10)
