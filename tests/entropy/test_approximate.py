import math
from functools import partial

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from ictalwatch import entropy
from tests.entropy import oracle
from tests.entropy.examples import assert_close, assert_identical, awkward, eeg, peer

INTEGERS = [i * i % 7 + i % 3 for i in range(60)]


def both(x, **rule):
    return {"apen": entropy.approximate(x, **rule), "sampen": entropy.sample(x, **rule)}


@pytest.mark.parametrize(
    ("window", "hop", "rule"),
    [
        (250, 30, {}),
        (125, 15, {"r": 0.2}),
        (250, 30, {"r": 1, "absolute": True}),
        (100, 33, {"r": 0.1, "absolute": True}),
        (256, 100, {"m": 1}),
        (257, 300, {"m": 3, "r": 0.5}),
        (520, 64, {"m": 5, "r": 1.1}),
        (4, 1, {"r": 1.3}),
    ],
)
def test_sliding_entropies_equal_the_formulas(window, hop, rule):
    x = awkward(window + 4 * hop)

    results = entropy.SlidingApproximate(len(x), window, hop, **rule).push(x)

    formulas = partial(oracle.template_entropies, **rule)
    assert_close(results, oracle.slide(formulas, x, window, hop), 1e-12)
    assert_identical(results, both(sliding_window_view(x, window, axis=1)[:, ::hop], **rule))


@pytest.mark.parametrize("m", [1, 2, 3, 128])
@pytest.mark.parametrize("samples", [129, 255, 256, 257, 258, 509, 510, 511, 512])
def test_no_template_is_lost_or_counted_twice_between_tiles(samples, m):
    x = np.arange(samples) % 9 + np.random.default_rng(0).normal(0, 0.25, samples)

    assert_close(both(x, m=m, r=0.4), oracle.template_entropies(x, m, 0.4), 1e-12)


@pytest.mark.parametrize(("samples", "m"), [(250, 2), (250, 3), (4096, 2), (12_000, 2)])
def test_entropies_equal_antropy(samples, m):
    antropy = peer()
    x = eeg(1, samples)[0]
    tolerance = 0.25 * x.std()

    assert entropy.approximate(x, m) == pytest.approx(antropy.app_entropy(x, m, tolerance), 1e-10)
    assert entropy.sample(x, m) == pytest.approx(antropy.sample_entropy(x, m, tolerance), 1e-10)


def test_a_long_sliding_window_equals_the_batch_form():
    x = eeg(2, 4096 + 90)

    results = entropy.SlidingApproximate(2, window=4096).push(x)

    assert_identical(results, both(sliding_window_view(x, 4096, axis=1)[:, ::30]))


def test_a_difference_of_exactly_r_is_no_match():
    strict = both(INTEGERS, r=1, absolute=True)
    inclusive = both(INTEGERS, r=np.nextafter(1, 2), absolute=True)

    assert_close(strict, {"apen": 0.125359, "sampen": 0.249216}, 1e-6)
    assert_close(inclusive, {"apen": 0.894893, "sampen": 0.885985}, 1e-6)


def test_sample_entropy_is_undefined_when_no_long_template_matches():
    x = [0, 0, 1, 0, 0, 2, 0, 0, 3]

    assert math.isnan(entropy.sample(x))
    assert math.isfinite(entropy.approximate(x))


@pytest.mark.parametrize("level", [0, 0.1, -1e9 / 3])
def test_a_flat_lead_is_undefined_unless_r_is_absolute(level):
    flat = np.full(250, level)

    assert_identical(both(flat), {"apen": math.nan, "sampen": math.nan})
    assert_identical(both(flat, r=1, absolute=True), {"apen": 0.0, "sampen": 0.0})


def test_gain_and_a_large_offset_change_nothing():
    x = np.round(eeg(3, 250))

    assert_identical(both(x / 1024 + 2.0**40), both(x))
