"""A recording dropped on the page, and a drill that the page answers."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from playwright.sync_api import expect

from tests.harness import LABELS, run, write_edf
from tests.signals import noise

pytestmark = [pytest.mark.browser, pytest.mark.live, pytest.mark.xdist_group("browser-file")]

DROP = """([name, text]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], name));
  const event = new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true });
  return document.body.dispatchEvent(event);
}"""


@pytest.fixture(scope="module")
def monitor(module_rig):
    return module_rig.monitor("serve")


def test_a_page_tells_a_drill_that_it_showed_the_test_alarm(show, monitor):
    page = show().page
    expect(page.get_by_text("No patient is being monitored")).to_be_visible()

    with ThreadPoolExecutor() as pool:
        drill = pool.submit(run, "drill", "--data-dir", monitor.data_dir)
        expect(page.locator(".tile .origin")).to_have_text("DRILL")
        page.locator(".tile").click()  # A bed's page has a second websocket.
        expect(page.locator(".channel-labels li").first).to_be_visible()

    assert drill.result().returncode == 0, drill.result().stdout
    assert drill.result().stdout.count("screen") == 1


def test_a_dropped_table_asks_for_its_rate_and_is_analysed_and_replayed(show):
    rows = [",".join(f"{value:.2f}" for value in row) for row in noise(60).T]
    screen = show()
    page = screen.page
    expect(page.locator("h1")).to_have_text("Central station")

    left_to_the_browser = page.evaluate(DROP, ["a night.csv", "\n".join([",".join(LABELS), *rows])])

    assert not left_to_the_browser
    expect(page.locator(".problem:visible")).to_contain_text("does not give its sampling rate")
    screen.allow("422")
    page.get_by_label("Rate in Hz").fill("256")
    screen.button("Read again").click()
    expect(page.get_by_label("What was understood")).to_contain_text("4 EEG channels at 256 Hz")
    screen.button("Analyse").click()
    expect(page.get_by_label("Uploads")).to_contain_text("0 seizure alarms in")
    screen.check_accessibility()
    with page.expect_popup() as report:
        page.get_by_role("link", name="Report").click()
    expect(report.value.locator("body")).to_contain_text("a night.csv")

    screen.button("Replay").click()
    expect(page.locator("h1")).to_contain_text("a_night")
    expect(page.locator(".patient-head .origin")).to_contain_text("REPLAY")
    expect(page.locator(".summary .state")).to_have_text("Monitoring")


def test_a_file_of_another_kind_is_refused_with_the_reason(show):
    screen = show("file")
    picture = {"name": "scan.png", "mimeType": "image/png", "buffer": b"x"}

    screen.page.get_by_label("Drop a recording here").set_input_files(picture)

    expect(screen.page.locator(".problem")).to_contain_text("The page takes .edf")
    screen.allow("422")


def test_an_upload_opens_for_review_on_its_own_clock_and_is_deleted(show, monitor):
    file = write_edf(monitor.folder / "day.edf", noise(40), annotations=[(12, "eyes closed")])
    screen = show("file", timezone_id="Asia/Tokyo")
    page = screen.page

    page.get_by_label("Drop a recording here").set_input_files(file)
    screen.button("Open for review").click()

    expect(page.locator(".position")).to_have_text("Recorded 1 Jan 1985 00:00:00 file time")
    expect(page.locator(".event-list").first).to_contain_text("00:00:12 Marker: eyes closed")
    page.get_by_label("Go to time").fill("0:00:30")
    page.keyboard.press("Enter")
    expect(page.locator(".position")).to_contain_text("00:00:25")
    expect(page.locator(".burden")).to_contain_text(re.compile(r"0 seizures in 3\d s analysed"))
    expect(page.get_by_role("progressbar")).to_have_count(0)
    screen.go("file").button("Delete day.edf").click()
    screen.button("Delete for good").click()
    expect(screen.button("Delete day.edf")).to_have_count(0)
    screen.go("stays").page.get_by_role("link", name="day.edf").click()
    expect(page.locator(".cover")).to_have_text("This stay's EEG has been deleted")
