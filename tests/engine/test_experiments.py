"""What a script can do to an experiment: intervene, freeze, revive and compete."""

import math

import numpy as np
import pytest
from scipy import stats

import lenski_sim as ls
from tests.support import assert_mean


def exact(model, seed=1):
    return ls.Simulation(model, ls.Cannings(), seed=seed)


def clone(rate, **more):
    return ls.Sample([ls.Genotype(rate=rate)], **more)


def test_every_intervention_is_an_event():
    sim = exact(ls.preset())
    table = ls.EventTable(sim, ls.Intervention)

    def script():
        yield sim.at(5)
        sim.change(founders=1000, dilution=10)
        yield sim.at(6)
        assert sim.freeze().cells == 1000
        sim.bottleneck(10)
        sim.add_mutant(effect=0.5)
        assert sim.freeze(4).cells == 4

    sim.env.process(script())
    sim.run(7)
    assert [(event.day, event.action) for event in table.records] == [
        *[(5, "change"), (6, "freeze"), (6, "bottleneck"), (6, "add_mutant"), (6, "freeze")]
    ]
    assert table.records[0].details == {"founders": 1000, "dilution": 10}
    assert sim.freeze().cells == 1000


@pytest.mark.parametrize("strategy", [ls.Cannings(), ls.GerrishLenski()], ids=repr)
def test_a_changed_mutation_rate_holds_from_that_day(strategy):
    sim = ls.Simulation(ls.preset(mu=0), strategy, seed=1)
    table = ls.EventTable(sim, ls.Mutation)
    for mu in (20, 0):
        sim.run(100)
        sim.change(mu=mu)
    sim.run(100)
    days = table.events["day"]
    assert days.between(100, 200, inclusive="right").all()
    assert_mean(np.bincount(np.ceil(days).astype(int))[101:], 20)


def test_a_changed_rate_per_cell_holds_from_that_day():
    sim = exact(ls.preset("ltee-wiser", beneficial_rate=0, founders=10**5))
    sim.run(10)
    assert sim.bus.counts["mutation"] == 0
    sim.change(neutral_rate=1e-3)
    sim.run(10)
    mutations = ls.Lineages(sim).census["mutations_mean"].item()
    assert mutations == pytest.approx(10 * 1e-3 * math.log2(100), rel=0.2)


def test_a_bottleneck_is_a_fair_sample():
    def squeeze(sim):
        yield sim.at(0)
        sim.bottleneck(10)

    def red(done):
        return sum(g.cells for g in done.sim.freeze().genotypes if g.marker == 1)

    model = ls.Model(start=ls.Sample.ancestor(4))
    runs = ls.simulate(model, days=0, replicates=1000, seed=1, processes=[squeeze], reduce=red)
    assert_mean(runs.summary["value"], 2.5)
    assert_mean((runs.summary["value"] - 2.5) ** 2, 10 * 0.25 * 0.75)


def test_what_cannot_be_done_is_refused():
    sim = exact(ls.preset())
    with pytest.raises(ls.InputError, match="epistasis cannot change"):
        sim.change(q=1)
    with pytest.raises(ls.InputError, match="the commonest genotype has 5,000,000"):
        sim.add_mutant(cells=10**7)
    with pytest.raises(ls.InputError, match="there are 5,000,000"):
        sim.freeze(10**7)
    with pytest.raises(ls.InputError, match="outgrew"):
        sim.change(transfer=ls.ExactTransfer(after=50))
    untouched = exact(ls.preset())
    sim.run(50)
    untouched.run(50)
    assert np.array_equal(sim.trajectory, untouched.trajectory)
    with pytest.raises(ls.InputError, match="Thinning cannot impose a bottleneck"):
        ls.Simulation(ls.preset(), ls.Thinning()).bottleneck(5)


@pytest.mark.parametrize("during_growth", [False, True])
def test_a_mutator_passes_on_its_rate(during_growth):
    source = {"mutations": ls.Neutral(rate=1e-6)} if during_growth else {"mu": 1, "phi": 1e-9}
    counts = []
    for factor in (1, 50, 0.2):
        sim = exact(ls.Model(founders=100_000, **source))
        sim.add_mutant(mutator=factor, cells=100_000)
        sim.run(2000)
        assert {genotype.mutator for genotype in sim.freeze().genotypes} == {factor}
        counts.append(sim.bus.counts["mutation"] / factor)
    for count, factor in zip(counts[1:], (50, 0.2), strict=True):
        error = math.sqrt(counts[0] * (1 + 1 / factor))
        assert count == pytest.approx(counts[0], abs=4 * error)


def test_mutators_arise_by_mutation():
    sim = exact(ls.Model(mutations=ls.Mutator(rate=1e-5, factor=30)))
    sim.run(5)
    assert {genotype.mutator for genotype in sim.freeze().genotypes} == {1, 30}


def test_extinction_is_an_outcome():
    model = ls.Model(founders=2, dilution=10, transfer=ls.BinomialTransfer(after=1))
    runs = ls.simulate(model, days=200, replicates=5, seed=1, lineages_every=1)
    assert runs.summary["extinct"].all()
    assert runs.events["event"].tolist() == ["extinction"] * 5
    assert np.isnan(runs.fitness).argmax(axis=1).tolist() == runs.events["day"].tolist()
    assert "extinct" in repr(runs)
    assert runs.lineages().census["cells"].iloc[-1] == 0


def test_a_contender_that_a_bottleneck_takes_has_no_killer():
    sim = exact(ls.Model())
    table = ls.EventTable(sim, [ls.Kill, ls.DriftLoss])
    lost = sim.add_mutant(effect=0.2, cells=100)
    sim.add_mutant(effect=0.1, cells=4_900_000)
    sim.bottleneck(50)
    assert [(event.name, event.id) for event in table.records] == [("drift_loss", lost)]


def test_an_emptied_flask_is_logged_in_order():
    def spill(sim):
        yield sim.at(50.5)
        sim.bottleneck(0)

    events = ls.simulate(ls.preset(), days=99, seed=1, processes=[spill], events="all").events
    assert events["day"].is_monotonic_increasing
    assert events[["event", "day"]].iloc[-1].tolist() == ["extinction", 50.5]


def test_freezing_leaves_the_run_as_it_was():
    plain, sampled = exact(ls.preset()), exact(ls.preset())
    plain.run(200)
    for _ in range(4):
        sampled.run(50)
        sampled.freeze(100)
    assert np.array_equal(plain.trajectory, sampled.trajectory)


def test_a_revived_population_is_the_one_that_was_frozen(tmp_path):
    sim = exact(ls.preset("ltee-wiser", markers=3))
    sim.run(100)
    sim.freeze().save(tmp_path / "sample.json")
    sample = ls.Sample.load(tmp_path / "sample.json")
    assert sample == sim.freeze()
    revived = exact(sim.model.replace(start=sample, founders=sample.cells))
    assert revived.fitness == pytest.approx(sim.fitness, rel=1e-12)
    scales = [[g.effect_scale for g in one.genotypes] for one in (revived.freeze(), sample)]
    assert scales[0] == pytest.approx(scales[1])
    assert max(scales[0]) <= 1 > min(scales[0])
    with pytest.raises(ls.StorageError, match="exists already"):
        sample.save(tmp_path / "sample.json")


def test_wisers_epistasis_follows_its_rule():
    sim = exact(ls.preset("ltee-wiser", beneficial_rate=0, founders=10))
    sim.add_mutant(effect=0.1, cells=10)
    assert sim.freeze().genotypes[0].effect_scale == pytest.approx(1 / (1 + 6 * 0.1))
    sim.add_mutant(effect=-0.2 * 1.1, cells=10)
    assert sim.freeze().genotypes[0].effect_scale == pytest.approx((1 + 6 * 0.2 / 0.8) / 1.6)


def test_parameters_vary_between_replicates():
    vary = {"phi": stats.uniform(0.01, 0.1), "dilution": [10, 100] * 30, "mu": lambda rng: 0.5}
    runs = ls.simulate(ls.preset(), days=500, replicates=60, seed=1, vary=vary)
    assert_mean(runs.summary["phi"], 0.06)
    assert runs.summary[["phi", "final_fitness"]].corr().iloc[0, 1] > 0.5
    row = runs.summary.iloc[7]
    model = ls.preset(phi=row["phi"], dilution=100, mu=0.5)
    alone = ls.Simulation(model, ls.Cannings(), seed=1, replicate=7)
    alone.run(500)
    assert alone.fitness == row["final_fitness"]


@pytest.mark.parametrize("settings", [{}, {"transfers": 3, "share": 0.1, "dilution": 8}])
def test_a_noise_free_assay_of_a_uniform_population_returns_its_fitness(settings):
    fitness = exact(ls.Model(start=clone(1.37))).fitness
    assert ls.compete(clone(1.37), **settings)["fitness"].item() == pytest.approx(
        fitness, rel=1e-12
    )
    assert ls.compete(clone(1.5), clone(1.2), **settings)["fitness"].item() == pytest.approx(1.25)


def test_an_assay_of_a_mixture_is_a_little_above_its_fitness_as_the_paper_says():
    mixture = ls.Sample([ls.Genotype(rate=1.2), ls.Genotype(rate=1.6)])
    excess = ls.compete(mixture)["fitness"].item() - exact(ls.Model(start=mixture)).fitness
    assert 0 < excess < 0.02


def test_plating_noise_is_poisson_and_zero_counts_are_flagged():
    table = ls.compete(clone(1), colonies=400, assays=4000, seed=1)
    assert_mean(table["selection_rate"] ** 2, 4 / 200)
    sparse = ls.compete(clone(1), colonies=2, assays=50, seed=1)
    assert sparse["fitness"].isna().any()
    assert sparse["fitness"].isna().equals(sparse["note"] != "")


def test_fit_reads_the_table_of_an_assay():
    days = [0, 30, 100, 300, 1000, 3000, 7000]
    curve = ls.theory.limit_law(days, Gamma=3e-3, epistasis=ls.PowerLaw(4))
    samples = [clone(rate, day=day) for rate, day in zip(curve, days, strict=True)]
    found = ls.fit(ls.compete(samples, colonies=1e9, assays=3, seed=1), resamples=50)
    assert (found.q, found.Gamma) == pytest.approx((4, 3e-3), rel=0.01)
