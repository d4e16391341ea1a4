"""One loss of signal reaches the pipeline in one way, whichever format tells of it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ictalwatch import read
from ictalwatch.pipeline.playback import bridged
from tests.recordings import writers
from tests.recordings.writers import LABELS, eeg

EEG = eeg(1000).round()


@pytest.mark.parametrize(("lost_s", "is_gap"), [(0.05, False), (0.6, False), (1.5, True)])
def test_every_format_treats_a_loss_alike(tmp_path, save, write_edf, lost_s, is_gap):
    lost = round(100 * lost_s)
    times = (np.arange(1000) + lost * (np.arange(1000) >= 500)) / 100
    stamps = [f"+{time:.2f}\x14\x14\0".encode() for time in times[::100]]
    write_edf([{"label": n, "values": row} for n, row in zip(LABELS, EEG, strict=True)], 10, stamps)
    save(writers.csv_text(EEG, ["time", *LABELS], times), "a.csv")
    chunks = writers.xdf_chunks(1, list(times), EEG)
    save(writers.xdf_bytes(writers.xdf_header(1), *chunks), "a.xdf")
    np.savez(tmp_path / "a.npz", x=EEG, t=times, fs=100)
    writers.write_micromed(tmp_path / "a.trc", 2 * EEG, 100, [(1, 0), (501 + lost, 500)])
    writers.write_persyst(lay := tmp_path / "a.lay", 2 * EEG, 100)
    lay.write_text(f"{lay.read_text()}[SampleTimes]\n0=0\n500={times[500]}\n")

    for name in ("made.edf", "a.csv", "a.xdf", "a.npz", "a.trc", "a.lay"):
        blocks = list(bridged(read(tmp_path / name).blocks(), 100))
        assert any(block.follows_gap for block in blocks[1:]) == is_gap, name
        expected = EEG if is_gap else np.insert(EEG, [500] * lost, np.nan, axis=1)
        assert_allclose(np.hstack([b.samples for b in blocks]), expected, atol=1e-3, err_msg=name)
