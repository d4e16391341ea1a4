import numpy as np
import pytest

from ictalwatch.contract.analysis import Analysis, Rule
from ictalwatch.contract.channels import describe_channels
from ictalwatch.pipeline import Pipeline
from ictalwatch.pipeline.alarms import baseline
from ictalwatch.pipeline.conditioning.quality import Fault
from ictalwatch.pipeline.playback import settled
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


def test_a_takeover_does_not_make_a_seizure_last_longer():
    eeg, pipeline = with_rhythm(noise(80), 30, 45), pipeline_for()
    (running,) = episodes(pipeline.push(eeg[:, : 52 * 256]))

    pipeline.adopt([running], seen_until=pipeline.now)

    assert pipeline.end_unseen()[0].ended == pytest.approx(46, abs=0.6)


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


@pytest.mark.parametrize("dead_leads", [False, True])
@pytest.mark.parametrize(("away_s", "alarms"), [(15, 1), (40, 2)])
def test_a_seizure_after_a_long_absence_is_a_new_alarm(dead_leads, away_s, alarms):
    pipeline = pipeline_for()
    results = pipeline.push(with_rhythm(noise(45), 30, 45))
    learnt = pipeline.rules[0].baseline.copy()

    if dead_leads:
        results += pipeline.push(np.zeros((4, 256 * away_s)))
    else:
        pipeline.start_segment(45 + away_s)
    np.testing.assert_array_equal(pipeline.rules[0].baseline, learnt)
    results += pipeline.push(with_rhythm(noise(40), 0, 15))

    found = settled(episodes(results))
    assert [one.interrupted for one in found] == [True, False][-alarms:]
    assert found[0].ended == pytest.approx(45.3 if alarms == 2 else 76, abs=1)
    assert pipeline.burden.seconds(pipeline.now) == pytest.approx(28, abs=3)


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ({"preset": "seizure", "level": 80}, "cannot fire at 8000%. Give a level between 3% and"),
        ({"preset": "seizure", "level": 1}, "cannot fire at 100%"),
        ({"preset": "seizure", "level": 0}, "always be in alarm"),
        ({"preset": "apen_published", "level": -1}, "cannot fire at -1 nats"),
        ({"preset": "apen_drop", "level": 9}, "cannot fire at 9 nats"),
        (
            {"preset": "apen_drop", "min_channels": 100},
            "100 channels to agree, and the signal has 3",
        ),
        ({"preset": "apen_drop", "channels": ["O1", "F3"]}, "has no O1"),
        ({"preset": "apen_published", "measure": "heart_rate"}, "has no ECG channel"),
        ({"preset": "apen_published", "measure": "asymmetry"}, "has no pair of channels"),
        ({"preset": "apen_published", "measure": "state"}, "no measure is named 'state'"),
    ],
)
def test_a_rule_that_cannot_work_says_why_is_never_armed_and_harms_no_other(rule, words):
    analysis = rules(rule | {"name": "wrong"}, "apen_published")
    pipeline = Pipeline(describe_channels(["F3", "C3", "P3"]), 256, analysis, lenient=True)

    results = pipeline.push(with_rhythm(noise(32, channels=3), 25, 32))

    assert words in pipeline.rules[0].problem
    assert not any(result.armed.any() for result in results)
    assert [one.rule for one in episodes(results)] == ["apen_published"]


def test_a_release_level_that_is_never_reached_is_named_and_the_episode_still_ends():
    pipeline = pipeline_for(rules({"preset": "apen_drop", "release": 0}))

    _, ended = episodes(pipeline.push(with_rhythm(noise(60), 30, 45)))

    assert "would never end" in pipeline.rules[0].problem
    assert ended.ended == pytest.approx(46, abs=1)


@pytest.mark.parametrize("share", [0.02, 0.05])
def test_lost_packets_delay_an_entropys_alarm_by_at_most_two_seconds(share):
    eeg = with_rhythm(noise(100), 80, 100)
    on_time = episodes(pipeline_for().push(eeg))[0].raised
    lost = np.random.default_rng(1).random(eeg.shape[1] // 16) < share
    eeg[:, np.repeat(lost, 16)] = np.nan

    assert on_time - 0.5 < episodes(pipeline_for().push(eeg))[0].raised < on_time + 2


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


def test_an_alarm_that_runs_while_a_baseline_is_pinned_ends_and_hides_no_later_one():
    teacher, pipeline = pipeline_for(), pipeline_for()
    teacher.push(noise(30))
    eeg = with_rhythm(with_rhythm(noise(90), 30, 45), 70, 90)
    (first,) = episodes(pipeline.push(eeg[:, : 40 * 256]))

    pipeline.pin_baseline(teacher)

    ended, second = episodes(pipeline.push(eeg[:, 40 * 256 :]))
    assert (ended.raised, ended.ended) == (first.raised, pytest.approx(46, abs=1))
    assert second.onset == pytest.approx(70, abs=1)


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


def test_the_long_seizure_alarms_count_the_reviewed_list():
    pipeline = pipeline_for(labels=["C3"])
    pipeline.push(with_rhythm(noise(280, channels=1), 30, 280))

    pipeline.burden.correct([], [], ["apen_drop"], pipeline.now)
    rejected = pipeline.push(with_rhythm(noise(60, channels=1), 0, 60))
    pipeline.burden.correct([(-1000, -300), (100, 130)], [(-1000, 0)], ["apen_drop"], pipeline.now)
    added = pipeline.push(noise(2, channels=1))

    assert raised_at(rejected) == {}
    assert list(raised_at(added)) == ["status_epilepticus"]
