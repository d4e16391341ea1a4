import numpy as np
import pytest

SIGNAL_DEFAULTS = {
    "label": ("", 16),
    "transducer": ("", 80),
    "unit": ("uV", 8),
    "physical_min": (-3276.8, 8),
    "physical_max": (3276.7, 8),
    "digital_min": (-32768, 8),
    "digital_max": (32767, 8),
    "prefiltering": ("", 80),
    "per_record": (None, 8),
    "reserved": ("", 32),
}


def _field(value, width):
    return (value if isinstance(value, bytes) else str(value).encode()).ljust(width)[:width]


@pytest.fixture
def write_edf(tmp_path):
    """Writes what no library would. A signal is a dict of header fields and its `values`.

    Values are stored in tenths. `notes` holds the annotation bytes of each record.
    """

    def write(signals, records=10, notes=None, padding=0, **fields):
        stored = [np.round(10 * signal["values"]).astype("<i2") for signal in signals]
        if notes is not None:
            width = 2 * max(map(len, notes))
            stored.append(np.frombuffer(b"".join(n.ljust(width, b"\0") for n in notes), "<i2"))
            signals = [*signals, {"label": "EDF Annotations", "unit": ""}]
        columns = [values.reshape(records, -1) for values in stored]
        signals = [{"per_record": c.shape[1], **s} for s, c in zip(signals, columns, strict=True)]
        fixed = {
            "version": ("0", 8),
            "patient": ("X X X X", 80),
            "recording": ("Startdate X X X X", 80),
            "date": ("02.03.21", 8),
            "time": ("04.05.06", 8),
            "header_bytes": (256 * (len(signals) + 1) + padding, 8),
            "variant": ("" if notes is None else "EDF+D", 44),
            "claimed": (records, 8),
            "seconds": (1, 8),
            "count": (len(signals), 4),
        }
        header = [_field(fields.get(key, value), width) for key, (value, width) in fixed.items()]
        for key, (value, width) in SIGNAL_DEFAULTS.items():
            header += [_field(signal.get(key, value), width) for signal in signals]
        path = tmp_path / "made.edf"
        path.write_bytes(b"".join(header) + bytes(padding) + np.hstack(columns).tobytes())
        return path

    return write


@pytest.fixture
def sine():
    def make(label="C3", hertz=7, rate=100, seconds=10, **fields):
        time = np.arange(round(rate * seconds)) / rate
        return {"label": label, "values": 50 * np.sin(2 * np.pi * hertz * time), **fields}

    return make


@pytest.fixture
def save(tmp_path):
    def write(content, name="made.csv", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        return path

    return write
