import json

import numpy as np
import pytest
from scipy import signal, stats

from ictalwatch.contract.analysis import HOP_S, Analysis
from ictalwatch.errors import UserError
from ictalwatch.pipeline import snapshot
from ictalwatch.pipeline.measures import catalogue
from ictalwatch.pipeline.measures.spectral import formulas
from ictalwatch.pipeline.measures.spectral.state_model import StateModel
from tests.signals import episodes, joined, noise, pipeline_for, with_rhythm
from tests.studies.cohorts import rhythm

MODEL = StateModel(states=("free", "seizure"), weights=((1,) * 5, (0,) * 5), intercepts=(-3.8, 0))
LABELS = ["C3", "C4"]


@pytest.fixture
def random():
    return np.random.default_rng(0)


@pytest.fixture
def model_file(tmp_path):
    (tmp_path / "model.json").write_text(MODEL.model_dump_json())
    return tmp_path / "model.json"


def test_band_entropy_follows_the_papers_recipe(random):
    x = 100 + random.normal(size=4136).cumsum()
    expected = []
    for cutoff, kind in ((12, "lowpass"), ([12, 32], "bandpass"), (32, "highpass")):
        band = np.convolve(x, signal.firwin(41, cutoff, pass_zero=kind, fs=256), "valid")
        power = np.abs(np.fft.rfft(band - band.mean()))[1:] ** 2
        expected.append(stats.entropy(power.reshape(1024, 2).sum(axis=1)) / np.log(1024))

    ours = formulas.band_entropies(x[None], formulas.band_filters((12, 32)))

    assert ours[:, 0] == pytest.approx(expected, abs=1e-9)


def test_narrow_entropy_is_scipys_welch_at_200_hz_and_the_same_at_other_rates(random):
    x, bins = random.normal(size=2048), formulas.bins_in((6.25, 12.89))
    _, power = signal.welch(x, window=np.hamming(512), noverlap=128, detrend=False)
    expected = stats.entropy(power[16:33], base=2)

    assert bins == range(16, 33)
    assert formulas.shannon_bits(formulas.welch_power(x, 200, bins)) == pytest.approx(expected)
    for rate in (125, 256, 500):
        other = signal.resample(x, round(10.24 * rate))
        bits = formulas.shannon_bits(formulas.welch_power(other, rate, bins))
        assert bits == pytest.approx(expected, abs=0.003)


def test_the_high_band_sees_past_the_45_hz_filter_and_its_slope_is_the_fitted_line():
    eeg = noise(270, channels=1) + rhythm(270, 256, 90) * np.linspace(30, 5, 270 * 256)

    results = pipeline_for(labels=["C3"]).push(eeg)

    entropy, slope = (joined(results, name)[0] for name in ("sen_high", "sen_high_slope"))
    assert np.isfinite(entropy).argmax() == 136
    assert np.isfinite(slope).argmax() == 15 * 137 - 1
    line = np.polyfit(np.arange(16) * 137 * HOP_S / 60, entropy[136::137], 1)
    assert slope[-1] == pytest.approx(line[0])
    assert slope[-1] > 0.05 > 10 * abs(joined(results, "sen_low_slope")[0, -1])


def test_a_rule_on_a_chosen_narrow_band_alarms_on_a_rhythm_in_it():
    rule = {"name": "peak", "measure": "sen_narrow", "direction": "below", "level": 3}
    eeg = noise(60) + 40 * rhythm(60, 256, 20, start=30)

    def alarms(**measures):
        return episodes(pipeline_for(Analysis(measures=measures, rules=[rule])).push(eeg))

    (alarm,) = alarms(narrow_entropy={"band_hz": [17, 23]})
    assert 30 < alarm.onset < 42
    assert alarms() == []


def test_a_dead_lead_or_a_dropout_gives_no_value(model_file):
    eeg = noise(52, channels=3)
    eeg[0] = 5
    eeg[1, 20 * 256] = np.nan
    analysis = Analysis(measures={"state": {"model": model_file}})

    results = pipeline_for(analysis, labels=["C3", "C4", "Cz"]).push(eeg)

    for name, seconds in (("sen_mid", 33), ("sen_narrow", 26), ("state", 21)):
        values = joined(results, name)
        assert np.isnan(values[:, round(seconds / HOP_S)]).tolist() == [True, True, False]
        assert np.isnan(values[:, -1]).tolist() == [True, False, False]


def test_values_are_the_same_for_any_chunking_and_across_a_restore(model_file, random):
    measures = {"state": {"model": model_file}, "band_entropy": {"slope_min": 4}}
    analysis = Analysis(measures=measures)
    eeg = with_rhythm(noise(262, channels=2), 100, 120)
    whole = pipeline_for(analysis, labels=LABELS).push(eeg)

    pipeline, pieces = pipeline_for(analysis, labels=LABELS), []
    for index, block in enumerate(np.split(eeg, np.sort(random.integers(0, 67000, 150)), axis=1)):
        pieces += pipeline.push(block)
        if index % 30 == 1:
            saved, pipeline = snapshot.save(pipeline), pipeline_for(analysis, labels=LABELS)
            snapshot.restore(pipeline, saved)

    for name in ("sen_low", "sen_high", "sen_mid_slope", "sen_narrow", "state"):
        assert len(np.unique(joined(whole, name))) > 2
        np.testing.assert_array_equal(joined(pieces, name), joined(whole, name), name)


def test_there_is_a_state_trace_only_with_a_model(model_file):
    assert "state" not in catalogue(Analysis())
    assert "state" not in pipeline_for().push(noise(1))[0].values
    assert "state" in catalogue(Analysis(measures={"state": {"model": str(model_file)}}))


@pytest.mark.parametrize(
    ("change", "words"),
    [({"version": 2}, "another release"), ({"intercepts": [1]}, "damaged"), (None, "missing")],
)
def test_an_unusable_model_is_refused_with_the_settings(model_file, change, words):
    model_file.unlink()
    if change:
        model_file.write_text(json.dumps(MODEL.model_dump() | change))

    with pytest.raises(UserError, match=f"measures.state.model: .*{words}"):
        catalogue(Analysis(measures={"state": {"model": str(model_file)}}))


def test_staggering_moves_a_long_windows_updates_and_not_its_values():
    eeg, shift = noise(60), 16 * 30
    plain, staggered = pipeline_for(), pipeline_for()
    staggered.measures["narrow_entropy"].stagger(0.5)

    early = joined(staggered.push(eeg), "sen_narrow")
    late = joined(plain.push(eeg[:, shift:]), "sen_narrow")

    assert np.isfinite(late[:, 200:]).all()
    np.testing.assert_allclose(early[:, 216:], late[:, 200:], atol=1e-6)
