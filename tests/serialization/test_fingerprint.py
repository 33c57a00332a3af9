"""Code counts as changed if, and only if, it or something that it can reach has changed."""

import importlib
import operator
import sys
import types

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import lenski_sim as ls
from lenski_sim.serialization.fingerprint import Fingerprint, describe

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


INSTALLED = """
import dataclasses, functools
DOSE = 0.1
def closure(dose):
    return lambda flask: 1 - dose
def default(dose):
    return lambda flask, dose=dose: 1 - dose
def setting(dose):
    global DOSE
    DOSE = dose
    return by_setting
def by_setting(flask):
    return 1 - DOSE
def attribute(dose):
    by_attribute.dose = dose
    return by_attribute
def by_attribute(flask):
    return 1 - by_attribute.dose
@dataclasses.dataclass(slots=True)
class instance:
    dose: float
    def __call__(self, flask):
        return 1 - self.dose
def method(dose):
    return instance(dose).__call__
def wrapped(dose):
    return functools.wraps(by_setting)(lambda flask: 1 - dose)
def partial(dose):
    return functools.partial(lambda dose, flask: 1 - dose, dose)
"""


@pytest.fixture
def installed(tmp_path, monkeypatch):
    (folder := tmp_path / "site-packages").mkdir()
    (folder / "mylab.py").write_text(INSTALLED)
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield importlib.import_module("mylab")
    del sys.modules["mylab"]


@pytest.mark.parametrize(
    "maker",
    ["closure", "default", "setting", "attribute", "instance", "method", "wrapped", "partial"],
)
def test_a_value_within_an_installed_package_is_noticed(installed, maker, tmp_path):
    def run(dose, **more):
        model = ls.Model(environment=getattr(installed, maker)(dose))
        return ls.simulate(model, days=1, seed=1, out=tmp_path / "run", resume=True, **more)

    assert run(0.1).fitness[0, 0] == run(0.1).fitness[0, 0] == pytest.approx(0.9)
    with pytest.raises(ls.StorageError, match=r"has changed.*assume_same_code"):
        run(0.5)
    assert run(0.5, assume_same_code=True).fitness[0, 0] == pytest.approx(0.9)


def test_an_upgrade_of_an_installed_package_is_noticed(installed, tmp_path):
    before = describe(installed.by_setting)
    (tmp_path / "site-packages" / "mylab.py").write_text(INSTALLED.replace("1 - DOSE", "1 / DOSE "))
    assert describe(importlib.reload(installed).by_setting) != before


def test_a_value_that_a_known_library_has_captured_is_noticed():
    for make in (
        operator.itemgetter,
        lambda x: np.poly1d([x]),
        lambda x: CubicSpline([0, 1], [x, 0]),
    ):
        assert describe(make(1)) == describe(make(1)) != describe(make(2))


@pytest.mark.parametrize(
    ("source", "unseen"),
    [
        ("f = lambda: float(open('dose').read())", "open"),
        ("import os; f = lambda: os.environ['DOSE']", "os"),
        ("from os import environ; f = lambda: environ['DOSE']", "os"),
        ("def f(): import sys; return sys.argv[1]", "sys"),
        ("from numpy import loadtxt as get; f = lambda: get('dose')", "loadtxt"),
        ("import pandas as pd; f = lambda: pd.read_csv('dose')", "read_csv"),
        ("import pathlib; P = pathlib.Path('dose'); f = lambda: P.exists()", "pathlib"),
        ("DOSES = (x for x in [1]); f = lambda: next(DOSES)", "generator"),
        ("import pytest; f = lambda: pytest.main()", "_pytest"),
        (f"{NOTEBOOK}\nf = lambda: (TABLE, LAW, LOCK, MODE, random, np.exp)", ""),
        (f"{NOTEBOOK}\nf = lambda: RULE", "the cached property twice"),
        ("import pandas as pd; f = lambda: pd.ExcelFile('doses').parse()", "ExcelFile"),
    ],
)
def test_what_a_fingerprint_cannot_cover_is_named(digest_after, source, unseen):
    digest_after("")
    exec(source, notebook := {"__name__": "__main__"})
    assert Fingerprint.of(describe(notebook["f"])).unseen == unseen
