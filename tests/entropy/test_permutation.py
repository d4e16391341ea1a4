import math
from functools import partial

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from ictalwatch import entropy
from tests.entropy import oracle
from tests.entropy.examples import assert_close, awkward, eeg, peer


@pytest.mark.parametrize(
    ("window", "hop", "order", "scales"),
    [
        (512, 30, 4, 5),
        (125, 7, 2, 6),
        (200, 1, 3, 4),
        (128, 200, 4, 3),
        (125, 101, 5, 3),
        (256, 32, 6, 2),
        (300, 30, 7, 2),
        (4096, 31, 4, 2),
        (20, 3, 4, 5),
    ],
)
def test_sliding_entropy_equals_the_formula(window, hop, order, scales):
    hops = 3 if window > 1000 else 20  # Enough for the rings to wrap around.
    x = awkward(window + hops * hop)

    results = entropy.SlidingPermutation(len(x), window, hop, order, scales).push(x)

    formula = partial(oracle.permutation_scales, order=order, scales=scales)
    assert_close(results, oracle.slide(formula, x, window, hop), 1e-12)
    windows = sliding_window_view(x, window, axis=1)[:, ::hop]
    batch = {f"pe{s}": entropy.permutation(windows, order, s) for s in range(1, scales + 1)}
    assert_close(results, batch, 1e-15)


@pytest.mark.parametrize("order", range(2, 9))
@pytest.mark.parametrize("normalize", [True, False])
def test_entropy_of_a_long_signal_with_ties_equals_antropy(order, normalize):
    antropy = peer()
    x = np.round(eeg(1, 10_000)[0])

    expected = antropy.perm_entropy(x, order, normalize=normalize)
    assert entropy.permutation(x, order, normalize=normalize) == pytest.approx(expected, 1e-12)


def test_a_long_signal_is_averaged_on_one_grid():
    x = awkward(30_001)[2]

    assert entropy.permutation(x, scale=3) == pytest.approx(oracle.permutation(x, 4, 3), 1e-12)


def test_of_equal_samples_the_earlier_ranks_lower():
    x = [0, 0, 1, 1, 2, 2, 1, 0]

    assert entropy.permutation(x, order=3, normalize=False) == pytest.approx(1.251629, abs=1e-6)
    assert entropy.permutation(x, order=3) == pytest.approx(0.484196, abs=1e-6)


def test_a_flat_lead_gives_zero():
    flat = np.full((1, 600), 0.1)

    assert entropy.permutation(flat[0], scale=3) == 0
    assert not np.any(list(entropy.SlidingPermutation(1).push(flat).values()))


def test_equally_common_patterns_give_one():
    assert entropy.permutation([0, 1, 0, 1, 0], order=2) == 1


def test_a_nan_in_the_dropped_remainder_still_spoils_the_window():
    x = eeg(1, 512)
    x[0, -1] = np.nan

    assert math.isnan(entropy.permutation(x[0], scale=5))
    assert np.isnan(entropy.SlidingPermutation(1).push(x)["pe5"]).all()
