import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.driver import KIOSK, Screen, find_chromium, launch

expect.set_options(timeout=120_000)

# Without a graphics card, live EEG at 60 frames a second takes most of a core.
FEWER_FRAMES = """
const nextFrame = requestAnimationFrame;
window.requestAnimationFrame = (draw) => setTimeout(nextFrame, 120, draw);
"""


# Not for the session: Playwright's event loop would be in the way of other folders' tests.
@pytest.fixture(scope="module")
def driver():
    with sync_playwright() as playwright:
        if find_chromium(playwright) is None:
            pytest.skip("no Chromium on PATH, and `playwright install chromium` has not been run")
        yield playwright


@pytest.fixture(scope="module")
def kiosk(driver):
    """A browser that lets pages sound without a click."""
    with launch(driver, KIOSK) as browser:
        yield browser


@pytest.fixture
def show(kiosk, monitor):
    """Opens a page of the module's monitor. Any error or outside request fails the test."""
    screens = []

    def open_screen(route="", browser=kiosk, before="", every_frame=False, **options):
        before += "" if every_frame else FEWER_FRAMES
        screens.append(Screen(browser, monitor.url, before, **options))
        return screens[-1].go(route)

    yield open_screen
    for screen in screens:
        screen.context.close()
    assert [trouble for screen in screens for trouble in screen.troubles] == []
