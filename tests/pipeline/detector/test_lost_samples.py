import numpy as np
import pytest

from ictalwatch.contract.analysis import RATE
from ictalwatch.pipeline.detector.lost_samples import CONTEXT, filled

STEP, STEPS = 120, 3
TIMES = np.arange(CONTEXT + STEPS * STEP) / RATE
RHYTHM = 50 * np.sin(2 * np.pi * 7 * TIMES + np.arange(3)[:, None]) + [[0], [4000], [-60_000]]


def without(*spans):
    signal = RHYTHM.copy()
    for rows, first, stop in spans:
        signal[rows, CONTEXT + first : CONTEXT + stop] = np.nan
    return signal


@pytest.mark.parametrize("first", [0, 50, STEP - 15, STEP - 5])
def test_a_rhythm_goes_on_through_a_lost_packet_whatever_the_offset(first):
    error = filled(without((..., first, first + 15)), STEPS, STEP) - RHYTHM[:, CONTEXT:]

    assert np.abs(error).max() < 10


def test_one_channels_missing_samples_are_not_made_up():
    signal = filled(without((..., 20, 35), (0, 0, STEPS * STEP)), STEPS, STEP)

    assert np.isnan(signal[0]).all()
    assert np.isfinite(signal[1:]).all()


def test_a_long_dropout_is_not_made_up_and_a_flat_lead_stays_flat():
    flat = np.where(np.isnan(without((..., 20, 35))), np.nan, 7.0)

    assert np.isnan(filled(without((..., 0, STEPS * STEP)), STEPS, STEP)[:, -STEP:]).all()
    assert (filled(flat, STEPS, STEP) == 7).all()
