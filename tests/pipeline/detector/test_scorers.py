"""Any scorer runs under the same evidence, rules, lessons and snapshots."""

import io
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from ictalwatch.contract.analysis import Analysis
from ictalwatch.pipeline import snapshot
from ictalwatch.pipeline.detector import constants, model
from ictalwatch.pipeline.detector.network.affine import affine, packed
from ictalwatch.pipeline.detector.scorer import Scorer
from ictalwatch.simulator import Event
from tests.pipeline.detector.beds import RATE, SEIZURE, alarms, bed, eeg, field, likelihood

ROOT = Path(__file__).parents[3]
EARLIER = Analysis(measures={"detector": {"model": str(ROOT / "tests/stored/2/shipped.npz")}})


class Theta(Scorer):
    def score(self, steps):
        spectrum = np.abs(np.fft.rfft(steps.signal.reshape(*steps.usable.shape, -1)))
        return 6 * np.log(spectrum[..., 2:4].max(axis=2) / 600)


def use(monkeypatch, scorer):
    monkeypatch.setattr(model, "load", lambda _: SimpleNamespace(version="own", scorer=scorer))


def test_a_scorer_needs_only_to_score(monkeypatch):
    use(monkeypatch, Theta)

    (alarm,) = alarms(bed().push(eeg(70, SEIZURE)))

    assert 30 < alarm.raised < 55
    assert (alarm.explanation["model"], alarm.explanation["side"]) == ("own", "left")


def test_a_scorer_that_gives_no_number_blinds_the_bed_only_meanwhile(monkeypatch):
    class Failing(Theta):
        def score(self, steps):
            return np.where((steps.times > 10) & (steps.times < 15), np.nan, super().score(steps))

    use(monkeypatch, Failing)

    results = bed().push(eeg(70, SEIZURE))

    blind = field(results, "times")[25:][~field(results, "armed")[25:]]
    assert (blind[0], blind[-1]) == pytest.approx((10, 15), abs=0.5)
    assert len(alarms(results)) == 1


def test_a_model_of_format_2_raises_the_alarms_that_it_raised_when_it_was_shipped():
    events = Event("spike_wave", 20, 6), Event("seizure", 50, 35), Event("spike_wave", 130, 14)

    found = alarms(bed(analysis=EARLIER).push(eeg(170, *events)))

    assert [(one.raised, one.ended) for one in found] == [
        (58.125, 89.53125),
        (141.09375, 148.59375),
    ]


def test_a_format_2_baseline_saved_without_its_spread_stays_quiet_and_finds_the_seizure():
    samples = eeg(130, Event("seizure", 90, 35))
    first, second, older = bed(analysis=EARLIER), bed(analysis=EARLIER), io.BytesIO()
    first.push(samples[:, : 50 * RATE])
    with np.load(io.BytesIO(snapshot.save(first, windows=False))) as saved:
        np.savez(older, **{key: saved[key] for key in saved if not key.endswith(".spread")})

    snapshot.restore(second, older.getvalue())
    (alarm,) = alarms(second.push(samples[:, 50 * RATE :]))

    assert 90 < alarm.raised < 115


@pytest.mark.parametrize("windows", [False, True])
def test_other_weights_never_get_this_scorers_state(monkeypatch, windows):
    first, shipped = bed(), model.load()
    first.push(eeg(40))
    same = bed()
    monkeypatch.setattr(model, "load", lambda _: replace(shipped, members=shipped.members[:1]))
    other = bed()

    for pipeline in (same, other):
        snapshot.restore(pipeline, snapshot.save(first, windows=windows))

    assert same.baseline_span() == first.baseline_span() is not None
    assert other.baseline_span() is None
    assert np.isfinite(likelihood(other.push(eeg(10)))[:, -1]).all()


@pytest.mark.parametrize("name", constants.MODULES)
def test_the_version_changes_with_each_constant(monkeypatch, name):
    module, shipped = import_module(f"ictalwatch.pipeline.{name}"), model.load()
    numbers = [
        key for key, value in vars(module).items() if key.isupper() and type(value) in (int, float)
    ]
    before = shipped.version

    versions = set()
    for key in numbers:
        with monkeypatch.context() as patch:
            patch.setattr(module, key, 1.01 * getattr(module, key) + 0.0137)
            versions.add(replace(shipped).version)

    assert len(versions - {before}) == len(numbers) > 0


@pytest.mark.parametrize(("rows", "width"), [(1, 1), (7, 24), (13, 40)])
def test_a_row_of_the_matrix_product_has_the_same_bits_in_any_company(rows, width):
    rng = np.random.default_rng(0)
    x, weights = rng.normal(size=(rows, 9)).astype("f4"), packed(rng.normal(size=(10, width)))
    starts = 9 * np.arange(rows)

    together = affine(x.ravel(), starts, weights, 0.0)

    alone = [affine(x.ravel(), starts[k : k + 1], weights, 0.0)[0] for k in range(rows)]
    np.testing.assert_array_equal(together, alone)
    np.testing.assert_allclose(together, np.maximum(x @ weights[:-1] + weights[-1], 0), atol=1e-5)
