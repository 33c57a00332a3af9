import pytest

from tests.browser import driving


@pytest.fixture(scope="session", autouse=True)
def browser():
    if not driving.find_chromium():
        pytest.skip(driving.NO_BROWSER)
    with driving.chromium() as started:
        yield started


@pytest.fixture
def reader(browser):
    """Every test ends by asserting that there was no page error and no outside request."""
    with browser.new_context(viewport=driving.LAPTOP) as context:
        yield (reader := driving.Reader(context.new_page()))
    assert reader.faults == []
