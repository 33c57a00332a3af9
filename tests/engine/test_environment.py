"""Factors on the growth rates, and flasks that dwindle when those are too low."""

import math

import numpy as np
import pytest

import lenski_sim as ls
from tests import designs
from tests.support import assert_same_runs

BY_VOLUME = ls.VolumeTransfer(after=designs.DAY)
MIXED = ls.Sample([ls.Genotype(cells=3), ls.Genotype(cells=1, rate=1.5, marker=4)])


def drug(flask, dose=0.0):
    return 1 - dose


@pytest.mark.parametrize("strategy", ["cannings", "branching"])
@pytest.mark.parametrize(
    "design",
    [
        lambda strategy: designs.dwindling(150, strategy),
        lambda strategy: designs.rescue(400, 1.1, strategy),
        lambda strategy: designs.coexistence(16, strategy),
        lambda strategy: designs.cycles(16, strategy),
    ],
    ids=["dwindling", "rescue", "coexistence", "cycles"],
)
def test_an_experiment_agrees_with_its_closed_form(design, strategy):
    for row in design(strategy):
        row.check()


def test_an_environment_sees_each_days_founders():
    def look(flask):
        seen[flask.day] = flask.replicate, *(a.tolist() for a in (flask.cells, flask.rate))
        assert flask.marker.tolist() == [0, 4]
        flask.cells[:] = flask.rate[:] = 0  # They are copies.
        return 1

    seen, model = {}, ls.Model(founders=10_000, start=MIXED)
    sim = ls.Simulation(model.replace(environment=look), seed=1, replicate=2)
    sim.run(2)
    assert list(seen) == [0, 1, 2]
    assert seen[0] == (2, [7500, 2500], [1, 1.5])
    assert seen[2][1] == [genotype.cells for genotype in sim.freeze().genotypes]


@pytest.mark.parametrize("name", ["ltee-exponential", "ltee-wiser"])
def test_a_factor_of_1_changes_nothing(name):
    model, given = ls.preset(name, founders=50_000), {"days": 300, "seed": 1}
    assert_same_runs(
        ls.simulate(model.replace(environment=drug), **given), ls.simulate(model, **given)
    )


@pytest.mark.parametrize("measure", ["flask", "mean"])
def test_fitness_counts_the_factors_and_an_assay_does_not(measure):
    start = ls.Sample([ls.Genotype(rate=1.2)])
    sim = ls.Simulation(ls.Model(start=start, measure=measure, environment=drug))
    sim.change(environment_dose=0.5)
    assert sim.fitness == pytest.approx(0.6)
    assert ls.compete(sim.freeze())["fitness"][0] == pytest.approx(1.2)


def test_a_mutant_has_its_parents_factor_on_its_day_of_birth():
    def lethal(flask):
        return np.where(flask.carries("a"), 0, 1)

    model = ls.Model(founders=10_000, mutations=ls.Gene("a", rate=1e-3))
    sims = [ls.Simulation(own, seed=1) for own in (model, model.replace(environment=lethal))]
    for sim in sims:
        sim.run(1)
    assert sims[0].freeze() == sims[1].freeze()
    assert sims[1].fitness < sims[0].fitness


def test_a_class_with_the_factor_0_makes_no_mutants():
    model = ls.Model(founders=100_000, dilution=2, mu=100, phi=0.01, start=MIXED)
    sim = ls.Simulation(model.replace(environment=lambda flask: flask.marker == 4), seed=1)
    sim.run(3)
    genotypes = sim.freeze().genotypes
    assert {genotype.marker for genotype in genotypes} == {0, 4}
    assert {genotype.marker for genotype in genotypes if genotype.mutations} == {4}


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ([1, 1, 1], r"shape \(3,\).* each of the 2 classes"),
        ([[1], [1]], r"shape \(2, 1\)"),
        ([1, math.nan], "the factor nan"),
        (math.inf, "the factor inf"),
        ([1, -0.5], "the factor -0.5"),
        (None, "None"),
        ("1", "'1'"),
    ],
)
def test_a_wrong_answer_names_the_day(answer, words):
    def environment(flask):
        return answer if flask.day == 3 else 1 / flask.rate

    with pytest.raises(ls.InputError, match=f"on day 3 the environment returned .*{words}"):
        ls.simulate(ls.Model(start=MIXED, environment=environment), days=9)


def test_a_misspelt_gene_gets_a_suggestion_and_the_day():
    model = ls.Model(mutations=ls.Gene("rpoB", rate=0), environment=lambda f: f.carries("rpob"))
    with pytest.raises(ls.InputError, match=r"(?s)'rpob'; try rpoB.*on day 0"):
        ls.Simulation(model)


def test_a_refused_environment_leaves_the_run_as_it_was():
    model = ls.Model(founders=1000, start=MIXED, environment=lambda flask: 1 / flask.rate)
    plain, refused = (ls.Simulation(model, seed=1) for _ in range(2))
    with pytest.raises(ls.InputError, match="factor -1"):
        refused.change(environment=lambda flask: -1)
    for sim in (plain, refused):
        sim.run(20)
    assert refused.freeze() == plain.freeze()


def test_a_day_without_growth_only_dilutes_a_transfer_by_volume():
    model = ls.Model(founders=10**10, environment=lambda flask: float(flask.day != 1))
    (sim := ls.Simulation(model.replace(transfer=BY_VOLUME), seed=1)).run(3)
    assert sim.sizes == pytest.approx([1e10, 1e10, 1e8, 1e8], rel=1e-3)
    assert sim.trajectory == pytest.approx([1, 0, 1, 1])
    (never_full := ls.Simulation(model)).run(3)
    assert never_full.extinct


def test_growth_stops_at_a_full_flask_and_generations_are_what_grew():
    model = ls.Model(founders=10**10, transfer=ls.VolumeTransfer(after=math.log(200)))
    sim = ls.Simulation(model, seed=1)
    sim.bottleneck(2e9)
    lineages = ls.Lineages(sim)
    sim.run(4)
    assert sim.sizes[1:] == pytest.approx([4e9, 8e9, 1e10, 1e10], rel=1e-3)
    doublings = np.diff(lineages.census["generation"])
    assert doublings == pytest.approx(np.log2([200, 200, 125, 100]), rel=1e-3)


def test_a_dwindling_flask_has_its_share_of_mu():
    model = ls.Model(founders=10**8, mu=20_000, phi=1e-9, transfer=BY_VOLUME)
    (sim := ls.Simulation(model, seed=1)).bottleneck(10**7)
    sim.run(1)
    assert sim.bus.counts["mutation"] == pytest.approx(2000, abs=4 * math.sqrt(2000))


def test_sizes_are_stored_to_the_end_of_the_run(tmp_path):
    model = ls.Model(founders=1000, transfer=BY_VOLUME, environment=drug)
    vary = {"environment_dose": [0.0, 0.5] * 4}
    ls.simulate(model, days=8, replicates=8, seed=1, vary=vary, out=tmp_path)
    runs = ls.load(tmp_path)
    is_treated = runs.summary["environment_dose"] > 0
    assert 0 < is_treated.sum() < 8
    assert runs.summary["extinct"].equals(is_treated)
    assert runs.sizes[:, -1].tolist() == runs.summary["final_cells"].tolist()
    assert (runs.sizes[:, -1] == 0).tolist() == is_treated.tolist()
    with pytest.raises(ls.InputError, match=r"your own code.*drug in model="):
        ls.rerun(tmp_path)
    assert_same_runs(ls.rerun(tmp_path, model=model), runs)


def test_a_sweep_reaches_the_dose_the_time_and_a_gene():
    gene = ls.Gene("a", rate=1e-3)
    model = ls.Model(founders=10_000, mutations=gene, transfer=BY_VOLUME, environment=drug)
    grid = {"environment_dose": [0, 0.5], "transfer_time": [5, 10], "a_effect": [0.2, 0.4]}
    rows = ls.sweep(model, grid=grid, days=60, seed=1).summary
    dies_out = (rows["environment_dose"] > 0) & (rows["transfer_time"] == 5)
    assert rows["extinct"].equals(dies_out)
    expected = (1 - rows["environment_dose"]) * (1 + rows["a_effect"])
    assert rows["final_fitness"][~dies_out].tolist() == pytest.approx([*expected[~dies_out]])
