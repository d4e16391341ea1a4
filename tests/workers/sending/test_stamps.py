import math

import numpy as np
import pytest

from ictalwatch_workers.acquisition.feed import Piece
from ictalwatch_workers.sending.stamps import Stamps


def piece(stamp, jump=None, age_s=0.0):
    return Piece(np.empty((1, 0)), jump, stamp, age_s)


@pytest.mark.parametrize(
    ("stamp", "is_local", "expected"),
    [(99.95, True, 99.95), (99.95, False, 100), (1.7e9, True, 100), (math.nan, True, 100)],
)
def test_a_senders_stamps_are_kept_only_if_they_are_on_this_clock(stamp, is_local, expected):
    assert Stamps().newest(piece(stamp), 5.0, 100.0, is_local) == expected


def test_arrival_loses_its_jitter_follows_drift_and_starts_again_after_a_gap():
    stamps, sent = Stamps(), np.arange(1, 601) / 10
    true = 100 + sent * 1.0001
    arrivals = true + np.random.default_rng(0).uniform(0, 0.05, len(sent))

    found = [stamps.newest(piece(0), *times, False) for times in zip(sent, arrivals, strict=True)]

    np.testing.assert_allclose(found[40:], true[40:], atol=0.008)
    assert stamps.newest(piece(0, math.nan, age_s=0.5), 60.1, 163.5, False) == pytest.approx(163)
