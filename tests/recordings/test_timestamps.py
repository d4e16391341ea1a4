from pathlib import Path

import numpy as np
import pytest

from ictalwatch.errors import UserError
from ictalwatch.recordings.timestamps import Clock

COUNT = np.arange(256 * 120)
EXACT = COUNT / 256
NOISE = np.random.default_rng(0).uniform(0, 1, COUNT.size)
CLOCKS = {
    "exact": EXACT,
    "milliseconds": EXACT.round(3),
    "whole seconds": np.floor(EXACT),
    "jitter": EXACT + 0.02 * NOISE,
    "bunches": (COUNT // 12) * 12 / 256 + 0.03 * NOISE[COUNT // 12],
    "jitter between chunks": EXACT + 0.03 * NOISE[COUNT // 32],
    "a stall that catches up": np.where((EXACT > 30) & (EXACT < 32), 32, EXACT),
    "some missing": np.where(NOISE < 0.01, np.nan, EXACT),
}


def timeline(stamps, stated=None, given=None, size=1000):
    clock, warnings = Clock(Path("made")), []
    for at in range(0, len(stamps), size):
        clock.add(stamps[at : at + size])
    return clock.timeline(stated, given, warnings), " ".join(warnings), clock


@pytest.mark.parametrize("kind", CLOCKS)
def test_a_poor_clock_gives_the_rate_and_no_false_gap(kind):
    line, _, _ = timeline(1.7e9 + CLOCKS[kind])
    assert (line.rate, line.segments) == (256, [(0, 0, COUNT.size)])


@pytest.mark.parametrize("kind", CLOCKS)
@pytest.mark.parametrize("pause", [5, 200_000])
def test_a_real_gap_is_found_on_a_poor_clock(kind, pause):
    line, _, _ = timeline(CLOCKS[kind] + pause * (COUNT >= 15_360))
    assert (line.rate, [segment.offset for segment in line.segments]) == (256, [0, 15_360])
    assert line.segments[1].time == pytest.approx(60 + pause, abs=0.05)


@pytest.mark.parametrize("rate", [100, 173.61, 500.6, 2000])
def test_an_odd_rate_is_kept(rate):
    assert timeline((COUNT / rate).round(3))[0].rate == pytest.approx(rate, abs=0.006)


def test_lost_packets_change_neither_the_rate_nor_later_times():
    kept = COUNT[(NOISE[COUNT // 12] > 0.02) | (COUNT < 12) | (COUNT[-13] < COUNT)]
    line, warnings, _ = timeline((kept / 256).round(3))
    assert line.rate == 256
    np.testing.assert_array_equal(line.place_of(np.arange(kept.size)), kept)
    assert f"{COUNT.size - kept.size} samples are missing" in warnings


def test_a_clock_that_is_set_back_keeps_the_samples_in_order():
    line, warnings, _ = timeline(EXACT - 5 * (COUNT >= 1000))
    assert (line.rate, line.segments) == (256, [(0, 0, COUNT.size)])
    assert "backwards" in warnings


def test_a_stated_rate_that_the_stamps_deny_is_reported_and_can_be_overruled():
    line, warnings, _ = timeline(COUNT / 110, stated=200)
    assert (line.rate, "200 Hz" in warnings, "110 Hz" in warnings) == (200, True, True)
    assert timeline(COUNT / 110, stated=200, given=110)[0].rate == 110


def test_a_marker_stays_with_its_sample_when_the_rate_is_a_little_off():
    line, _, clock = timeline(50 + COUNT / 256.6, stated=256)
    assert clock.times_at(np.array([50 + 30_000 / 256.6]), line) == pytest.approx(30_000 / 256)


def test_a_rate_that_changes_is_reported():
    assert "stray" in timeline(np.append(EXACT, 120 + EXACT / 2))[1]


def test_gaps_have_a_limit():
    count = np.arange(20 * 100_010)
    with pytest.raises(UserError, match="100,000 gaps"):
        timeline(count / 256 + 10 * (count // 20), size=50_000)
