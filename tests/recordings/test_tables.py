import pytest

from ictalwatch.errors import UserError
from ictalwatch.recordings.events import Event, read_events
from ictalwatch.recordings.tables import read_table

EVENTS = "onset\tduration\teventType\n10.5\t70.25\tsz\n1234.5\t20\tsz_foc_a\n"
SAVED_OTHERWISE = {
    "windows": EVENTS.replace("\n", "\r\n"),
    "old mac": EVENTS.replace("\n", "\r"),
    "commas": EVENTS.replace("\t", ","),
    "spaces": EVENTS.replace("\t", "  "),
    "german": EVENTS.replace("\t", ";").replace(".", ",").replace("1234", "1.234"),
    "french": EVENTS.replace(".", ",").replace("1234", "1\xa0234"),
    "thousands": EVENTS.replace("1234", "1,234"),
    "title": "Ward 3: onset and duration\t\t\n\t\t\n" + EVENTS,
    "words": EVENTS.replace("onset", "Onset (s) ").replace("eventType", "Event Type"),
    "units": EVENTS.replace("Type\n", "Type\ns\ts\t-\n"),
    "empty rows": EVENTS.replace("\n", "\t\n \n\t\t\n"),
    "fenced": f"```\n{EVENTS}```\n",
    "quoted": '"' + EVENTS.strip().replace("\t", '","').replace("\n", '"\n"') + '"',
    "bids": EVENTS.replace("eventType", "trial_type"),
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("form", SAVED_OTHERWISE)
def test_events_read_the_same_however_they_were_saved(save, form, encoding):
    events = read_events(save(SAVED_OTHERWISE[form], encoding=encoding))
    assert events == [(10.5, 70.25, "sz"), (1234.5, 20, "sz_foc_a")]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (EVENTS.replace("1234.5", "1,234"), "line 3.*thousands"),
        (EVENTS.replace("1234.5", "about 3"), "line 3.*not a number"),
        (EVENTS.replace("1234.5", "1e999"), "line 3.*too large"),
        (EVENTS.replace("70.25", "-1"), "line 2.*zero or more"),
        (EVENTS.replace("70.25", "n/a"), "line 2.*duration"),
        (EVENTS.replace("\tsz\n", "\t\n"), "line 2.*no type"),
        (EVENTS.replace("\tsz\n", '\t"sz\n') + "1\t2\tsz\n", "line 2.*quote"),
        (EVENTS.replace("\t", ",").replace(".", ","), "line 2.*5 values for 3"),
        (EVENTS.replace("onset", "onset (ms)"), "no column named onset"),
        (EVENTS.replace("eventType", "Onset"), "two columns"),
        ("", "is empty"),
        ("PK\x03\x04", "workbook"),
        (EVENTS + "1\t2\tsz\n" * 100_000, "100,000 rows"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_doubtful_table_is_refused_with_its_cause(save, content, cause):
    with pytest.raises(UserError, match=cause):
        read_events(save(content))


def test_bids_events_may_lack_a_type_or_a_duration(save):
    assert read_events(save("onset\tduration\n3\tn/a\n"), for_scoring=False) == [(3, 0, "")]


def test_seizures_are_told_from_other_events():
    seizures = ["sz", "SZ_gen_nm", "Seizure", "focal seizure", "ictal", "**sz**", "<b>sz</b>"]
    others = ["bckg", "interictal", "pre-ictal", "no seizure", "seizure-free", "size"]
    assert [text for text in seizures + others if Event(0, 1, text).is_seizure] == seizures


def test_a_row_knows_its_line_and_its_columns(save):
    (row,) = read_table(
        save("Study\n\nFile;Subject;Age\n\n a.edf ;Zoe\u0308;1,5\n"), ["file", "subject"]
    )
    assert dict(row) == {"file": "a.edf", "subject": "Zoë", "age": "1,5"}
    assert (row.line, row.number("age")) == (5, 1.5)
