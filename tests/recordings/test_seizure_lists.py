import pytest

from ictalwatch.errors import UserError
from ictalwatch.recordings.events import Event, unknown_types
from ictalwatch.recordings.seizure_lists import listed_seizures, patient_of

TUH_HEAD = "# version = csv_v1.0.0\n#\nchannel,start_time,stop_time,label,confidence\n"
TUH = {
    ".csv_bi": TUH_HEAD + "TERM,0.0000,2.5000,bckg,1.0\nTERM,2.5000,7.0000,seiz,1.0\n",
    ".csv": TUH_HEAD + "FP1-F7,3.0,7.0,fnsz,1.0\nF7-T3,2.5,4.0,gnsz,1.0\nF7-T3,8,9,musc,1.0\n",
    ".tse": "version = tse_v1.0.0\n\n0.0000 2.5000 bckg 1.0000\n2.5000 7.0000 tcsz 1.0000\n",
}


@pytest.fixture
def listed(write_edf, sine, save, tmp_path):
    """The recording lasts 100 s from 23:59:00."""

    def find(recording, name, text):
        made = write_edf([sine(seconds=100)], 100, time="23.59.00")
        made.rename(tmp_path / recording)
        save(text, name)
        warnings = []
        found = listed_seizures(tmp_path.iterdir(), warnings)
        return found.get(tmp_path / recording), " ".join(warnings)

    return find


@pytest.mark.parametrize("suffix", TUH)
def test_each_of_tuhs_forms_gives_the_seizure_once(listed, suffix):
    assert listed("a.edf", f"a{suffix}", TUH[suffix]) == (((2.5, 7),), "")


def test_a_tuh_file_may_have_no_seizure_and_samples_are_no_list(listed):
    assert listed("a.edf", "a.csv", "C3,C4\n1,2\n") == (None, "")
    spans, said = listed("a.edf", "a.csv_bi", TUH[".csv_bi"].replace("seiz", "fit"))
    assert (spans, "'fit'" in said) == ((), True)


def siena(name="PN06-1.edf", began="23.59.00", onset="23.59.50", end="00.00.10"):
    return (
        f"PN06\nData Sampling Rate: 512 Hz\nChannel 1: Fp1\n\nSeizure n 1\nFile name: {name}\n"
        f"Registration start time:{began}\nRegistration end time:  00.00.40\n"
        f"Seizure start time: {onset}\nSeizure end time: {end}\n"
    )


@pytest.mark.parametrize(
    ("text", "spans", "warning"),
    [
        (siena(), [(50, 70)], ""),
        (siena("PNO6-1.edf", "2 3.59.00", "23:59.50"), [(50, 70)], ""),
        (siena("PN06.edf").replace("Seizure start", "Start"), [(50, 70)], ""),
        (siena("PN06-.edf") + "Start time: 00:00:20\nEnd time: 00.00.25", [(50, 70), (80, 85)], ""),
        (siena(onset="23.59.44 (CLINICAL ONSET); 23.59.50 (ELECTRIC ONSET)"), [(50, 70)], "line 9"),
        (siena(end="00.00.10 opure 00.00.05"), [(50, 70)], "00.00.10 is used"),
        (siena(began="20.59.00"), [(50, 70)], "header is used"),
        (siena(end="01.00.10"), [(50, 100)], "mistyped"),
        (siena("PN06-2.edf"), [], "not beside it"),
    ],
    ids=lambda value: str(value)[-12:],
)
def test_sienas_lists_are_read_with_the_slips_that_they_have(listed, text, spans, warning):
    found, said = listed("PN06-1.edf", "Seizures-list-PN06.txt", text)
    assert (list(found or ()), bool(said)) == (spans, bool(warning))
    assert warning in said


@pytest.mark.parametrize(("end", "cause"), [("soon", "line 10"), ("23.59.40", "must end after")])
def test_a_seizure_without_a_usable_end_is_refused(listed, end, cause):
    with pytest.raises(UserError, match=cause):
        listed("PN06-1.edf", "Seizures-list-PN06.txt", siena(end=end))


def test_a_file_name_gives_the_patient(tmp_path):
    names = ["aaaaaajy_s001_t000.edf", "00000258_s002_t001.edf", "PN10-4.5.6.edf", "night.edf"]
    assert [patient_of(tmp_path / n) for n in names] == ["aaaaaajy", "00000258", "PN10", None]


def test_a_type_is_a_seizure_or_none_or_is_reported():
    seizures, others = ["fnsz", "ABSZ", "FIA", "F-BTC", "WIAS"], ["bckg", "impd", "no seizure"]
    events = [Event(0, 1, text) for text in [*seizures, *others, "Anfall", "seizure end"]]
    assert [event.text for event in events if event.is_seizure] == seizures
    assert "types: 'Anfall', 'seizure end'." in unknown_types(events, "a.tsv")[0]
    assert unknown_types(events[:-2], "a.tsv") == []
