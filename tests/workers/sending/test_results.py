import socket
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pylsl
import pytest

from ictalwatch.contract.base import moment
from ictalwatch.contract.streams import Source, Stream
from ictalwatch.errors import UserError
from ictalwatch.ward.records import Stay
from ictalwatch_workers.acquisition.feed import Piece
from ictalwatch_workers.sending import results
from ictalwatch_workers.sending.results import ResultOutlet
from tests.harness import wait_for
from tests.signals import APEN_DROP, joined, noise, pipeline_for, with_rhythm

pytestmark = pytest.mark.live

AT = moment(0)
STAY = Stay(id="5a7e", at=AT, admitted=AT, bed="Rossi Maria", source=Source(stream="Rossi Maria"))
ABOUT = {"uid": "", "name": "", "type": "EEG", "source_id": "", "format": "double64"}
REPLAY = Stream(**ABOUT, host=socket.gethostname(), rate=256, channel_count=4, origin="replay")


@pytest.fixture
def bed():
    """An outlet, and a function that analyses a block for it."""
    pipeline = pipeline_for(APEN_DROP)

    def push(block, late_s=0.0):
        found, stamp = pipeline.push(block), pylsl.local_clock() - late_s
        outlet.take(REPLAY, pipeline, found, Piece(block, None, stamp, late_s))
        return found, stamp

    with ThreadPoolExecutor(1) as pool:
        outlet = ResultOutlet(STAY, pool)
        yield outlet, push
        outlet.close()


def found(other_than=None):
    listed = pylsl.resolve_byprop("name", "ictalwatch replay 5a7e", timeout=1)
    return next((one for one in listed if one.source_id() != other_than), None)


def test_results_go_out_on_the_eegs_stamps_and_late_ones_are_marked(bed):
    (outlet, push), eeg = bed, with_rhythm(noise(45), 30, 45)
    outlet.tend(("apen", "gone"), monitoring=True)
    push(eeg[:, : 30 * 300])
    inlet = pylsl.StreamInlet(wait_for(found))
    inlet.open_stream(30)

    fresh, stamp = push(eeg[:, 30 * 300 : 30 * 304 + 7])
    late, _ = push(eeg[:, 30 * 304 + 7 : 30 * 306], late_s=3)

    rows, stamps = map(np.array, zip(*(inlet.pull_sample(30) for _ in range(6)), strict=True))
    np.testing.assert_allclose(stamps[:4], stamp - (7 + np.array([90, 60, 30, 0])) / 256, 0, 1e-6)
    assert rows[:, 0].tolist() == [1, 1, 1, 1, 0, 0]
    assert rows[-1, 1] == 1
    np.testing.assert_allclose(rows[:4, 2], joined(fresh, "likelihood").max(axis=0), 1e-6)
    np.testing.assert_allclose(rows[:, 3:7].T, joined(fresh + late, "apen"), 1e-6)
    assert np.isnan(rows[4:, 2]).all()
    assert np.isnan(rows[:, 7:]).all()
    assert "Rossi" not in inlet.info(30).as_xml()

    # The same number of channels, which an inlet that reconnected would misread.
    outlet.tend(("sampen", "gone"), monitoring=True)
    push(noise(1))
    assert wait_for(lambda: found(other_than=inlet.info().source_id()))


def test_a_stream_that_cannot_be_opened_is_a_warning(bed, monkeypatch):
    def refuse(*_):
        raise UserError("No port is free.")

    monkeypatch.setattr(results, "open_outlet", refuse)
    outlet, push = bed
    outlet.tend(("apen",), monitoring=True)

    push(noise(1))

    wait_for(lambda: outlet.tend(("apen",), monitoring=True) or outlet.warning)
    assert outlet.warning == "No results are sent over LSL. No port is free."
