import os

import pytest
from hypothesis import settings

os.environ.setdefault("MPLBACKEND", "Agg")
pytest.register_assert_rewrite("tests.observers.invariants", "tests.long_steps")
pytest.register_assert_rewrite("tests.support", "tests.browser.driver", "tests.explorer.helpers")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def in_a_hurry():
    from tests.inference.support import hurried

    with hurried():
        yield
