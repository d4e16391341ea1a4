from pathlib import Path

from ictalwatch.reports.daily import daily_report
from ictalwatch.store.journal import Tail
from tests.reports.test_shift import text_of

SAMPLE = Path(__file__).parents[1] / "stored" / "daily-report-1"


def test_a_stored_report_prints_whole_and_as_it_was_signed():
    stay, report, addendum, handover = Tail(SAMPLE / "web.jsonl").read()
    renamed = stay.model_copy(update={"patient": stay.patient.model_copy(update={"name": "Zoe"})})

    page = daily_report(report, report.texts({"seizures": "2"}), [addendum], renamed, None, SAMPLE)

    assert "Zoë Müller 王 , id MRN 4711 (since corrected to Zoe" in text_of(page)
    assert "1 seizure Impression Abnormal. Signed by Dr Rossi" in text_of(page)
    assert "Addendum 1 Seen again." in text_of(page)
    assert 'd="M0 100l1600 -50M4800 120"' in page, "the line breaks where the EEG is missing"
    assert handover.text == "Wean at 6."


def test_an_excerpt_whose_file_is_lost_is_said_to_be(tmp_path):
    stay, report, *_ = Tail(SAMPLE / "web.jsonl").read()

    assert "file is missing" in daily_report(report, report.texts({}), [], stay, None, tmp_path)
