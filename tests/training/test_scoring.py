import pytest

from ictalwatch.errors import UserError
from ictalwatch.training import scoring
from ictalwatch.training.cases import Case, find_cases
from ictalwatch.training.folds import split
from ictalwatch.training.scoring import Alarm
from tests.pipeline.detector.beds import write_events


def test_events_are_merged_widened_and_timed_as_szcore_says():
    seizures = [(1000, 1040), (2000, 2030), (3000, 3008)]
    alarms = [
        Alarm(100, 110, 105),
        Alarm(150, 160, 155),  # Under 90 s after the last, so the same false alarm.
        Alarm(1004, 1050, 1012),
        Alarm(2085, 2095, 2088),  # Within the minute's grace.
        Alarm(3200, 3210, 3205),
    ]

    score = scoring.score(seizures, alarms, 3600)

    figures = scoring.summarise([score])
    assert [seizure.delay for seizure in score.seizures] == [12, 88, None]
    assert [alarm.raised for alarm in score.false_alarms] == [105, 3205]
    assert (figures["detected_over_10_s"], figures["seizures_over_10_s"]) == (2, 2)
    assert figures["false_alarms_per_day"] == 48
    assert figures["f1"] == pytest.approx(4 / 7, abs=1e-4)
    assert figures["median_delay_s"] == 50


def test_a_long_seizure_counts_every_five_minutes_but_has_one_delay():
    figures = scoring.summarise([scoring.score([(100, 800)], [Alarm(102, 800, 110)], 800)])

    assert (figures["seizures"], figures["detected"], figures["median_delay_s"]) == (3, 3, 10)


def test_intervals_match_the_published_tables():
    assert scoring.share_interval(9, 10) == pytest.approx([0.5550, 0.9975], abs=1e-4)
    assert scoring.rate_interval(2, 1) == pytest.approx([0.24, 7.22])
    assert scoring.rate_interval(0, 1) == pytest.approx([0, 3.69])


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()


def test_szcores_bids_layout_is_read(tmp_path):
    stem = "sub-07/ses-01/eeg/sub-07_ses-01_task-szMonitoring_run-00"
    touch(tmp_path, f"{stem}_eeg.edf", "sub-08/ses-01/eeg/sub-08_eeg.edf")
    (tmp_path / f"{stem}_events.tsv").write_text(
        "\ufeffonset\tduration\teventType\tconfidence\r\n12.5\t30\tsz_foc_ia\tn/a\r\n"
    )

    (case,), (warning,) = find_cases(tmp_path)

    assert (case.patient, case.seizures) == ("sub-07", ((12.5, 42.5),))
    assert "sub-08_eeg.edf" in warning


def test_chb_mits_summaries_are_read_and_its_twice_recorded_child_is_one_patient(tmp_path):
    touch(tmp_path, "chb01/chb01_01.edf", "chb01/chb01_03.edf", "chb21/chb21_19.edf")
    (tmp_path / "chb01/chb01-summary.txt").write_text(
        "Data Sampling Rate: 256 Hz\n\nFile Name: chb01_01.edf\nFile Start Time: 11:42:54\n"
        "Number of Seizures in File: 0\n\nFile Name: chb01_03.edf\nNumber of Seizures in File: 1\n"
        "Seizure Start Time: 2996 seconds\nSeizure End Time: 3036 seconds\n"
    )
    (tmp_path / "chb21/chb21-summary.txt").write_text(
        "File Name: chb21_19.edf\nSeizure 1 Start Time:  10 seconds\n"
        "Seizure 1 End Time: 20 seconds\n"
        "Seizure 2 Start Time: 300 seconds\nSeizure 2 End Time: 340 seconds\n"
    )

    cases, _ = find_cases(tmp_path)

    assert [case.seizures for case in cases] == [(), ((2996, 3036),), ((10, 20), (300, 340))]
    assert {case.patient for case in cases} == {"chb01"}


def test_a_table_names_sets_and_patients(tmp_path):
    touch(tmp_path, "a.edf", "b.EDF")
    for name in "ab":
        write_events(tmp_path / f"{name}_events.tsv")
    (tmp_path / "cases.csv").write_text("file,set,patient\na.edf,north,Ann\nb.EDF,south,Ann\n")

    (case,), _ = find_cases(tmp_path, ["south"])

    assert (case.name, case.patient) == ("b.EDF", "Ann")
    with pytest.raises(UserError, match="Did you mean 'south'"):
        find_cases(tmp_path, ["sout"])


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("start,stop,eventType\n5,9,sz\n", "no column named onset"),
        ("onset\tduration\tkind\n5\t3\tsz\n", "no type"),
        ("onset\tduration\teventType\nn/a\t3\tsz\n", "line 2"),
        ("onset\tduration\teventType\n5\t-3\tsz\n", "duration is -3"),
        ("onset\tduration\teventType\n5\t0\tsz\n", "duration above 0"),
    ],
)
def test_a_wrong_table_is_refused_and_not_read_as_seizure_free(tmp_path, table, words):
    touch(tmp_path, "a.edf")
    (tmp_path / "a_events.tsv").write_text(table)

    with pytest.raises(UserError, match=words):
        find_cases(tmp_path)


def test_folds_share_no_patient_and_each_has_seizures():
    cases = [Case(None, str(n), "", f"p{n % 9}", ((1, 2),) * (n % 9 < 4)) for n in range(27)]

    folds = split(cases, 10)

    assert sorted(one for fold in folds for one in fold) == [f"p{n}" for n in range(9)]
    assert [len(fold & {"p0", "p1", "p2", "p3"}) for fold in folds] == [1] * 4


@pytest.mark.parametrize(
    ("raised", "delay", "false"),
    [(99, None, 1), (100, 0, 0), (132, 32, 0), (133, None, 0), (191, None, 1)],
)
def test_the_strict_rule_goes_by_when_the_alarm_sounded(raised, delay, false):
    score = scoring.score([(100, 130), (500, 510)], [Alarm(95, 200, raised)], 3600)

    assert [one.delay for one in score.in_time] == [delay]
    assert len(score.untimely) == false
