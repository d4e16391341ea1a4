"""What every sliding class promises, whatever it measures."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ictalwatch import entropy
from tests.entropy import oracle
from tests.entropy.examples import assert_close, assert_identical, awkward, eeg

FORMULAS = {
    entropy.SlidingApproximate: oracle.template_entropies,
    entropy.SlidingPermutation: oracle.permutation_scales,
    entropy.SlidingTimeFrequency: oracle.time_frequency,
}
AWKWARD = awkward(2600)

pytestmark = pytest.mark.parametrize("sliding", FORMULAS)


def joined(pieces):
    return {name: np.hstack([piece[name] for piece in pieces]) for name in pieces[0]}


def part(results, index):
    return {name: values[index] for name, values in results.items()}


@settings(max_examples=30, deadline=None, derandomize=True, database=None)
@given(cuts=st.lists(st.integers(0, 2600), max_size=30), hop=st.sampled_from([7, 30, 601, 1700]))
def test_results_do_not_depend_on_chunking(sliding, cuts, hop):
    stream = sliding(len(AWKWARD), hop=hop)

    pieces = [stream.push(block) for block in np.split(AWKWARD, sorted(cuts), axis=1)]

    assert_identical(joined(pieces), sliding(len(AWKWARD), hop=hop).push(AWKWARD))


def test_results_come_when_the_window_fills_and_then_a_hop_apart(sliding):
    stream = sliding(len(AWKWARD))

    pieces = [stream.push(AWKWARD[:, i : i + 1]) for i in range(2600)]

    ends = [i + 1 for i, piece in enumerate(pieces) if next(iter(piece.values())).size]
    assert ends == list(range(stream.window, 2601, 30))
    assert_identical(joined(pieces), sliding(len(AWKWARD)).push(AWKWARD))


@pytest.mark.parametrize("hop", [30, 47, 601])
def test_a_result_depends_only_on_its_window(sliding, hop):
    stream = sliding(len(AWKWARD), hop=hop)
    results = stream.push(AWKWARD)

    starts = range(0, 2601 - stream.window, hop)
    alone = [sliding(len(AWKWARD)).push(AWKWARD[:, i : i + stream.window]) for i in starts]

    assert_identical(results, joined(alone))


def test_a_channel_does_not_depend_on_its_neighbours(sliding):
    together = sliding(len(AWKWARD)).push(AWKWARD)

    for channel, x in enumerate(AWKWARD):
        assert_identical(part(sliding(1).push([x]), 0), part(together, channel))


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("position", [600, 601, 602, 624, 625, 629, 630, 631, 632])
def test_a_bad_sample_spoils_exactly_the_windows_that_hold_it(sliding, bad, position):
    x = eeg(2, 1400)
    expected = sliding(2).push(x)
    x[1, position] = bad
    stream = sliding(2)

    results = stream.push(x)

    starts = np.arange(0, 1401 - stream.window, 30)
    for values in expected.values():
        values[1, (starts <= position) & (position < starts + stream.window)] = np.nan
    assert_identical(results, expected)


def test_reset_forgets_everything(sliding):
    stream = sliding(len(AWKWARD))
    stream.push(AWKWARD[::-1, :1333])

    stream.reset()

    assert_identical(stream.push(AWKWARD), sliding(len(AWKWARD)).push(AWKWARD))


def test_an_empty_block_gives_empty_results(sliding):
    results = sliding(2).push([[], []])

    assert {(values.shape, values.dtype.name) for values in results.values()} == {
        ((2, 0), "float64")
    }


def test_results_are_not_overwritten_by_later_pushes(sliding):
    stream = sliding(3)
    stream.push(eeg(3, 600))
    results = stream.push(eeg(3, 30, seed=1))
    saved = {name: values.copy() for name, values in results.items()}

    stream.push(eeg(3, 30, seed=2))

    assert_identical(results, saved)


@pytest.mark.parametrize("shape", [(30,), (3, 30), (30, 2), (1, 30), (2, 30, 1)])
def test_a_block_of_the_wrong_shape_is_refused_and_does_no_harm(sliding, shape):
    x, stream = eeg(2, 600), sliding(2)
    first = stream.push(x[:, :100])

    with pytest.raises(ValueError, match=r"shape \(2, samples\), not \("):
        stream.push(np.zeros(shape))

    assert_identical(joined([first, stream.push(x[:, 100:])]), sliding(2).push(x))


def test_separate_streams_can_run_in_threads(sliding):
    signals = [eeg(8, 20_000, seed) for seed in range(4)]

    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda x: sliding(8).push(x), signals))

    for x, result in zip(signals, results, strict=True):
        assert_identical(result, sliding(8).push(x))


def test_nothing_drifts_in_a_day_of_signal(sliding):
    stream = sliding(1)
    hour = partial(eeg, 1, 3600 * 256)

    for seed in range(24):
        x = hour(seed) + 1e4 * seed
        results = stream.push(x)

    unused = (24 * x.shape[1] - stream.window) % stream.hop
    last_window = x[:, : x.shape[1] - unused][:, -stream.window :]
    last = part(results, np.s_[:, -1:])
    assert_identical(last, sliding(1).push(last_window))
    assert_close(last, oracle.slide(FORMULAS[sliding], last_window, stream.window, 1), 1e-6)
