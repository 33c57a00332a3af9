"""Cells into a simulation, and copies out of it."""

import numpy as np
import pytest

import lenski_sim as ls
from tests import designs
from tests.support import assert_same_mean

STRATEGIES = ["cannings", ls.Branching(tolerance=0.02), "thinning", "gerrish-lenski"]
WITH_CELLS = pytest.mark.parametrize("strategy", ["cannings", "branching"])


def strain(cells, **traits):
    return ls.Sample([ls.Genotype(cells=cells, **traits)])


def drug(flask):
    return np.where(flask.carries("rpoB"), 1.0, 0.9)


@WITH_CELLS
def test_migration_follows_its_recursion(strategy):
    for row in designs.migration(12, strategy, days=10):
        row.check()


@WITH_CELLS
def test_identical_genotypes_are_merged(strategy):
    sim = ls.Simulation(ls.preset("ltee-wiser", founders=100_000), strategy, seed=1)
    sim.run(300)
    sim.bottleneck(50_000)
    before, mutations = sim.freeze(), sim.bus.counts["mutation"]
    sim.add_cells(before)
    assert [g.cells for g in sim.freeze().genotypes] == [2 * g.cells for g in before.genotypes]
    assert sim.bus.counts["mutation"] == mutations


@WITH_CELLS
def test_a_strain_that_takes_over_is_logged_and_replaces_what_was_fixed(strategy):
    def invade(sim):
        sim.add_mutant(effect=0.1, cells=sim.cells)
        yield sim.at(10)
        sim.add_cells(strain(100, rate=1.5, mutations=7, marker=1))

    model = ls.Model(founders=100_000)
    runs = ls.simulate(model, strategy, days=90, seed=1, processes=[invade], lineages_every=5)
    resident, invader = runs.events.query("event == 'establishment'").to_dict("records")
    assert (invader["category"], invader["parent"], invader["arrival_day"]) == ("immigrant", -1, 10)
    assert invader["effect"] == pytest.approx(0.4)
    assert runs.summary["final_mutations"][0] == 7
    shares = runs.lineages().frequencies()[resident["id"]]
    assert (shares[5], shares[90]) == (1, 0)
    assert "from outside" in str(ls.story(runs.events, invader["id"]))


def test_more_cells_than_a_flask_holds_are_only_diluted():
    model = ls.Model(founders=1000, dilution=10, mutations=ls.Neutral(rate=1e-3))
    for transfer, cells in [(ls.ExactTransfer(), 1000), (ls.VolumeTransfer(after=3), 1e8)]:
        (sim := ls.Simulation(model.replace(transfer=transfer), seed=1)).add_cells(strain(1e9))
        sim.run(1)
        assert sim.cells == pytest.approx(cells, rel=1e-3)
        assert sim.bus.counts["mutation"] == 0


@pytest.mark.parametrize(
    ("sample", "words"),
    [(strain(0.5), "whole numbers"), (strain(1e17), "past the limit"), (5, "needs a Sample")],
)
def test_bad_cells_are_refused(sample, words):
    sim = ls.Simulation(ls.Model(founders=100))
    with pytest.raises(ls.InputError, match=words):
        sim.add_cells(sample)
    assert sim.cells == 100


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_forks_share_the_past_and_leave_the_original_alone(strategy):
    sim, alone = (ls.Simulation(ls.preset(), strategy, seed=1) for _ in range(2))
    sim.run(210)
    forks = [sim.fork(), sim.fork(), sim.fork(seed=2), sim.fork(seed=2)]
    for one in (sim, *forks):
        one.run(800)
    alone.run(1010)
    assert np.array_equal(sim.trajectory, alone.trajectory)
    assert all(np.array_equal(fork.trajectory[:211], sim.trajectory[:211]) for fork in forks)
    assert len({one.fitness for one in (sim, *forks)}) == 4
    assert forks[2].fitness == forks[3].fitness


@WITH_CELLS
def test_a_fork_has_todays_cells_and_the_future_of_a_fresh_start_from_them(strategy):
    sim = ls.Simulation(model := ls.preset(founders=200_000), strategy, seed=1)
    sim.run(50)
    forks = [sim.fork() for _ in range(100)]
    assert forks[0].freeze() == sim.freeze()
    for fork in forks:
        fork.run(150)
    replays = ls.simulate(model.replace(start=sim.freeze()), days=150, replicates=100, seed=1)
    assert_same_mean([fork.fitness for fork in forks], replays.fitness[:, -1])


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_a_saved_simulation_goes_on_exactly(strategy, tmp_path):
    sim = ls.Simulation(ls.preset(), strategy, seed=1, replicate=3)
    sim.run(100)
    sim.change(dilution=50, mu=2)
    sim.run(110)
    sim.save(path := tmp_path / "day-210")
    loaded = ls.Simulation.load(path)
    assert (loaded.model, loaded.strategy, loaded.day) == (sim.model, sim.strategy, 210)
    for one in (sim, loaded):
        one.run(500)
    assert np.array_equal(loaded.trajectory, sim.trajectory)
    assert +loaded.bus.counts == +sim.bus.counts
    with pytest.raises(ls.StorageError, match="exists already"):
        sim.save(path)


def test_a_saved_simulation_asks_for_its_environment(tmp_path):
    model = ls.Model(founders=1000, mutations=ls.Gene("rpoB", rate=1e-4), environment=drug)
    (sim := ls.Simulation(model, seed=1)).run(10)
    sim.save(path := tmp_path / "sim.npz")
    with pytest.raises(ls.InputError, match="drug as environment="):
        ls.Simulation.load(path)
    with pytest.warns(ls.LenskiWarning, match="not the code"):
        ls.Simulation.load(path, environment=lambda flask: 1)
    loaded = ls.Simulation.load(path, environment=drug)
    for one in (sim, loaded):
        one.run(50)
    assert loaded.freeze() == sim.freeze()


def test_other_files_are_no_saved_simulation(tmp_path):
    ls.Simulation(ls.preset()).save(path := tmp_path / "sim.npz")
    with pytest.raises(ls.StorageError, match=r"use Simulation\.load"):
        ls.load(path)
    for content, words in [(path.read_bytes()[:900], "damaged"), (b"{}", "not a saved simulation")]:
        path.write_bytes(content)
        with pytest.raises(ls.StorageError, match=words):
            ls.Simulation.load(path)
