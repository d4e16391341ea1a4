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
    assert page.locator("#header").bounding_box()["height"] < 60, "one row on a laptop"
    screen.button("Acknowledge Not monitoring", exact=False).click()
    expect(page.locator("#alarms .seen")).to_have_text(f"Acknowledged by {HOSTILE}")

    screen.button("Sign out").click()
    expect(page.locator("#sign-in")).to_be_visible()
    assert "absent" not in page.locator("body").text_content()
    screen.allow("401")


def test_a_wall_display_that_loses_its_session_says_so_aloud(show, module_rig):
    screen = show(viewport={"width": 844, "height": 340})
    page = screen.page
    expect(page.locator("#sign-in")).to_be_visible()
    page.mouse.move(400, 300)
    page.mouse.wheel(0, 500)
    expect(screen.button("Sign in")).to_be_in_viewport(ratio=1)
    sign_in(screen, "wall")
    expect(page.locator(".tile")).to_have_count(1)
    expect(page.locator("#navigation a:visible")).to_have_text(["Central station", "Stays"])
    screen.go("bed/absent")
    expect(page.locator(".patient-head .actions :visible")).to_have_text(["Review"])
    expect(page.locator(":is(.taps, .acknowledge):visible")).to_have_count(0)
    expect(screen.go("audit").page.locator("h1")).to_have_text(
        "This account may not open this page"
    )
    screen.go().page.reload()
    expect(page.locator(".tile")).to_have_count(1)

    manage(module_rig.folder, "password", "wall")

    expect(page.locator("#lost")).to_contain_text("NOT SIGNED IN")
    expect(page.locator(".tile")).to_be_hidden()
    wait_for(lambda: "high" in screen.sounding(), "the tone")
    sign_in(screen, "wall")
    expect(page.locator("#lost")).to_be_hidden()
    expect(page.locator(".tile")).to_be_visible()
    screen.allow("401", "WebSocket connection")


def test_only_its_owner_changes_a_shared_montage(monitor, module_rig):
    manage(module_rig.folder, "add", "colleague", "--role", "clinician")

    def ask(name, method, path, body=None):
        credentials = {"name": name, "password": PASSWORD}
        wait_for(lambda: monitor.http.post("/session", json=credentials).is_success, "a session")
        return monitor.http.request(method, path, json=body)

    montage = {"name": "Temporal", "rows": [{"signal": "T7", "reference": "Cz"}]}
    path = f"/montages/{ask(HOSTILE, 'POST', '/montages', montage).json()['id']}"
    assert ask("colleague", "GET", "/montages").json() == []
    assert ask(HOSTILE, "PUT", path, montage | {"shared": True}).is_success
    assert [one["owner"] for one in ask("wall", "GET", "/montages").json()] == [HOSTILE]
    assert ask("colleague", "DELETE", path).status_code == 403
