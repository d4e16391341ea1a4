"""Measures and waveforms as the page receives them. Workers encode once, for every viewer."""

import struct
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import orjson
from numpy.typing import NDArray

from ictalwatch.contract.base import iso


class Frame(NamedTuple):
    """One entry of a results stream: JSON messages, a line each, and one binary message."""

    text: bytes
    wave: bytes


def encode(message: Mapping[str, Any]) -> bytes:
    """Strict JSON: NaN becomes null."""
    return orjson.dumps(message, option=orjson.OPT_SERIALIZE_NUMPY)


def measure_messages(
    bed: str, stay: str, times: NDArray[np.float64], values: Mapping[str, NDArray[np.float64]]
) -> list[bytes]:
    by_hop = np.ascontiguousarray(np.array(list(values.values())).transpose(2, 0, 1)).round(6)
    return [
        encode(
            {
                "type": "measures",
                "bed": bed,
                "stay": stay,
                "time": iso(time),
                "values": dict(zip(values, rows, strict=True)),
            }
        )
        for time, rows in zip(times.tolist(), by_hop, strict=True)
    ]


def wave_message(
    stay: str, names: Sequence[str], start: float, rate: float, gap: bool, signal: NDArray[Any]
) -> bytes:
    """A 32-bit length, a JSON header padded to four bytes, then float32 rows; little-endian."""
    header = encode(
        {"type": "eeg", "stay": stay, "channels": names, "start": start, "rate": rate, "gap": gap}
    )
    header += b" " * (-len(header) % 4)
    return struct.pack("<I", len(header)) + header + signal.astype("<f4").tobytes()
