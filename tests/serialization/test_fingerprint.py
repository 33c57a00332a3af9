"""Code counts as changed if, and only if, it or something that it can reach has changed."""

import sys
import types

import pytest

import lenski_sim as ls
from lenski_sim.serialization.fingerprint import describe

NOTEBOOK = """
import functools, threading
import numpy as np, pandas as pd
from scipy import stats
import enum, settings, whole
from random import random

class Mode(enum.Flag):
    A, B = 1, 2

MODE = Mode.A
TABLE = pd.DataFrame({"x": np.arange(500.0)})
NESTED = [[[[[[[{"deep": 1}]]]]]]]
LAW, LOCK = stats.gamma(2), threading.Lock()

class Rule:
    LIMIT = 3
    @functools.cached_property
    def twice(self):
        return 2 * self.LIMIT
    @property
    def limit(self):
        return self.LIMIT

RULE = Rule()

@functools.cache
def helper():
    own = RULE.limit + RULE.twice + settings.DILUTION
    return own + getattr(whole, "VAL" + "UE") * random() * MODE.value

def reduce(done):
    import late
    with LOCK:
        return done.sim.day + helper() + len(NESTED) + TABLE["x"].sum() + LAW.mean() + late.VALUE
"""


@pytest.fixture
def digest_after(monkeypatch):
    def run(change):
        for name in ("settings", "late", "whole"):
            monkeypatch.setitem(sys.modules, name, module := types.ModuleType(name))
            module.DILUTION = module.VALUE = 1
        exec(f"{NOTEBOOK}\n{change}", notebook := {"__name__": "__main__"})
        return describe(notebook["reduce"]).digest

    return run


@pytest.mark.parametrize(
    "change",
    [
        "TABLE.loc[250, 'x'] = 0",
        "NESTED[0][0][0][0][0][0][0]['deep'] = 2",
        "Rule.LIMIT = 4",
        "Rule.limit = property(lambda self: 0)",
        "settings.DILUTION = 10",
        "import late; late.VALUE = 2",
        "LAW = stats.gamma(3)",
        "whole.VALUE = 2",
        "MODE = Mode.B",
    ],
)
def test_a_change_within_reach_is_noticed(digest_after, change):
    assert digest_after(change) != digest_after("")


@pytest.mark.parametrize(
    "change",
    [
        "sim = day = 'else'",
        "settings.OTHER = 1",
        "np.random.seed(1)",
        "Mode.A | Mode.B",
        "helper(); LAW.rvs()",
    ],
)
def test_what_is_out_of_reach_changes_nothing(digest_after, change):
    assert digest_after(change) == digest_after("")


def test_a_default_that_is_spelt_out_is_no_change():
    usual, spelt_out, other = (
        describe(ls.Branching(**given)) for given in ({}, {"tolerance": 0.01}, {"tolerance": 0.02})
    )
    assert usual == spelt_out != other
