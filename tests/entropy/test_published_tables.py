"""Tables I and II of Colominas et al. (2017). docs/measures.md explains the looser tolerances."""

import numpy as np
import pytest

from ictalwatch import entropy

SAMPLE = np.arange(1000)
TIME = SAMPLE / 1000
RECIPE = {"rate": 1000, "taps": 200, "max_hz": 100, "periodic": True}


def tones(*hertz, sweep=0):
    return sum(np.cos(2 * np.pi * each * TIME + sweep * np.pi * TIME**2) for each in hertz)


def with_bursts(*spans):
    switched_on = sum((start <= SAMPLE) & (stop > SAMPLE) for start, stop in spans)
    return tones(25) + switched_on * tones(55)


TABLE_1 = [tones(25), tones(25, sweep=10), tones(25, 50, 75), tones(25, 50, 75, sweep=10)]
TABLE_2 = [with_bursts((250, 750)), with_bursts((150, 400), (600, 850))]


def assert_table_row(values, paper, ours, **tolerance):
    assert list(values) == pytest.approx(paper, **tolerance)
    assert list(values) == pytest.approx(ours, abs=0.001)


def test_table_1_renyi_entropy():
    values = entropy.time_frequency(TABLE_1, **RECIPE)["renyi"]

    paper, ours = [13.336, 13.378, 14.921, 14.965], [13.3361, 13.3774, 14.9210, 14.9647]
    assert_table_row(values, paper, ours, abs=0.002)


def test_table_1_components():
    values = entropy.time_frequency(TABLE_1, **RECIPE)["components"]

    assert_table_row(values, [1, 1.029, 3, 3.093], [1, 1.0290, 2.9999, 3.0921], abs=0.002)


def test_table_1_svd_entropy():
    values = entropy.time_frequency(TABLE_1, **RECIPE)["svd"]

    assert_table_row(values[::2], [0.0027, 0.0361], [0.0049, 0.0355], abs=0.003)
    assert_table_row(values[1::2], [1.796, 1.946], [1.6761, 1.8262], rel=0.07)


@pytest.mark.parametrize(
    ("name", "paper", "ours", "tolerance"),
    [
        ("renyi", [13.97, 14.02], [13.977, 14.034], 0.005),
        ("components", [1.555, 1.617], [1.559, 1.622], 0.005),
        ("svd", [1.177, 1.295], [1.179, 1.318], 0.02),
    ],
)
def test_table_2_whole_spectrogram(name, paper, ours, tolerance):
    assert_table_row(entropy.time_frequency(TABLE_2, **RECIPE)[name], paper, ours, rel=tolerance)


@pytest.fixture(scope="module")
def traces():
    results = entropy.time_frequency(TABLE_2, columns=101, **RECIPE)
    assert results["renyi"].shape == (2, 900)
    results["components"] = np.pad(results["components"], [(0, 0), (50, 50)], constant_values=1)
    return results


STATISTICS = {
    "mean": np.mean,
    "sd": lambda trace: trace.std(ddof=1),
    "variation": lambda trace: np.abs(np.diff(trace)).sum(),
}


@pytest.mark.parametrize(
    ("name", "statistic", "paper", "ours", "tolerance"),
    [
        ("renyi", "mean", [10.66, 10.74], [10.666, 10.746], 0.01),
        ("renyi", "sd", [0.4514, 0.3855], [0.451, 0.384], 0.01),
        ("renyi", "variation", [2.262, 4.482], [2.277, 4.479], 0.01),
        ("components", "mean", [1.558, 1.625], [1.565, 1.629], 0.015),
        ("components", "sd", [0.473, 0.438], [0.475, 0.438], 0.015),
        ("components", "variation", [2.366, 4.745], [2.393, 4.731], 0.015),
        ("svd", "mean", [0.3215, 0.5871], [0.317, 0.591], 0.02),
        ("svd", "sd", [0.3233, 0.286], [0.359, 0.301], 0.12),
        ("svd", "variation", [3.679, 6.697], [3.896, 6.863], 0.12),
    ],
)
def test_table_2_slices(traces, name, statistic, paper, ours, tolerance):
    values = [STATISTICS[statistic](trace) for trace in traces[name]]

    assert_table_row(values, paper, ours, rel=tolerance)
