"""Learning, sampling and checking, each on a toy whose answer is known."""

import numpy as np
import pytest
from scipy import optimize, stats

from lenski_sim.inference.bayes import mixture_network as network
from lenski_sim.inference.bayes import smc, verdicts
from lenski_sim.inference.bayes.checks import Residuals, disagreement
from lenski_sim.inference.bayes.learning import learn
from lenski_sim.inference.bayes.monte_carlo_error import UNSTABLE, monte_carlo_errors
from lenski_sim.inference.bayes.tempering import calibrated_power
from lenski_sim.inference.bayes.training_set import TrainingSet
from tests.support import SIGMAS

NOISE = 0.1
TWO_TABLES = [slice(0, 2), slice(2, None)]


def random_network(rng, summaries):
    weights = network.initial_weights(2, 4, 2, summaries, rng)
    weights = {name: x + rng.normal(0, 0.03, x.shape) for name, x in weights.items()}
    return weights | {"whitening": np.tril(rng.normal(0, 0.5, weights["whitening"].shape), -1)}


def test_the_gradients_are_those_of_the_loss():
    rng = np.random.default_rng(0)
    weights, resolution = random_network(rng, 3), np.array([0.3, 0.1, 0.0])
    is_known = (rng.random((2, 3, 8)) < 0.7).astype(float)
    summaries, has_failed = rng.normal(size=(2, 3, 8)) * is_known, rng.random((2, 8)) < 0.2
    examples = network.Examples(rng.normal(size=(2, 2, 8)), summaries, is_known, has_failed)
    for name, gradient in network.gradients(weights, examples, resolution).items():
        direction = rng.normal(size=gradient.shape)
        direction = np.tril(direction, -1) if name == "whitening" else direction

        def loss(step, name=name, direction=direction):
            moved = weights | {name: weights[name] + step[0] * direction}
            return network.losses(moved, examples, resolution).sum()

        slope = optimize.approx_fprime([0], loss, 1e-7)[0]
        assert np.sum(gradient * direction) == pytest.approx(slope, rel=1e-3)


@pytest.mark.parametrize("second_is_known", [1, 0])
def test_the_density_has_the_same_mass_at_any_parameters(second_is_known):
    """Or else its errors would favour some of them, population after population."""
    rng = np.random.default_rng(1)
    mixture = network.mixture_at(random_network(rng, 2), rng.normal(size=(2, 2, 3)))
    axis = np.sinh(np.linspace(-4, 4, 161))
    grid = np.reshape(np.meshgrid(axis, axis), (1, 2, -1, 1))
    areas = np.outer(np.gradient(axis), np.gradient(axis)).reshape(-1, 1)
    is_known = np.array([1.0, second_is_known]).reshape(1, 2, 1, 1)
    densities = np.exp(network.log_densities(mixture, grid, is_known, np.zeros(2)))
    masses = np.sum(densities * areas, axis=1) / (1 - np.exp(mixture.log_weights[:, -1]))
    assert masses == pytest.approx(np.full((2, 3), masses.mean()), rel=1e-3)
    if second_is_known:
        shares = densities * areas / np.sum(densities * areas, axis=1, keepdims=True)
        means = np.einsum("mnb,sn->msb", shares, grid[0, :, :, 0])
        squares = np.einsum("mnb,sn->msb", shares, grid[0, :, :, 0] ** 2)
        found = network.moments(mixture)
        assert np.array(found) == pytest.approx(np.array([means, squares - means**2]), abs=0.02)


def measured(quantiles, rng):
    """Four noisy readings of the sum of two parameters. Their difference leaves no trace."""
    return quantiles.sum(axis=1, keepdims=True) + rng.normal(0, 2 * NOISE, (len(quantiles), 4))


@pytest.fixture(scope="module")
def toy():
    rng, count = np.random.default_rng(0), 12_000
    quantiles, zeros = rng.random((count, 2)), np.zeros(count, int)
    summaries = measured(quantiles, rng)
    summaries[rng.random(count) < 0.3, 3] = np.nan
    training = TrainingSet(np.arange(count), zeros, quantiles, summaries, zeros > 0, np.zeros(4))
    return training, learn(training, 500, rng)


@pytest.mark.parametrize("populations", [1, 9])
def test_a_ridge_has_the_known_width_and_the_whole_length(toy, populations):
    rng = np.random.default_rng(1)
    observed = measured(np.full((populations, 2), 0.5), rng)
    factor = smc.Factor(np.arange(2), lambda x: toy[1].log_likelihood(x, observed, None))
    swarms = smc.Swarms([factor], (6, 200), rng)
    swarms.temper(np.ones(1))
    total, width = swarms.quantiles.sum(axis=2), NOISE / populations**0.5
    # Each member has learnt the mean from some 500 populations near it.
    assert total.mean() == pytest.approx(observed.mean(), abs=SIGMAS * NOISE / 500**0.5)
    assert total.std() == pytest.approx(width, rel=0.15)
    assert swarms.quantiles[:, :, 0].std() > 0.22  # A uniform one has 0.29.


def test_a_likelihood_that_counts_its_evidence_twice_gets_half_the_power(toy):
    training, likelihood = toy

    class Doubled:
        members = likelihood.members

        def of_simulations(self, *arguments):
            return 2 * likelihood.of_simulations(*arguments)

    rng = np.random.default_rng(2)
    draws = rng.normal(0.5, 0.1, (300, 2))
    powers = [calibrated_power(x, training, draws, 4, rng) for x in (likelihood, Doubled())]
    # A variance from some 1,000 distinct experiments, with steps of unequal size.
    assert powers == pytest.approx([1, 0.5], rel=SIGMAS * (6 / 1000) ** 0.5)


def test_a_shared_parameter_has_the_closed_form_posterior():
    """With standard normal priors, each of two treatments sees shared + own."""

    def factor(own, seen):
        def log_likelihood(x):
            return stats.norm.logpdf(stats.norm.ppf(x).sum(axis=2), seen, 0.1)

        return smc.Factor(np.array([0, own]), log_likelihood)

    swarms = smc.Swarms([factor(1, 1.0), factor(2, 2.0)], (6, 200), np.random.default_rng(0))
    swarms.temper(np.ones(2))
    shared, first, second = stats.norm.ppf(swarms.quantiles).reshape(-1, 3).T
    variance = 1 / (1 + 2 / 1.01)
    # About a third of the draws are effective.
    assert shared.mean() == pytest.approx(variance * 3 / 1.01, abs=SIGMAS * (variance / 400) ** 0.5)
    assert shared.var() == pytest.approx(variance, rel=SIGMAS * (2 / 400) ** 0.5)
    assert (second - first).mean() == pytest.approx(1 / 1.01, abs=SIGMAS * 0.14 / 20)


def test_the_check_is_uniform_although_a_mean_was_fitted_and_sees_a_shift():
    rng, chances, shifted = np.random.default_rng(0), [], []
    for _ in range(150):
        data = rng.normal(size=(6, 4))
        means = rng.normal(data.mean(), 24**-0.5, (200, 1, 1))
        repeated = rng.normal(size=(200, 6, 4))
        chances.append(Residuals(data - means, repeated).p_value(TWO_TABLES))
        shifted.append(Residuals(data - means + [1.5, -1.5, 0, 0], repeated).p_value(TWO_TABLES))
    assert np.mean(np.array(chances) < 0.2) == pytest.approx(0.2, abs=SIGMAS * (0.16 / 150) ** 0.5)
    assert np.mean(np.array(shifted) < 0.05) > 0.9


def test_a_table_that_misses_is_not_hidden_by_a_large_one_that_fits():
    rng, caught, blamed = np.random.default_rng(0), [], []
    for _ in range(40):
        data = rng.normal(size=(6, 82)) + np.pad([1.3, -1.3], (0, 80))
        found = Residuals(np.tile(data, (400, 1, 1)), rng.normal(size=(400, 6, 82)))
        caught.append(found.p_value(TWO_TABLES) < 0.05)
        blamed.append(found.most_to_blame(TWO_TABLES, 1)[0] < 2)
    # A noncentrality of 20 gives a power of 94% on 2 degrees of freedom at a fifth of the level,
    # and of 30% on all 164.
    assert np.mean(caught) > 0.94 - SIGMAS * (0.94 * 0.06 / 40) ** 0.5
    assert np.mean(blamed) > 0.5


def test_a_summary_without_noise_is_no_outlier_under_a_wider_posterior():
    rng = np.random.default_rng(0)
    found = Residuals(rng.normal(0, 1.5, (400, 1, 1)), rng.normal(0.1, 0.01, (400, 1, 1)))
    assert found.p_value([slice(None)]) > 0.5


def test_two_ridges_disagree_only_if_they_do_not_cross():
    rng = np.random.default_rng(0)
    along, across = rng.normal(0, 1, 1000), rng.normal(0, 0.02, 1000)
    ridge = np.column_stack([along, along + across])
    assert disagreement(ridge, np.add(ridge, [0.3, 0]))[0] < 1e-6
    assert disagreement(ridge, ridge * [1, -1] + [0.3, 0])[0] > 0.5


@pytest.mark.parametrize(
    ("law", "words", "is_borderline"),
    [
        (stats.uniform(), "left at its prior", False),
        (stats.beta(8, 8), "bounded on both sides", False),
        (stats.uniform(0, 0.5), "bounded from above only", False),
        (stats.uniform(0.5, 0.5), "bounded from below only", False),
        (stats.uniform(0.06, 0.5), "bounded on both sides", True),
        (stats.norm(0.04, 0.005), "bounded on both sides", False),
        (stats.beta(1, 30), "pressed against the low end of its prior", False),
    ],
)
def test_verdicts(law, words, is_borderline):
    draws = law.ppf((np.arange(1200) + 0.5) / 1200).reshape(-1, 6).T
    assert (verdicts.verdict(draws), verdicts.is_borderline(draws)) == (words, is_borderline)


def test_the_monte_carlo_error_of_members_that_agree_is_that_of_a_median():
    rng = np.random.default_rng(0)
    errors = monte_carlo_errors(rng.normal(size=(12, 84, 300)))
    assert np.median(errors) == pytest.approx(1.253 / 1008**0.5 / 3.92, rel=0.2)
    apart = rng.normal(size=(12, 84, 1)) + np.arange(12)[:, None, None] % 6
    assert monte_carlo_errors(apart) > UNSTABLE


@pytest.mark.parametrize("of_learning", [0, 0.3])
def test_the_monte_carlo_error_is_the_spread_between_seeds(of_learning):
    """Each member's posterior is off by the mean error of its four folds, and by one of its own."""
    rng, seeds, members = np.random.default_rng(0), 300, np.arange(12)
    weights = ((np.arange(6) + members[:, None]) % 6 >= 2) / 4
    centres = weights @ rng.normal(0, 0.5, (seeds, 6, 5))
    centres += rng.normal(0, of_learning, centres.shape)
    draws = centres[:, :, None] + rng.normal(size=(seeds, 12, 84, 5))
    low, medians, high = np.quantile(draws, [0.025, 0.5, 0.975], axis=(1, 2))
    measured = np.mean((medians / (high - low)) ** 2)
    reported = np.mean([monte_carlo_errors(one) ** 2 for one in draws])
    assert reported / measured == pytest.approx(6 / 5, rel=SIGMAS * (2 / medians.size) ** 0.5)


def test_small_swarms_keep_the_spread_of_their_prior():
    flat = smc.Factor(np.arange(4), lambda quantiles: np.zeros(quantiles.shape[:2]))
    swarms = smc.Swarms([flat], (300, 12), np.random.default_rng(1))
    swarms.move(40)
    variances = np.mean(stats.norm.ppf(swarms.quantiles) ** 2, axis=(1, 2))
    assert variances.mean() == pytest.approx(1, abs=SIGMAS * stats.sem(variances))
