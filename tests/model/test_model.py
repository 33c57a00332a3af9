"""Models refuse bad values by name, and survive being written down."""

import contextlib
import json
import math
import warnings

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lenski_sim as ls
from lenski_sim.model.presets import PRESETS
from lenski_sim.serialization.values import deserialize, serialize
from tests.support import assert_mean

STRATEGIES = [ls.Cannings(), ls.Thinning(), ls.GerrishLenski()]


@pytest.mark.parametrize("name", ["founders", "dilution", "mu", "phi", "q", "neutral_rate"])
@pytest.mark.parametrize("value", [-1, math.nan, math.inf, "three", None, True])
def test_what_is_not_a_usable_number_is_refused_by_name(name, value):
    with pytest.raises(ls.InputError, match=name):
        ls.preset(**{name: value})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"dilution": 1}, "dilution must be greater than 1"),
        ({"founders": 2.5}, "founders must be a whole number"),
        ({"founders": 0}, "founders must be at least 1"),
        ({"founders": 1e14}, "past the limit of 2e\\+15"),
        ({"mu": 1e8}, "mu must be at most"),
        ({"phi": 0}, "give phi"),
        ({"effects": stats.lomax(2)}, "finite second moment"),
        ({"effects": stats.norm(1)}, "must be positive"),
        ({"effects": stats.gamma}, "with its parameters"),
        ({"epistasis": 4.2}, "epistasis must be PowerLaw"),
        ({"growth": ls.YuleGrowth}, "growth must be"),
        ({"neutral_rate": 0.3}, "past the limit of 0.25"),
        ({"beneficial_rate": 1e-6}, "give mean_effect too"),
        ({"g": 6}, "set q"),
        ({"dilutoin": 10}, "try dilution"),
    ],
)
def test_refusals_name_their_cause(changes, message):
    with pytest.raises(ls.InputError, match=message):
        ls.preset(**changes)


def test_other_refusals():
    with pytest.raises(ls.InputError, match="choose from ltee-exponential"):
        ls.preset("ltee")
    with pytest.raises(ls.InputError, match="no finite second moment"):
        ls.Pareto(2)
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        ls.preset().mu = 1


anything = (
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3) | st.just([1.0])
)
NAMES = [*attrs.fields_dict(ls.Model), "q", "g", "neutral_rate", "mean_effect", "mutator_factor"]


@given(
    st.sampled_from(list(PRESETS)), st.dictionaries(st.sampled_from(NAMES), anything, max_size=2)
)
def test_any_values_give_a_storable_model_or_our_error(name, changes):
    with contextlib.suppress(ls.InputError):
        model = ls.preset(name, **changes)
        assert deserialize(json.loads(json.dumps(serialize(model), allow_nan=False))) == model


@pytest.mark.parametrize("strategy", STRATEGIES, ids=repr)
@pytest.mark.parametrize(
    "changes",
    [
        {"mu": 0},
        {"mu": 7},
        {"founders": 1},
        {"q": 0},
        {"dilution": 1.01},
        {"founders": 3, "mu": 50},
        {"founders": 1e13},
        {"epistasis": lambda rate: math.exp(1 - rate)},
        {"effects": stats.gamma(2, scale=0.5)},
    ],
    ids=lambda changes: "-".join(changes),
)
def test_the_edges_of_the_model_run(changes, strategy):
    fitness = ls.simulate(ls.preset(**changes), strategy, days=200, replicates=2, seed=1).fitness
    assert np.isfinite(fitness).all()
    assert (fitness >= 1).all()
    assert (fitness == 1).all() or changes != {"mu": 0}


def test_zero_days_and_a_float_for_a_count():
    runs = ls.simulate(ls.preset(founders=5e6), days=0, replicates=2)
    assert runs.fitness.tolist() == [[1.0], [1.0]]
    assert runs.events.empty
    assert type(runs.model.founders) is int


@pytest.mark.parametrize(
    "law",
    [ls.Exponential(), ls.Uniform(), ls.Pareto(6), stats.lognorm(0.5), stats.poisson(3, loc=1)],
)
def test_effect_laws_have_mean_one_and_their_stated_second_moment(law):
    with warnings.catch_warnings(action="ignore", category=ls.LenskiWarning):
        law = ls.Model(effects=law).effects
    sample = law.sample(np.random.default_rng(1), 50_000)
    assert_mean(sample, 1)
    assert_mean(sample**2, law.second_moment)


def test_markers_colour_a_sample_and_keep_its_cells():
    sample = ls.Sample([ls.Genotype(cells=6, rate=1.2, marker=4), ls.Genotype(cells=2)])
    start = ls.preset(start=sample, markers=2).start
    found = [(g.marker, g.cells, g.rate) for g in start.genotypes]
    assert found == [(0, 3, 1.2), (0, 1, 1), (1, 3, 1.2), (1, 1, 1)]
    assert ls.preset(markers=3).replace(markers=1) == ls.preset()


def test_a_parameter_that_would_do_nothing_is_refused():
    with pytest.raises(ls.InputError, match="no effect without `mu`"):
        ls.preset("ltee-wiser", effects=ls.Fixed())
    assert ls.preset("ltee-wiser", mu=1, phi=0.1).phi == 0.1


def test_a_rescaled_law_says_so():
    with pytest.warns(ls.LenskiWarning, match="rescaled to mean 1"):
        ls.Model(effects=stats.gamma(2))


@pytest.mark.parametrize("strategy", STRATEGIES, ids=repr)
def test_a_function_acts_as_the_power_law_that_it_equals(strategy):
    models = ls.preset(), ls.preset(epistasis=lambda rate: rate**-4.2)
    ours, theirs = (ls.simulate(model, strategy, days=500, seed=1).fitness for model in models)
    np.testing.assert_allclose(ours, theirs, rtol=1e-9)


@pytest.mark.parametrize("strategy", STRATEGIES, ids=repr)
def test_a_bad_epistasis_function_is_caught_when_it_goes_bad(strategy):
    model = ls.preset(epistasis=lambda rate: 1.0 if rate == 1 else math.nan)
    with pytest.raises(ls.InputError, match="epistasis must be finite"):
        ls.simulate(model, strategy, days=1000, seed=1)


@pytest.mark.parametrize("strategy", STRATEGIES[1:], ids=repr)
@pytest.mark.parametrize(
    ("changes", "part"),
    [
        ({"growth": ls.DeterministicGrowth()}, "growth"),
        ({"neutral_rate": 1e-6}, "mutations"),
        ({"transfer": ls.BinomialTransfer()}, "transfer"),
        ({"markers": 2}, "start"),
        ({"epistasis": ls.Multiplicative(6)}, "epistasis"),
    ],
)
def test_a_heuristic_ignores_nothing(strategy, changes, part):
    with pytest.raises(ls.InputError, match=f"cannot honour this one's {part}"):
        ls.Simulation(ls.preset(**changes), strategy)


def test_a_list_of_effects_is_a_law(tmp_path):
    model = ls.preset(effects=[0.01, 0.01, 0.04], phi=0.02, mu=3000, q=0)
    effects = ls.simulate(model, days=1, seed=1, events="mutation", out=tmp_path).events["effect"]
    assert sorted(set(effects.round(12))) == [0.01, 0.04]
    assert_mean(effects, 0.02)
    assert model.effects.second_moment == pytest.approx(1.5)
    assert ls.load(tmp_path).model == model
    assert ls.Deleterious(rate=1e-4, effects=np.array([0.01, 0.05])).mean_effect == pytest.approx(
        0.03
    )
    for wrong in ([], [0.1, -0.1], [0.1, math.nan], ["0,1"]):
        with pytest.raises(ls.InputError, match="effects"):
            ls.preset(effects=wrong)


def test_a_rescaled_law_says_which_mean_it_got():
    with pytest.warns(
        ls.LenskiWarning, match=r"mean_effect is their mean: 0\.5.*set mean_effect=0\.02"
    ):
        ls.Deleterious(rate=1e-4, effects=stats.expon(scale=0.02))
    assert ls.Deleterious(rate=1e-4, mean_effect=0.02, effects=stats.expon(scale=0.02))


def test_a_mu_that_looks_like_a_rate_per_cell_gets_a_hint():
    with pytest.warns(ls.LenskiWarning, match="looks like a rate per cell"):
        ls.preset(mu=1e-9)
    assert ls.preset(mu=1e-3, founders=100)
