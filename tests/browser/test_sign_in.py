"""A monitor with accounts, as its screens meet it."""

import pytest
from playwright.sync_api import expect

from tests.browser.driver import HOSTILE
from tests.harness import run, wait_for

pytestmark = [pytest.mark.browser, pytest.mark.live, pytest.mark.xdist_group("browser-sign-in")]

PASSWORD = "correct horse é"


def manage(folder, *arguments):
    result = run("user", *arguments, "--data-dir", folder / "data", input=f"{PASSWORD}\n")
    assert result.returncode == 0, result.stderr


@pytest.fixture(scope="module")
def monitor(module_rig):
    manage(module_rig.folder, "add", HOSTILE, "--role", "clinician")
    manage(module_rig.folder, "add", "wall", "--role", "display")
    return module_rig.monitor("serve", "--stream", "absent")


def sign_in(screen, name, password=PASSWORD):
    screen.page.get_by_label("Name", exact=True).fill(name)
    screen.page.get_by_label("Password").fill(password)
    screen.button("Sign in").click()


def test_a_link_leads_through_signing_in_to_its_page_and_signing_out_clears_it(show):
    screen = show("bed/absent")
    page = screen.page
    expect(page.locator("#lost")).to_contain_text("NOT SIGNED IN")
    screen.check_accessibility()
    sign_in(screen, HOSTILE, "not the password")
    expect(page.locator("#sign-in .problem")).to_have_text("The name or the password is wrong.")
    assert screen.sounding() == []

    sign_in(screen, HOSTILE)
    expect(page.locator(".summary .state")).to_have_text("NOT MONITORING")
    expect(page.locator(".user span")).to_have_text(f"{HOSTILE} (clinician)")
    expect(page.locator("#lost")).to_be_hidden()
    screen.button("Acknowledge Not monitoring", exact=False).click()
    expect(page.locator("#alarms .seen")).to_have_text(f"Acknowledged by {HOSTILE}")

    screen.button("Sign out").click()
    expect(page.locator("#sign-in")).to_be_visible()
    assert "absent" not in page.locator("body").text_content()
    screen.allow("401")


def test_a_wall_display_that_loses_its_session_says_so_aloud(show, module_rig):
    screen = show()
    page = screen.page
    sign_in(screen, "wall")
    expect(page.locator(".tile")).to_have_count(1)
    expect(page.locator("#navigation a:visible")).to_have_text(["Central station", "Stays"])
    page.reload()
    expect(page.locator(".tile")).to_have_count(1)

    manage(module_rig.folder, "password", "wall")

    expect(page.locator("#lost")).to_contain_text("NOT SIGNED IN")
    expect(page.locator(".tile")).to_be_hidden()
    wait_for(lambda: "high" in screen.sounding(), "the tone")
    sign_in(screen, "wall")
    expect(page.locator("#lost")).to_be_hidden()
    expect(page.locator(".tile")).to_be_visible()
    screen.allow("401", "WebSocket connection")
