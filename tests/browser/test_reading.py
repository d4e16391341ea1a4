"""Reading a stored stay whose every sample is known: paging, measuring, montages and review."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from ictalwatch.contract.analysis import STATUS
from ictalwatch.contract.montage import LONGITUDINAL
from ictalwatch.contract.streams import Stream
from ictalwatch.store import journal
from ictalwatch.store.folder import DataFolder
from ictalwatch.ward.records import Analysed, Binding
from tests.archive.stays import T0, record, result_of, store, writer_for
from tests.browser.driver import HOSTILE, LAPTOP, PHONE
from tests.harness import seconds, wait_for
from tests.ward import records

pytestmark = [pytest.mark.browser, pytest.mark.live, pytest.mark.xdist_group("browser-reading")]

LABELS = [*dict.fromkeys(name for pair in LONGITUDINAL for name in pair), "A1", "A2"]
LENGTH_S, SPIKE_S = 400, 105
# Notes the page that each frame shows.
WATCH_FRAMES = """() => {
  window.pages = [];
  const look = () => {
    const { start } = document.querySelector(".eeg").dataset;
    if (pages.at(-1) !== Number(start)) pages.push(Number(start));
    requestAnimationFrame(look);
  };
  look();
}"""


@pytest.fixture(scope="module")
def monitor(module_rig):
    """O1 has a 10 Hz rhythm of 50 µV, and T7 one spike of -200 µV. All else is flat."""
    folder, times = DataFolder(module_rig.folder / "data"), np.arange(LENGTH_S * 256) / 256
    eeg = np.zeros((len(LABELS), len(times)))
    eeg[LABELS.index("O1")] = 50 * np.sin(2 * np.pi * 10 * times)
    eeg[LABELS.index("T7")] = -200 * np.exp(-(((times - SPIKE_S) / 0.03) ** 2))
    stream = Stream(
        uid="u", name="amp", type="EEG", source_id="amp", host="here", rate=256,
        channel_count=len(LABELS), format="float32", labels=tuple(LABELS),
    )  # fmt: skip
    stay = records.stay("José Müller-Rossi")
    status = {"rule": STATUS, "title": "Possible status epilepticus", "seizure": False}
    fell, level = {"first_s": 1.0, "depth": 0.4}, {"first_s": None, "depth": 0.0}
    derivations = [
        {"name": name, "electrodes": name.split("-"), "strength": strength, "fall": fall}
        for name, strength, fall in (
            ("F8-T8", 1, level),
            ("C3-P3", 0.2, fell),
            ("Fz-Cz", None, level),
        )
    ]
    alarms = [
        records.alarm(
            "first", 150, 170, explanation={"derivations": derivations, "fall": {"O1": fell}}
        ),
        records.alarm("second", 250, 270, explanation={"fall": {"O1": fell}}),
    ]
    alarms.append(records.alarm("status", 150, 390, **status))
    journal.append(
        folder.journal("s", "test"),
        [
            stay,
            stay.revised(records.at(LENGTH_S), discharged=records.at(LENGTH_S)),
            Binding(id="s", stay="s", at=stay.at, stream=stream),
            Analysed.of("s", (T0, T0 + LENGTH_S), stay.at),
            *alarms,
            *(records.acknowledgement(alarm.id, 280) for alarm in alarms),
        ],
    )
    writer = writer_for(folder.of("s"), labels=LABELS)
    record(writer, T0, eeg, chunk=2560)
    writer.close()
    likelihood = lambda at: np.where(abs(at - SPIKE_S - 3.5) < 0.7, 0.9, 0.1)  # noqa: E731
    store(folder.of("s"), T0, result_of(LENGTH_S, likelihood=likelihood))
    return module_rig.monitor("review")


def reading(show, route=f"stay/s?from={T0 + 100}", **options):
    screen = show(route, timezone_id="UTC", **{**LAPTOP, **options})
    expect(screen.page.locator(".channel-labels li").first).to_be_visible()
    return screen


def expect_page_at(page, offset):
    expect(page.locator(".eeg")).to_have_attribute("data-start", f"{T0 + offset:.0f}")


def place(page, label, share):
    """Where that row's baseline is, a share of the way across the page."""
    sheet = page.locator(".sheet").bounding_box()
    row = page.locator(".channel-labels li", has_text=label).bounding_box()
    return sheet["x"] + share * sheet["width"], row["y"] + row["height"] / 2


def test_pages_turn_by_key_wheel_and_time_and_keys_outlast_a_menu(show):
    screen = reading(show)
    page = screen.page
    page.get_by_label("Montage", exact=True).click()
    page.keyboard.press("Escape")
    for key, offset in (("ArrowRight", 110), ("Shift+ArrowLeft", 109), ("End", 390), ("Home", 0)):
        page.keyboard.press(key)
        expect_page_at(page, offset)
    page.mouse.move(*place(page, "Fz-Cz", 0.5))
    page.mouse.wheel(0, 120)
    expect_page_at(page, 10)
    page.locator(".trend-cursor").click()
    page.keyboard.press("Home")
    page.keyboard.press("ArrowRight")
    expect_page_at(page, 10)

    page.keyboard.type("g9:00\n")
    expect(page.locator("#notices")).to_contain_text("15 Jan 2027 09:00:00 UTC was not recorded")
    page.get_by_label("Go to time").fill("8.02.05")
    page.keyboard.press("Enter")
    expect_page_at(page, 120)
    page.keyboard.press("f")
    wait_for(lambda: page.locator(".sheet").bounding_box()["height"] > 640, "a filled window")
    page.keyboard.press("?")
    expect(page.get_by_role("dialog", name="Keys")).to_contain_text("Play or pause")


def test_playing_at_20_pages_a_second_shows_every_page(show):
    page = reading(show, f"stay/s?from={T0}", every_frame=True).page
    page.get_by_label("Speed of playing").select_option("20")
    page.evaluate(WATCH_FRAMES)
    page.keyboard.press("Space")

    expect(page.locator("#notices")).to_contain_text("There is no more EEG")
    assert page.evaluate("pages") == [T0 + offset for offset in range(0, LENGTH_S, 10)]


def test_a_swipe_turns_the_page_and_with_the_calipers_it_measures(show):
    screen = reading(show, **PHONE)
    page, touch = screen.page, screen.context.new_cdp_session(screen.page)

    def swipe():
        page.locator(".sheet").scroll_into_view_if_needed()
        for kind, share in (("Start", 0.8), ("Move", 0.6), ("Move", 0.4), ("End", None)):
            points = [dict(zip("xy", place(page, "Cz-Pz", share), strict=True))] if share else []
            touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})

    swipe()
    expect_page_at(page, 105)
    screen.button("Calipers").click()
    swipe()
    expect(page.locator(".caliper-readout")).to_contain_text("0.50 Hz")
    expect_page_at(page, 105)
    assert page.evaluate("view.scrollWidth <= innerWidth")


def test_calipers_spectrum_map_and_trend_readout_give_the_known_values(show):
    screen = reading(show)
    page = screen.page
    page.get_by_label("Low filter").select_option("0.1")
    page.get_by_label("Trend span").select_option("14400")
    page.mouse.move(*place(page, "P3-O1", 0.1))
    page.mouse.down()
    page.mouse.move(*place(page, "P3-O1", 0.3), steps=2)
    page.mouse.up()

    reading_of = page.locator(".caliper-readout").inner_text()
    label, length, hertz, _, peak_to_peak = (part.split()[0] for part in reading_of.split(" · "))
    assert (label, hertz) == ("P3-O1", "0.50")
    assert [float(length), float(peak_to_peak)] == pytest.approx([2000, 100], rel=0.015)
    expect(page.locator(".selection-spectrum")).to_contain_text("Peak 10.0 Hz")
    expect(page.locator(".bands")).to_contain_text("Alpha100%")

    page.mouse.click(*place(page, "Fz-Cz", 0.5))
    expect(page.locator(".voltage-map")).to_contain_text(re.compile(r"From T7 −1[789]\d\sµV"))
    # The same bin of the trends holds a likelihood of 90%, three seconds later.
    expect(page.locator("[data-trend=likelihood] .values")).to_have_text("10%")
    page.mouse.click(*place(page, "Fz-Cz", 0.85))
    expect(page.locator("[data-trend=likelihood] .values")).to_have_text("90%")
    screen.check_accessibility()


def test_a_montage_is_made_from_the_screen_shared_and_guarded_against_a_second_editor(
    show, monitor
):
    screen = reading(show)
    page, labels = screen.page, screen.page.locator(".channel-labels li")
    page.get_by_label("Montage", exact=True).select_option("referential")
    expect(labels.first).to_have_text("Fp1-Cz")
    page.get_by_label("Reference").select_option(label="Same-side ear")
    expect(labels.last).to_have_text("P8-A2")
    for label, action in (("Fp1-A1", "Hide"), ("F7-A1", "Larger")):
        screen.button(label).click()
        screen.button(action).click()
    expect(screen.button("1 hidden: show all")).to_be_visible()
    screen.button("Make or edit a montage").click()
    page.get_by_label("Name").fill(HOSTILE)
    page.get_by_label("Share it").check()
    screen.button("Move down").first.click()
    screen.check_accessibility()
    screen.button("Save").click()
    expect(labels.nth(1)).to_have_text("F7-A1 ×2")
    expect(labels).to_have_count(18)

    other = reading(show)
    other.page.get_by_label("Montage", exact=True).select_option(label=HOSTILE)
    expect(other.page.locator(".channel-labels li").first).to_have_text("T7-A1")
    for one in (screen, other):
        one.button("Make or edit a montage").click()
        one.button("Remove row").first.click()
    other.button("Save").click()
    expect(other.page.locator(".channel-labels li")).to_have_count(17)
    screen.button("Save").click()
    expect(page.locator(".drawer .problem")).to_contain_text("while you were editing it")
    screen.button("Delete").click()
    screen.button("Press again to delete").click()
    expect(labels.first).to_have_text("Fp1-F7")
    assert monitor.get("/montages") == []
    screen.allow("409")


def test_a_typed_note_outlasts_next_and_the_audit_says_what_changed(show, monitor):
    screen = reading(show, "alarm/second")
    page = screen.page
    page.get_by_label("Montage", exact=True).focus()
    page.keyboard.press("a")
    expect(screen.button("Artefact")).to_have_attribute("aria-pressed", "true")
    expect(page.get_by_label("Montage", exact=True)).to_have_value("longitudinal")
    page.get_by_text("Correct the times").click()
    page.get_by_label("End (UTC)").fill("")
    page.get_by_label("Note").fill("Chewing")
    monitor.send("PUT", "/stays/s/reviews/second", {"note": "Patting"})
    screen.button("Previous").click()
    expect(page.locator("#notices")).to_contain_text("not saved. local user has changed the note")
    expect(page.locator(".episode")).to_contain_text("“Patting”")
    screen.button("Previous").click()
    expect(page).not_to_have_url(re.compile("second"))
    page.locator(".episodes button").last.click()
    page.get_by_text("Correct the times").click()
    expect(page.get_by_label("Note")).to_have_value("Chewing")
    expect(page.get_by_label("End (UTC)")).to_have_value("2027-01-15T08:04:30")
    page.get_by_label("Note").fill("Chewing gum")

    screen.go("stays")
    wait_for(lambda: monitor.get("/alarms/second")["review"]["note"] == "Chewing gum", "the note")
    expect(page.locator(".notice.failure")).to_have_count(0)
    page.get_by_label("Find a name").fill("Rossi jose")
    expect(page.locator(".stays tbody")).to_contain_text("15 Jan 2027")
    screen.go("audit").page.get_by_label("Find a person").fill("gum")
    rows = page.locator(".audit tbody tr")
    expect(rows).to_contain_text(["Seizure of 15 Jan 2027 08:04:10 UTCNote: Chewing → Chewing gum"])
    screen.check_accessibility()
    monitor.send("PUT", "/stays/s/reviews/second", {"verdict": None})
    screen.allow("409")


def test_possible_status_has_a_lane_of_its_own_and_leaves_the_seizures_apart(show):
    page = reading(show).page
    expect(page.locator(".trend-summaries")).to_have_text("Possible status epilepticus")

    red_stretches = page.locator(".trend.strip canvas").first.evaluate("""(canvas) => {
      const { data } = canvas.getContext("2d").getImageData(0, 4, canvas.width, 1);
      const red = (x) => data[4 * x] > 250 && data[4 * x + 1] < 100;
      return Array.from({ length: canvas.width }, (_, x) => red(x) && !red(x - 1)).filter(Boolean);
    }""")
    assert len(red_stretches) == 2


def test_a_refused_report_is_said_in_words(show, monitor):
    screen = reading(show)
    page = screen.page
    screen.button("Report and export").click()
    page.get_by_label("From (UTC)").fill("2027-01-15T09:00")
    screen.button("Shift report").click()
    expect(page.locator(".drawer .problem")).to_contain_text("“To” must come after “From”")

    span = "start=2027-01-15T09:00:00Z&end=2027-01-15T08:00:00Z"
    page.goto(f"{monitor.url}/api/v1/stays/s/report?{span}")
    expect(page.locator("h1")).to_have_text("This could not be opened")
    assert "after the start" in monitor.http.get(f"/stays/s/report?{span}").json()["detail"]
    screen.allow("422")


def test_a_spike_is_marked_withdrawn_and_restored_and_a_span_is_annotated(show, monitor):
    screen = reading(show)
    page, card = screen.page, screen.page.get_by_label("Annotations and events")
    row = page.locator(".channel-labels li", has_text="P7-O1").bounding_box()

    page.mouse.move(*place(page, "F8-T8", 0.1))  # What was measured earlier is not the spike.
    page.mouse.down()
    page.mouse.move(*place(page, "F8-T8", 0.3), steps=2)
    page.mouse.up()
    sheet = page.locator(".sheet-box").bounding_box()
    page.mouse.click(sheet["x"] + sheet["width"] / 2, row["y"] + row["height"] / 2)
    page.keyboard.press("x")
    expect(card).to_contain_text("P7-O1 · local user")
    screen.button("Withdraw Spike").click()
    expect(card).to_contain_text("None recorded.")
    screen.button("Undo").click()
    expect(screen.button("Withdraw Spike")).to_be_visible()
    page.keyboard.press("t")
    page.get_by_label("Text").fill(HOSTILE)
    screen.button("This page").click()
    screen.check_accessibility()
    screen.button("Save annotation").click()

    expect(card).to_contain_text(f"Note: {HOSTILE}")
    note, spike = monitor.get("/stays/s/events")
    assert (seconds(note["time"]), note["duration_s"]) == (T0 + 100, 10)
    assert seconds(spike["time"]) == pytest.approx(T0 + 105, abs=0.05)


def test_a_pattern_verdict_leaves_the_burden_and_is_no_artefact(show, monitor):
    screen = reading(show, "stay/s?event=first")
    page, before = screen.page, monitor.get("/stays/s/seizures")["burden_s"]

    page.keyboard.press("b")
    page.get_by_label("Side").select_option("left")
    page.get_by_label("Frequency in Hz").fill("1,5 Hz")
    screen.button("Save verdict").click()

    expect(screen.button("Not a seizure, but LPD, left, 1.5 Hz")).to_be_visible()
    assert monitor.get("/stays/s/seizures")["burden_s"] < before
    screen.button("Take back").click()
    expect(screen.button("Not a seizure, but…")).to_be_visible()


def test_a_daily_report_is_drafted_edited_signed_and_added_to(show, monitor):
    screen = reading(show)
    page, seizures = screen.page, screen.page.get_by_label("Seizures and burden")
    screen.button("Daily report").click()
    screen.button("Draft the report").click()
    expect(seizures).to_have_value(re.compile(r"^\d seizures? in 6 min 40 s analysed"))
    expect(page.get_by_label("Background")).to_have_value(re.compile("10 Hz"))
    path = f"/stays/s/reports/{monitor.get('/stays/s/reports')[0]['id']}"

    seizures.fill("Mine")
    monitor.send("PUT", path, {"sections": {"seizures": "Theirs"}})
    page.get_by_label("Impression").fill(f"Abnormal.\n{HOSTILE}")
    expect(page.locator(".choice:visible")).to_contain_text("Theirs")
    screen.button("Keep mine").click()
    page.keyboard.press("Escape")
    screen.button("Daily report").click()
    page.get_by_label("Caption").fill("A spike")
    screen.button("Add this EEG page").click()
    expect(screen.button("Remove excerpt A spike")).to_be_visible()
    screen.check_accessibility()
    page.get_by_label("Your name").fill("Dr Rossi")
    page.get_by_label("I have checked it").check()
    screen.button("Sign").click()
    page.get_by_label("Addendum").fill("Seen again.")
    page.get_by_label("Your name").fill("Dr Okafor")
    screen.button("Sign the addendum").click()
    expect(page.locator(".drawer")).to_contain_text("Signed by Dr Okafor")
    screen.allow("409")

    assert monitor.http.put(path, json={"sections": {"drugs": "x"}}).status_code == 409
    assert monitor.http.delete(path).status_code == 409
    page.goto(f"{monitor.url}/api/v1{path}/print")
    for text in ("Mine", HOSTILE, "Signed by Dr Rossi", "Seen again.", "08:01:40: A spike"):
        expect(page.locator("main")).to_contain_text(text)
    expect(page.locator("thead .running")).to_contain_text("Müller-Rossi, id MRN 4711 · Bed ICU 7")
    # At 7 µV/mm a row is 98 µV, and 100 high. The low filter takes some of the spike's 200 µV.
    spike = page.locator(".excerpt path.line").nth(1).evaluate("(path) => path.getBBox().height")
    assert 150 < spike < 230
    audit = {one["action"] for one in monitor.get("/stays/s/audit")}
    assert audit >= {"export", "add addendum", "sign report", "edit report", "draft report"}


def test_the_head_map_leads_with_the_detection_and_an_older_alarm_keeps_its_own(show):
    screen = reading(show, "stay/s?event=first")
    head = screen.page.locator(".head-map")

    expect(head).to_contain_text("Detected at F8-T8.")
    expect(head).to_contain_text("Fz-Cz: not usable")
    assert float(head.locator(".first").get_attribute("cx")) > 50
    screen.button("Entropy fall").click()
    expect(head).to_contain_text("Entropy fell first at C3-P3")
    screen.page.locator(".episodes button", has_text="08:04:10").click()
    expect(head).to_contain_text("Entropy fell first at O1")
    expect(screen.button("Detected")).to_have_count(0)
