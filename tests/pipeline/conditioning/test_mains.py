import numpy as np
import pytest

from ictalwatch import read
from ictalwatch.pipeline.conditioning.mains import mains_frequency


def noise(rate, seconds=10, channels=4, seed=0):
    return np.random.default_rng(seed).normal(0, 10, (channels, round(rate * seconds)))


@pytest.mark.parametrize("rate", [128, 173.61, 256, 2048])
@pytest.mark.parametrize(("hum", "mains"), [(49.8, 50), (50, 50), (60.1, 60)])
def test_a_hum_is_found_whatever_the_scale_offset_and_dead_leads(rate, hum, mains):
    block = noise(rate)
    block += 60_000 + 8 * np.sin(2 * np.pi * hum * np.arange(block.shape[1]) / rate)
    block[0], block[1, 300] = 5, np.nan
    assert mains_frequency(block, rate) == mains_frequency(block * 1e-6, rate) == mains


@pytest.mark.parametrize("seconds", [1, 3, 30])
def test_noise_alone_has_no_mains(seconds):
    assert {mains_frequency(noise(256, seconds, 1, seed), 256) for seed in range(100)} == {None}


@pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
def test_too_little_signal_has_no_mains():
    tone = np.sin(2 * np.pi * 10 * np.arange(2560) / 256)
    for block in (noise(256, 0.5), np.zeros((2, 999)), np.full((2, 999), np.nan), tone):
        assert mains_frequency(block, 256) is None
    assert mains_frequency(noise(100), 100) is None


@pytest.mark.parametrize(
    ("name", "mains"), [("adhd/child000.edf", 50), ("formats/openbci_v6_blinks_jaw_alpha.txt", 60)]
)
def test_real_recordings_show_their_mains(real_eeg, name, mains):
    recording = read(real_eeg / name)
    assert mains_frequency(recording.samples(20, 30), recording.rate) == mains
