import numpy as np
import pytest

from ictalwatch.contract.analysis import Analysis
from ictalwatch.contract.channels import describe_channels
from ictalwatch.contract.montage import LONGITUDINAL
from ictalwatch.errors import UserError
from ictalwatch.pipeline import snapshot
from ictalwatch.pipeline.measures.trends.extras import SPECTRA
from ictalwatch.pipeline.measures.trends.hemispheres import Hemispheres
from tests.signals import LABELS, episodes, joined, noise, pipeline_for

EEG_TRENDS = ["aeeg", "rhythmicity", "asymmetry", "adr", "suppression", "ibi"]
EEG_TRENDS += ["delta_power", "theta_power", "alpha_power", "beta_power", "spectral_edge"]
TEN_TWENTY = list(dict.fromkeys(name for pair in LONGITUDINAL for name in pair))
LEFT, RIGHT, ALL = range(3)


def sine(seconds, hertz, amplitude):
    return amplitude * np.sin(2 * np.pi * hertz * np.arange(seconds * 256) / 256)


def ecg(seconds, per_minute, seed=0):
    """Narrow R waves, tall T waves, wander, hum and noise."""
    time = np.arange(seconds * 256) / 256
    since = time % (60 / per_minute)
    waves = np.exp(-(((since - 0.05) / 0.012) ** 2)) + 0.5 * np.exp(-(((since - 0.24) / 0.05) ** 2))
    dirt = sine(seconds, 0.3, 600) + sine(seconds, 50, 100) + noise(seconds, 256, 1, seed)[0]
    return 1000 * waves + dirt


def run(eeg, labels=LABELS, **settings):
    """Every trace and extra, over all hops."""
    results = pipeline_for(Analysis(rules=["apen_drop"], **settings), labels=labels).push(eeg)
    return gathered(results)


def gathered(results):
    extras = {
        name: np.concatenate([result.extras[name] for result in results], axis=-1)
        for name in results[0].extras
    }
    return extras | {name: joined(results, name) for name in results[0].values}


def test_aeeg_is_peak_to_peak_at_ten_hertz_and_rises_across_its_band():
    eeg = np.array([sine(10, hertz, 25) for hertz in (10, 3, 12, 0.7, 30)]) + noise(10, 256, 5) / 9

    at_10, at_3, at_12, slow, fast = run(eeg, list("abcde"))["aeeg"][:, -20:].mean(axis=1)

    assert at_10 == pytest.approx(50, rel=0.02)
    assert 20 * np.log10(at_12 / at_3) / np.log10(4) == pytest.approx(12, abs=1)
    assert max(slow, fast) < 5


def test_aeeg_never_starts_from_zero():
    assert np.nanmin(run(sine(8, 10, 25) + noise(8) / 9)["aeeg"]) > 45


def test_a_side_is_bipolar_so_a_noisy_reference_does_not_show():
    eeg = noise(10) / 20 + sine(10, 7, 200)
    eeg[0] += sine(10, 10, 25)

    sides = run(eeg)["aeeg_sides"][:, -1]

    assert sides == pytest.approx([50, 1, 25.5], abs=1.5)


def test_a_bipolar_recording_gives_the_same_sides_as_its_electrodes():
    eeg = noise(20, channels=len(TEN_TWENTY))
    pairs = [eeg[TEN_TWENTY.index(a)] - eeg[TEN_TWENTY.index(b)] for a, b in LONGITUDINAL]

    derived = run(eeg, TEN_TWENTY)
    recorded = run(np.array(pairs), [f"{a}-{b}" for a, b in LONGITUDINAL])

    for name in [*SPECTRA, *(f"{trend}_sides" for trend in EEG_TRENDS)]:
        assert np.isfinite(derived[name][ALL, ..., -1]).all()
        np.testing.assert_allclose(derived[name], recorded[name], atol=1e-6, err_msg=name)


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["TP9", "AF7", "AF8", "TP10"], [1.5, 3.5, 2.5]),
        (["F3", "C3", "O2"], [1.5, 3, 2]),
        (["Ch1", "Ch2"], [np.nan, np.nan, 1.5]),
        (["F3-C3", "C4-F4", "T7-FT9"], [1, 2, 1.5]),
    ],
)
def test_sides_fall_back_to_the_recorded_channels(labels, expected):
    values = np.arange(1.0, len(labels) + 1)[:, None]

    sides = Hemispheres(describe_channels(labels)).means(values)

    np.testing.assert_array_equal(sides[:, 0], expected)


def test_the_spectrogram_has_the_signals_power_at_its_frequency():
    eeg = noise(6) / 20
    eeg[2] += sine(6, 6, 40)

    spectrum = run(eeg)["spectrogram"][..., -1]

    assert SPECTRA["spectrogram"].frequencies[spectrum[RIGHT].argmax()] == 6
    assert (spectrum[RIGHT] ** 2).sum() * 0.5 == pytest.approx(40**2 / 2, rel=0.02)
    assert spectrum[LEFT].max() < 1


def test_rhythmicity_wants_a_lasting_rhythm_not_a_burst_or_slow_background():
    eeg = noise(40)
    eeg[0] += sine(40, 4, 50)
    eeg[2, 5000:5128] += sine(1, 8, 150)[:128]
    eeg[3] = np.cumsum(eeg[3]) / 8

    found = run(eeg)

    assert np.nanmin(found["rhythmicity"][0]) > 0.9
    assert np.nanmean(found["rhythmicity"][1:], axis=1).max() < 0.15
    assert np.nanmax(found["rhythmicity"][2]) < 0.5
    strongest = found["rhythmicity_spectrogram"][LEFT, :, -1].argmax()
    assert SPECTRA["rhythmicity_spectrogram"].frequencies[strongest] == 4


def test_asymmetry_is_positive_when_the_right_is_stronger():
    left = noise(15, channels=2)

    found = run(np.vstack([left, 2 * left, left[:1]]), [*LABELS, "Cz"])

    np.testing.assert_allclose(found["asymmetry"][:, -1], [60, 60, 60, 60, np.nan])
    np.testing.assert_allclose(found["asymmetry_sides"][:, -1], [np.nan, np.nan, 60])


def test_the_alpha_delta_ratio_is_one_of_power_in_bands_that_are_settings():
    eeg = sine(20, 10, 20) + sine(20, 2.5, 40) + sine(20, 6, 80) + noise(20) / 20

    assert run(eeg)["adr"][:, -1] == pytest.approx(0.25, rel=0.02)
    assert run(eeg, measures={"adr": {"alpha_hz": [5, 7]}})["adr"][0, -1] == pytest.approx(4, 0.02)
    with pytest.raises(UserError, match="alpha_hz"):
        run(eeg, measures={"adr": {"alpha_hz": [13, 8]}})


def test_suppression_counts_only_long_quiet_runs():
    time = np.arange(70 * 256) / 256
    bursts = sine(70, 10, 30) * np.array([time % 5 < 2, time % 0.8 < 0.4, time < 0, time >= 0])

    found = run(bursts + noise(70) / 25)["suppression"][:, -1]

    assert found == pytest.approx([60, 0, 100, 0], abs=3)


def test_the_whole_heads_suppression_is_the_mean_of_its_sides_in_every_channel():
    eeg = noise(20) * np.c_[[1, 1, 0.03, 0.03]]

    assert run(eeg)["suppression_all"][:, -1] == pytest.approx([50] * 4, abs=1)


def test_the_inter_burst_interval_ignores_lone_spikes_and_rises_while_no_burst_comes():
    time = np.arange(70 * 256) / 256
    bursting = np.array([time % 8 < 2, time % 8 < 2, time >= 0, (time % 4 < 2) & (time < 7)])
    eeg = sine(70, 10, 30) * bursting + noise(70) / 25
    eeg[1, 5 * 256 :: 8 * 256] += 60

    found = run(eeg, list("abcd"))["ibi"]

    assert found[:, -1] == pytest.approx([6, 6, 0, 64], abs=0.3)
    assert np.ptp(found[0, 200:]) < 0.2


def test_band_powers_and_the_spectral_edge_of_known_spectra():
    sines = sine(20, 2.5, 40) + sine(20, 6, 20) + sine(20, 10, 10) + sine(20, 20, 5)
    eeg = np.array([sines, sine(20, 8, 20)]) + noise(20, channels=2) / 100

    found = run(eeg, list("ab"), measures={"band_power": {"edge_percent": 50}})

    powers = np.array([10 ** (found[name][:, -1] / 10) for name in EEG_TRENDS[-5:-1]])
    assert powers[:, 0] == pytest.approx([800, 200, 50, 12.5], rel=0.02)
    assert powers[1:3, 1] == pytest.approx([100, 100], rel=0.02)
    assert found["spectral_edge"][1, -1] == pytest.approx(8, abs=0.01)
    assert run(noise(30))["spectral_edge"][:, -1] == pytest.approx(1 + 0.95 * 29, abs=0.5)


@pytest.mark.parametrize("dead", [0.0, np.nan])
def test_a_dead_lead_is_blank_and_leaves_no_suppression_behind(dead):
    eeg = noise(65)
    eeg[0, 20 * 256 : 40 * 256] = dead

    found = run(eeg)

    during = slice(190, 340)
    for name in EEG_TRENDS:
        assert np.isnan(found[name][0, during]).all(), name
        assert np.isfinite(found[name][[0, 3], -1]).all(), name
        assert np.isnan(found[f"{name}_sides"][LEFT, during]).all(), name
    assert np.isnan(found["asymmetry"][2, during]).all()
    assert np.isnan(found["spectrogram"][LEFT, :, during]).all()
    assert np.nanmax(found["suppression"][0, during.start :]) == 0
    assert np.nanmax(found["ibi"][0, during.start :]) == 0
    assert found["quality"][:, 335] == pytest.approx([0, 100, 100, 100], abs=3)
    assert found["quality_sides"][:, 335] == pytest.approx([50, 100, 75], abs=3)


def test_two_shorted_electrodes_are_not_suppression():
    eeg = noise(20)
    eeg[1] = eeg[0]

    np.testing.assert_array_equal(run(eeg)["suppression_sides"][:, -1], [np.nan, 0, 0])


@pytest.mark.parametrize(("per_minute", "gain"), [(35, 1), (72, -1), (130, 0.1), (190, 1)])
def test_heart_rate_at_any_size_and_polarity(per_minute, gain):
    signal = np.vstack([noise(25, channels=1), gain * ecg(25, per_minute)])

    rates = run(signal, ["Cz", "ECG"])["heart_rate"][0]

    np.testing.assert_allclose(rates[100:], per_minute, rtol=0.02)


@pytest.mark.parametrize("after", [0.0, np.nan, noise(30, seed=5)[0], sine(30, 50, 900)])
def test_heart_rate_is_blank_once_the_lead_carries_no_ecg(after):
    signal = np.vstack([noise(40, channels=1), ecg(40, 80)])
    signal[1, 2560:] = after

    rates = run(signal, ["Cz", "ECG"])["heart_rate"][0]

    assert rates[80] == pytest.approx(80, rel=0.02)
    assert np.isnan(rates[120:]).all()


@pytest.mark.parametrize("channels", [1, 256])
def test_unknown_labels_give_only_all(channels):
    found = run(noise(4, channels=channels), [f"Ch{number}" for number in range(channels)])

    assert np.isfinite(found["aeeg_sides"][:, -1]).tolist() == [False, False, True]
    assert np.isnan([found["heart_rate"], found["asymmetry"]]).all()


def test_a_rule_can_alarm_on_a_trend():
    eeg = noise(60)
    eeg[:, 20 * 256 :] /= 20
    rule = {"name": "low", "measure": "suppression", "direction": "above", "level": 50}

    (raised,) = episodes(pipeline_for(Analysis(rules=[rule])).push(eeg))

    assert raised.onset == pytest.approx(40, abs=2)


def test_trends_are_bit_identical_across_chunks_and_restores():
    labels, rng = [*LABELS, "ECG"], np.random.default_rng(1)
    signal = np.vstack([noise(40), ecg(40, 90)])
    signal[1, 3000:3300], signal[3, 5000:5004], signal[2, 7000:9000] = np.nan, np.nan, 0
    pipeline, results = pipeline_for(labels=labels), []

    cuts = np.sort([*rng.integers(0, 10240, 30), *range(6000, 7500, 30)])
    for index, block in enumerate(np.split(signal, cuts, axis=1)):
        results += pipeline.push(block)
        if index % 9 == 0:
            saved, pipeline = snapshot.save(pipeline), pipeline_for(labels=labels)
            snapshot.restore(pipeline, saved)

    pieces, whole = gathered(results), run(signal, labels)
    for name in whole:
        np.testing.assert_array_equal(pieces[name], whole[name], name)


def test_no_window_spans_a_gap():
    used, fresh = pipeline_for(), pipeline_for()
    used.push(5 * noise(20, seed=1))
    used.start_segment(30)

    after, alone = gathered(used.push(noise(20))), gathered(fresh.push(noise(20)))

    for name in [*EEG_TRENDS, *SPECTRA, "quality"]:
        np.testing.assert_array_equal(after[name], alone[name], name)
