import importlib.util

import pytest

from tests.explorer.helpers import small_posterior


class _Skipped(pytest.File):
    def collect(self):
        pytest.skip("the extra 'explorer' is not installed")


def pytest_pycollect_makemodule(module_path, parent):
    if not importlib.util.find_spec("bokeh"):
        return _Skipped.from_parent(parent, path=module_path)


@pytest.fixture(scope="session")
def posterior_folder(tmp_path_factory):
    small_posterior(folder := tmp_path_factory.mktemp("posterior"))
    return folder
