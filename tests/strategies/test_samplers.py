"""The kernel's random variates against SciPy's exact distributions."""

import math

import numba
import numpy as np
import pytest
from scipy import stats

from lenski_sim.strategies.kernel import (
    binomial_lanes,
    day,
    effects,
    fast_math,
    lane_uniforms,
    layout,
    sampling,
    variates,
)
from tests.support import SIGMAS, assert_mean

DRAWS = 200_000


@pytest.fixture
def random():
    return variates.seeded(np.random.default_rng(1))


@numba.njit
def draw(random, law, first, second, out):
    for index in range(len(out)):
        if law == 0:
            out[index] = variates.binomial(random, first, second)
        elif law == 1:
            out[index] = variates.poisson(random, first)
        elif law == 2:
            out[index] = variates.yule(random, first, second) - first
        elif law == 3:
            out[index] = variates.failures(random, first)
        else:
            out[index] = variates._normal(random)
    return out


@numba.njit
def thin(random, cells, chance, lanes, version):
    kept = np.empty(len(cells))
    binomial_lanes.thin(random, cells, chance, kept, lanes, version)
    return kept


@numba.njit
def fill_uniform(random, rows):
    for row in range(len(rows)):
        lane_uniforms.fill_uniform(random, rows[row], 2)


def assert_follows(sample, cdf):
    """Pearson's test on up to 60 bins, with finer ones in the tails."""
    levels = stats.norm.cdf(np.linspace(-3.5, 3.5, 60))
    edges = np.unique(np.quantile(sample, levels, method="lower"))
    edges = edges[edges < sample.max()]
    observed = np.bincount(np.searchsorted(edges, sample), minlength=len(edges) + 1)
    expected = len(sample) * np.diff([0, *cdf(edges), 1])
    assert len(edges)
    assert np.array_equal(sample, np.floor(sample))
    assert stats.chisquare(observed, expected).pvalue > 2 * stats.norm.sf(SIGMAS)


def binomial_cdf(trials, chance):
    """At an SD above 10⁶, SciPy 1.13 is inexact, and the normal law is right to six digits."""
    law = stats.binom(int(trials), chance)
    return law.cdf if law.std() < 1e6 else stats.norm(law.mean(), law.std()).cdf


BINOMIALS = [
    *[(1, 0.3), (7, 0.9), (100, 0.01), (1900, 0.01), (41, 0.5), (81, 0.5)],
    *[(3999, 0.01), (4001, 0.01), (7000, 0.01), (9000, 0.01)],
    *[(5e8, 0.01), (3e9, 2e-9), (1e12, 0.7), (2e15, 0.01), (2e15, 2e-14)],
]


@pytest.mark.parametrize(("trials", "chance"), BINOMIALS)
def test_binomial(random, trials, chance):
    sample = draw(random, 0, float(trials), chance, np.empty(DRAWS))
    assert_follows(sample, binomial_cdf(trials, chance))


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(("trials", "chance"), BINOMIALS)
def test_binomial_for_many_classes_at_once(random, trials, chance, version):
    cells = np.tile([float(trials), 3.0], DRAWS)
    kept = thin(random, cells, chance, np.empty(layout.LANES), version)
    assert_follows(kept[::2], binomial_cdf(trials, chance))
    assert kept[1::2].max() <= 3


@pytest.mark.parametrize("mean", [0.2, 9.9, 10, 47.5, 1e6, 4e9, 1e15])
def test_poisson(random, mean):
    assert_follows(draw(random, 1, float(mean), 0.0, np.empty(DRAWS)), stats.poisson(mean).cdf)


@pytest.mark.parametrize(
    ("cells", "growth"), [(1, 100), (1, 1.01), (3, 2), (50, 100), (5e6, 100), (1e13, 100)]
)
def test_yule_growth_is_negative_binomial(random, cells, growth):
    sample = draw(random, 2, float(cells), float(growth), np.empty(DRAWS))
    assert_follows(sample, stats.nbinom(cells, 1 / growth).cdf)


@pytest.mark.parametrize("chance", [1e-9, 0.01, 0.6])
def test_geometric(random, chance):
    assert_follows(draw(random, 3, chance, 0.0, np.empty(DRAWS)) + 1, stats.geom(chance).cdf)


def test_the_ziggurat_has_equal_areas_and_normal_tails(random):
    widths = variates._WIDTHS
    areas = widths[1:-1] * np.diff(np.exp(-0.5 * widths[1:] ** 2))
    assert areas == pytest.approx(areas[0], rel=1e-9)
    far = np.abs(draw(random, 4, 0.0, 0.0, np.empty(20_000_000)))
    for edge in (0.1, 1, 3, 3.6, 4, 4.5):
        assert_mean(far > edge, 2 * stats.norm.sf(edge))


@pytest.mark.parametrize("batch", [7, 26, 520])
def test_uniforms_in_lanes_are_even_and_independent(random, batch):
    numbers = np.empty((2_000_000 // batch, batch))
    fill_uniform(random, numbers)
    numbers = numbers.ravel()
    assert 0 <= numbers.min() <= numbers.max() < 1
    for lag in (1, 2, 3, 4, 8, batch):
        pairs = np.histogram2d(numbers[lag :: 2 * lag], numbers[: -lag : 2 * lag], 8, [[0, 1]] * 2)
        assert stats.chisquare(pairs[0].ravel()).pvalue > 2 * stats.norm.sf(SIGMAS)


@numba.njit
def draw_with_remainder(random, cells, wanted, drawn):
    for row in drawn:
        if not sampling.draw_with_remainder(random, cells, wanted, row):
            row[:] = np.nan
    return drawn


@pytest.mark.parametrize(
    ("cells", "wanted"),
    [([200, 0, 260, 240], 320), ([3, 20_000, 9000], 300), ([3e6, 2e6, 4e6, 40], 90_000)],
)
def test_a_sample_whose_largest_class_gives_the_remainder_is_hypergeometric(random, cells, wanted):
    cells = np.array(cells, float)
    drawn = draw_with_remainder(random, cells, float(wanted), np.empty((DRAWS, len(cells))))
    assert (drawn.sum(axis=1) == wanted).all()
    assert (drawn <= cells).all()
    for j in np.flatnonzero(cells):
        counts = np.arange(drawn[:, j].max() + 200)
        cdf = np.exp(stats.hypergeom.logpmf(counts, cells.sum(), cells[j], wanted)).cumsum()
        assert_follows(drawn[:, j], lambda edges, cdf=cdf: cdf[edges.astype(int)] / cdf[-1])


def draw_exactly(random, cells, wanted, times):
    drawn = np.empty((times, len(cells)))
    for row in drawn:
        day.draw(random, np.array(cells, float), float(wanted), row)
    assert (drawn.sum(axis=1) == wanted).all()
    assert ((drawn >= 0) & (drawn <= cells)).all()
    return drawn


@pytest.mark.parametrize(
    ("cells", "wanted"),
    [
        ([3, 5, 9], 4),
        ([30, 0, 45, 25], 90),
        ([400, 10**6, 7], 10**4),
        ([500, 4 * 10**9], 2 * 10**9),
    ],
)
def test_sampling_without_replacement_is_hypergeometric(random, cells, wanted):
    first = draw_exactly(random, cells, wanted, 50_000)[:, 0]
    masses = np.exp(stats.hypergeom.logpmf(np.arange(cells[0] + 1), sum(cells), cells[0], wanted))
    assert_follows(first, lambda edges: (masses.cumsum() / masses.sum())[edges.astype(int)])


@pytest.mark.parametrize("shares", [(0.0, 1.0), (0.0, 1e-3), (0.25, 1.0)])
@pytest.mark.parametrize(
    ("law", "reference"),
    [
        (layout.EXPONENTIAL_LAW, stats.expon()),
        (layout.UNIFORM_LAW, stats.uniform(0, 2)),
        (layout.PARETO_LAW, stats.lomax(3, scale=2)),
    ],
)
def test_effects_follow_their_slice_of_the_law(law, reference, shares):
    blocks = np.empty((40, layout.EFFECT_BLOCK))
    for block, row in enumerate(blocks):
        effects.draw_effects(row, law, 3.0, shares, 1, 0, block)
    levels = stats.uniform(shares[0], shares[1] - shares[0])
    p = stats.kstest(reference.sf(blocks.ravel()), levels.cdf).pvalue
    assert p > 2 * stats.norm.sf(SIGMAS)


def test_the_vector_logarithm_is_right_to_the_last_bits():
    log = numba.njit(lambda x: fast_math.vector_log(x))
    for x in (*np.geomspace(1e-300, 1e300, 2001), *np.linspace(0.5, 2, 2001)):
        assert log(x) == pytest.approx(math.log(x), rel=1e-15, abs=0)


def test_sampling_keeps_its_covariances_in_the_largest_flask(random):
    cells, wanted = np.array([1e15, 6e14, 4e14]), 1e15
    shares = cells / cells.sum()
    deviations = draw_exactly(random, cells, wanted, 50_000) - wanted * shares
    scale = wanted * (1 - wanted / cells.sum())
    assert_mean(deviations[:, 0], 0)
    assert_mean(deviations[:, 0] ** 2, scale * shares[0] * (1 - shares[0]))
    assert_mean(deviations[:, 1] * deviations[:, 2], -scale * shares[1] * shares[2])


def test_the_quick_exponential_and_logarithm_are_right_to_the_last_bits():
    both = numba.njit(lambda x, y: (fast_math.vector_exp(x), fast_math.log_complement(y)))
    for x, y in zip(np.linspace(-699, 699, 5001), np.geomspace(1e-18, 0.99, 5001), strict=True):
        assert both(x, y) == pytest.approx((math.exp(x), math.log1p(-y)), rel=4e-15, abs=0)


def test_the_short_series_are_right_to_the_last_bits():
    series = numba.njit(
        lambda x, y: (
            fast_math.small_exp(x),
            fast_math.log_complement(x),
            fast_math.vector_log_complement(y),
        )
    )
    small = np.linspace(-1, 1, 5001) * fast_math.SMALL_EXPONENT
    for x, y in zip(small, np.geomspace(1e-18, 0.99, 5001), strict=True):
        expected = math.exp(x), math.log1p(-x), math.log1p(-y)
        assert series(x, y) == pytest.approx(expected, rel=1e-15, abs=0)
