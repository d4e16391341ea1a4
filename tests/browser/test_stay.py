"""A stay from admission to discharge, and the review of a recorded one."""

import re

import edfio
import numpy as np
import pytest
from playwright.sync_api import expect

from tests import senders
from tests.browser.driver import HOSTILE
from tests.harness import QUICK_RULE, seconds, wait_for, write_edf
from tests.signals import noise, with_rhythm

pytestmark = [pytest.mark.browser, pytest.mark.live, pytest.mark.xdist_group("browser-stay")]


@pytest.fixture(scope="module")
def monitor(module_rig):
    eeg = with_rhythm(with_rhythm(noise(130), 50, 62), 90, 102)
    file = write_edf(module_rig.folder / "night.edf", eeg, annotations=[(70, "drug: lorazepam")])
    return module_rig.monitor("serve", "--replay", file, "--speed", 32, settings=QUICK_RULE)


@pytest.fixture(scope="module")
def alarms(monitor):
    def both_ended():
        found = monitor.alarms(bed="night", kind="clinical")
        return found if len(found) == 2 and found[1]["ended"] else None

    wait_for(both_ended, "the replay's two seizures")
    monitor.wait_for_state("night", "not_monitoring")
    return both_ended()


def admit(monitor, amplifier, bed, name):
    wait_for(lambda: any(one["uid"] == amplifier.uid for one in monitor.get("/streams")), "it")
    monitor.send("POST", "/beds", {"bed": bed, "uid": amplifier.uid, "patient": {"name": name}})


def test_a_stay_from_admission_to_discharge(show, monitor, module_rig):
    amplifier = module_rig.amplifier()
    screen = show("admit")
    page = screen.page
    page.get_by_role("radio", name=amplifier.name).check()
    expect(page.locator(".channel-labels li")).to_have_text(["F3-C3", "F4-C4"])
    screen.check_accessibility()
    page.get_by_label("Bed", exact=True).fill("7")
    page.get_by_label("Patient's name").fill(HOSTILE)
    page.get_by_label("is this patient's").check()
    screen.button("Admit and start monitoring").click()
    expect(page.locator("h1")).to_have_text(f"7 {HOSTILE}")
    expect(page.locator(".summary .state")).to_have_text("Monitoring")
    expect(page.locator("[data-trend=apen]")).to_have_attribute("data-thresholds", "0.50")
    expect(page.locator("[data-trend=apen] .values")).to_contain_text(re.compile(r"L \d\.\d\d"))
    stay = monitor.bed("7")["stay"]

    page.get_by_label("Detail of the event").fill(HOSTILE)
    screen.button("Drug given").click()
    expect(page.locator(".event-list")).to_contain_text(f"Drug given: {HOSTILE}")
    expect(page.locator(".event-list")).to_contain_text("Hour before: 0 s of seizure in")
    screen.check_accessibility()

    screen.button("Standby").click()
    page.get_by_label("Reason").fill("CT")
    screen.button("Start standby").click()
    expect(page.locator(".summary .state")).to_have_text("STANDBY")
    screen.button("Resume monitoring").click()
    expect(page.locator(".summary .state")).to_have_text("Monitoring")

    screen.button("Alarm rules").click()
    page.get_by_label("Level", exact=True).fill("0.7")
    screen.button("Apply to this patient").click()
    expect(page.locator(".problem:visible")).to_contain_text(
        "Main alarm: the release level must be at or above the level."
    )
    screen.check_accessibility()
    page.get_by_label("Level", exact=True).fill("0.4")
    monitor.send("PUT", "/beds/7/rules", {"rules": [{"preset": "seizure", "level": 0.8}]})
    screen.button("Apply to this patient").click()
    expect(page.locator(".drawer")).to_contain_text("Seizure: Seizure likelihood above 80% for 1 s")
    with page.expect_request(f"**/rules?stay={stay}"):
        screen.button("Apply to this patient").click()
    expect(page.locator("[data-trend=apen]")).to_have_attribute("data-thresholds", "0.40")

    watcher = show("bed/7").page
    expect(watcher.locator(".event-list")).to_contain_text("Drug given")
    screen.button("Write a note").click()
    page.get_by_label("Handover note").fill(f"Wean at 6.\n{HOSTILE}")
    monitor.send("PUT", f"/stays/{stay}/handover", {"text": "From the day shift"})
    screen.button("Save note").click()
    expect(page.locator(".handover")).to_contain_text("yours was not saved")
    expect(page.locator(".handover .typed")).to_have_text("From the day shift")
    screen.button("Save note").click()
    expect(watcher.locator(".handover .typed")).to_have_text(f"Wean at 6. {HOSTILE}")
    screen.button("Discharge").click()
    screen.button("Discharge and stop monitoring").click()
    expect(watcher.locator("h1")).to_have_text("Nobody is monitored in bed 7")
    admit(monitor, amplifier, "7", "Next patient")
    expect(watcher.locator("h1")).to_have_text("7 Next patient")
    expect(watcher.locator(".event-list")).to_have_text("None recorded.")
    expect(watcher.locator(".handover .typed")).to_be_hidden()
    expect(watcher.locator("[data-trend=apen]")).to_have_attribute("data-thresholds", "0.50")
    watcher.close()

    screen.go("stays")
    expect(page.get_by_role("link", name=HOSTILE)).to_be_visible()
    screen.check_accessibility()
    page.get_by_role("link", name=HOSTILE).click()
    screen.button("Audit").click()
    expect(page.locator(".drawer")).to_contain_text("Change rules")
    page.keyboard.press("Escape")
    screen.button("Delete recording").click()
    page.get_by_label("cannot be undone").check()
    screen.button("Delete for good").click()
    expect(page.locator("h1")).to_have_text("Stays")
    assert monitor.get(f"/stays/{stay}")["recorded"] is None
    screen.allow("422", "404", "409")


def test_a_newborn_is_admitted_with_its_profile_and_then_sedated(show, monitor, rig):
    amplifier = rig.amplifier(labels=["Fp1", "T3", "C3", "O1", "Cz", "Fp2", "T4", "C4", "O2"])
    screen = show("admit")
    page, rows = screen.page, screen.page.locator(".trend-rows .name")
    page.get_by_role("radio", name=amplifier.name).check()
    page.get_by_label("Bed", exact=True).fill("11")
    page.get_by_label("Age", exact=True).fill("3")
    page.get_by_label("Counted in").select_option("days")
    expect(page.get_by_role("combobox", name="Profile")).to_have_value("newborn")
    page.get_by_label("is this patient's").check()
    screen.button("Admit and start monitoring").click()

    expect(rows.first).to_have_text("Amplitude-integrated EEG")
    expect(page.locator(".channel-labels")).to_contain_text("Fp1-T7")
    expect(page.locator(".facts").first).to_contain_text("Age 3 days · Newborn")
    expect(page.locator(".cautions")).to_contain_text("never seen a newborn")
    page.get_by_label("Montage", exact=True).select_option("Average")
    assert page.evaluate("localStorage['ictalwatch.eeg.montage']") is None

    screen.button("Profile").click()
    page.get_by_role("combobox", name="Profile").select_option("sedation")
    page.get_by_label("High", exact=True).fill("100")
    screen.check_accessibility()
    screen.button("Save").click()
    expect(page.get_by_role("alert").filter(has_text="cannot fire at 100%")).to_be_visible()
    page.get_by_label("High", exact=True).fill("80")
    screen.button("Save").click()
    expect(page.locator(".trend-rows .trend").first).to_have_attribute(
        "data-thresholds", re.compile("50.*80")
    )
    expect(page.locator("[data-trend=band_powers] [data-side=alpha]")).to_have_text(
        re.compile(r"\d")
    )
    expect(page.locator(".cautions")).to_contain_text("never seen a newborn")

    stay = monitor.bed("11")["stay"]
    span = monitor.get(f"/stays/{stay}")["recorded"]
    assert (
        "never seen a newborn"
        in monitor.http.get(f"/stays/{stay}/report", params=span | {"identity": True}).text
    )
    changes = [one["changes"] for one in monitor.get(f"/stays/{stay}/audit")]
    now = "Sedation to burst suppression, target 50 to 80"
    assert [{"path": ["profile"], "was": "Newborn", "now": now}] in changes
    monitor.send("POST", "/beds/11/discharge")
    screen.allow("422")


def test_a_cart_is_named_at_admission_corrected_in_the_stay_and_remembered(show, monitor, rig):
    outlets = senders.openbci_gui()
    cart = rig.keep(senders.Sender(outlets))
    screen = show("admit")
    page, eeg = screen.page, ["Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1"]
    page.get_by_role("radio", name=cart.name).check()
    expect(page.locator(".setup")).to_contain_text("No channel names a scalp electrode")
    page.get_by_label("Channel names").select_option("OpenBCI Cyton, Ultracortex")
    expect(page.get_by_label("Name of signal 8")).to_have_value("O2")
    page.get_by_label("EEG on signal 8").uncheck()
    expect(page.locator(".setup")).to_contain_text("7 of 8 signals analysed as EEG")
    expect(page.locator(".channel-labels li")).to_have_text(eeg)
    screen.check_accessibility()
    page.get_by_label("Bed", exact=True).fill("9")
    page.get_by_label("is this patient's").check()
    screen.button("Admit and start monitoring").click()
    expect(page.locator(".summary .state")).to_have_text("Monitoring")
    assert monitor.bed("9")["channels"] == eeg

    screen.button("Channels").click()
    page.get_by_label("Name of signal 7").fill("T3")
    with page.expect_websocket(lambda socket: "unit=mV" in socket.url):
        page.get_by_label("Unit of the signal").select_option("Millivolts")
    page.get_by_label("Unit of the signal").select_option("Microvolts")
    screen.button("Apply to this patient").click()
    expect(page.get_by_label("Bedside events")).to_contain_text("Channels or unit changed")
    assert monitor.bed("9")["channels"] == [*eeg[:6], "T7"]

    rig.keep(senders.Sender(outlets))
    screen.button("Preview and confirm").click()
    expect(page.get_by_role("radio", name="started first")).to_have_accessible_name(
        re.compile("This bed's stream until now")
    )
    page.get_by_role("radio", name="started last").check()
    expect(page.locator(".setup")).to_contain_text("P8, T7")
    screen.button("Confirm").click()
    expect(screen.button("Preview and confirm")).to_be_hidden()
    monitor.send("POST", "/beds/9/discharge")

    screen.go("admit")
    page.get_by_role("radio", name=cart.name).first.check()
    expect(page.locator(".setup")).to_contain_text("Check it against this patient's electrodes")
    expect(page.get_by_label("Name of signal 7")).to_have_value("T3")
    expect(page.get_by_label("EEG on signal 8")).not_to_be_checked()


def test_a_replay_is_steered_ends_quietly_and_asks_before_it_replaces_a_patient(show, monitor, rig):
    file = write_edf(rig.folder / "lesson.edf", noise(600))
    first = rig.process("replay", file, "--hold")
    (listed,) = wait_for(lambda: [s for s in monitor.get("/streams") if s["name"] == "lesson"])
    body = {"bed": "10", "uid": listed["uid"], "patient": {"name": "Ada"}}
    stay = monitor.send("POST", "/beds", body)["stay"]
    screen = show("bed/10")
    page, state = screen.page, screen.page.locator(".summary .state")
    expect(state).to_have_text("Monitoring")
    alarms = monitor.alarms(stay=stay)

    screen.button("Pause").click()
    expect(state).to_have_text("REPLAY PAUSED")
    page.get_by_label("Place in the recording").fill("590")
    expect(page.get_by_label("Bedside events")).to_contain_text("Replay moved to 0:09:50")
    page.get_by_label("Speed of the replay").select_option("8")
    screen.check_accessibility()
    screen.button("Play").click()
    expect(state).to_have_text("REPLAY ENDED")
    screen.button("Play again").click()
    expect(state).to_have_text("Monitoring")
    expect(page.locator(".patient-head .origin")).to_contain_text("REPLAY ×8")
    assert first.stop() == 0
    expect(page.get_by_label("Place in the recording")).to_be_hidden()
    expect(state).to_have_text("REPLAY ENDED")
    assert [one["id"] for one in monitor.alarms(stay=stay)] == [one["id"] for one in alarms]

    second = rig.process("replay", file)
    screen.button("Play the new replay").click()
    expect(page.locator(".drawer")).to_contain_text("Discharge Ada")
    assert monitor.bed("10")["stay"] == stay
    screen.button("Discharge and play").click()
    expect(page.locator("h1")).to_have_text("10 Unnamed patient")
    expect(state).to_have_text("Monitoring")
    second.kill()
    expect(state).to_have_text("NOT MONITORING")
    monitor.wait_for_alarm(bed="10", rule="not_monitoring", ended=None)
    monitor.send("POST", "/beds/10/discharge")


def test_a_changed_stream_is_previewed_and_confirmed(show, monitor, module_rig):
    first = module_rig.amplifier()
    admit(monitor, first, "8", "")
    monitor.wait_for_state("8", "monitoring")
    first.close()
    second = module_rig.amplifier(first.name, labels=[f"X{number}" for number in range(48)])
    screen = show("bed/8")
    screen.button("Preview and confirm").click()
    screen.page.get_by_role("radio", name="48 channels").check()
    expect(screen.page.locator(".drawer .channel-labels li")).to_have_count(32)
    screen.button("Confirm").click()
    second.flat = [0]
    expect(screen.page.locator(".signals .channel-labels .bad")).to_have_text("✕ X0")
    screen.page.get_by_label("Channels shown").select_option(index=1)
    expect(screen.page.locator(".channel-labels li")).to_have_count(16)
    monitor.send("POST", "/beds/8/discharge")


def test_alarms_are_reviewed_by_key_from_30_s_before_onset(show, monitor, alarms):
    first, second = alarms
    screen = show(f"alarm/{first['id']}", timezone_id="Asia/Kolkata")
    page, card = screen.page, screen.page.locator(".episode")
    minute, second_of = divmod(int(seconds(first["onset"]) - 30 + 5.5 * 3600) % 86400, 60)
    local = f"{minute // 60:02}:{minute % 60:02}:{second_of:02} GMT+5:30"
    expect(page.locator(".position")).to_contain_text(local)
    expect(page.locator(".channel-labels li")).to_have_count(2)
    expect(page.locator(".patient-head")).to_contain_text("REPLAY")
    expect(page.locator(".event-list")).to_contain_text("Drug given: lorazepam")
    screen.check_accessibility()
    card.get_by_role("button", name="Acknowledge").click()
    expect(card).to_contain_text("Acknowledged by local user")

    for key, verdict, then in (("s", "Seizure", "n"), ("a", "Artefact", "o")):
        page.keyboard.press(key)
        expect(screen.button(verdict)).to_have_attribute("aria-pressed", "true")
        page.keyboard.press(then)
    card.get_by_text("Correct the times").click()
    page.locator(".sheet").click()
    screen.button("Onset at cursor").click()
    card.get_by_label("Note").fill(HOSTILE)
    screen.button("Save review").click()
    expect(card).to_contain_text(f"“{HOSTILE}”")
    screen.button("Add missed seizure").click()
    screen.button("Add seizure").click()
    expect(card.locator("h2")).to_have_text("Missed seizure")

    reviews = {one["id"]: one for one in monitor.get(f"/stays/{first['stay']}/reviews")}
    assert reviews.pop(first["id"])["verdict"] == "seizure"
    corrected = reviews.pop(second["id"])
    assert corrected["verdict"] == "artefact"
    assert seconds(corrected["onset"]) - seconds(second["onset"]) == pytest.approx(3, abs=0.6)
    assert [one["missed"] for one in reviews.values()] == [True]
    expect(page.locator(".burden")).to_contain_text("2 seizures")
    screen.button("Remove this missed seizure").click()
    expect(page.locator(".burden")).to_contain_text("1 seizure,")
    expect(card).to_have_count(0)


def test_every_trend_shows_and_a_click_opens_that_moments_eeg(show, monitor, alarms):
    screen = show("bed/night", viewport={"width": 1920, "height": 1080})
    page = screen.page
    page.get_by_text("Choose trends").click()
    page.locator(".choices input:not(:checked)").evaluate_all("all => all.map((a) => a.click())")
    page.keyboard.press("Escape")
    for measure in monitor.get("/ward")["measures"]:
        rows = page.locator(f"[data-trend={measure['name']}]")
        assert bool(rows.count()) == (measure["name"] != "heart_rate")
    page.get_by_label("Trend span").select_option("600")
    expect(page.locator(".trends")).to_have_attribute("data-span", "600")

    cursor = page.locator(".trend-cursor")
    cursor.click(position={"x": cursor.bounding_box()["width"] - 5, "y": 30})
    expect(page.locator(".position")).to_be_visible()
    recorded = monitor.get(f"/stays/{alarms[0]['stay']}")["recorded"]
    assert float(page.url.partition("at=")[2]) > seconds(recorded["end"]) - 10
    screen.allow("404")


def test_rules_are_tried_on_stored_eeg_and_a_baseline_is_held(show, monitor, alarms):
    screen = show(f"alarm/{alarms[0]['id']}")
    screen.button("Rules and what-if").click()
    screen.page.get_by_label("For at least (s)").fill("60")
    screen.button("Compare on stored EEG").click()
    expect(screen.page.locator(".what-if")).to_contain_text("0 alarms kept, 0 gained, 2 lost")
    assert not monitor.get(f"/stays/{alarms[0]['stay']}")["own_rules"]

    screen.page.keyboard.press("Escape")
    screen.button("Baseline").click()
    screen.button("Hold to this span").click()
    expect(screen.page.locator("#notices")).to_contain_text("The baseline is held")
    expect(screen.go("bed/night").page.locator(".summary")).to_contain_text("Baseline, held")


def test_a_page_of_eeg_and_the_shift_report_leave_the_product(show, alarms):
    screen = show(f"alarm/{alarms[0]['id']}", viewport={"width": 390, "height": 844})
    screen.button("Report and export").click()
    screen.button("This EEG page").click()
    with screen.page.expect_download() as download:
        screen.button("EEG (EDF+)").click()
    exported = edfio.read_edf(download.value.path())
    assert exported.duration == pytest.approx(60, abs=1)
    assert np.ptp(exported.signals[0].data) > 600
    with screen.context.expect_page() as report:
        screen.button("Shift report").click()
    expect(report.value.locator(".running")).to_contain_text("Bed night")
    screen.page.get_by_label("Anonymous").check()
    with screen.context.expect_page() as report:
        screen.button("Shift report").click()
    expect(report.value.locator(".running")).to_contain_text("Anonymous")
    assert screen.page.evaluate("view.scrollWidth <= innerWidth")
