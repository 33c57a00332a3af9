import pytest

from tests.browser import driver


@pytest.fixture(scope="session", autouse=True)
def browser():
    if not driver.find_chromium():
        pytest.skip(driver.NO_BROWSER)
    with driver.chromium() as started:
        yield started


@pytest.fixture
def user(browser):
    """Every test ends by asserting that there was no page error and no outside request."""
    with browser.new_context(viewport=driver.LAPTOP) as context:
        yield (user := driver.PageDriver(context.new_page()))
    assert user.errors == []
