"""Workers run the caller's code, values and working folder as they are now, or the call refuses."""

import concurrent.futures
import importlib
import multiprocessing
import os
import sys

import numpy as np
import pytest

import lenski_sim as ls
from lenski_sim.runs import executors, process_pool

SMALL = {"days": 3, "replicates": 4, "seed": 1}
SCRIPT = """
FACTOR = {}
def factor(done):
    return FACTOR

import functools, threading
LOCK = threading.Lock()
cached = functools.cache(lambda: FACTOR)
cached.__qualname__ = "cached"
def locked(done):
    with LOCK: return FACTOR
"""


@pytest.fixture
def script(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "lab_script.py").write_text(SCRIPT.format(1))
    yield importlib.import_module("lab_script")
    del sys.modules["lab_script"]


@pytest.fixture(params=["forks", "fresh processes", "an executor"])
def where(request, script, monkeypatch):
    if request.param == "an executor":
        context = multiprocessing.get_context("spawn")
        with concurrent.futures.ProcessPoolExecutor(1, context) as executor:
            yield {"executor": executor}
        return
    if request.param == "fresh processes":
        monkeypatch.setattr(process_pool, "FORKS", False)
        monkeypatch.setattr(executors, "FORKS", False)
    yield {"workers": 2}


def values(reduce, where):
    return set(
        ls.simulate(ls.preset(), "thinning", reduce=reduce, **SMALL, **where).summary["value"]
    )


def test_workers_see_the_values_the_code_and_the_folder_of_now(
    script, where, tmp_path, monkeypatch
):
    script.FACTOR = 2
    assert values(script.factor, where) == {2}

    (tmp_path / "lab_script.py").write_text(SCRIPT.format(30).replace("return", "return -", 1))
    importlib.reload(script)
    monkeypatch.chdir(tmp_path)
    found = values(lambda done: f"{script.factor(done)} in {os.getcwd()}", where)
    assert found == {f"-30 in {tmp_path}"}


def imported_late(done):
    import lab_script

    return lab_script.FACTOR


@pytest.mark.parametrize("how", ["imported late", "cached", "locked"])
def test_what_cannot_be_sent_is_the_callers_or_is_refused(script, where, how):
    cached = script.cached
    reduce = {
        "imported late": imported_late,
        "cached": lambda done: cached(),
        "locked": script.locked,
    }[how]
    if "executor" in where:
        assert values(reduce, where) == {1}
    script.FACTOR = 2
    if "workers" in where and process_pool.FORKS:
        assert values(reduce, where) == {2}
    else:
        with pytest.raises(ls.InputError, match="lacks your module lab_script as it is now"):
            values(reduce, where)


def test_workers_do_not_share_numpys_global_draws():
    assert len(values(lambda done: np.random.random(), {"workers": 2})) == 4


def test_stored_bytes_do_not_depend_on_the_workers(tmp_path):
    """With so many classes, a dot product would be spread over threads."""
    given = {"days": 3, "replicates": 2, "seed": 1, "lineages_every": 1}
    for workers in (1, 2):
        ls.simulate(
            ls.preset(neutral_rate=1e-3), workers=workers, out=tmp_path / str(workers), **given
        )
    for name in ("summary.csv", "fitness.csv", "tables/census.csv"):
        assert (tmp_path / "1" / name).read_bytes() == (tmp_path / "2" / name).read_bytes()


def test_an_executor_that_is_shut_down_ends_the_wait(tmp_path):
    class Closing:
        """Cancels what it was given, which tells no waiter, and then refuses more."""

        def submit(self, *call):
            if len(given) == SMALL["replicates"]:
                raise RuntimeError("shut down")
            given.append(concurrent.futures.Future())
            given[-1].cancel()
            return given[-1]

    given = []
    with pytest.raises(ls.LenskiError, match="takes no more work") as lost:
        ls.simulate(ls.preset(), executor=Closing(), out=tmp_path, **SMALL)
    assert "`resume` does the rest" in lost.value.__notes__[0]
