from functools import partial

import numpy as np
import pytest

from ictalwatch import entropy
from ictalwatch.entropy._time_frequency import whole_and_sliced
from tests.entropy import oracle
from tests.entropy.examples import assert_close, awkward, eeg


def formulas(rate=256, taps=51, max_hz=45, periodic=False):
    return partial(oracle.time_frequency, rate=rate, taps=taps, max_hz=max_hz, periodic=periodic)


@pytest.mark.parametrize(
    ("settings", "taps", "window"),
    [
        ({}, 51, 55),
        ({"rate": 100, "hop": 100}, 20, 21),
        ({"rate": 102.5, "columns": 1}, 20, 20),
        ({"rate": 1000, "max_hz": 100}, 200, 220),
        ({"taps": 64, "columns": 26, "max_hz": 128, "hop": 7}, 64, 89),
    ],
)
def test_sliding_entropies_equal_the_formulas(settings, taps, window):
    x = awkward(window + 600)
    stream = entropy.SlidingTimeFrequency(len(x), **settings)

    results = stream.push(x)

    assert stream.window == window
    measure = formulas(settings.get("rate", 256), taps, settings.get("max_hz", 45))
    assert_close(results, oracle.slide(measure, x, window, stream.hop), 1e-6)


def test_spectrograms_of_low_rank_keep_their_precision():
    n = np.arange(200)
    x = np.array([n == 100, n > 100, n, np.cos(0.6 * n), np.cos(2.5 * n), (-1) ** n])

    results = entropy.SlidingTimeFrequency(len(x), hop=1).push(x)

    assert_close(results, oracle.slide(formulas(), x, 55, 1), 1e-6)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("samples", [55, 300, 4500])
def test_entropies_of_a_whole_spectrogram_equal_the_formulas(samples, periodic):
    x = awkward(samples)

    results = entropy.time_frequency(x, 256, periodic=periodic)

    expected = oracle.slide(formulas(periodic=periodic), x, samples, 1)
    assert_close(results, {name: values[:, 0] for name, values in expected.items()}, 1e-9)


@pytest.mark.parametrize(
    ("shape", "columns"), [((11, 130), 5), ((11, 130), 21), ((1, 2150), 2), ((11, 353), 300)]
)
def test_entropies_of_slices_equal_the_formulas(shape, columns):
    x = awkward(shape[1])[: shape[0]]

    results = entropy.time_frequency(x, 256, columns=columns)

    assert_close(results, oracle.slide(formulas(), x, 50 + columns, 1), 1e-6)


def test_periodic_slices_wrap_100_samples_before_and_99_after():
    x = eeg(1, 300)

    results = entropy.time_frequency(x, 1000, columns=21, max_hz=100, periodic=True)

    wrapped = np.hstack([x[:, -100:], x, x[:, :99]])
    assert_close(results, oracle.slide(formulas(1000, 200, 100), wrapped, 220, 1), 1e-6)


def test_a_25_hz_cosine_is_one_component():
    tone = np.cos(2 * np.pi * 25 * np.arange(55) / 256)

    results = entropy.SlidingTimeFrequency(1).push([tone])

    assert results["renyi"].item() == pytest.approx(5.6771, abs=5e-5)
    assert results["components"].item() == pytest.approx(1)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("samples", [0, 3])
def test_a_signal_shorter_than_a_slice_has_no_slices(samples, periodic):
    results = entropy.time_frequency(np.ones((2, samples)), 256, columns=5, periodic=periodic)

    assert {values.shape for values in results.values()} == {(2, 0)}


@pytest.mark.parametrize(("samples", "columns"), [(256, 5), (300, 270), (40, 5), (60, 70)])
def test_one_spectrogram_gives_what_two_calls_give(samples, columns):
    epochs = np.random.default_rng(0).normal(size=(3, 2, samples))
    epochs[1, 0], epochs[2, 1, 7] = 4.0, np.nan

    together = whole_and_sliced(epochs, 256, 51, columns, 45)

    for found, width in zip(together, (None, columns), strict=True):
        for name, values in entropy.time_frequency(epochs, 256, 51, width, periodic=True).items():
            np.testing.assert_allclose(found[name], values, rtol=1e-10, strict=True)
