import importlib.util
import warnings

import pytest

import lenski_sim as ls

pytest.register_assert_rewrite("tests.explorer.reading")
collect_ignore_glob = [] if importlib.util.find_spec("bokeh") else ["test_*"]


@pytest.fixture(scope="session")
def posterior_folder(tmp_path_factory):
    from tests.explorer.reading import small_posterior

    with warnings.catch_warnings(action="ignore", category=ls.LenskiWarning):
        small_posterior(folder := tmp_path_factory.mktemp("posterior"))
    return folder
