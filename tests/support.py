"""Helpers that tests of several layers use."""

from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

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
    tolerance = SIGMAS * np.hypot(standard_error(values), expected_error) + slack
    assert np.mean(values) == pytest.approx(expected, abs=tolerance)


def assert_same_mean(ours, theirs):
    assert_mean(ours, np.mean(theirs), expected_error=standard_error(theirs))


def command(*arguments):
    """Run lenski-sim in this process."""
    return CliRunner().invoke(main, [str(a) for a in arguments], catch_exceptions=False)
