"""Measures and waveforms as the page receives them. Workers encode once, for every viewer."""

import struct
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import orjson
from numpy.typing import NDArray


class Frame(NamedTuple):
    """One entry of a results stream: JSON messages, a line each, and one binary message."""

    text: bytes
    wave: bytes


def encode(message: Mapping[str, Any]) -> bytes:
    """Strict JSON: NaN becomes null."""
    return orjson.dumps(message, option=orjson.OPT_SERIALIZE_NUMPY)


def wave_message(
    stay: str, names: Sequence[str], start: float, rate: float, gap: bool, signal: NDArray[Any]
) -> bytes:
    """A 32-bit length, a JSON header padded to four bytes, then float32 rows; little-endian."""
    header = encode(
        {"type": "eeg", "stay": stay, "channels": names, "start": start, "rate": rate, "gap": gap}
    )
    header += b" " * (-len(header) % 4)
    return struct.pack("<I", len(header)) + header + signal.astype("<f4").tobytes()
