"""The theory against published values, closed forms, adaptive quadrature and Monte Carlo."""

import math

import attrs
import numpy as np
import pytest
from scipy import integrate, special, stats

from lenski_sim import theory
from lenski_sim.errors import InputError
from lenski_sim.model import (
    DeterministicGrowth,
    ExactTransfer,
    Exponential,
    Genotype,
    Multiplicative,
    Neutral,
    Pareto,
    PowerLaw,
    Sample,
    Uniform,
    preset,
)
from tests.support import assert_mean

LTEE, FIXED = preset("ltee-exponential"), preset("ltee-fixed")
SYNCHRONOUS = LTEE.replace(growth=DeterministicGrowth())
C = 100 / 99
SUPPLY, SELECTION = C * LTEE.mu, LTEE.founders * LTEE.phi
DAYS = np.array([0, 100, 1000, 7600])


def quad(function, low, high):
    return integrate.quad(function, low, high, epsabs=1e-12, epsrel=1e-9, limit=200)[0]


def integral_of_gain(model, interference):
    without = C * model.mu * model.phi**2 * math.log(100)
    return theory.adaptation_rate(model, interference) / without


# Drift


def test_survival_of_a_lone_mutant():
    model, effects = attrs.evolve(LTEE, phi=1), [0.002, 0.01, 0.11]
    assert theory.exact_survival(model, effects) == pytest.approx(
        [0.00926, 0.0454, 0.400], rel=1e-3
    )
    assert theory.haldane_survival(model, effects) == pytest.approx(
        [0.00930, 0.0465, 0.512], rel=1e-3
    )
    assert theory.haldane_survival(model, 1) == 1


@pytest.mark.parametrize("model", [LTEE, SYNCHRONOUS], ids=["yule", "synchronous"])
def test_exact_survival_is_that_of_the_branching_process(model):
    # A twofold dilution, and a mutant that grows threefold: a whole number of cells.
    model, rng = model.replace(dilution=2, phi=math.log2(1.5)), np.random.default_rng(1)
    cells = np.ones(40_000, int)
    for _ in range(40):
        alive = cells[cells > 0]
        grown = 3 * alive
        if model.growth == LTEE.growth:
            grown = alive + rng.negative_binomial(alive, 1 / 3)
        cells[cells > 0] = rng.binomial(grown, 1 / 2)
    assert_mean(cells > 0, theory.exact_survival(model))
    assert theory.exact_survival(model, 1e-6) == pytest.approx(
        theory.haldane_survival(model, 1e-6), 1e-4
    )
    assert theory.exact_survival(model, [0, 1e9]) == pytest.approx([0, 1])


def test_offspring_variance_is_that_of_a_sampled_flask():
    rng, founders = np.random.default_rng(2), 100_000
    for model, clones in [
        (LTEE, rng.geometric(1 / 4, founders)),
        (SYNCHRONOUS, np.full(founders, 4)),
    ]:
        model = model.replace(dilution=4, founders=founders)
        offspring = rng.multivariate_hypergeometric(clones, founders)
        assert_mean((offspring - 1) ** 2, theory.offspring_variance(model))
        assert_mean(offspring * (offspring - 1) / (founders - 1), theory.pair_coalescence(model))
    assert theory.effective_size(LTEE) == pytest.approx(5e6 * C / 2)
    assert theory.effective_size(SYNCHRONOUS) == pytest.approx(5e6 * C)


def test_advantage_and_dead_time():
    advantage = 2 * 0.0375 * math.log(100) / 1.5**5.2
    assert theory.selective_advantage(LTEE, 2, fitness=1.5) == pytest.approx(advantage)
    assert theory.dead_time(LTEE, 2, fitness=1.5) == pytest.approx(
        math.log(2 * SELECTION) / advantage
    )
    assert list(theory.dead_time(LTEE, [0, 1e-9])) == [0, 0]
    assert theory.dead_time(LTEE.replace(epistasis=lambda rate: 0)) == math.inf


# Interference


def test_published_values_for_exponential_effects():
    assert integral_of_gain(LTEE, "refined") == pytest.approx(0.67035, abs=5e-6)
    assert theory.adaptation_rate(LTEE) == pytest.approx(3.2011e-3, abs=5e-8)
    means = [theory.first_winner_mean(LTEE, contenders=most) for most in (1, 2, 3, math.inf)]
    assert means == pytest.approx([3.7508, 3.8979, 3.9922, 4.0818], abs=5e-5)
    assert theory.first_winner_probability(LTEE) == pytest.approx(0.807, abs=5e-4)
    assert LTEE.phi * theory.first_winner_mean(LTEE) == pytest.approx(0.1497, abs=5e-5)


def test_published_values_for_equal_effects():
    assert theory.adaptation_rate(FIXED.replace(mu=0.05685), "none") == pytest.approx(
        3.2e-3, rel=1e-4
    )
    assert theory.adaptation_rate(FIXED.replace(mu=0.2360), "thinning") == pytest.approx(
        3.2e-3, rel=1e-4
    )
    assert theory.adaptation_rate(FIXED) == pytest.approx(3.22e-3, abs=5e-6)
    assert theory.retainment(FIXED) == pytest.approx(0.2364, abs=5e-5)


def test_among_equal_effects_the_earlier_contender_wins():
    assert theory.adaptation_rate(FIXED, "refined") == theory.adaptation_rate(FIXED, "thinning")
    assert theory.adaptation_rate(FIXED, "classic") == theory.adaptation_rate(FIXED, "none")
    assert theory.future_killer_factor(FIXED, 1) == theory.first_winner_mean(FIXED) == 1
    assert theory.past_killer_factor(FIXED, 1) == pytest.approx((5e6 * 0.11) ** (-C * 0.242))


def exponential_future(x):
    return np.exp(-SUPPLY * np.log(np.maximum(SELECTION * x, 1)) * np.exp(-x) * (1 + x) / x)


def test_closed_forms_of_the_killer_factors():
    x = np.geomspace(1e-3, 100, 30)
    past = np.exp(-SUPPLY * (special.exp1(x) + np.exp(-x) * np.log(SELECTION * x)))
    assert theory.past_killer_factor(LTEE, x) == pytest.approx(past, rel=1e-5)
    assert theory.future_killer_factor(LTEE, x) == pytest.approx(exponential_future(x), rel=1e-5)


@pytest.mark.parametrize("x", [2.0, 4.0, 9.0])
def test_closed_forms_of_the_first_winner(x):
    def displaced(y):
        return y / (1 + y) * (1 - exponential_future(y))

    first = x * math.exp(-x) * exponential_future(x)
    second = first * quad(displaced, 1e-4, x)
    third = first * quad(lambda y: displaced(y) * quad(displaced, y, x), 1e-4, x)
    for most, expected in enumerate(np.cumsum([first, second, third]), start=1):
        density = theory.first_winner_density(LTEE, x, contenders=most)
        chance = theory.first_winner_probability(LTEE, contenders=most)
        assert density * chance == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("shape", [2.001, 2.1, 2.5, 3, 10])
def test_pareto_effects_against_adaptive_quadrature(shape):
    scale = shape - 1

    def larger(x):
        return (1 + x / scale) ** -shape

    def killed(log_x):
        x = math.exp(log_x)
        length = math.log(SELECTION * x)
        past = larger(x) * length + special.hyp2f1(shape, shape, shape + 1, -scale / x) * (
            (scale / x) ** shape / shape
        )
        future = length / x * larger(x) * (x + (scale + x) / scale)
        return -math.expm1(-SUPPLY * (past + future)) * x**3 * shape * larger(x) / (scale + x)

    # The integral of what interference removes converges fast, however heavy the tail.
    lost = quad(killed, -9, 30)
    gain = integral_of_gain(LTEE.replace(effects=Pareto(shape)), "refined")
    assert 2 * scale / (shape - 2) - gain == pytest.approx(lost, rel=1e-6)


def test_classic_interference_keeps_only_the_future_factor():
    expected = quad(lambda x: x**2 * math.exp(-x) * exponential_future(x), 1e-3, 60)
    assert integral_of_gain(LTEE, "classic") == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("ours", "scipys"),
    [
        (Exponential(), stats.expon()),
        (Uniform(), stats.uniform(0, 2)),
        (Pareto(3), stats.lomax(3, 0, 2)),
    ],
)
def test_scipy_laws_agree_with_ours(ours, scipys):
    for function in (theory.adaptation_rate, theory.first_winner_mean, theory.retainment):
        assert function(LTEE.replace(effects=scipys)) == pytest.approx(
            function(LTEE.replace(effects=ours))
        )


@pytest.mark.parametrize(
    "effects", [Exponential(), Uniform(), Pareto(5), stats.powerlaw(0.5, 0, 3)]
)
def test_first_winner_and_retainment_against_simulated_contenders(effects):
    model, rng = LTEE.replace(effects=effects), np.random.default_rng(3)
    x = model.effects.sample(rng, 1_000_000)
    # Any daily advantage cancels; this one is small enough for Haldane's chance to stay below 1.
    advantage = 0.03 * x
    arrival = np.cumsum(rng.exponential(1 / model.mu, x.size))
    contends = rng.random(x.size) < C * advantage
    x, advantage, arrival = x[contends], advantage[contends], arrival[contends]
    end = arrival + np.log(np.maximum(SELECTION * x, 1)) / advantage

    winners, leader, kept, busy_until = [], 0, np.zeros(x.size), 0.0
    for newcomer in range(x.size):
        if arrival[newcomer] > end[leader]:
            winners.append(x[leader])
            leader = newcomer
        elif x[newcomer] > x[leader]:
            leader = newcomer
        if arrival[newcomer] > busy_until:
            kept[newcomer], busy_until = 1, end[newcomer]
    assert_mean(winners, theory.first_winner_mean(model, contenders=math.inf))
    assert_mean([part.mean() for part in np.array_split(kept, 20)], theory.retainment(model))


@pytest.mark.parametrize("effects", [Exponential(), Uniform(), Pareto(2.01)])
@pytest.mark.parametrize("mu", [0, 0.73, 1e4])
def test_the_first_winner_probability_tends_to_one(effects, mu):
    model = LTEE.replace(effects=effects, mu=mu)
    assert theory.first_winner_probability(model, contenders=math.inf) == pytest.approx(1, abs=1e-5)
    assert theory.first_winner_mean(model, contenders=10**9) == pytest.approx(
        theory.first_winner_mean(model, contenders=math.inf), rel=1e-5
    )


def test_the_first_winners_density_has_its_mean():
    x = np.linspace(0, 40, 4001)
    density = theory.first_winner_density(LTEE, x, contenders=math.inf)
    assert np.trapezoid(density, x) == pytest.approx(1)
    assert np.trapezoid(x * density, x) == pytest.approx(4.0818, abs=5e-5)


# Curves and units


def test_published_limit_law():
    curve = theory.limit_law(DAYS, Gamma=3.2e-3, epistasis=PowerLaw(4.2))
    assert curve == pytest.approx([1, 1.151, 1.405, 1.703], abs=5e-4)


@pytest.mark.parametrize("runtime_effect", [True, False])
def test_any_eta_is_integrated(runtime_effect):
    days, settings = [[7600, 0], [1e9, 0.5]], {"Gamma": 3.2e-3, "runtime_effect": runtime_effect}
    integrated = theory.limit_law(days, epistasis=lambda rate: rate**-4.2, **settings)
    assert integrated == pytest.approx(
        theory.limit_law(days, epistasis=PowerLaw(4.2), **settings), 1e-8
    )


def test_curves_with_other_closed_forms():
    linear = {"Gamma": 0.01, "runtime_effect": False}
    assert theory.limit_law(DAYS, epistasis=None, **linear) == pytest.approx(1 + 0.01 * DAYS)
    assert theory.limit_law(DAYS, Gamma=0.01, epistasis=None) == pytest.approx(
        np.sqrt(1 + 0.02 * DAYS)
    )
    ceiling = theory.limit_law(DAYS, epistasis=lambda rate: 2 - rate, **linear)
    assert ceiling == pytest.approx(2 - 1 / (1 + 0.01 * DAYS))
    with pytest.raises(InputError, match="runs away"):
        theory.limit_law(DAYS, epistasis=lambda rate: rate, **linear)


def test_the_power_law_in_generations_is_the_limit_law_in_days():
    q, Gamma = theory.from_power_law(g=5.2571, beta=5.1139e-3, dilution=100)
    assert (q, Gamma) == pytest.approx((4.2571, 3.2314e-3), rel=2e-5)
    assert theory.to_power_law(q=q, Gamma=Gamma, dilution=100) == pytest.approx((5.2571, 5.1139e-3))
    days = theory.days_from_generations(50_000, 100)
    assert theory.generations_from_days(days, 100) == pytest.approx(50_000)
    fitness = theory.limit_law(days, Gamma=Gamma, epistasis=PowerLaw(q))
    assert fitness == pytest.approx((1 + 5.1139e-3 * 50_000) ** (1 / (2 * 5.2571)))


def test_a_model_predicts_its_own_curve():
    assert theory.predict(LTEE, DAYS) == pytest.approx([1, 1.151, 1.405, 1.703], abs=5e-4)
    assert list(theory.predict(LTEE.replace(mu=0, phi=0, markers=2), DAYS)) == [1] * 4
    # With half the offspring variance, twice as many mutants survive drift.
    assert theory.predict(SYNCHRONOUS, DAYS) == pytest.approx(
        theory.predict(LTEE.replace(mu=1.46), DAYS)
    )


def test_a_fixed_transfer_time_has_no_runtime_effect():
    after = 0.7
    model = FIXED.replace(q=0, transfer=ExactTransfer(after=after))
    fitness = theory.predict(model, DAYS, "none")
    # f′ = μ·φ²·T / (1 − exp(−f·T)), by separation of variables.
    elapsed = fitness - 1 + (np.exp(-fitness * after) - math.exp(-after)) / after
    assert elapsed == pytest.approx(model.mu * model.phi**2 * after * DAYS)


# Refusals


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"mutations": [Neutral(rate=1e-3)]}, "mutations during growth"),
        ({"epistasis": Multiplicative(6)}, "Multiplicative"),
        ({"start": Sample([Genotype(rate=1.2)])}, "start"),
        ({"start": Sample([Genotype(mutator=10)])}, "start"),
        ({"effects": stats.poisson(1)}, "discrete"),
    ],
)
def test_models_outside_the_theory_are_refused(changes, named):
    with pytest.raises(InputError, match=f"{named}.*; simulate this model instead"):
        theory.predict(LTEE.replace(**changes), DAYS)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: theory.predict(LTEE, [1, math.nan]), "days must be a finite"),
        (lambda: theory.predict(LTEE, -1), "days must be at least 0"),
        (lambda: theory.predict(LTEE, ["many"]), "days must be a number"),
        (lambda: theory.predict(LTEE, [[1], [2, 3]]), "days"),
        (lambda: theory.predict(LTEE, 1, "some"), "interference"),
        (lambda: theory.predict("ltee-fixed", 1), "model"),
        (lambda: theory.dead_time(LTEE, fitness=0), "fitness"),
        (lambda: theory.first_winner_mean(LTEE, contenders=0), "contenders"),
        (lambda: theory.first_winner_density(FIXED, 1), "no density"),
        (lambda: theory.limit_law(1, Gamma=-1, epistasis=None), "Gamma"),
        (lambda: theory.limit_law(1, Gamma=1, epistasis=4.2), "epistasis"),
        (lambda: theory.limit_law(1, Gamma=1, epistasis=lambda rate: math.nan), "epistasis"),
        (lambda: theory.generations_from_days(1, 1), "dilution"),
        (lambda: theory.from_power_law(g=0, beta=1, dilution=100), "g must"),
    ],
)
def test_bad_input_is_refused_by_name(call, named):
    with pytest.raises(InputError, match=named):
        call()
