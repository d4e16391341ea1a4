"""A sound sample for each parser, and what must hold however it is then damaged."""

import io

import edfio
import numpy as np
from scipy.io import savemat

from ictalwatch import read
from ictalwatch.errors import UserError
from ictalwatch.recordings.events import read_events
from tests.recordings import writers
from tests.recordings.writers import LABELS, csv_text, eeg


def _written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def samples():
    values, times = eeg(40), np.arange(40) / 100
    variables = {"night": {"data": values, "fs": 100, "labels": np.array(LABELS, object)}}
    signals = [
        edfio.EdfSignal(row, 20, label=name) for row, name in zip(values, LABELS, strict=True)
    ]
    edf = edfio.Edf(signals, annotations=[edfio.EdfAnnotation(1, 0.5, "sz")])
    clocks = [f"{n}; 12:00:{time:06.3f}" for n, time in enumerate(times)]
    # SciPy writes the time of day into the first 116 bytes.
    dateless = b"MATLAB 5.0".ljust(116)
    return {
        "a.edf": _written(edf.write),
        "a.csv": csv_text(values, ["time", *LABELS], times).encode(),
        "a.txt": b"%OpenBCI\n%Sample Rate = 100 Hz\n"
        + csv_text(values, None, clocks, "; ").replace(".", ",").encode(),
        "a.xdf": writers.xdf_bytes(
            writers.xdf_header(1),
            writers.xdf_marker_header(2),
            writers.xdf_offset(1, 0, 5),
            *writers.xdf_chunks(1, [None if n % 3 else t for n, t in enumerate(times)], values, 10),
            writers.xdf_chunk(5, writers.BOUNDARY),
            writers.xdf_samples(2, [5.1, None], ["a", "b"]),
        ),
        "a.npy": _written(lambda file: np.save(file, values.astype("f2"))),
        "a.npz": _written(lambda file: np.savez(file, x=values.astype("f2"), labels=LABELS)),
        "a.mat": dateless + _written(lambda file: savemat(file, variables))[116:],
        "z.mat": dateless + _written(lambda f: savemat(f, variables, do_compression=True))[116:],
        "a_events.tsv": b'onset\tduration\teventType\n1.5\t2\tsz\n30\t4,5\t"bckg"\n'
        + b"7\t1\tx\n" * 9,
    }


def is_read(path):
    """True for a sound result and False for a clear refusal. Anything else raises."""
    try:
        if path.name.endswith("_events.tsv"):
            assert all(np.isfinite(event[:2]).all() for event in read_events(path))
            return True
        recording = read(path, rate=100 if path.suffix in (".npy", ".npz") else None)
        assert recording.channels
        assert 0 < recording.duration < np.inf
        assert all(start < end for start, end in recording.gaps)
        assert all(np.isfinite(note[:2]).all() for note in recording.annotations)
        for _, block in zip(
            range(20), recording.blocks(seconds=200 / recording.rate), strict=False
        ):
            assert len(block.samples) == len(recording.signals)
            assert not np.isinf(block.samples).any()
    except UserError:
        return False
    return True
