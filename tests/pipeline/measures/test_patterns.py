import re

import numpy as np
import pytest

from ictalwatch import read
from ictalwatch.contract.analysis import Analysis
from ictalwatch.pipeline import Pipeline, snapshot
from ictalwatch.pipeline.detector import repetition
from ictalwatch.pipeline.measures.trends.patterns import NAMES
from ictalwatch.pipeline.playback import play, settled
from ictalwatch.simulator import Event
from tests.pipeline.detector.beds import RATE, alarms, bed, eeg, rows
from tests.signals import joined


def findings(results):
    return [one for result in results for one in result.findings]


@pytest.mark.parametrize(
    ("kind", "side", "hertz"),
    [
        ("lpd", "left", 1.5),
        ("lpd", "right", 0.6),
        ("gpd", "left", 2.5),
        ("lrda", "right", 1.2),
        ("grda", "left", 2.2),
    ],
)
def test_a_pattern_is_named_with_its_side_and_rate_and_is_no_seizure(kind, side, hertz):
    results = bed(alarms_only=False).push(eeg(75, Event(kind, 10, 45, side, frequency=hertz)))

    first, rest = findings(results)
    where = f"{side}, " if kind.startswith("l") else ""
    said = re.fullmatch(rf"{NAMES[kind]} \({kind.upper()}\), {where}(.*) Hz", first.text)
    assert float(said[1]) == pytest.approx(hertz, abs=0.25)
    assert (first.onset, rest.onset, rest.ended) == pytest.approx((10, first.ended, 55), abs=4)
    during = {name: joined(results, name)[:, 45 * RATE // 30] for name in NAMES}
    shown = during.pop(kind)
    assert shown.max() == pytest.approx(hertz, abs=0.25)
    assert not np.any(list(during.values()))
    if where:
        assert list(shown[rows("T7", "T8")] > 0) == [side == "left", side == "right"]
    assert not joined(results, kind)[:, -1].any()
    assert not alarms(results)


@pytest.mark.parametrize("kind", ["ecg", "chewing", "electrode_pop", "eyes_closed", "ventilator"])
def test_what_repeats_for_other_reasons_is_not_named(kind):
    assert not findings(bed(alarms_only=False).push(eeg(80, Event(kind, 30, 45))))


def test_a_rule_can_watch_a_pattern_in_pieces_and_across_restores():
    rule = {"name": "lpd", "measure": "lpd", "direction": "above", "level": 1, "seizure": False}
    analysis, samples = (
        Analysis(rules=["seizure", rule]),
        eeg(45, Event("lpd", 10, 45, frequency=1.5)),
    )
    whole = bed(analysis=analysis).push(samples)

    pieces, pipeline = [], bed(analysis=analysis)
    for block in np.array_split(samples, 11, axis=1):
        pieces += pipeline.push(block)
        saved, pipeline = snapshot.save(pipeline), bed(analysis=analysis)
        snapshot.restore(pipeline, saved)

    (alarm,) = settled(one for result in whole for one in result.episodes)
    assert (alarm.rule, alarm.explanation["side"]) == ("lpd", "left")
    assert alarm.explanation["frequency_hz"] == pytest.approx(1.5, abs=0.25)
    np.testing.assert_array_equal(joined(pieces, "lpd"), joined(whole, "lpd"))
    assert findings(pieces) == findings(whole) != []


def test_without_both_sides_a_rule_on_a_pattern_says_what_is_lacking():
    rule = {"name": "lpd", "measure": "lpd", "direction": "above", "level": 1}

    assert "each side" in bed(["T7"], Analysis(rules=[rule])).rules[0].problem


@pytest.mark.parametrize("hertz", [1.5, 2, 3.2])
def test_the_rate_of_sharp_waves_is_not_their_harmonic_even_in_a_few_seconds(hertz):
    time = np.arange(4 * 128) / 128
    since = time % (1 / hertz) - 0.1
    train = 100 * since / 0.03 * np.exp(-0.5 * (since / 0.03) ** 2)

    assert repetition.rate(np.array([train, -train])) == pytest.approx(hertz, abs=0.25)


@pytest.mark.parametrize(
    ("clip", "words"),
    [("LPD", "(LPD), right"), ("GPD", "(GPD)"), ("LRDA", "(LRDA), left"), ("GRDA", "(GRDA)")],
)
def test_the_clear_real_examples_are_named(real_eeg, clip, words):
    recording = read(real_eeg / "icu" / f"{clip}_sample1.edf")
    pipeline = Pipeline([one.channel for one in recording.signals], recording.rate, Analysis())

    named = findings(play(pipeline, recording.blocks()))

    assert named
    assert all(words in one.text for one in named)


def test_a_real_train_of_large_blinks_is_not_called_periodic_discharges(real_eeg):
    recording = read(real_eeg / "siena" / "PN00-1_interictal.edf")
    channels = [signal.channel for signal in recording.signals]

    results = Pipeline(channels, recording.rate, Analysis()).push(recording.samples())

    assert np.isfinite(joined(results, "gpd")).any()
    assert findings(results) == []
