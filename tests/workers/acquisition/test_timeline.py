import numpy as np
import pytest

from ictalwatch_workers.acquisition.clocks import RateMeter, SignalClock
from ictalwatch_workers.acquisition.ring import Ring
from ictalwatch_workers.acquisition.timeline import Timeline

RATE = 256


def breaks(stamps, chunk=8, rate=RATE, **options):
    """(sample index, jump) of each gap, with the stamps offered a chunk at a time."""
    timeline, taken, found = Timeline(rate, **options), 0, []
    for end in range(chunk, len(stamps) + 1, chunk):
        for count, jump in timeline.split(stamps[taken:end]):
            found += [] if jump is None else [(taken, round(jump, 2))]
            taken += count
    assert len(stamps) - taken < chunk, "samples are still held back"
    return found


def even(seconds, rate=RATE):
    return 1000 + np.arange(int(seconds * rate)) / rate


@pytest.mark.parametrize("chunk", [1, 8, 100, 1024])
@pytest.mark.parametrize("jump", [0.1, 0.8, 30, 200_000, -5])
def test_a_lasting_jump_is_a_gap_at_its_own_sample(jump, chunk):
    stamps = even(20)
    stamps[1500:] += jump

    assert breaks(stamps, chunk) == [(1500, jump)]


def test_a_clean_sender_has_a_single_lost_packet_noticed():
    stamps = even(120)
    stamps[28_000:] += 4 / RATE

    assert breaks(stamps) == [(28_000, 0.02)]


@pytest.mark.parametrize("bunch", [4, 30, 120])
def test_timestamps_in_bunches_are_no_gap(bunch):
    true = even(60, 500.6)
    stamps = np.repeat(true[bunch - 1 :: bunch], bunch)
    stamps += np.repeat(np.random.default_rng(0).exponential(0.005, len(stamps) // bunch), bunch)

    assert breaks(stamps, bunch, rate=500) == []


def test_a_gap_is_found_among_bunches():
    stamps = np.repeat(even(40)[29::30], 30)
    stamps[6000:] += 0.7

    assert [index for index, _ in breaks(stamps, 30)] == [6000]


def test_a_sender_that_is_held_up_and_catches_up_has_no_gap():
    stamps = even(20)
    stamps[2000:2128] = stamps[2128]

    assert breaks(stamps) == []


@pytest.mark.parametrize("stamp", [0.0, np.nan])
def test_useless_timestamps_leave_the_samples_flowing(stamp):
    assert breaks(np.full(2048, stamp)) == []


def test_a_fast_replay_has_its_gaps_in_the_recordings_seconds():
    stamps = even(20)
    stamps[1500:] += 0.01

    assert breaks(stamps / 50, speed=50, exact=True) == [(1500, 0.01)]


@pytest.mark.parametrize("lost", [1, 4, 15])
def test_a_sender_that_counts_its_samples_has_every_loss_noticed_from_its_second_second(lost):
    stamps, places = even(20), range(600, 4500, 200)
    for place in places:
        stamps[place:] += lost / RATE

    assert breaks(stamps) == [(place, round(lost / RATE, 2)) for place in places]


def test_a_sender_that_is_slower_than_it_declares_loses_nothing():
    assert breaks(even(40, 110), rate=200) == []


@pytest.mark.parametrize("rate", [256, 1000, 5000])
def test_timestamps_in_milliseconds_are_ignored_and_make_no_gaps(rate):
    assert breaks(1000 * (1.8e9 + even(3, rate)), rate // 8, rate) == []


def test_the_ring_gives_back_what_was_written_across_its_end():
    ring, random, written, read = Ring(50, 2, np.int16), np.random.default_rng(0), 0, []
    for _ in range(300):
        room = ring.room()[: random.integers(0, 30)]
        room[:] = np.arange(written, written + len(room))[:, None]
        ring.commit(np.arange(written, written + len(room), dtype=float))
        written += len(room)
        stamps = ring.stamps().copy()
        taken = ring.take(random.integers(0, len(ring) + 1))[:, 1].tolist()
        assert taken == stamps[: len(taken)].tolist()
        read += taken

    assert read == list(range(written - len(ring)))
    assert written > 1000


def signal_times(true_seconds, wall, ratio=1.0):
    clock, times = SignalClock(offset=wall[0]), []
    for second, arrived in zip(true_seconds, wall, strict=True):
        clock.observe(second * ratio, arrived)
        times.append(second * ratio + clock.offset)
    return np.array(times)


def test_times_do_not_drift_when_the_true_rate_is_a_little_off():
    true = np.arange(0, 3600, 0.12)
    delay = np.random.default_rng(0).exponential(0.03, len(true))

    times = signal_times(true, 1e9 + true + delay, ratio=500.6 / 500)

    assert np.abs(times - 1e9 - true)[200:].max() < 0.05


@pytest.mark.parametrize("leap", [3600, -3600])
def test_times_stay_in_order_when_the_wall_clock_leaps(leap):
    true = np.arange(0, 60, 0.1)
    wall = 1e9 + true + leap * (true > 20)

    times = signal_times(true, wall)

    assert np.diff(times).min() > 0.09
    if leap > 0:
        assert times[-1] == pytest.approx(wall[-1], abs=0.1)


def first_complaint(arrivals, counts, declared):
    meter = RateMeter(declared)
    for now, count in zip(arrivals, counts, strict=True):
        meter.observe(count, now)
        if meter.wrong_rate:
            return now, meter.wrong_rate
    return None


@pytest.mark.parametrize(("declared", "true"), [(200, 110), (256, 200), (250, 500)])
def test_a_wrong_rate_is_measured_within_ten_seconds(declared, true):
    arrivals = np.arange(0, 30, 10 / true)

    when, rate = first_complaint(arrivals, [10] * len(arrivals), declared)

    assert when < 10
    assert rate == pytest.approx(true, rel=0.02)


def test_jitter_and_a_single_gap_are_no_wrong_rate():
    arrivals = np.arange(0, 600, 0.25)
    arrivals = np.sort(arrivals + np.random.default_rng(0).uniform(0, 0.2, len(arrivals)))
    arrivals[100:] += 1

    assert first_complaint(arrivals, [64] * len(arrivals), 256) is None
