import pytest

from ictalwatch.ward.admissions import Conflict
from ictalwatch.ward.daily_reports import DailyReport
from ictalwatch.ward.ledger import Ledger
from tests.ward.records import at, stay

MEASURED = {"seizures": "2 seizures", "drugs": "None"}
LATER = {"seizures": "1 seizure", "drugs": "Lorazepam"}
DRAFT = DailyReport(
    id="r", stay="s", at=at(0), start=at(0), end=at(9), zone="UTC", measured=MEASURED
)
WRITTEN = DRAFT.edited(at(1), "Rossi", {"impression": "Abnormal"}, {}, MEASURED)


def test_a_draft_follows_the_reviews_except_where_it_was_edited():
    edited = DRAFT.edited(at(1), "Rossi", {"seizures": "Two, focal"}, {}, MEASURED)

    assert (edited.texts(LATER)["seizures"], edited.texts(LATER)["drugs"]) == (
        "Two, focal",
        "Lorazepam",
    )
    assert (edited.outdated(MEASURED), edited.outdated(LATER)) == ([], ["seizures"])
    assert (
        edited.edited(at(2), "Rossi", {"seizures": "Two, focal"}, {}, LATER).outdated(LATER) == []
    )


def test_two_writers_may_edit_different_sections_but_not_overwrite_each_other():
    both = WRITTEN.edited(at(2), "Okafor", {"drugs": "x"}, {"drugs": "None"}, LATER)

    assert both.written == {"impression": "Abnormal", "drugs": "x"}
    with pytest.raises(Conflict, match="Rossi has changed “Impression”"):
        WRITTEN.edited(at(2), "Okafor", {"impression": "Normal"}, {"impression": ""}, MEASURED)


def test_nobody_signs_without_an_impression_or_what_they_have_not_read():
    with pytest.raises(Conflict, match="needs an impression"):
        DRAFT.signed(at(2), "Rossi", "", stay(), {}, MEASURED)
    with pytest.raises(Conflict, match="has changed since you read it"):
        WRITTEN.signed(at(2), "Rossi", "", stay(), MEASURED, LATER)


def test_a_signed_report_never_changes_even_by_a_later_edit_on_another_server():
    signed = WRITTEN.signed(at(2), "Rossi", "Dr Rossi", stay(), LATER, LATER)
    late = WRITTEN.edited(at(3), "Okafor", {"drugs": "x"}, {}, LATER)

    assert signed.texts(MEASURED)["seizures"] == "1 seizure"
    assert Ledger.of([signed, late]).get(DailyReport, "r") == signed
    with pytest.raises(Conflict, match="addendum"):
        signed.edited(at(3), "Rossi", {"drugs": "x"}, {}, LATER)
