import numpy as np
import pytest

from ictalwatch.archive import Archive
from ictalwatch.contract.montage import LONGITUDINAL, POSITIONS
from ictalwatch.reports.draft import background_section, measured_sections
from ictalwatch.reports.time_format import Clock
from ictalwatch.ward.stay_records import StayRecords
from tests.archive.stays import T0, record, result_of, store, writer_for
from tests.ward import records as make

LABELS = list(dict.fromkeys(name for pair in LONGITUDINAL for name in pair))
LPD = "Lateralised periodic discharges (LPD), left, {} Hz"


def draft(folder, records, end=1000, section=None):
    given = Archive(folder), StayRecords.gather(records), Clock(T0, T0 + end, None)
    return measured_sections(*given)[section] if section else background_section(*given)


def test_the_background_is_that_of_the_eeg_between_seizures(tmp_path):
    times = np.arange(100 * 256) / 256
    eeg = np.random.default_rng(0).normal(0, 1, (len(LABELS), len(times)))
    for row, label in enumerate(LABELS):
        across, forwards = POSITIONS[label]
        hertz = np.where(times < 70, 3, 7.5 if across < 0 else 10)
        # Each step towards the back of a chain adds 15 µV, so 30 from peak to peak.
        eeg[row] += 4000 + 37.5 * forwards * np.sin(2 * np.pi * hertz * times)
    eeg[LABELS.index("F3"), ::100] += 5000
    writer = writer_for(tmp_path, labels=LABELS)
    record(writer, T0, eeg, chunk=2560)
    writer.close()
    suppression = lambda at: np.where(at < 70, 0, np.where(at < 90, 30, 70))  # noqa: E731
    store(tmp_path, T0, result_of(100, asymmetry=60, suppression=suppression), epoch=2)

    lines = draft(tmp_path, [make.analysed(0, 100), make.alarm("a", 0, 70)], 100).splitlines()

    assert lines[0].startswith("Dominant rhythm: 7.5 Hz on the left and 10 Hz on the right, at the")
    assert lines[1] == (
        "Symmetry: marked asymmetry, with the voltage 50% lower on the left. "
        "The dominant rhythm is 2.5 Hz slower on the left."
    )
    assert lines[2] == "Continuity: discontinuous for 67%, burst suppression for 33% of the time."
    assert lines[3].startswith("Voltage: normal, typically ")
    assert float(lines[3].split()[3]) == pytest.approx(30, abs=5)


def test_noise_has_no_rhythm_and_what_is_gone_is_not_called_normal(tmp_path):
    writer = writer_for(tmp_path, labels=LABELS)
    record(writer, T0, np.random.default_rng(0).normal(0, 1, (len(LABELS), 25600)).cumsum(1))
    writer.close()

    assert "no clear rhythm" in draft(tmp_path, [make.analysed(0, 100)])
    assert draft(tmp_path, [make.analysed(200, 300)]).count("not measured") == 4
    assert draft(tmp_path, [], section="seizures") == "Unknown: nothing was analysed."


def test_a_pattern_counts_once_and_never_in_a_seizure_a_gap_or_a_withdrawn_finding(tmp_path):
    delta = {"name": "LRDA", "side": "right"}
    records = [
        make.analysed(0, 400),
        make.analysed(600, 1200),
        make.event("finding", 100, LPD.format(1.0), duration_s=400),
        make.event("finding", 150, LPD.format(1.5) + ", continued", duration_s=550),
        make.event("finding", 800, LPD.format(2.5), duration_s=100, removed=True),
        make.alarm("a", 200, 250),
        make.alarm("b", 650, 700),
        make.review("b", "pattern", 650, 700, pattern=delta),
    ]

    assert draft(tmp_path, records, 1200, "patterns").splitlines() == [
        "Lateralised periodic discharges (LPD), left, 1 to 1.5 Hz: frequent, 30% of the analysed "
        "time (5 min). Marked by the detector.",
        "Lateralised rhythmic delta (LRDA), right: occasional, 5% of the analysed time (50 s). "
        "Marked by a reader.",
    ]


def test_a_pattern_that_still_runs_counts_as_far_as_its_trace_shows_it(tmp_path):
    store(tmp_path, T0, result_of(300, lpd=1.0))
    records = [make.analysed(0, 300), make.event("finding", 0, LPD.format(1.0), duration_s=12)]

    assert "1 Hz: continuous" in draft(tmp_path, records, 300, "patterns")


def test_seizures_and_each_drugs_response_follow_the_reviews(tmp_path):
    records = [
        make.analysed(0, 1000),
        make.alarm("a", 100, 160, explanation={"side": "left", "frequency_hz": 4}),
        make.review("a", "seizure", 100, 190),
        make.alarm("b", 300, 330, interrupted=True),
        make.alarm("c", 600, 630),
        make.review("c", "artefact", 600, 630),
        make.event("drug", 400, "Lorazepam 4 mg"),
    ]

    assert draft(tmp_path, records, section="seizures").splitlines() == [
        "2 seizures in 16 min 40 s analysed: 1 confirmed, 1 not reviewed.",
        "Burden: 2 min (12% of the analysed time).",
        "The median lasted 1 min, and the longest 1 min 30 s.",
        "• 0:01:40, 1 min 30 s, left, 4.0 Hz, confirmed.",
        "• 0:05:00, at least 30 s, not reviewed.",
    ]
    assert draft(tmp_path, records, section="drugs") == (
        "• 0:06:40, Lorazepam 4 mg. Hour before: 2 min of seizure in 6 min 40 s analysed. "
        "Hour after, until this report ends: no seizure in 10 min analysed."
    )
