import numpy as np
import pytest

from ictalwatch.contract.analysis import Analysis, Rule
from ictalwatch.pipeline.alarms import baseline
from ictalwatch.pipeline.conditioning.quality import Fault
from tests.signals import episodes, noise, pipeline_for, with_rhythm


def rules(*given):
    return Analysis(rules=list(given))


def test_one_episode_gives_one_alarm_even_with_a_lull():
    eeg = with_rhythm(with_rhythm(noise(100), 30, 45), 50, 70)

    raised, ended = episodes(pipeline_for().push(eeg))

    assert raised.onset == pytest.approx(30.3, abs=0.5)
    assert raised.raised - raised.onset == pytest.approx(5, abs=0.12)
    assert raised.ended is None
    assert raised.channels == ("F3", "C3", "F4", "C4")
    assert (ended.raised, ended.ended) == (raised.raised, pytest.approx(71, abs=0.6))


@pytest.mark.parametrize(
    ("rule", "rows", "seconds", "alarms"),
    [
        ({}, [0, 1], 20, True),
        ({}, [0], 20, False),
        ({}, [0, 1], 3, False),
        ({"min_channels": 3}, [0, 1], 20, False),
        ({"min_duration_s": 2}, [0, 1], 3, True),
        ({"channels": ["f4", "EEG C4-REF"]}, [0, 1], 20, False),
        ({"channels": ["f4", "EEG C4-REF"]}, [2, 3], 20, True),
        ({"channels": ["C3"]}, [1], 20, True),
        ({"level": 1.2}, [0, 1], 20, False),
        ({"direction": "above"}, [0, 1], 20, False),
    ],
)
def test_every_part_of_a_rule_counts(rule, rows, seconds, alarms):
    eeg = with_rhythm(noise(60), 30, 30 + seconds, rows=rows)

    found = episodes(pipeline_for(rules({"preset": "apen_drop", **rule})).push(eeg))

    assert bool(found) == alarms


def test_a_single_channel_can_alarm():
    eeg = with_rhythm(noise(50, channels=1), 30, 50)

    assert len(episodes(pipeline_for(labels=["C3"]).push(eeg))) == 1


def test_the_published_rule_needs_no_baseline_and_the_relative_one_20_seconds():
    eeg = with_rhythm(noise(30), 0, 10)

    published = pipeline_for(rules("apen_published")).push(eeg)
    relative = pipeline_for().push(eeg)

    assert episodes(published)[0].raised < 7
    times, armed = (np.hstack([getattr(r, name) for r in relative]) for name in ("times", "armed"))
    assert 19 < times[armed][0] < 22


def test_an_episode_lasts_until_the_release_level_is_passed():
    eeg = with_rhythm(noise(70), 10, 30)
    sticky = {"preset": "apen_published", "release": 5}

    assert [one.ended for one in episodes(pipeline_for(rules(sticky)).push(eeg))] == [None]


@pytest.mark.parametrize(("return_s", "ends"), [(1, True), (4, False)])
def test_brief_returns_keep_an_episode_open_only_while_they_prevail(return_s, ends):
    eeg = with_rhythm(noise(150), 30, 50)
    for start in range(52, 145, 6):
        eeg = with_rhythm(eeg, start, start + return_s)

    found = episodes(pipeline_for().push(eeg))

    assert [one.ended is not None for one in found] == ([False, True] if ends else [False])


def test_an_episode_and_its_baseline_survive_a_gap_and_dead_leads():
    pipeline = pipeline_for()
    (raised,) = episodes(pipeline.push(with_rhythm(noise(45), 30, 45)))
    learnt = pipeline.rules[0].baseline.copy()

    pipeline.start_segment(500)
    assert not episodes(pipeline.push(np.zeros((4, 256 * 40))))
    np.testing.assert_array_equal(pipeline.rules[0].baseline, learnt)

    (ended,) = episodes(pipeline.push(noise(20)))
    assert ended.raised == raised.raised
    assert ended.ended > 540


def test_a_seizure_alarms_when_two_per_cent_of_packets_are_missing():
    eeg = with_rhythm(noise(80), 50, 80)
    lost = np.random.default_rng(1).random(eeg.shape[1] // 16) < 0.02
    eeg[:, np.repeat(lost, 16)] = np.nan

    assert 50 < episodes(pipeline_for().push(eeg))[0].raised < 62


def dead_lead(kind, samples, rate):
    time = np.arange(samples) / rate
    hiss = np.random.default_rng(2).normal(0, 1, (4, samples))
    return {
        "zero": 0 * hiss,
        "railed": 0 * hiss + 187_500,
        "hiss": 0.05 * hiss,
        "drifting": 0 * hiss + 80 * time,
        "mains": hiss + 900 * np.sin(2 * np.pi * 50.1 * time),
        "slamming": 0 * hiss + 3200 * np.sign(np.sin(2 * np.pi * 0.7 * time)),
        "missing": hiss * np.nan,
    }[kind]


@pytest.mark.parametrize("rate", [250, 256])
@pytest.mark.parametrize(
    "kind", ["zero", "railed", "hiss", "drifting", "mains", "slamming", "missing"]
)
def test_a_dead_lead_is_a_fault_and_never_a_clinical_alarm(kind, rate):
    eeg = np.hstack([noise(30, rate), dead_lead(kind, 20 * rate, rate), noise(15, rate)])
    hasty = [
        {"preset": "apen_drop", "min_duration_s": 1},
        {"preset": "apen_published", "min_duration_s": 1},
    ]

    results = pipeline_for(rules(*hasty), rate).push(eeg)

    times = np.hstack([result.times for result in results])
    faults = np.hstack([result.faults for result in results])
    assert not episodes(results)
    assert (faults[:, (times > 31) & (times < 50)] > Fault.SETTLING).mean() > 0.9
    assert (faults[:, times > 58] == Fault.NONE).all()
    assert not np.hstack([result.armed for result in results])[(times > 31) & (times < 50)].any()


def test_the_baseline_is_the_median_of_the_newest_values():
    values = np.random.default_rng(0).normal(size=3 * baseline.SLOTS).round(1)
    memory, learnt, level = baseline.empty_memory(1), np.zeros(1, np.int64), np.full(1, np.nan)

    for count, value in enumerate(values, 1):
        baseline.learn(value, 0, memory, learnt, level)
        if count >= baseline.READY:
            assert level[0] == pytest.approx(np.median(values[:count][-baseline.SLOTS :]))


def test_changing_a_level_keeps_the_baseline_and_removing_a_rule_ends_its_episode():
    pipeline = pipeline_for()
    pipeline.push(with_rhythm(noise(45), 30, 45))

    assert not pipeline.set_rules((Rule(preset="apen_drop", level=0.3),))
    assert not pipeline.rules[0].learning
    (ended,) = pipeline.set_rules((Rule(preset="apen_published"),))
    assert (ended.rule, ended.ended) == ("apen_drop", 45)


def test_a_pinned_baseline_stays_until_it_is_released():
    teacher, pipeline = pipeline_for(), pipeline_for()
    teacher.push(with_rhythm(noise(30), 0, 30))

    pipeline.pin_baseline(teacher)
    pipeline.push(noise(60))
    np.testing.assert_array_equal(pipeline.rules[0].baseline, teacher.rules[0].baseline)

    pipeline.pin_baseline(None)
    pipeline.push(noise(60))
    assert (pipeline.rules[0].baseline > teacher.rules[0].baseline + 0.3).all()


def raised_at(results):
    return {one.rule: one.raised for one in episodes(results) if one.ended is None}


def test_a_long_seizure_raises_the_prolonged_and_status_alarms_and_all_end():
    pipeline = pipeline_for(labels=["C3"])

    results = pipeline.push(with_rhythm(noise(720, channels=1), 30, 660))

    assert raised_at(results) == {
        "apen_drop": pytest.approx(35, abs=1),
        "prolonged_seizure": pytest.approx(300, abs=2),
        "status_epilepticus": pytest.approx(630, abs=2),
    }
    assert pipeline.burden.seconds(pipeline.now) == pytest.approx(630, abs=2)
    assert not pipeline.open_episodes


def test_twelve_minutes_of_short_seizures_in_an_hour_are_status_and_gaps_do_not_count():
    pipeline = pipeline_for(labels=["C3"])
    results = pipeline.push(noise(30, channels=1))
    for number in range(7):
        pipeline.start_segment(100 + 400 * number)
        results += pipeline.push(with_rhythm(noise(130, channels=1), 0, 110))

    raised = raised_at(results)
    assert "prolonged_seizure" not in raised
    assert raised["status_epilepticus"] == pytest.approx(2500 + 60, abs=8)
