import html
import re
from datetime import UTC, datetime

import numpy as np
import pytest

from ictalwatch.archive import Archive
from ictalwatch.errors import UserError
from ictalwatch.reports.coverage import NOT_ARMED, lapses
from ictalwatch.reports.shift import shift_report, zone_named
from ictalwatch.reports.time_format import Clock
from ictalwatch.ward.records import Action, Gap
from ictalwatch.ward.stay_records import DELETE_EEG, StayRecords
from tests.archive.stays import T0, result_of, store
from tests.ward import records as make
from tests.ward.records import HOSTILE, at

ADMITTED = make.stay(name=HOSTILE)
ANALYSED = [make.analysed(30, 600), make.analysed(1000, 1200)]
RECORDS = [
    ADMITTED,
    *ANALYSED,
    *make.standby(ADMITTED, 600, 3000, "CT scan", cancelled=900),
    make.not_monitoring("t", 903, 960, "The stream has stopped."),
    Gap(id="g", stay="s", at=at(0), start=at(600), end=at(980), reason="no signal"),
    make.alarm("a", 100, 190, explanation={"summary": "Began in F3 at 4 Hz."}),
    make.acknowledgement("a", 125),
    make.acknowledgement("a", 170, by="Second Nurse"),
    make.review("a", "seizure", 100, 220, note=HOSTILE),
    make.alarm("b", 300, 330, title=HOSTILE),
    make.review("b", "artefact", 300, 330),
    make.alarm("c", 1100, 1130),
    make.acknowledgement("c", 1165),
    make.event("drug", 400, f"Lorazepam {HOSTILE}"),
]


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stay")
    extras = {"spectrogram": np.ones((3, 41))}
    store(folder, T0, result_of(600, armed=lambda t: t > 30, extras=extras, apen=0.9, aeeg=20))
    store(folder, T0 + 1000, result_of(200, apen=0.8, heart_rate=np.nan), epoch=2)
    return Archive(folder)


def text_of(page):
    bare = re.sub(r"<style>.*?</style>|<[^>]*>", " ", page, flags=re.DOTALL)
    return " ".join(html.unescape(bare).split())


def test_every_second_not_analysed_has_its_most_telling_reason():
    found = lapses(StayRecords.gather(RECORDS[::-1]), T0 - 50, T0 + 1200)

    assert [(start - T0, end - T0, reason) for start, end, reason in found] == [
        (-50, 0, "Before admission"),
        (0, 30, NOT_ARMED),
        (600, 900, "Standby: CT scan"),
        (900, 903, "Gap: no signal"),
        (903, 960, "Not monitoring: The stream has stopped."),
        (960, 980, "Gap: no signal"),
        (980, 1000, NOT_ARMED),
    ]


def test_the_report_gives_seizures_burden_responses_and_the_drugs_hours(archive):
    text = text_of(shift_report(archive, RECORDS, T0, T0 + 1200, zone_named("Asia/Kolkata")))

    for expected in (
        "not a medical device",
        "Asia/Kolkata (UTC+05:30)",
        "2 seizures in 12 min 50 s analysed (1 confirmed by review)",
        "Seizure burden 2 min 30 s",
        "Not monitored 7 min 10 s",
        "Median response 40 s longest 1 min 1 of 3 unacknowledged",
        "13:31:40 2 min Seizure. Began in F3 at 4 Hz.",
        "Confirmed Dr Rossi 20 s Nurse Okafor",
        "Artefact Dr Rossi Not acknowledged",
        "2 min in 6 min 10 s analysed 30 s in 6 min 40 s analysed",
        "5 min Standby: CT scan 13:40:00 to 13:45:00",
        "Amplitude-integrated EEG",
        "Spectrogram left",
    ):
        assert expected in text
    assert "Heart rate" not in text


def test_what_people_typed_stays_text_and_nothing_is_loaded(archive):
    page = shift_report(archive, RECORDS, T0, T0 + 1200)

    assert text_of(page).count(HOSTILE) == 5
    assert not re.search(r"<img|<script|<link|href=\"(?!data:)", page)


def test_no_seizures_never_stands_without_the_time_analysed(archive):
    calm = text_of(shift_report(archive, ANALYSED, T0 + 500, T0 + 800))
    blind = text_of(shift_report(archive, ANALYSED, T0 + 700, T0 + 800))

    assert "No seizures detected in 1 min 40 s analysed, out of 5 min" in calm
    assert "Nothing was analysed" in blind
    assert "No seizures" not in blind
    assert "Seizure burden Unknown" in blind


def test_a_seizure_that_runs_across_a_gap_says_so(archive):
    text = text_of(shift_report(archive, [*ANALYSED, make.alarm("a", 590, None)], T0, T0 + 1200))

    assert "Not ended" in text
    assert "A further 6 min 40 s within it was not analysed" in text
    assert "Seizure burden 3 min 30 s" in text


def test_a_deleted_recording_is_stated_and_its_seizures_and_analysed_time_remain(tmp_path):
    deletion = Action(id="d", stay="s", at=at(2000), by="Admin", action=DELETE_EEG)

    text = text_of(shift_report(Archive(tmp_path), [*RECORDS, deletion], T0, T0 + 1200))

    assert "EEG and trends were deleted by Admin" in text
    assert "2 seizures in 12 min 50 s analysed" in text


def test_without_identity_the_report_has_no_names_text_or_dates(archive):
    text = text_of(shift_report(archive, RECORDS, T0, T0 + 1200, identity=False))

    assert not re.search("onerror|4711|ICU|Rossi|Okafor|Lorazepam|CT scan|2027|Jan", text)
    assert "0:01:40 2 min" in text


def test_the_hour_that_happens_twice_is_told_apart():
    change = datetime(2027, 10, 31, 1, tzinfo=UTC).timestamp()
    clock = Clock(change - 7200, change + 7200, zone_named("Europe/Rome"))

    assert clock.name == "Europe/Rome (UTC+02:00, then UTC+01:00)"
    assert [clock.short(change + s) for s in (-1800, 1800)] == ["02:30:00 CEST", "02:30:00 CET"]


@pytest.mark.parametrize("name", ["Mars/Olympus", "", "Europe"])
def test_an_unknown_zone_is_the_users_mistake(name):
    with pytest.raises(UserError, match="Europe/Rome"):
        zone_named(name)
