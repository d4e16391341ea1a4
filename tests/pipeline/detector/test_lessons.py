import numpy as np
import pytest

from ictalwatch.contract.analysis import Analysis
from ictalwatch.contract.channels import describe_channels
from ictalwatch.errors import UserError
from ictalwatch.pipeline import snapshot
from ictalwatch.pipeline.detector.teaching import study
from ictalwatch.simulator import Event
from tests.pipeline.detector.beds import (
    LABELS,
    RATE,
    SEIZURE,
    alarms,
    as_recording,
    bed,
    eeg,
    likelihood,
)

# The shipped model takes this for care, and so it stands for a seizure that it misses.
MISSED = Event("patting", 30, 35, frequency=3)


def lesson(samples, verdict, onset=30, ended=65):
    blocks = as_recording(samples).blocks()
    return study(describe_channels(LABELS), RATE, Analysis(), blocks, onset, ended, verdict)


def taught(*lessons):
    pipeline = bed()
    pipeline.teach(lessons)
    return pipeline


def test_a_missed_seizure_alarms_once_taught_and_the_background_does_not():
    samples = eeg(70, MISSED)
    assert not alarms(bed().push(samples))

    learnt = lesson(samples, "seizure")

    (alarm,) = alarms(taught(learnt).push(samples))
    assert 30 < alarm.raised < 45
    assert not alarms(taught(learnt).push(eeg(200)))


def test_a_rejected_alarm_does_not_come_again_and_a_seizure_elsewhere_does():
    learnt = lesson(eeg(70, SEIZURE), "artefact")

    assert not alarms(taught(learnt).push(eeg(70, SEIZURE)))
    assert alarms(taught(learnt).push(eeg(70, Event("seizure", 30, 35, side="right"))))


def test_no_number_of_rejections_loses_a_confirmed_seizure():
    samples = eeg(70, SEIZURE)
    (untaught,) = alarms(bed().push(samples))
    rejections = [lesson(samples, "artefact"), lesson(1.1 * samples, "artefact")] * 20

    pipeline = taught(*rejections, lesson(samples, "seizure"), *rejections)

    (alarm,) = alarms(pipeline.push(samples))
    assert alarm.raised <= untaught.raised
    assert len(snapshot.save(pipeline, windows=False)) < 130_000


def test_teaching_without_a_lesson_undoes_it():
    samples = eeg(70, SEIZURE)
    pipeline = taught(lesson(samples, "artefact"))

    pipeline.teach([])

    np.testing.assert_array_equal(
        likelihood(pipeline.push(samples)), likelihood(bed().push(samples))
    )


def test_lessons_survive_a_takeover():
    samples = eeg(70, MISSED)
    predecessor = taught(lesson(samples, "seizure"))
    successor = bed()

    snapshot.restore(successor, snapshot.save(predecessor, windows=False))

    assert alarms(successor.push(samples))


def test_a_lesson_from_other_channels_changes_nothing():
    pipeline, samples = bed(["Ch1", "Ch2"]), eeg(70, SEIZURE)[1:3]

    pipeline.teach([lesson(eeg(70, SEIZURE), "seizure"), lesson(eeg(70, SEIZURE), "artefact")])

    untaught = likelihood(bed(["Ch1", "Ch2"]).push(samples))
    np.testing.assert_array_equal(likelihood(pipeline.push(samples)), untaught)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("unsure", 3, 8), "teaches nothing"),
        (("seizure", 8, 3), "not after its onset"),
        (("seizure", 30, 40), "no usable EEG"),
    ],
)
def test_an_event_that_cannot_teach_is_refused(arguments, words):
    with pytest.raises(UserError, match=words):
        lesson(eeg(10), *arguments)
