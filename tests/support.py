"""Helpers that tests of several layers use."""

import contextlib
import signal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

import lenski_sim as ls
from lenski_sim.cli import main

ROOT = Path(__file__).resolve().parent.parent
PUBLIC_DATA = ROOT.parent / "shared" / "data"

#: Standard errors allowed. A correct result falls outside once in 16,000 comparisons.
SIGMAS = 4


def public_data(name):
    path = PUBLIC_DATA / name
    if not path.exists():
        pytest.skip(f"{name} is other people's data and is not in ../shared/data")
    return path


def standard_error(values):
    return np.std(values, ddof=1) / np.sqrt(len(values))


def assert_mean(values, expected, *, expected_error=0.0, slack=0.0):
    """`expected_error` is the reference's own standard error; `slack` its rounding or bias."""
    values = np.asarray(values, float)  # A pandas Series would skip NaN.
    tolerance = SIGMAS * np.hypot(standard_error(values), expected_error) + slack
    assert np.mean(values) == pytest.approx(expected, abs=tolerance)


def assert_same_mean(ours, theirs):
    assert_mean(ours, np.mean(theirs), expected_error=standard_error(theirs))


def command(*arguments):
    """Run lenski-sim in this process."""
    return CliRunner().invoke(main, [str(a) for a in arguments], catch_exceptions=False)


def heed_ctrl_c():
    """For a child process. A shell's background jobs ignore it, and pass that on."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def assert_same_runs(ours, theirs):
    np.testing.assert_array_equal(ours.fitness, theirs.fitness)
    assert list(ours.tables) == list(theirs.tables)
    pairs = [(getattr(ours, n), getattr(theirs, n)) for n in ("summary", "events", "mean_fitness")]
    for one, other in [*pairs, *zip(ours.tables.values(), theirs.tables.values(), strict=True)]:
        pd.testing.assert_frame_equal(one, other, check_exact=True)


def own_code_job(**settings):
    """A job with every kind of user code, none of it importable, as in a notebook."""

    class Kills:
        def __init__(self, sim):
            self.rows = []
            sim.bus.subscribe(ls.Kill, lambda kill: self.rows.append({"day": kill.day}))

        def tables(self):
            return {"kills": self.rows}

    def squeeze(sim):
        yield sim.at(20)
        sim.bottleneck(1000)

    model = ls.preset(effects=stats.gamma(2, scale=0.5), epistasis=lambda rate: rate**-3)
    own = {"processes": [squeeze], "observers": [Kills], "reduce": lambda done: done.fitness[9]}
    own |= {"vary": {"mu": lambda rng: rng.uniform(0.5, 2)}, "lineages_every": 100}
    return ls.simulate(model, **{"days": 300, "replicates": 8, "seed": 1, **own, **settings})


@contextlib.contextmanager
def crashing_after(steps):
    """End the program once it has moved or deleted so many files. Gives a list of its tries."""
    tries = []

    def failing(act):
        def step(*arguments, **keywords):
            tries.append(act)
            if len(tries) > steps:
                raise SystemExit
            return act(*arguments, **keywords)

        return step

    with pytest.MonkeyPatch.context() as patch, contextlib.suppress(SystemExit):
        patch.setattr(Path, "replace", failing(Path.replace))
        patch.setattr(Path, "unlink", failing(Path.unlink))
        yield tries
