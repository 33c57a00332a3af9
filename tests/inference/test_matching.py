"""The matching, on a toy whose posterior is known, and the verdicts on known shapes."""

import numpy as np
import pytest
from scipy import stats

from lenski_sim.inference.bayes.abc_sampler import match
from lenski_sim.inference.bayes.reference_table import ReferenceTable
from lenski_sim.inference.bayes.verdicts import verdict
from tests.support import assert_mean

NOISE = 0.05


def measured(shares, rng):
    """Four noisy readings of the sum of two parameters. Their difference leaves no trace."""
    return shares.sum(axis=1, keepdims=True) + rng.normal(0, 2 * NOISE, (len(shares), 4))


@pytest.fixture(scope="module")
def trials():
    rng = np.random.default_rng(0)
    shares = rng.random((2000, 2))
    return ReferenceTable(np.arange(2000), shares, np.empty((2000, 0)), measured(shares, rng))


def test_a_ridge_has_the_known_width_and_the_whole_length(trials):
    found = match(trials, np.array([0.9, 1.1, 1.05, 0.95]), np.random.default_rng(1))
    total = found.quantiles.sum(axis=1)
    # One in 32 experiments is kept.
    assert total.mean() == pytest.approx(1, abs=4 * NOISE / 62**0.5)
    assert total.std() == pytest.approx(NOISE, rel=4 / 124**0.5)
    assert verdict(found.quantiles[:, 0], found.raw_medians[0]) == "left at its prior"
    assert found.predicted.std() == pytest.approx(5**0.5 * NOISE, rel=4 / 124**0.5)
    assert found.check_p > 0.05


def test_chance_does_not_pass_for_an_effect_of_a_parameter():
    rng, widths = np.random.default_rng(0), []
    for _ in range(20):
        shares, experiments = rng.random((500, 3)).repeat(6, axis=0), np.arange(500).repeat(6)
        noise = rng.normal(size=(500, 12)).repeat(6, axis=0) + rng.normal(0, 0.1, (3000, 12))
        found = match(
            ReferenceTable(experiments, shares, np.empty((3000, 0)), noise),
            rng.normal(size=12),
            rng,
        )
        widths.append(np.diff(np.quantile(found.quantiles, [0.025, 0.975], axis=0), axis=0).mean())
    assert_mean(widths, 0.95)


def test_readings_that_contradict_each_other_fail_the_check(trials):
    assert match(trials, np.array([0.6, 1.4, 1.4, 0.6]), np.random.default_rng(1)).check_p < 0.01


def test_data_beyond_the_prior_press_the_draws_against_it(trials):
    found = match(trials, np.full(4, 2.3), np.random.default_rng(1))
    assert found.quantiles.max() <= 1
    assert (
        verdict(found.quantiles[:, 0], found.raw_medians[0])
        == "pressed against the high end of its prior"
    )


@pytest.mark.parametrize(
    ("law", "words"),
    [
        (stats.uniform(), "left at its prior"),
        (stats.beta(8, 8), "bounded on both sides"),
        (stats.uniform(0, 0.5), "bounded from above only"),
        (stats.uniform(0.5, 0.5), "bounded from below only"),
        (stats.norm(0.04, 0.005), "bounded on both sides"),
        (stats.beta(1, 30), "pressed against the low end of its prior"),
    ],
)
def test_verdicts(law, words):
    assert verdict(law.ppf((np.arange(1000) + 0.5) / 1000), law.median()) == words
