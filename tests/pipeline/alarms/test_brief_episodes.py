import numpy as np
import pytest

from ictalwatch.contract.analysis import HOP_S, LIKELIHOOD, Analysis, Rule
from ictalwatch.contract.channels import describe_channels
from ictalwatch.pipeline.alarms.rules import RuleWatch
from ictalwatch.pipeline.measures import catalogue

# Likelihoods, against a level of 0.5 and a release level of 0.2.
HIGH, NEAR, DOUBTFUL, CALM, UNUSABLE = 0.9, 0.4, 0.3, 0.01, np.nan


def watch_for(**changes):
    rule = Rule.model_validate({"preset": "seizure", **changes})
    return RuleWatch(rule, describe_channels(["C3"]), catalogue(Analysis())[LIKELIHOOD])


def trace(*spans):
    return np.concatenate([np.full(round(seconds / HOP_S), value) for value, seconds in spans])


def follow(watch, values, first=0, hops=10**6):
    """When each episode was raised, and when it was told to have ended."""
    told = []
    for start in range(0, len(values), hops):
        part = values[None, start : start + hops]
        times = (first + start + 1 + np.arange(part.shape[1])) * HOP_S
        _, changes = watch.push(part, np.zeros(part.shape, np.uint8), times, first + start)
        told += [(one.raised, one.ended) for one in changes]
    return told


def raised(told):
    return [round(at) for at, ended in told if ended is None]


@pytest.mark.parametrize("between", [CALM, DOUBTFUL])
def test_a_brief_alarm_does_not_hide_the_seizure_that_follows(between):
    values = trace((HIGH, 4), (between, 8), (HIGH, 30))

    assert raised(follow(watch_for(), values)) == [1, 13]
    assert raised(follow(watch_for(brief_s=0), values)) == [1]


@pytest.mark.parametrize(
    "spans",
    [
        [(HIGH, 11), (CALM, 18)],
        [(HIGH, 6), (CALM, 3), (HIGH, 6), (CALM, 15)],
        [(HIGH, 4), (CALM, 4)],
        [(HIGH, 4), (NEAR, 30)],
        [(HIGH, 4), (UNUSABLE, 4), (CALM, 8)],
    ],
    ids=["it lasted", "it lasted in all", "a short lull", "it stays near", "part went unseen"],
)
def test_otherwise_a_seizure_that_comes_back_keeps_its_alarm(spans):
    assert raised(follow(watch_for(), trace(*spans, (HIGH, 10)))) == [1]


def test_a_brief_episode_ends_where_it_fell_and_the_next_has_its_own_count():
    values = trace((HIGH, 8), (CALM, 26), (HIGH, 8), (CALM, 6))

    ends = [ended for _, ended in follow(watch_for(), values) if ended]

    assert ends == pytest.approx([8, 42], abs=0.3)


def test_a_rhythm_that_hovers_about_the_level_alarms_twice_and_then_stays_in_alarm():
    watch = watch_for()

    told = follow(watch, trace(*[(HIGH, 4), (DOUBTFUL, 16)] * 30))

    assert raised(told) == [1, 21]
    assert watch.episode


def test_an_episode_that_was_open_across_a_gap_takes_the_whole_release_time():
    watch, before = watch_for(), trace((HIGH, 3))
    follow(watch, before)

    watch.reset()

    assert follow(watch, trace((CALM, 15)), len(before)) == []
    assert watch.episode


@pytest.mark.parametrize("seed", range(5))
def test_chunks_and_a_saved_state_change_nothing(seed):
    rng = np.random.default_rng(seed)
    levels = rng.choice([HIGH, NEAR, DOUBTFUL, *[CALM] * 5], 80)
    values = trace(*zip(levels, rng.uniform(1, 8, 80), strict=True))
    whole = follow(watch_for(), values)
    assert whole != follow(watch_for(brief_s=0), values)

    watch, told = watch_for(), []
    for first in range(0, len(values), 17):
        state, episode, watch = watch.save(transient=True), watch.episode, watch_for()
        watch.load(state)
        watch.episode = episode
        told += follow(watch, values[first : first + 17], first, hops=5)

    assert told == whole
