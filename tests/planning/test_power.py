"""Power, against closed forms and plain repeated simulation."""

import numpy as np
import pytest
from scipy import stats

import lenski_sim as ls
from lenski_sim.inference.bayes import predictive
from tests.planning.references import noncentral_t, repeated, with_fitness
from tests.support import ROOT, SIGMAS, assert_mean

DESIGN = ls.Design(populations=6, generations=[2], assays=4, assay_noise=0.04)
YEAST = ls.protocol(bottleneck=1e4, dilution=1024, Ub=1e-5, s=0.02)
QUICK = {"seed": 1, "simulations": 100, "strategy": "cannings"}


def assert_power(table, expected):
    assert np.all(np.abs(table["power"] - expected) < SIGMAS * table["standard_error"]), table


def test_without_mutations_it_is_that_of_the_noncentral_t():
    table = ls.power(with_fitness(1), with_fitness(1.02), DESIGN, populations=[16, 10], **QUICK)
    assert table["populations"].tolist() == [10, 16]
    assert_power(table, noncentral_t(np.log(1.02), 0.02, table["populations"]))
    assert table["standard_error"].max() < 0.02
    assert table["difference"][0] == pytest.approx(np.log(1.02), abs=SIGMAS * 0.02 / 800**0.5)


def test_equal_treatments_differ_at_the_level_however_many_assays_there_are():
    design = ls.Design(populations=10, generations=[0, 300], assays=20, assay_noise=0.02)
    assert_power(ls.power(YEAST, YEAST, design, alpha=0.1, **QUICK), 0.1)


def test_it_agrees_with_repeated_experiments():
    design, other = DESIGN.replace(generations=[300]), YEAST.replace(s=0.03)
    row = ls.power(YEAST, {"s": lambda s: 1.5 * s}, design, seed=1, simulations=200).iloc[0]
    assert_mean(
        repeated([YEAST, other], design, 200, 5), row.power, expected_error=row.standard_error
    )
    assert 0.3 < row.power < 0.8


def test_the_standard_error_is_the_scatter_between_seeds():
    design = ls.Design(populations=3, generations=[2], clones=1)
    model = ls.protocol(bottleneck=20, dilution=4, Un=0.02)
    own = {"outcome": lambda sim: sim.rng.normal(2 * (sim.model.founders > 20)), "simulations": 50}
    tables = [ls.power(model, {"bottleneck": 21}, design, **own, seed=k) for k in range(12)]
    powers, errors = np.transpose([one.loc[0, ["power", "standard_error"]] for one in tables])
    ratio = powers.std(ddof=1) / np.sqrt(np.mean(errors**2))
    assert np.log(ratio) == pytest.approx(0, abs=SIGMAS / np.sqrt(2 * 11))


def test_mutations_per_clone_and_a_test_of_ones_own():
    def poisson_test(first, second):
        return stats.binomtest(int(first.sum()), max(int(first.sum() + second.sum()), 1))

    model, design = (
        ls.protocol(bottleneck=1e3, dilution=4, Un=0.02),
        ls.Design(populations=5, generations=[0, 100], clones=1),
    )
    table = ls.power(model, {"Un": 0.04}, design, outcome="mutations", test=poisson_test, **QUICK)
    counts = np.random.default_rng(1).poisson([[10], [20]], (2, 2000))
    expected = (
        np.minimum(2 * stats.binom.cdf(counts.min(axis=0), counts.sum(axis=0), 0.5), 1) < 0.05
    )
    assert table["generation"].tolist() == [100]
    assert_mean(expected, table["power"][0], expected_error=table["standard_error"][0])


def test_extinction_takes_fishers_test_and_other_outcomes_warn_of_it():
    def poisoned(flask):
        return float(flask.replicate % 2)

    model = with_fitness(1)
    design, dying = DESIGN.replace(populations=12), model.replace(environment=poisoned)
    table = ls.power(model, dying, design.replace(assays=0), outcome="extinction", **QUICK)
    dead = np.arange(13)
    is_found = [stats.fisher_exact([[0, 12], [k, 12 - k]]).pvalue < 0.05 for k in dead]
    assert_power(table, stats.hypergeom.pmf(dead, 60, 30, 12) @ is_found)
    with pytest.warns(ls.LenskiWarning, match="50% of one treatment's populations give no value"):
        ls.power(model, dying, design, **QUICK | {"simulations": 50})


def test_under_a_posterior_the_populations_of_one_experiment_share_a_draw():
    """So its uncertainty is no noise between them, and the power is the mean over the draws."""
    pilot = ls.load(ROOT / "tests" / "stored" / "posterior-directory-2").treatments["rich"]
    own = {"outcome": lambda sim: np.log(sim.model.mu) + sim.rng.normal(0, 0.1), "spread": {}}
    table = ls.power(
        pilot, {"mu": lambda mu: 1.1 * mu}, DESIGN.replace(populations=10), **own, **QUICK
    )
    assert np.log(pilot.draws["mu"]).std() > 0.3
    assert_power(table, noncentral_t(np.log(1.1), 0.1, 10))
    with pytest.raises(ls.InputError, match="Ub goes by the name mu"):
        ls.power(pilot, {"Ub": 1e-5}, DESIGN)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"design": DESIGN.replace(populations=1)}, "at least 2 .?populations"),
        ({"populations": []}, "at least 2"),
        ({"design": DESIGN.replace(assays=0)}, "needs .?assays"),
        ({"outcome": "mutations"}, "needs .?clones"),
        ({"outcome": "yield"}, "fitness, mutations, extinction"),
        ({"test": "welch"}, "must be a function"),
        ({"alpha": 5}, "at most 0.5"),
        ({"other": 0.03}, "other must be a Model"),
        ({"other": {"size": 3}}, "size"),
        ({"spread": 0.3}, "must be like"),
        ({"design": 12}, "must be like Design"),
    ],
)
def test_it_refuses_before_any_simulation(arguments, message, monkeypatch):
    monkeypatch.delattr(predictive.Predictive, "simulate")
    with pytest.raises(ls.InputError, match=message):
        ls.power(**{"model": YEAST, "other": YEAST, "design": DESIGN} | arguments)


def test_a_test_must_give_a_p_value():
    with pytest.raises(ls.InputError, match="must return a p-value, not"):
        ls.power(YEAST, YEAST, DESIGN.replace(populations=2), test=lambda a, b: True, **QUICK)
