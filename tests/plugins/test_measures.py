import threading
import time

import numpy as np
import pytest

import ictalwatch
from ictalwatch import Analysis, UserError
from ictalwatch.pipeline.measures import catalogue
from ictalwatch.plugins import lanes, runner
from tests.signals import LABELS, episodes, joined, noise, pipeline_for, with_rhythm

pytestmark = pytest.mark.xdist_group("plugins")

ON_IT = {"name": "it", "measure": "it", "direction": "above", "level": 1000}


@pytest.fixture
def at_a_bed(monkeypatch):
    """This thread is a worker's. Its limits are loose, so that a busy computer passes."""
    monkeypatch.setattr(runner, "_analysis_thread", threading.current_thread())
    monkeypatch.setattr(lanes, "_LONGEST_WAIT_FOR_START_S", 20)
    monkeypatch.setattr(lanes, "BED_LIMIT_S", 2)


def test_an_installed_measure_is_right_for_any_chunking_and_undefined_across_a_loss(example):
    eeg = 50 * np.sin(2 * np.pi * 8 * np.arange(10 * 256) / 256) * np.c_[[1, 2, 1, 1]]
    eeg[2, 1280] = np.nan
    pipeline = pipeline_for()

    whole = joined(pipeline_for().push(eeg), "line_length")
    results = [one for part in np.array_split(eeg, 77, axis=1) for one in pipeline.push(part)]

    np.testing.assert_array_equal(joined(results, "line_length"), whole)
    assert np.isnan(whole[:, :17]).all()
    # A sine covers four amplitudes in a period.
    np.testing.assert_allclose(whole[:2, -1], [4 * 50 * 8 / 256, 4 * 100 * 8 / 256], rtol=0.01)
    assert np.isnan(whole[:, 17:]).sum(axis=1).tolist() == [0, 0, 17, 0]


def test_its_settings_are_checked_and_it_can_be_turned_off(example):
    assert "line_length" not in catalogue(Analysis(measures={"line_length": {"enabled": False}}))
    with pytest.raises(UserError, match=r"line_length\.lags is not a setting.*lag"):
        catalogue(Analysis(measures={"line_length": {"lags": 2}}))


@pytest.mark.parametrize(
    ("made", "said"),
    [
        ("Raises", "was dropped at 12 s: it raised ValueError: too large."),
        ("Exits", r"was dropped at \d+ s: it ended its process \(exit status 3\)."),
        ("OneNumber", r"gave float64 of shape \(\), and must give a number for each of 4 rows"),
        ("Absent", "cannot be loaded: it raised AttributeError"),
        ("Size.compute", "is not a class derived from ictalwatch.Measure"),
    ],
)
def test_one_that_fails_is_dropped_with_its_reason_and_changes_nothing_else(install, made, said):
    eeg, analysis = with_rhythm(noise(25), 12, 25), {"rules": ["apen_published"]}
    expected = ictalwatch.analyze(eeg, 256, LABELS, analysis=analysis)
    install(measures={"it": made})

    with pytest.warns(UserWarning, match=f"The measure it .*{said}"):
        result = ictalwatch.analyze(eeg, 256, LABELS, analysis=analysis)

    np.testing.assert_array_equal(result.table[:-1], expected.table)
    assert [one.raised for one in result.alarms] == [expected.alarms[0].raised]
    assert np.isnan(result.values["it"][:, result.times > 12.5]).all()


def test_a_name_that_is_taken_or_unfit_for_a_column_is_refused(install):
    install(measures={"apen": "Raises", "a,b": "Raises"})

    pipeline = pipeline_for()

    assert [one.split(": ")[1][:13] for one in pipeline.dropped] == [
        "its name must",
        "its name is t",
    ]
    assert pipeline.traces["apen"].label != "apen"


def test_what_if_does_not_pass_a_dropped_measure_off_as_no_alarms(install):
    install(measures={"it": "Raises"})
    recording = ictalwatch.read(with_rhythm(noise(10), 5, 10), rate=256, labels=LABELS)

    with pytest.raises(UserError, match="alarms of rule 'it' are not known"):
        ictalwatch.what_if(recording, Analysis(), Analysis(rules=[ON_IT]))


def test_a_hang_at_one_bed_spares_the_next_and_is_tried_again(install, at_a_bed, monkeypatch):
    install(measures={"it": "Hangs"})
    monkeypatch.setattr(runner, "FIRST_PAUSE_S", 0.5)
    monkeypatch.setattr(lanes, "_RESERVE_S", 5)
    ill, well = (pipeline_for(Analysis(rules=[ON_IT])) for _ in range(2))

    assert not episodes(ill.push(with_rhythm(noise(3), 2, 3)))

    assert ill.dropped == ["The measure it was dropped: it did not answer within 2 s."]
    assert not ill.rules[0].can_fire
    assert np.isfinite(joined(well.push(noise(2)), "it")[:, -1]).all()
    assert not well.dropped
    ill.push(noise(2))
    time.sleep(0.5)
    assert ill.push(noise(1))[-1].armed.all()
    assert not ill.problems


def test_a_measure_that_cannot_keep_up_with_a_bed_is_dropped(install, at_a_bed):
    install(measures={"it": "Slow"})
    pipeline = pipeline_for()

    for block in np.array_split(noise(3), 25, axis=1):
        pipeline.push(block)

    assert "it is too slow" in pipeline.dropped[0]
