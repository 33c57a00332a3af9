"""A gene is hit once in a line of descent, and everything that is recorded says which."""

import math

import numpy as np
import pytest
from scipy import stats

import lenski_sim as ls
from tests import designs
from tests.support import assert_mean, assert_same_mean, assert_same_runs

TWO = ls.Landscape({"a": 1.2, "b": 0.9, ("a", "b"): 1.5})


@pytest.mark.parametrize(
    ("strategy", "on_landscape", "after"), [("cannings", True, None), ("branching", False, 3.0)]
)
def test_genes_in_an_environment_agree_with_a_twin(strategy, on_landscape, after):
    for row in designs.genes_in_an_environment(
        150, on_landscape=on_landscape, after=after, strategy=strategy
    ):
        row.check()


def test_the_mutants_of_one_day_match_their_differential_equations():
    for row in designs.mutants_of_one_day(30):
        row.check()


def test_paths_follow_the_chances_of_fixation():
    rates = {"a": 1.2, "b": 1.04, ("a", "b"): 1.3}
    for row in designs.paths(250, ls.Landscape(rates), steps=2, rate=1e-7):
        row.check()


def test_300_neutral_genes_are_hit_as_a_poisson_process_predicts():
    genes = [ls.Gene(f"g{number}", rate=5e-5) for number in range(300)]
    model, hits = ls.Model(founders=200, dilution=4, mutations=genes), []
    for sim in designs.simulations(model, 10):
        sim.run(3000)
        clone = sim.freeze(1).genotypes[0]
        assert clone.mutations == len(clone.genes)
        hits.append(clone.mutations)
    assert_mean(hits, 300 * -math.expm1(-2 * 5e-5 * math.log(4) * 3000))


def test_events_genealogies_and_samples_name_the_gene():
    sources = [
        ls.Gene("rpoB", rate=1e-6, effect=0.1),
        ls.Beneficial(name="other", rate=1e-6, mean_effect=0.03),
        ls.Neutral(rate=1e-6),
    ]
    sim = ls.Simulation(ls.Model(founders=10_000, mutations=sources), seed=1)
    log, lineages = ls.EventTable(sim, "all").records, ls.Lineages(sim, every=50)
    sim.run(1000)
    born = {event.id: event for event in log if isinstance(event, ls.Mutation)}
    assert {event.source for event in born.values()} == {"rpoB", "other", None}
    for event in born.values():
        assert (event.source == "rpoB") == (event.effect == pytest.approx(0.1))
        assert (event.source is None) == (event.effect == 0)
    kills = [event for event in log if isinstance(event, ls.Kill)]
    assert kills
    for kill in kills:
        assert kill.victim_source == born[kill.victim].source
        assert kill.killer_source == born[kill.killer].source
    named = lineages.genealogy.dropna(subset="source")
    assert named["source"].tolist() == [born[id].source for id in named["id"]]
    assert {genotype.genes for genotype in sim.freeze().genotypes} == {("rpoB",)}


def test_long_steps_keep_names_and_fill_a_flask_that_is_transferred_by_volume():
    sources = [ls.Beneficial(name=name, rate=2e-8, mean_effect=0.02) for name in "ab"]
    model = ls.Model(mutations=sources, transfer=ls.VolumeTransfer(after=6))

    def gain_from_a(done):
        (clone,) = done.sim.freeze(1).genotypes
        assert clone.rate == pytest.approx(1 + sum(clone.gains.values()))
        return clone.gains.get("a", 0.0)

    exact, stepped = (
        ls.simulate(model, strategy, days=300, replicates=40, seed=1, workers=1, reduce=gain_from_a)
        for strategy in ("cannings", "branching")
    )
    assert stepped.counts["mutation"] < exact.counts["mutation"] / 2
    assert_same_mean(stepped.summary["value"], exact.summary["value"])
    assert stepped.sizes == pytest.approx(np.full((40, 301), model.founders), rel=0.01)


@pytest.mark.parametrize(
    "law", [{"effect": stats.uniform(0, 0.2)}, {"effect": 0.1, "effects": ls.Uniform()}]
)
def test_a_hit_draws_its_effect_from_the_law(law):
    """With hardly any growth, a large effect does not help a mutant to be seen."""
    gene = ls.Gene("a", rate=1e-3, **law)
    sim = ls.Simulation(ls.Model(founders=1e9, dilution=1.001, mutations=gene), seed=1)
    sim.run(1)
    effects = [genotype.gains["a"] for genotype in sim.freeze().genotypes if genotype.genes]
    assert len(effects) > 1000
    assert stats.kstest(effects, stats.uniform(0, 0.2).cdf).pvalue > 1e-4


def test_each_genotype_has_the_rate_of_the_landscape():
    genes = [ls.Gene(name, rate=5e-3) for name in "ab"]
    sim = ls.Simulation(ls.Model(founders=10_000, mutations=genes, epistasis=TWO), seed=1)
    sim.run(2)
    rates = {(g.genes, round(g.rate, 9)) for g in sim.freeze().genotypes}
    assert rates == {((), 1), (("a",), 1.2), (("b",), 0.9), (("a", "b"), 1.5)}


def test_a_revived_sample_cannot_gain_its_gene_again(tmp_path):
    model = ls.Model(founders=1000, mutations=ls.Gene("a", rate=1e-3, effect=0.5))
    (sim := ls.Simulation(model, seed=1)).run(50)
    sim.freeze().save(tmp_path / "sample.json")
    revived = model.replace(start=ls.Sample.load(tmp_path / "sample.json"))
    runs = ls.simulate(revived, days=50, seed=1)
    assert runs.counts["mutation"] == 0
    assert runs.fitness == pytest.approx(1.5)
    assert runs.genes.loc["a", 0] == 1


def test_the_table_of_genes_by_replicates_is_stored(tmp_path):
    def carriers(done):
        sample = done.sim.freeze()
        return sum(g.cells for g in sample.genotypes if "slow" in g.genes) / sample.cells

    effects = {"never": -1, "slow": 0.01, "=fast": 0.3}
    genes = [ls.Gene(name, rate=1e-4, effect=effect) for name, effect in effects.items()]
    model = ls.Model(founders=5000, mutations=genes).replace(never_rate=0)
    given = {"days": 60, "replicates": 3, "seed": 1, "reduce": carriers, "lineages_every": 30}
    ls.simulate(model, out=tmp_path, checkpoint_every=25, **given)
    runs = ls.load(tmp_path)
    assert runs.model == model
    assert_same_runs(runs, ls.simulate(model, **given))
    expected = [[0] * 3, runs.summary["value"], [1] * 3]
    assert runs.genes.index.tolist() == list(effects)
    assert runs.genes.to_numpy() == pytest.approx(np.array(expected))


@pytest.mark.parametrize("strategy", ["thinning", "gerrish-lenski"])
@pytest.mark.parametrize(
    ("part", "name"),
    [
        ({"mutations": [ls.Gene("a", rate=1e-9)]}, "genes"),
        ({"environment": lambda flask: 1}, "environment"),
        ({"transfer": ls.VolumeTransfer(after=5)}, "transfer"),
    ],
)
def test_the_heuristics_refuse_by_name(strategy, part, name):
    with pytest.raises(ls.InputError, match=f"cannot honour .*{name}"):
        ls.Simulation(ls.preset(**part), strategy)
