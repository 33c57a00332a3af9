"""What a model with genes accepts, and the names that reach its numbers."""

import math

import pytest

import lenski_sim as ls
from lenski_sim.serialization.values import deserialize, serialize

LANDSCAPE = ls.Landscape({(): 2, "a": 2.4, "b": 1.8, ("b", "a"): 3})
GENES = [ls.Gene(name, rate=1e-8) for name in "ab"]
ON_LANDSCAPE = ls.Model(mutations=GENES, epistasis=LANDSCAPE)


def test_a_landscape_is_relative_to_its_ancestor():
    assert [LANDSCAPE.rate(genes) for genes in ([], "a", ["b", "a", "z"])] == [1, 1.2, 1.5]


def test_named_numbers_can_be_replaced_and_stored():
    sources = [*GENES, ls.Gene("c", rate=0, effect=[0.1, 0.3]), ls.Mutator(name="mutS", rate=0)]
    model = ON_LANDSCAPE.replace(mutations=sources, transfer=ls.VolumeTransfer(after=1))
    model = model.replace(a_rate=1e-5, c_effect=0.4, mutS_factor=7, transfer_time=2)
    a, b, c, mutator = model.mutations
    assert (a.rate, b.rate, c.effect, mutator.factor) == (1e-5, 1e-8, 0.4, 7)
    assert model.transfer == ls.VolumeTransfer(after=2)
    assert deserialize(serialize(model)) == model


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: ls.Gene("rpo B", rate=0), "without spaces"),
        (lambda: ls.Gene("a", rate=math.nan), "rate must be a finite"),
        (lambda: ls.Gene("a", rate=0, effect=-2), "effect must be at least -1"),
        (lambda: ls.Gene("a", rate=0, effect=ls.Exponential()), "its mean as `effect`"),
        (lambda: ls.Model(mutations=GENES * 2), "2 sources of mutation are named a"),
        (lambda: ls.Model(environment=0.8), "environment must be a function"),
        (lambda: ls.VolumeTransfer(after=0), "after must be greater than 0"),
        (lambda: ls.Landscape({"a": 1.1, "b": 1.2}), r"lacks 1 of the 4 sets.*\('a', 'b'\)"),
        (lambda: ls.Landscape({("a", "b"): 1, ("b", "a"): 2}), "twice"),
        (lambda: ls.Landscape([1.1]), "needs a dict"),
        (lambda: ls.Model(mutations=GENES[:1], epistasis=LANDSCAPE), r"add Gene\('b'"),
        (lambda: ON_LANDSCAPE.replace(a_effect=0.1), "the landscape sets the effect of a"),
        (lambda: ON_LANDSCAPE.replace(q=2), "take the place of this model's landscape"),
        (lambda: ls.preset(mutations=GENES, epistasis=LANDSCAPE, q=2), "take the place"),
        (lambda: ls.preset(epistasis=ls.Multiplicative(6), q=2), "multiply; set g"),
        (lambda: ON_LANDSCAPE.replace(a_rates=0), "try a_rate"),
        (
            lambda: ON_LANDSCAPE.replace(start=ls.Sample([ls.Genotype(genes=["a"])])),
            "the landscape gives it 1.2",
        ),
        (
            lambda: ls.Model(mutations=ls.Neutral(name="syn", rate=0)).replace(
                syn_rate=1e-5, neutral_rate=1e-4
            ),
            "syn_rate is set twice",
        ),
        (lambda: ls.predict(ls.preset(environment=abs), 10), "an environment"),
    ],
)
def test_bad_input_is_refused_by_name(make, words):
    with pytest.raises(ls.InputError, match=words):
        make()
