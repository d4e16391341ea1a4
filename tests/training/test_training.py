import numpy as np
import pytest

from ictalwatch.contract.analysis import Analysis
from ictalwatch.errors import UserError
from ictalwatch.pipeline.detector import model
from ictalwatch.pipeline.detector.model import Network
from ictalwatch.pipeline.measures import catalogue
from ictalwatch.training import fitting
from ictalwatch.training.training import threshold_for


def test_the_gradients_are_those_of_the_loss():
    rng = np.random.default_rng(0)
    x, hidden, output = rng.normal(size=(7, 3)), rng.normal(size=(4, 5)), rng.normal(size=6)
    owners, seizure = np.array([0, 0, 0, 1, 2, 2, 2]), np.array([True, False, False])

    def loss():
        scores = np.maximum(x @ hidden[:-1] + hidden[-1], 0) @ output[:-1] + output[-1]
        odds = np.array([np.exp(scores[owners == step]).mean() for step in range(3)])
        chance = odds / (1 + odds)
        fits = np.where(seizure, 0.15 + 0.85 * chance, 1 - chance)
        return -np.log(fits).mean() + 7.5e-4 * (
            (hidden[:-1] ** 2).sum() + output[:-1] @ output[:-1]
        )

    slopes = fitting.gradients(x, owners, seizure, hidden, output)

    for weights, slope in zip((hidden, output), slopes, strict=True):
        for place in np.ndindex(weights.shape):
            before = loss()
            weights[place] += 1e-7
            assert (loss() - before) / 1e-7 == pytest.approx(slope[place], abs=1e-4)


def test_the_averaged_network_gives_the_mean_of_its_members():
    rng = np.random.default_rng(0)
    members = [
        Network(
            rng.normal(size=3), rng.uniform(1, 2, 3), rng.normal(size=(4, 5)), rng.normal(size=6)
        )
        for _ in range(3)
    ]
    x = rng.uniform(-1, 1, (20, 3))

    expected = np.mean([member(x) for member in members], axis=0)

    np.testing.assert_allclose(fitting.averaged(members)(x), expected, atol=1e-5)


@pytest.mark.parametrize("allowed", [1, 2, 20, 100])
def test_the_threshold_lets_through_about_as_many_false_peaks_as_allowed(allowed):
    draws = np.random.default_rng(0).exponential(0.8, (200, 1000)) - 2.8

    levels = [threshold_for(peaks.tolist(), allowed) for peaks in draws]

    assert np.median(levels) == pytest.approx(0.8 * np.log(1000 / allowed) - 2.8, abs=0.15)


def test_one_false_peak_more_moves_the_threshold_little():
    peaks = [2.0, *np.linspace(-0.5, -2, 20)]

    assert 0 < threshold_for([*peaks, 1.8], 1) - threshold_for(peaks, 1) < 0.8


@pytest.mark.parametrize(("peaks", "allowed", "expected"), [([], 0, -1), ([0], 9, -1), ([6], 0, 3)])
def test_the_threshold_keeps_within_its_bounds(peaks, allowed, expected):
    assert threshold_for(peaks, allowed) == expected


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"format": np.array(99)}, "its format is 99"),
        ({"cold_output": np.zeros(3)}, "damaged"),
        ({"threshold": np.array(np.nan)}, "damaged"),
        ({"threshold": np.array([print], object)}, "damaged"),
    ],
)
def test_a_model_file_that_does_not_fit_is_refused_with_the_settings(tmp_path, change, words):
    with np.load(model.SHIPPED) as archive:
        np.savez(tmp_path / "m.npz", **dict(archive) | change)

    with pytest.raises(UserError, match=words):
        catalogue(Analysis(measures={"detector": {"model": str(tmp_path / "m.npz")}}))
