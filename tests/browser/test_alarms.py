"""Alarms, sound, and every way in which a page could look calm while it knows nothing."""

import json
import re

import pytest
from playwright.sync_api import expect

from tests.browser.driver import LAPTOP, PHONE, launch
from tests.harness import QUICK_RULE, wait_for

pytestmark = [pytest.mark.browser, pytest.mark.live, pytest.mark.xdist_group("browser-alarms")]

HIDDEN_TAB = """
Object.defineProperty(document, "hidden", { get: () => true });
window.setInterval = window.setTimeout = window.requestAnimationFrame = () => 0;
window.Worker = class {};
"""
KEEP_SOCKETS = """
window.sockets = [];
window.WebSocket = class extends WebSocket {
  constructor(url) {
    sockets.push(super(url));
  }
};
"""


@pytest.fixture(scope="module")
def amplifier(module_rig):
    return module_rig.amplifier("icu-1")


@pytest.fixture(scope="module")
def monitor(module_rig, amplifier):
    return module_rig.monitor("serve", "--stream", amplifier.name, settings=QUICK_RULE)


@pytest.fixture(autouse=True)
def _calm(monitor, amplifier):
    amplifier.seizing = amplifier.paused = False
    monitor.wait_for_state("icu-1", "monitoring")
    for alarm in monitor.alarms(open=True):
        monitor.send("POST", f"/alarms/{alarm['id']}/acknowledge")
    wait_for(lambda: not monitor.alarms(open=True), "a calm ward")


@pytest.fixture
def web(monitor):
    (process,) = monitor.children("web")
    yield process
    if process.is_running():
        process.resume()


def calm_screen(show, route="", **options):
    screen = show(route, **options)
    wait_for(lambda: "1 of 1 bed monitored" in screen.page.inner_text("#alarms"), "a calm page")
    return screen


def pretend(page, beds, alarms):
    """The page hears the real server's heartbeats, but with these beds and alarms."""

    def replace(socket):
        def relay(text):
            message = json.loads(text)
            for one in alarms if message["type"] == "ready" else ():
                socket.send(json.dumps({"type": "alarm", "alarm": one}))
            if message["type"] != "alarm":
                socket.send(json.dumps({**message, "beds": beds}))

        socket.connect_to_server().on_message(relay)

    page.route_web_socket("**/live", replace)
    page.reload()


def test_an_alarm_sounds_on_every_page_until_one_click_acknowledges_it(show, monitor, amplifier):
    screen = calm_screen(show)
    page, tile = screen.page, screen.page.locator(".tile")
    expect(tile).to_contain_text("analysed")
    assert screen.sounding() == []

    amplifier.seizing = True
    expect(tile).to_contain_text("SEIZURE 0:")
    assert screen.sounding() == ["high"]
    screen.check_accessibility()
    for route in ("admit", "stays", "bed/icu-1", ""):
        expect(screen.go(route).button("Acknowledge Low ApEn", exact=False)).to_be_visible()

    page.route("**/acknowledge", lambda route: route.abort())
    screen.button("Acknowledge Low ApEn", exact=False).click()
    expect(page.locator("#notices")).to_contain_text("NOT acknowledged")
    assert screen.sounding() == ["high"]
    screen.allow("ERR_FAILED")

    page.unroute("**/acknowledge")
    expect(screen.go("stays").page.locator("#notices")).to_contain_text("NOT acknowledged")
    show().button("Acknowledge Low ApEn", exact=False).click()
    expect(screen.go().page.locator("#notices")).to_be_empty()
    expect(tile).to_contain_text("Acknowledged by local user")
    wait_for(lambda: screen.sounding() == [], "silence")
    assert monitor.alarms(kind="clinical")[-1]["acknowledged"]


def test_a_new_alarm_ends_an_audio_pause_and_a_stopped_stream_is_never_calm(show, amplifier):
    screen = calm_screen(show, "bed/icu-1")
    amplifier.seizing = True
    expect(screen.page.locator(".summary")).to_contain_text("SEIZURE")
    screen.button("Pause audio").click()
    expect(screen.button("Audio paused 1:5", exact=False)).to_be_visible()
    assert screen.sounding() == []

    amplifier.paused = True
    expect(screen.page.locator(".cover")).to_have_text("NOT MONITORING")
    expect(screen.page.locator(".summary .state")).to_have_text("NOT MONITORING")
    expect(screen.button("Pause audio")).to_be_visible()
    assert screen.sounding() == ["high"]


def test_a_hidden_tab_with_no_timers_sounds_for_an_alarm_and_for_silence(
    show, amplifier, monitor, web
):
    screen = calm_screen(show, before=HIDDEN_TAB)
    screen.page.wait_for_timeout(1100)  # A heartbeat after the audio has started.
    web.suspend()
    wait_for(lambda: screen.sounding() == ["high"], "the tone that was booked ahead")
    web.resume()
    wait_for(lambda: screen.sounding() == [], "silence")

    amplifier.seizing = True
    wait_for(lambda: "Low ApEn" in screen.page.title(), "the alarm")
    assert screen.sounding() == ["high"]


def test_a_frozen_server_is_said_and_no_alarm_is_missed_across_its_restart(show, amplifier, web):
    screen = calm_screen(show, "bed/icu-1")
    page = screen.page
    web.suspend()
    expect(page.locator("#lost")).to_be_visible()
    expect(page.locator(".summary .state")).to_have_text("NO CONNECTION")
    expect(page.locator("#view")).to_have_css("filter", "grayscale(1)")
    assert screen.sounding() == ["high"]

    amplifier.seizing = True
    web.kill()
    expect(page.locator("#lost")).to_be_hidden()
    expect(screen.button("Acknowledge Low ApEn", exact=False)).to_be_visible()
    expect(page.locator(".cover")).to_be_hidden()
    screen.allow("WebSocket", "net::ERR")


def test_blocked_sound_is_said_until_a_click(show, driver):
    with launch(driver, "--autoplay-policy=document-user-activation-required") as browser:
        # Playwright's own questions count as clicks, so the page must speak first.
        tell = """addEventListener("load", () => setTimeout(() =>
            console.log("off", !document.getElementById("sound-off").hidden), 1000));"""
        screen = show(browser=browser, before=tell)
        said = screen.page.wait_for_event("console", lambda one: one.text.startswith("off"))
        assert said.text == "off true"
        screen.page.mouse.click(5, 5)
        expect(screen.page.locator("#sound-off")).to_be_hidden()
        screen.context.close()


def test_a_script_error_does_not_leave_a_calm_page(show):
    screen = calm_screen(show)
    screen.page.evaluate("queueMicrotask(() => { throw new Error('on purpose'); })")
    expect(screen.page.locator("#fault")).to_contain_text("on purpose")
    assert screen.sounding() == ["high"]

    screen.page.route("**/views/ward.js", lambda route: route.abort())
    screen.button("Reload").click()
    expect(screen.page.locator("#fault")).to_contain_text("did not load")
    screen.allow("on purpose", "ERR_FAILED")


def test_64_beds_in_alarm_are_ranked_and_do_not_bury_the_page(show, monitor, amplifier):
    amplifier.seizing = True
    alarm, bed = monitor.wait_for_alarm(kind="clinical", open=True), monitor.bed("icu-1")
    beds = [{**bed, "id": f"bed-{number}", "stay": f"stay-{number}"} for number in range(64)]
    priorities = ["low", "medium", "high", "medium"] * 16
    alarms = [
        {**alarm, "id": one["id"], "bed": one["id"], "stay": one["stay"], "priority": priority}
        for one, priority in zip(beds, priorities, strict=True)
    ]
    alarms[0] |= {"bed": None, "stay": None}
    alarms[1] |= {"stay": "earlier", "discharged": True}
    alarms[2] |= {"ended": alarm["raised"]}

    screen = show(viewport={"width": 1920, "height": 1080})
    page, rows = screen.page, screen.page.locator(".alarm")
    pretend(page, beds, alarms)
    expect(rows).to_have_count(64)
    shown = rows.evaluate_all("rows => rows.map((row) => row.dataset.priority)")
    assert shown == ["high"] * 16 + ["medium"] * 32 + ["low"] * 16
    expect(page.locator("[data-id=bed-0] .place")).to_have_text("Monitor")
    expect(page.locator("[data-id=bed-1] .place")).to_have_text("Earlier patient of bed-1")
    expect(page.locator(".tile h2").first).to_have_text("bed-6")
    expect(page.locator(".tile").last).to_be_in_viewport()

    expect(screen.go("stays").button("+62 more")).to_be_visible()
    assert page.locator("#alarms").bounding_box()["height"] < 150
    expect(page.locator(".alarm:visible .place")).to_have_text(["bed-6", "bed-10"])


def test_small_screens_keep_the_right_bed_in_sight(show, monitor, amplifier):
    amplifier.seizing = True
    linked, bed = monitor.wait_for_alarm(kind="clinical", open=True), monitor.bed("icu-1")
    patient = {"name": "Maria del Carmen Fernández-Villaverde de la Torre", "id": "1"}
    other = {**bed, "id": "Neuro ICU east 12", "stay": "other", "patient": patient}
    older = {**linked, "id": "older", "bed": other["id"], "stay": "other", "raised": "2000"}
    seen = {**older, "id": "seen", "acknowledged": linked["raised"], "acknowledged_by": "Ann"}
    screen = show(f"alarm/{linked['id']}", **PHONE)
    page = screen.page
    pretend(page, [bed, other], [older, seen, linked])

    expect(page.locator(".alarm:visible .place")).to_have_text(["icu-1"])
    expect(page.locator("#alarms .more")).to_contain_text("Neuro ICU east 12")
    cut = (
        "all => all.filter((one) => one.scrollWidth > one.clientWidth).map((one) => one.innerText)"
    )
    screen.go()
    for size in (PHONE, LAPTOP):
        page.set_viewport_size(size["viewport"])
        expect(page.locator(".tile")).to_have_count(2)
        assert page.locator(".place, .tile h2").evaluate_all(cut) == []
    expect(page.locator(".tile .seen:visible")).to_have_count(0)

    screen.go("bed/icu-1")
    expect(screen.button("Drug given")).to_be_in_viewport(ratio=1)
    assert page.locator(".sheet").bounding_box()["height"] > 330
    name, buttons = (page.locator(one).bounding_box() for one in ("h1", ".patient-head .actions"))
    assert buttons["y"] < name["y"] + name["height"], "the buttons are beside the name"
    screen.allow("404")


def test_tiles_show_live_eeg_or_a_spectrogram_and_their_chart_is_as_long_as_the_stay(
    show, amplifier
):
    screen = calm_screen(show)
    page, tile = screen.page, screen.page.locator(".tile")
    expect(tile.locator(".caption")).to_contain_text(re.compile(r"Last \d+ (s|min)"))
    colours = """(canvas) => new Set(new Uint32Array(
      canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer)).size"""

    page.get_by_label("Tiles show").select_option("spectrogram")
    wait_for(lambda: tile.locator(".picture canvas").evaluate(colours) > 400, "a spectrogram")
    page.get_by_label("Tiles show").select_option("eeg")
    expect(tile.locator(".channel-labels li")).to_have_text(["F3-C3", "F4-C4"])
    expect(tile.locator(".cover")).to_be_hidden()
    screen.check_accessibility()
    amplifier.paused = True
    expect(tile.locator(".cover")).to_have_text("NOT MONITORING")


def test_no_websocket_is_tried_while_the_server_is_away_and_the_tab_holds_a_lock(show):
    screen = calm_screen(show, before=KEEP_SOCKETS)
    page, asked = screen.page, []
    assert page.evaluate("navigator.locks.query().then(({ held }) => held.length)") == 1

    page.route("**/session", lambda route: (asked.append(1), route.abort()))
    page.evaluate("sockets[0].close()")
    wait_for(lambda: page.evaluate("sockets.length") > 1 or len(asked) > 4, "some tries")
    assert page.evaluate("sockets.length") == 1
    page.unroute("**/session")
    expect(page.locator("#lost")).to_be_hidden()
    screen.allow("ERR_FAILED")
