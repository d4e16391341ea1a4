import numpy as np
import pytest

from ictalwatch.contract.analysis import Analysis
from ictalwatch.contract.channels import describe_channels
from ictalwatch.errors import UserError
from ictalwatch.pipeline.detector import model
from ictalwatch.pipeline.detector.derivations import Derivations
from ictalwatch.pipeline.detector.network import field, inputs, layers
from ictalwatch.pipeline.detector.network.model import Ensemble
from ictalwatch.pipeline.detector.steps import STEP_SAMPLES, Steps
from ictalwatch.pipeline.measures import catalogue
from ictalwatch.recordings import Block
from ictalwatch.training import batches, examples
from ictalwatch.training.training import threshold_for
from tests.pipeline.detector.beds import LABELS, RATE, SEIZURE, eeg


def test_the_bedside_runs_the_network_that_training_fits(monkeypatch):
    import jax

    from ictalwatch.training import network

    monkeypatch.setattr(field, "_MOST_LOSS", 0.0)
    derivations, (member, *_) = Derivations(describe_channels(LABELS)), model.load().members
    samples = eeg(70, SEIZURE)[:, : 96 * 2 * STEP_SAMPLES : 2]
    signal = samples[derivations.plus] - samples[derivations.minus]
    usable = np.random.default_rng(0).random((len(signal), 96)) > 0.05
    steps, scorer = (
        Steps(signal, usable, usable, np.arange(96.0)),
        Ensemble((member,), 0).scorer(derivations),
    )
    at_bedside = []
    for start in range(0, 96, 8):
        at_bedside.append(scorer.score(steps.part(start, start + 8)))
        scorer.learn(np.zeros(8, np.uint8))

    smooth = inputs.low_passed(np.pad(signal, ((0, 0), (inputs.LOW_PASS_PAST, 0))))
    given = dict(zip(("wave", "features"), batches.described(smooth[:, 1::2]), strict=True))
    given |= {"usable": 1.0 * usable.T, "learnt": 1.0, "kept": np.ones(1)}
    given |= {"related": 1.0 * layers.relations(derivations), "near_eyes": derivations.near_eyes}
    bed, own = jax.jit(network.log_odds)(network.parameters_of(member), given)

    assert np.ptp(bed) > 5
    np.testing.assert_allclose(np.hstack(at_bedside), np.minimum(bed, own).T, atol=0.03)


@pytest.mark.parametrize(("shift", "lost"), [(-3, 3 - layers.VETO_MARGIN), (-0.5, 0), (3, 0)])
def test_a_veto_only_lowers_the_score_and_only_beyond_its_margin(tmp_path, shift, lost):
    derivations, (member, *_) = Derivations(describe_channels(LABELS)), model.load().members
    veto = member | {"out": member["out"].copy()}
    veto["out"][-1] += shift
    (tmp_path / "m.npz").write_bytes(Ensemble((member, member), 0, veto).to_bytes())
    samples = eeg(10)[:, : 16 * STEP_SAMPLES : 2]
    usable = np.ones((len(derivations), 8), bool)
    signal = samples[derivations.plus] - samples[derivations.minus]
    steps = Steps(signal, usable, usable, np.arange(8.0))

    vetoed = model.load(tmp_path / "m.npz").scorer(derivations).score(steps)

    alone = Ensemble((member,), 0).scorer(derivations).score(steps)
    np.testing.assert_allclose(alone - vetoed, lost, atol=1e-4)


def test_a_seizure_after_a_gap_is_labelled_where_it_is_stored(tmp_path):
    samples = eeg(70, SEIZURE)
    blocks = [
        Block(0.0, samples[:, : 15 * RATE], False),
        Block(1015.0, samples[:, 15 * RATE :], True),
    ]

    example = examples._stored(
        tmp_path / "e", describe_channels(LABELS), RATE, blocks, [(1030, 1065)]
    )

    assert example.seizures[0] == pytest.approx((30, 65))


@pytest.mark.parametrize("allowed", [1, 2, 20, 100])
def test_the_threshold_lets_through_about_as_many_false_peaks_as_allowed(allowed):
    draws = np.random.default_rng(0).exponential(0.8, (200, 1000)) - 1.8

    levels = [threshold_for(peaks.tolist(), allowed) for peaks in draws]

    assert np.median(levels) == pytest.approx(0.8 * np.log(1000 / allowed) - 1.8, abs=0.15)


def test_one_false_peak_more_moves_the_threshold_little():
    peaks = [3.0, *np.linspace(0.5, -1, 20)]

    assert 0 < threshold_for([*peaks, 2.8], 1) - threshold_for(peaks, 1) < 0.8


@pytest.mark.parametrize(("peaks", "allowed", "expected"), [([], 0, 0), ([0], 9, 0), ([9], 0, 5)])
def test_the_threshold_keeps_within_its_bounds(peaks, allowed, expected):
    assert threshold_for(peaks, allowed) == expected


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"format": np.array(99)}, "its format is 99"),
        ({"mix": np.zeros((3, 5, 5))}, "damaged"),
        ({"threshold": np.array(np.nan)}, "damaged"),
        ({"threshold": np.array([print], object)}, "damaged"),
    ],
)
def test_a_model_file_that_does_not_fit_is_refused_with_the_settings(tmp_path, change, words):
    with np.load(model.SHIPPED) as archive:
        np.savez(tmp_path / "m.npz", **dict(archive) | change)

    with pytest.raises(UserError, match=words):
        catalogue(Analysis(measures={"detector": {"model": str(tmp_path / "m.npz")}}))
