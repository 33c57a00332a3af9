"""Numbers from a paper mean what the paper meant, and a model that may mislead says so."""

import json
import math
import warnings

import numpy as np
import pytest
from scipy import stats

import lenski_sim as ls
from tests.support import assert_mean, assert_same_runs, command

YEAST = ls.protocol(bottleneck=1e4, dilution="1:1024", Ub=1e-6, s=0.02)


def test_a_protocol_is_the_model_of_wiser_et_al():
    own = {"bottleneck": "5×10^6", "dilution": "1:100", "Ub": 1.7e-6, "g": 6}
    assert ls.protocol(**own, effect=0.012) == ls.preset("ltee-wiser")
    (source,) = ls.protocol(**own, s=0.012 * math.log(2), effects="fixed").mutations
    assert (source.mean_effect, source.effects) == (pytest.approx(0.012), ls.Fixed())


def test_s_is_the_slope_of_a_rare_mutants_log_ratio_against_generations():
    model = ls.protocol(bottleneck=1e9, dilution=1024, Ub=1e-7, s=0.02, effects="fixed")
    sim = ls.Simulation(model, seed=1)
    arrivals = ls.EventTable(sim, ls.Mutation)
    sim.run(1)
    mutant = ls.Sample([ls.Genotype(rate=1 + arrivals.records[0].effect)])
    assay = ls.compete(mutant, dilution=1024, share=1e-9).iloc[0]
    assert assay["selection_rate"] / 10 == pytest.approx(0.02, rel=1e-6)


@pytest.mark.parametrize("base", [YEAST.replace(Ub=0), ls.Model(founders=1000, dilution=1024)])
def test_a_line_of_descent_gathers_Un_mutations_a_generation(base):
    model = base.replace(bottleneck=1000, Un=1e-3)
    runs = ls.simulate(model, generations=300, replicates=100, seed=1, workers=1)
    assert runs.days == 30
    assert_mean(runs.summary["final_mutations"], 0.3)


def test_a_protocol_reaches_the_fitness_that_an_independent_simulation_gave():
    model = ls.protocol(bottleneck=1e5, dilution=100, Ub=1e-6, effect=0.02)
    runs = ls.simulate(model, days=150, replicates=200, seed=1, workers=1)
    assert_mean(runs.fitness[:, -1], 1.18, slack=0.005)


@pytest.mark.parametrize("name", ["ltee-exponential", "ltee-fixed", "ltee-wiser"])
@pytest.mark.parametrize("more", [{}, {"s": 0.02}])
def test_Ub_leaves_one_source_with_the_presets_effects(name, more):
    before, after = ls.preset(name), ls.preset(name, Ub=1e-6, **more)
    (source,) = after.mutations
    size = more["s"] / math.log(2) if more else before.phi or before.mutations[0].mean_effect
    assert (after.mu, source.rate, source.effects) == (0, 1e-6, before.effects)
    assert source.mean_effect == pytest.approx(size)


def test_a_protocol_keeps_all_else_that_it_is_given():
    big = ls.Beneficial(rate=1e-9, mean_effect=0.3, name="big")
    own = {"bottleneck": 1e4, "dilution": 1024, "Ub": 1e-6, "s": 0.02}
    assert ls.protocol(**own, mutations=[big]).mutations == (*YEAST.mutations, big)
    for epistasis in (ls.Multiplicative(6), ls.PowerLaw(4)):
        assert ls.protocol(**own, epistasis=epistasis).epistasis == epistasis
    assert YEAST.replace(effects="fixed") == ls.protocol(**own, effects="fixed") != YEAST


def test_s_alone_scales_the_source_that_there_is():
    assert ls.preset(s=0.02) == ls.preset(phi=0.02 / math.log(2))
    assert ls.preset(beneficial_rate=1e-6, s=0.02) == ls.preset(Ub=1e-6, s=0.02)


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda: ls.protocol(bottleneck=1e4, dilution=10, Ub=1e-6), "`Ub` needs `s`"),
        (lambda: ls.protocol(bottleneck=1e4, dilution=10, s=0.02), "no effect without `Ub`"),
        (lambda: ls.protocol(bottleneck=1e4, dilution=10, Ub=1e-6, s=0.1, effect=0.1), "not both"),
        (lambda: ls.Model().replace(s=0.02), "no effect without `Ub`"),
        (lambda: ls.preset(Ub=1e-6, mu=1), "`Ub` and `mu` set the same"),
        (lambda: ls.preset(Ub=1e-6, phi=0.1), "second source"),
        (lambda: ls.preset(Ub=0.73), "per genome and generation"),
        (lambda: ls.preset(bottleneck=10, founders=10), "set the same"),
        (lambda: ls.preset(ub=1e-6), "try Ub$"),
        (lambda: YEAST.replace(effect=0.1), "try mean_effect$"),
        (lambda: ls.simulate(YEAST), "give `days` or `generations`$"),
        (lambda: ls.simulate(YEAST, days=1, generations=10), "not both"),
        (lambda: ls.simulate(YEAST, generations=1e12), "days must be at most"),
    ],
)
def test_what_is_missing_or_given_twice_is_refused(call, complaint):
    with pytest.raises(ls.InputError, match=complaint):
        call()


@pytest.mark.parametrize(
    ("changes", "hint"),
    [
        ({"beneficial_rate": 1e-6, "mean_effect": 0.02}, r"second source.*mu = 0\.73"),
        ({"founders": 1e4}, "small flasks adapt faster"),
        ({"bottleneck": 5e8}, "far larger"),
        ({"phi": 2}, r"for 2 percent give 0\.02"),
        ({"Ub": 1e-6, "s": 5}, r"for 5 percent give 0\.05"),
        ({"founders": 1e4, "mu": 1e-6}, "give `Ub` and `s`"),
    ],
)
def test_a_likely_mistake_gets_a_hint(changes, hint):
    with pytest.warns(ls.LenskiWarning, match=hint) as said:
        ls.preset(**changes)
    assert [one.filename for one in said] == [__file__]


@pytest.mark.parametrize(
    "changes",
    [
        {"beneficial_rate": 1e-6, "mean_effect": 0.02, "mu": 0},
        {"founders": 1e4, "mu": 0.73},
        {"founders": 1e4, "Ub": 1e-6},
        {"founders": 1e6},
    ],
)
def test_what_is_deliberate_gets_none(changes):
    with warnings.catch_warnings(action="error"):
        ls.preset(**changes)


def test_a_printed_model_has_Ub_and_s_and_shows_a_second_source():
    assert "Ub = 1e-06 per genome and generation, mean s = 0.02 " in repr(YEAST)
    assert "approximately" not in repr(YEAST)
    # 0.73 ÷ (5e6 × log₂100), and 0.0375 × ln 2.
    assert "approximately Ub = 2.2e-08 per genome and generation, mean s = 0.026" in repr(
        ls.preset()
    )
    both = repr(ls.preset("ltee-wiser", mu=1, phi=0.1))
    assert "beneficial 2 of 2" in both
    assert "2 sources of beneficial mutations act together" in both
    assert "approximately Ub" in repr(ls.calibrate(Gamma=3.2e-3, first_effect=0.17))


def test_generations_serve_wherever_days_do():
    sim, woken = ls.Simulation(YEAST, seed=1), []

    def wake(sim):
        yield sim.at(generation=104)
        woken.append(sim.day)

    sim.env.process(wake(sim))
    sim.run(generations=200)
    assert (sim.day, woken) == (20, [10])
    assert_same_runs(
        *(ls.simulate(YEAST, seed=1, **t) for t in ({"days": 20}, {"generations": 200}))
    )
    paper = ls.preset(dilution=1024)
    assert ls.predict(paper, generations=[500]) == ls.predict(paper, [50])


def test_each_dilution_of_a_sweep_runs_for_the_same_generations(tmp_path):
    given = {"grid": {"dilution": [4, "1:1024"], "Ub": [1e-7, 1e-6]}, "seed": 1, "out": tmp_path}
    ls.sweep(YEAST, generations=100, **given)
    stored = ls.load(tmp_path)
    assert stored.summary["days"].tolist() == [50, 50, 10, 10]
    assert "of 100 generations" in repr(stored)
    assert "stopped early" not in repr(stored)
    assert ls.rerun(tmp_path).summary.equals(stored.summary)
    with pytest.raises(ls.StorageError, match="generations was 100"):
        ls.sweep(YEAST, days=50, resume=True, **given)
    longer = ls.rerun(tmp_path, generations=200, out=tmp_path, resume=True)
    assert longer.summary["generations"].tolist() == [200] * 4


def test_so_does_each_replicate_whose_dilution_is_drawn():
    vary = {"dilution": [4, 1024], "s": stats.uniform(0.01, 0.01)}
    runs = ls.simulate(YEAST, generations=100, replicates=2, vary=vary, seed=1)
    assert np.isfinite(runs.fitness).sum(axis=1).tolist() == [51, 11]
    assert "stopped early" not in repr(runs)


def test_the_command_builds_the_protocol(tmp_path):
    options = "--bottleneck 10,000 --dilution 1:1024 --Ub 10^-6 --s 0.02 --generations 200"
    result = command("run", *options.split(), "--replicates", 2, "--out", tmp_path, "--json")
    assert (json.loads(result.stdout)["days"], result.stderr) == (20, "")
    assert ls.load(tmp_path).model == YEAST
    assert ls.load(tmp_path).model.per_generation
    assert command("run", "--out", tmp_path, "--resume", "--generations", 300).exit_code == 0
    assert ls.load(tmp_path).days == 30


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("sweep --mu 0.1,1,10", "use --grid mu=0.1,1,10"),
        ("sweep --dilution 10,100", "use --grid dilution=10,100"),
        ("run --mu 0.1,1", "lenski-sim sweep --grid mu=0.1,1"),
        ("run --phi 0,02", "write it like 0.25"),
        ("run --mu 1:10", "is not a number"),
        ("sweep --grid bottleneck=1,500,000", "with semicolons"),
        ("sweep --grid bottleneck=1,000,10,000 --Ub 1e-6 --s 0.02 --days 1", " 10000 "),
        ("run --Ub 1e-6 --days 1", "without --s, it is taken to be 0.0083"),
        ("run --help", "Strategies:"),
    ],
)
def test_the_command_explains(line, said):
    assert said in command(*line.split()).output


def test_Ub_means_the_only_beneficial_source_that_a_protocol_was_given():
    source = ls.Beneficial(rate=1e-7, mean_effect=0.03)
    model = ls.protocol(bottleneck=1e4, dilution=1024, mutations=source)
    assert model.mutations == (source,)
    (changed,) = model.replace(Ub=1e-6).mutations
    assert (changed.rate, changed.mean_effect) == (1e-6, 0.03)
