"""Stored integers from the data records of an EDF or BDF file."""

from collections.abc import Sequence
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from ictalwatch.errors import UserError
from ictalwatch.recordings.edf.header import Header, SignalHeader

# Longer records are read in slices: some writers put a whole night into one.
_WHOLE_RECORD_BYTES = 2**20


def read_bytes(stream: BinaryIO, position: int, count: int) -> bytes:
    stream.seek(position)
    raw = stream.read(count)
    if len(raw) < count:
        raise UserError(f"{stream.name} became shorter while it was being read. Open it again.")
    return raw


def read_digital(
    stream: BinaryIO, header: Header, signals: Sequence[SignalHeader], first: int, stop: int
) -> NDArray[np.integer]:
    """Samples `first` to `stop` of signals that share a rate, as if the file had no gaps."""
    per_record, width = signals[0].per_record, header.sample_bytes
    records = range(first // per_record, -(-stop // per_record))
    raw = np.empty((len(signals), (stop - first) * width), np.uint8)
    if header.record_bytes <= _WHOLE_RECORD_BYTES:
        whole = read_bytes(
            stream, header.position_of(records[0]), len(records) * header.record_bytes
        )
        table = np.frombuffer(whole, np.uint8).reshape(len(records), -1)
        skipped = first % per_record * width
        for row, signal in zip(raw, signals, strict=True):
            own = table[:, signal.position : signal.position + per_record * width].ravel()
            row[:] = own[skipped : skipped + row.size]
    else:
        for record in records:
            origin = record * per_record
            begin, end = max(first, origin), min(stop, origin + per_record)
            for row, signal in zip(raw, signals, strict=True):
                position = header.position_of(record) + signal.position + (begin - origin) * width
                piece = np.frombuffer(read_bytes(stream, position, (end - begin) * width), np.uint8)
                row[(begin - first) * width : (end - first) * width] = piece
    if width == 2:
        return raw.view("<i2")
    high = raw[:, 2::3].view(np.int8).astype(np.int32)
    return high << 16 | raw[:, 1::3].astype(np.int32) << 8 | raw[:, 0::3]
