import pytest

from tests.rigs.browser import chromium


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("chromium")) as running:
        yield running


@pytest.fixture
def tab(browser):
    with browser.tab() as opened:
        yield opened
        assert opened.complaints() == []
