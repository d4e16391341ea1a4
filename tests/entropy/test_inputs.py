import doctest
import math
import tracemalloc
from functools import partial

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from ictalwatch import entropy
from tests.entropy.examples import assert_identical, eeg

SLIDING = [entropy.SlidingApproximate, entropy.SlidingPermutation, entropy.SlidingTimeFrequency]
COUNTS = np.round(eeg(3, 600)) % 200


def svd_entropy(x, rate=256, **settings):
    return entropy.time_frequency(x, rate, **settings)["svd"]


BATCH = [entropy.approximate, entropy.sample, entropy.permutation, svd_entropy]


def read_only(x):
    x = x.copy()
    x.flags.writeable = False
    return x


FORMS = {
    "list": np.ndarray.tolist,
    "read-only": read_only,
    "column-major": np.asfortranarray,
    "strided": lambda x: x.repeat(2, axis=1)[:, ::2],
    "reversed": lambda x: x[:, ::-1].copy()[:, ::-1],
    **{
        dtype: partial(np.array, dtype=dtype)
        for dtype in ["uint8", "int16", "int64", "float16", "float32", "float64", ">f8", "object"]
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_any_form_of_the_same_numbers_gives_the_same_results_and_is_left_unchanged(form):
    x = FORMS[form](COUNTS)

    for measure in BATCH:
        np.testing.assert_array_equal(measure(x), measure(COUNTS))
    for sliding in SLIDING:
        assert_identical(sliding(3).push(x), sliding(3).push(COUNTS))
    np.testing.assert_array_equal(x, COUNTS)


@pytest.mark.parametrize("measure", BATCH)
def test_leading_axes_are_kept_and_one_signal_gives_a_float(measure):
    x = eeg(6, 200).reshape(2, 3, 200)

    np.testing.assert_array_equal(measure(x), [[measure(row) for row in rows] for rows in x])
    assert type(measure(x[0, 0])) is float
    assert measure(x[:1, 0]).shape == (1,)
    assert measure(x[:, :0]).shape == (2, 0)


@pytest.mark.parametrize("measure", BATCH)
@pytest.mark.parametrize("x", [[], [1], [1, 2], [*range(99), np.nan], [-np.inf, *range(99)]])
def test_a_signal_that_is_too_short_or_not_finite_is_undefined(measure, x):
    assert math.isnan(measure(x))


@pytest.mark.parametrize(
    ("measure", "x"),
    [
        (entropy.approximate, eeg(1, 30_000)),
        (entropy.permutation, sliding_window_view(eeg(4, 5000), 512, axis=1)),
        (svd_entropy, eeg(1, 150_000)),
    ],
)
def test_long_input_needs_little_memory(measure, x):
    measure(eeg(1, 100))
    tracemalloc.start()
    try:
        results = measure(x)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()

    assert np.isfinite(results).all()
    assert peak < 10e6


@pytest.mark.parametrize("x", [3.0, "eeg", [["1", "2"]], [[1j, 2]], [[1, 2], [3]], [[{}, {}]]])
def test_what_is_not_a_real_signal_is_refused(x):
    for measure in [*BATCH, *(sliding(1).push for sliding in SLIDING)]:
        with pytest.raises(ValueError, match=r"^(x|block) must"):
            measure(x)


@pytest.mark.parametrize(
    ("function", "name", "value"),
    [
        (entropy.approximate, "m", 0),
        (entropy.approximate, "m", 129),
        (entropy.approximate, "m", 2.5),
        (entropy.approximate, "absolute", "yes"),
        (entropy.sample, "r", 0),
        (entropy.sample, "r", math.nan),
        (entropy.sample, "r", math.inf),
        (entropy.sample, "r", "0.2"),
        (entropy.permutation, "order", 1),
        (entropy.permutation, "order", 9),
        (entropy.permutation, "scale", 0),
        (svd_entropy, "rate", 50),
        (svd_entropy, "taps", 1),
        (svd_entropy, "columns", 0),
        (svd_entropy, "max_hz", 129),
        (entropy.SlidingApproximate, "window", 3),
        (entropy.SlidingApproximate, "r", -1),
        (entropy.SlidingPermutation, "window", 19),
        (entropy.SlidingPermutation, "scales", 0),
        (entropy.SlidingTimeFrequency, "max_hz", 20),
        (entropy.SlidingTimeFrequency, "columns", True),
        *[(sliding, name, 0) for sliding in SLIDING for name in ("channels", "hop")],
    ],
)
def test_a_bad_argument_is_named_with_its_value(function, name, value):
    required = {"channels": 2} if function in SLIDING else {"x": COUNTS}

    with pytest.raises(ValueError, match=rf"^{name} must be .+, not {value!r}\.$"):
        function(**required | {name: value})


@pytest.mark.parametrize("name", ["approximate", "sample", "permutation", "time_frequency"])
def test_the_docstring_examples_hold(name):
    function = getattr(entropy, name)
    (examples,) = doctest.DocTestFinder().find(function, globs={name: function, "np": np})

    outcome = doctest.DocTestRunner().run(examples)

    assert outcome.attempted
    assert not outcome.failed
