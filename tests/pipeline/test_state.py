import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ictalwatch.contract.analysis import Analysis
from ictalwatch.pipeline import snapshot
from ictalwatch.pipeline.playback import play
from ictalwatch.recordings import Block
from tests.signals import LABELS, episodes, joined, noise, pipeline_for, with_rhythm

RATE = 250
EVERYTHING = Analysis(rules=[*Analysis().rules, {"preset": "apen_drop", "name": "second"}])


def recording():
    eeg = with_rhythm(noise(65, RATE, channels=5), 28, 45, RATE)
    eeg[2, 2000:2400] = np.nan
    return eeg


def new_pipeline(analysis=EVERYTHING):
    return pipeline_for(analysis, RATE, [*LABELS, "ECG"])


def assert_same(results, expected):
    assert episodes(results) == episodes(expected) != []
    for name in expected[0].values:
        np.testing.assert_array_equal(joined(results, name), joined(expected, name), name)
    for field in ("times", "faults", "armed", "signal"):
        ours, theirs = (np.hstack([getattr(r, field) for r in run]) for run in (results, expected))
        np.testing.assert_array_equal(ours, theirs, field)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 65 * RATE), max_size=40))
def test_results_do_not_depend_on_chunking(cuts):
    pipeline = new_pipeline()

    pieces = [r for block in np.split(recording(), sorted(cuts), 1) for r in pipeline.push(block)]

    assert_same(pieces, new_pipeline().push(recording()))


def test_results_are_the_same_a_few_samples_at_a_time():
    pipeline = new_pipeline()
    blocks = np.array_split(recording(), 65 * RATE // 7, axis=1)

    assert_same(
        [r for block in blocks for r in pipeline.push(block)], new_pipeline().push(recording())
    )


@pytest.mark.parametrize("cut", [0, 11, 2100, 31 * RATE + 3, 40 * RATE, 50 * RATE])
def test_a_restored_pipeline_goes_on_bit_for_bit(cut):
    first, second = new_pipeline(), new_pipeline()
    before = first.push(recording()[:, :cut])

    snapshot.restore(second, snapshot.save(first))

    assert_same(before + second.push(recording()[:, cut:]), new_pipeline().push(recording()))


def test_a_takeover_keeps_the_baseline_and_the_open_episode():
    first, second = pipeline_for(), pipeline_for()
    (raised,) = episodes(first.push(with_rhythm(noise(45), 30, 45)))

    snapshot.restore(second, snapshot.save(first, windows=False))
    second.start_segment(52)
    (ended,) = episodes(second.push(with_rhythm(noise(30), 0, 10)))

    assert (ended.raised, ended.ended) == (raised.raised, pytest.approx(63, abs=1))


def test_state_that_is_damaged_or_for_other_channels_is_refused():
    saved = snapshot.save(pipeline_for())

    with pytest.raises(snapshot.UnusableSnapshot, match="channels"):
        snapshot.restore(pipeline_for(labels=["O1", "O2", "P3", "P4"]), saved)
    for length in (0, 10, len(saved) // 2, len(saved) - 30):
        with pytest.raises(snapshot.UnusableSnapshot, match="damaged"):
            snapshot.restore(pipeline_for(), saved[:length])


@pytest.mark.parametrize(
    ("table", "change", "trace"),
    [
        ("suppression", {"window_s": 30}, "suppression"),
        ("asymmetry", {"window_s": 20}, "asymmetry"),
        ("narrow_entropy", {"band_hz": [4, 9]}, "sen_narrow"),
    ],
)
def test_a_changed_trend_starts_afresh_and_everything_else_goes_on(table, change, trace):
    first = new_pipeline()
    second = new_pipeline(EVERYTHING.model_copy(update={"measures": {table: change}}))
    first.push(recording()[:, : 26 * RATE])

    snapshot.restore(second, snapshot.save(first))

    same, changed = (one.push(recording()[:, 26 * RATE :]) for one in (first, second))
    assert episodes(changed) == episodes(same) != []
    for name in same[0].values.keys() - {trace, f"{trace}_all"}:
        np.testing.assert_array_equal(joined(changed, name), joined(same, name), name)
    assert np.isfinite(joined(changed, trace)[:, -1]).all()


def test_new_filters_keep_the_detectors_baseline_and_the_burden_but_not_an_entropys():
    first = new_pipeline()
    second = new_pipeline(Analysis(rules=EVERYTHING.rules, filters={"notch_hz": [50]}))
    first.push(recording())

    snapshot.restore(second, snapshot.save(first))

    assert second.baseline_span() == first.baseline_span() is not None
    assert second.burden.seconds(second.now) == first.burden.seconds(first.now) > 0
    assert (first.rules[1].learning, second.rules[1].learning) == (False, True)


@pytest.mark.parametrize(("missing_s", "segments"), [(0.06, 1), (1, 1), (1.1, 2)])
def test_a_short_loss_in_a_file_is_blank_and_a_longer_one_is_a_gap(missing_s, segments):
    blocks = [Block(0.0, noise(5), False), Block(5 + missing_s, noise(5), True)]

    results = list(play(pipeline_for(), blocks))

    assert sum(result.first == 0 for result in results) == segments
    assert results[-1].times[-1] == pytest.approx(10 + missing_s, abs=0.12)
