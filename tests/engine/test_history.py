"""Generations are the doublings that the cells made, and an extinction is a result."""

import math

import pytest

import lenski_sim as ls
from tests.support import assert_mean

RATE = 1e-3
CLOCKED = ls.Model(founders=1000, growth=ls.DeterministicGrowth(), mutations=ls.Neutral(rate=RATE))
FRAIL = {"model": ls.Model(founders=5, transfer=ls.BinomialTransfer()), "days": 50, "seed": 1}


def streak(sim):
    while True:
        sim.bottleneck(1)
        yield sim.env.timeout(1)


def shrink(sim):
    yield sim.at(10)
    sim.change(founders=250)


@pytest.mark.parametrize(
    ("changes", "processes", "doublings"),
    [
        ({}, [streak], 50 * math.log2(1e5)),
        ({}, [shrink], 50 * math.log2(100) - 2),
        (
            {"transfer": ls.ExactTransfer(after=4), "start": ls.Sample([ls.Genotype(rate=1.5)])},
            [],
            50 * 1.5 * 4 / math.log(2),
        ),
    ],
    ids=["bottlenecks", "smaller flask", "fixed time"],
)
def test_generations_agree_with_the_mutation_clock(changes, processes, doublings):
    given = {"days": 50, "replicates": 100, "seed": 1, "lineages_every": 50}
    runs = ls.simulate(CLOCKED.replace(**changes), processes=processes, **given)
    assert runs.summary["generations"].tolist() == pytest.approx([doublings] * 100)
    assert runs.lineages().census["generation"].tolist() == pytest.approx([0, doublings])
    assert_mean(runs.summary["final_mutations"], RATE * doublings)


def daily(act):
    def process(sim):
        while True:
            yield sim.env.timeout(1)
            act(sim)

    return process


def mourner(sim):
    yield sim.next_event(ls.Extinction)
    sim.freeze()


@pytest.mark.parametrize(
    "own",
    [
        {"processes": [daily(ls.Simulation.freeze)]},
        {"processes": [mourner]},
        {"reduce": lambda done: done.sim.freeze().cells},
    ],
)
def test_an_extinct_replicate_keeps_its_row(own):
    plain, watched = (ls.simulate(replicates=40, **FRAIL, **more).summary for more in ({}, own))
    assert 20 < plain["extinct"].sum() < 40
    assert watched[["days", "extinct"]].equals(plain[["days", "extinct"]])


def test_another_error_after_an_extinction_is_a_warning_and_before_it_a_failure():
    with pytest.warns(ls.LenskiWarning, match="after an extinction.*NaN"):
        runs = ls.simulate(replicates=9, processes=[daily(lambda s: int(s.fitness))], **FRAIL)
    assert len(runs.summary) == 9
    with pytest.raises(AttributeError):
        ls.simulate(replicates=40, reduce=lambda done: done.misspelt, **FRAIL)
    with pytest.raises(ZeroDivisionError):
        ls.simulate(processes=[daily(lambda sim: 1 / 0)], **FRAIL)
