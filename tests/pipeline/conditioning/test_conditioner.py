import numpy as np
import pytest
from scipy import signal

from ictalwatch import entropy
from ictalwatch.contract.analysis import Analysis, Filters
from ictalwatch.errors import UserError
from ictalwatch.pipeline.conditioning.filters import BandPass, analysis_band
from ictalwatch.pipeline.conditioning.resampler import Resampler
from tests.signals import joined, noise, pipeline_for

RATES = [100, 102.4, 125, 173.61, 250, 500, 512, 1000, 2048, 5000]


def tone(hertz, rate, seconds=6):
    return np.sin(2 * np.pi * hertz * np.arange(int(seconds * rate)) / rate)[None]


def test_the_band_pass_equals_scipys_design_started_settled():
    eeg = 3000 + noise(8)
    sections = np.vstack(
        [
            signal.butter(2, 0.5, "highpass", fs=256, output="sos"),
            signal.butter(4, 45, fs=256, output="sos"),
            *(np.hstack(signal.iirnotch(mains, mains / 4, fs=256)) for mains in (50, 60)),
        ]
    )

    ours = BandPass(4, analysis_band(Filters())).push(eeg)

    np.testing.assert_allclose(ours, signal.sosfilt(sections, eeg - eeg[:, :1]), atol=1e-7)


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("hertz", [3, 40])
def test_a_tone_keeps_its_size_and_frequency_on_a_large_offset(rate, hertz):
    out = Resampler(1, rate).push(60_000 + 50 * tone(hertz, rate))[0, 256:] - 60_000

    phase = 2 * np.pi * hertz * np.arange(len(out)) / 256
    basis = np.stack([np.sin(phase), np.cos(phase)], axis=1)
    fit = np.linalg.lstsq(basis, out)[0]
    assert abs(len(out) - 5 * 256) <= 2
    assert np.hypot(*fit) == pytest.approx(50, rel=0.01)
    assert np.abs(out - basis @ fit).max() < 0.3


@pytest.mark.parametrize("rate", [500, 1000, 5000])
def test_a_tone_that_would_fold_into_the_band_is_removed(rate):
    assert np.abs(Resampler(1, rate).push(tone(246, rate))[0, 256:]).max() < 1e-3


@pytest.mark.parametrize("rate", [100, 256, 1000])
def test_no_result_depends_on_a_later_sample(rate):
    eeg = noise(8, rate)
    altered = eeg.copy()
    altered[:, 5 * rate :] = 0

    first, second = (pipeline_for(rate=rate).push(x) for x in (eeg, altered))

    early = np.hstack([result.times for result in first]) <= 5
    for name in first[0].values:
        np.testing.assert_array_equal(joined(first, name)[:, early], joined(second, name)[:, early])


def test_live_results_equal_the_batch_formula_on_windows_that_end_on_the_hop_grid():
    eeg = noise(6)
    filtered = BandPass(4, analysis_band(Filters())).push(eeg)

    results = pipeline_for().push(eeg)

    end = 40 * 30
    assert results[0].times[39] == end / 256
    at_end = {name: values[:, 39] for name, values in results[0].values.items()}
    np.testing.assert_allclose(at_end["apen"], entropy.approximate(filtered[:, end - 250 : end]))
    np.testing.assert_allclose(at_end["sampen"], entropy.sample(filtered[:, end - 250 : end]))
    np.testing.assert_allclose(
        at_end["pe4"], entropy.permutation(filtered[:, end - 512 : end], scale=4)
    )
    nine = entropy.SlidingTimeFrequency(4).push(filtered[:, end - 55 - 8 * 30 : end])
    np.testing.assert_allclose(at_end["renyi"], nine["renyi"].mean(axis=1))


def test_no_window_spans_a_gap():
    pipeline = pipeline_for()
    pipeline.push(noise(5))
    pipeline.start_segment(40.0)

    after = pipeline.push(noise(5, seed=1))

    fresh = pipeline_for().push(noise(5, seed=1))
    assert after[0].times[0] == 40 + 30 / 256
    for name, first_full in [("apen", 8), ("pe1", 17), ("svd", 9)]:
        np.testing.assert_array_equal(joined(after, name), joined(fresh, name))
        assert np.isnan(joined(after, name)[:, :first_full]).all()
        assert np.isfinite(joined(after, name)[:, first_full:]).all()


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e300])
def test_a_dropout_in_one_channel_spares_the_others_and_the_filter_recovers(bad):
    eeg = noise(20, 250)
    spoilt = eeg.copy()
    spoilt[1, 1250:1500] = bad

    clean, result = (joined(pipeline_for(rate=250).push(x), "apen") for x in (eeg, spoilt))

    np.testing.assert_array_equal(result[[0, 2, 3]], clean[[0, 2, 3]])
    assert np.isnan(result[1, 44:58]).all()
    np.testing.assert_allclose(result[1, 130:], clean[1, 130:], atol=0.01)


def test_parameters_are_settings():
    analysis = Analysis(
        measures={"approximate": {"window": 125, "r": 0.2}, "permutation": {"scales": 6}},
        rules=["apen_drop"],
    )
    filtered = BandPass(4, analysis_band(Filters())).push(noise(6))

    values = pipeline_for(analysis).push(noise(6))[0].values

    expected = entropy.approximate(filtered[:, 175:300], r=0.2)
    np.testing.assert_allclose(values["apen"][:, 9], expected)
    assert "pe6" in values


@pytest.mark.parametrize(
    ("arguments", "words"),
    [({"rate": 50}, "100 to 5000 Hz"), ({"labels": ["ECG", "Status"]}, "No channel is EEG")],
)
def test_a_signal_that_cannot_be_analysed_is_refused_with_the_reason(arguments, words):
    with pytest.raises(UserError, match=words):
        pipeline_for(**arguments)


@pytest.mark.parametrize("rate", [128, 250, 2048])
def test_resampling_blanks_no_more_than_was_lost(rate):
    whole = 5000 + 50 * np.sin(2 * np.pi * 5 * np.arange(20 * rate) / rate)[None]
    lossy = np.where(np.random.default_rng(0).random(whole.shape) < 0.05, np.nan, whole)

    ours, exact = (Resampler(1, rate).push(signal) for signal in (lossy, whole))

    assert np.isnan(ours).mean() == pytest.approx(0.05, abs=0.015)
    assert np.nanmax(np.abs(ours - exact)) < np.abs(np.diff(whole)).max() * 3
