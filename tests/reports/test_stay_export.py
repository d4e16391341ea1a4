import csv
import io
from zoneinfo import ZoneInfo

import pytest

from ictalwatch import read
from ictalwatch.archive import Archive
from ictalwatch.errors import UserError
from ictalwatch.reports.stay_export import StayExport
from tests.archive.stays import T0, record, result_of, store, writer_for
from tests.signals import noise
from tests.ward.records import alarm, analysed, event, review, standby, stay

ADMITTED = stay(name='=HYPERLINK("x"), Müller')
RECORDS = [
    ADMITTED,
    analysed(0, 36),
    analysed(40, 60),
    *standby(ADMITTED, 50, 55, "Müller to CT"),
    alarm("a", 12, 18, channels=("F3", "C3"), title="Müller's rule"),
    review("a", "seizure", 11, 20, note="Müller twitched"),
    alarm("b", 25, 33),
    review("b", "artefact", 25, 33),
    review("m", "seizure", 35, 38.5, missed=True),
    alarm("c", 54, None, explanation={"confidence": 0.83}),
    event("drug", 22, "Lorazepam for Müller"),
    event("care", 23, "A slip", removed=True),
]


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stay")
    record(writer_for(folder), T0, noise(60))
    store(folder, T0, result_of(30, apen=0.5))
    store(folder, T0 + 40, result_of(20, apen=0.75, newer=float("nan")), epoch=2)
    return Archive(folder)


def export(archive, identity, start=10, end=999, records=RECORDS):
    zone = ZoneInfo("Europe/Rome")
    return StayExport(archive, records, T0 + start, T0 + end, identity=identity, zone=zone)


def table(text, **dialect):
    return list(csv.DictReader(io.StringIO(text), **dialect))


def test_events_are_the_reviewed_seizures_from_the_exports_start(archive):
    rows = table(export(archive, True).events_tsv(), delimiter="\t")

    assert [list(row.values()) for row in rows] == [
        ["1.00", "9.00", "sz", "1.00", "F3,C3", "2027-01-15 09:00:10", "50.00", "7.00", "9.00"],
        ["25.00", "3.50", "sz", "1.00", "n/a", "2027-01-15 09:00:10", "50.00", "n/a", "1.00"],
        ["44.00", "6.00", "sz", "0.83", "n/a", "2027-01-15 09:00:10", "50.00", "49.00", "6.00"],
    ]


def test_the_edf_has_the_same_time_zero_and_the_bedside_events(archive, tmp_path):
    (tmp_path / "x.edf").write_bytes(b"".join(export(archive, True).edf()))

    recording = read(tmp_path / "x.edf")

    assert (str(recording.start), recording.duration) == ("2027-01-15 09:00:10", 50)
    notes = set(recording.annotations)
    assert {(1, 9, "Seizure: Müller twitched"), (12, 0, "Drug: Lorazepam for Müller")} < notes
    assert not any("slip" in note.text for note in notes)


def test_a_seizure_before_the_stored_eeg_widens_the_export(archive):
    records = [review("m", "seizure", -20, -5, missed=True)]

    assert export(archive, False, start=-99, records=records).span == (T0 - 20, T0 + 60)


def test_measures_have_a_row_for_each_second_and_side_and_names_stay_text(archive):
    rows = table(b"".join(export(archive, True).measures_csv()).decode())

    assert len(rows) == 3 * (20 + 20)
    first, last = rows[0], rows[-1]
    assert (float(first["time"]), first["side"], float(first["apen_min"])) == (1, "left", 0.5)
    assert (float(last["time"]), float(last["apen_max"]), last["newer_mean"]) == (50, 0.75, "")
    assert first["clock"] == "2027-01-15T09:00:11+01:00"
    assert first["patient"] == "'" + ADMITTED.patient.name


def test_without_identity_no_name_id_text_or_date_is_left(archive):
    anonymous = export(archive, False)
    edf = b"".join(anonymous.edf())

    everything = edf + anonymous.events_tsv().encode() + b"".join(anonymous.measures_csv())

    for secret in ("ller", "4711", "Lorazepam", "2027", "JAN", "Rossi", "Okafor", "ICU", "180000"):
        assert secret.encode() not in everything
    assert edf[168:184] == b"01.01.8500.00.00"
    assert b"\x14Drug\x14" in edf


def test_a_span_with_nothing_stored_fails_before_the_first_byte(archive):
    empty = export(archive, True, start=500)

    for method in (empty.edf, empty.measures_csv):
        with pytest.raises(UserError, match="another span"):
            method()


ANNOTATED = [
    *RECORDS,
    event("spike", 14.25, '=Müller "x"', duration_s=0.07, channels=("F3-C3", "C3")),
    event("sleep", 5, "N2", duration_s=30),
    review("c", "pattern", 54, 58, pattern={"name": "LRDA", "side": "left", "frequency_hz": 1.5}),
]


def test_annotations_and_verdicts_are_exported_with_their_channels_and_authors(archive):
    rows = table(export(archive, True, records=ANNOTATED).annotations_tsv(), delimiter="\t")

    kinds = {row["kind"]: row for row in rows}
    assert "care" not in kinds, "it was withdrawn"
    assert list(kinds["spike"].values())[:5] == [
        "4.250",
        "0.070",
        "spike",
        '\'=Müller "x"',
        "F3-C3,C3",
    ]
    assert kinds["spike"]["author"] == "Nurse Okafor"
    assert (kinds["sleep"]["onset"], kinds["sleep"]["duration"]) == ("0.000", "25.000")
    assert list(kinds["verdict_pattern"].values())[5:9] == ["LRDA", "left", "1.5", "Dr Rossi"]


def test_anonymous_annotations_keep_what_was_chosen_and_nothing_that_was_typed(archive, tmp_path):
    anonymous = export(archive, False, records=ANNOTATED)
    (tmp_path / "x.edf").write_bytes(b"".join(anonymous.edf()))

    text = anonymous.annotations_tsv()

    assert not [word for word in ("Müller", "Okafor", "Rossi", "+0") if word in text]
    assert {note.text for note in read(tmp_path / "x.edf").annotations} >= {
        "Spike (F3-C3, C3)",
        "Sleep stage: N2",
        "Not a seizure, but a pattern: LRDA, left, 1.5 Hz",
    }
