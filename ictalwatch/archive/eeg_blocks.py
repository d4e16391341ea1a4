"""The EEG files: blocks of at most a second, in 20 bits of each channel's range in that block.

So an offset costs nothing, and 16-bit data comes back within a sixteenth of its step even when
it runs from rail to rail. The quantum is a power of two, which keeps whole numbers exact.
"""

import json
import math
import os
import struct
import zlib
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ictalwatch.archive.files import header, past_header
from ictalwatch.contract.channels import Channel
from ictalwatch.entropy._native import kernel
from ictalwatch.recordings.recording import Samples, Signal

# A time further than this from where the count puts it is a gap, not drift.
JUMP_S = 0.25

_HEAD = struct.Struct("<dIBI")  # Time, samples, follows a gap, checksum of the rest.
_BITS = 20
_MISSING = 2**_BITS - 1
_LARGEST = 1e30  # Keeps the exponent within a byte.


class EegLayout(NamedTuple):
    signals: tuple[Signal, ...]
    rate: float


class BlockPlace(NamedTuple):
    time: float
    samples: int
    follows_gap: bool
    position: int


def eeg_header(channels: Sequence[Channel], rate: float, units: Sequence[str]) -> bytes:
    described = [(one.label, one.name, one.kind, one.electrode, one.reference) for one in channels]
    return header({"rate": rate, "channels": described, "units": list(units)})


def encode(time: float, samples: Samples, follows_gap: bool) -> bytes:
    lowest, exponents, upper, nibbles = _quantise(np.ascontiguousarray(samples, np.float64))
    parts = lowest.astype("<f8", copy=False), exponents, upper.astype("<u2", copy=False), nibbles
    body = b"".join([part.data for part in parts])
    return _HEAD.pack(time, samples.shape[1], follows_gap, zlib.crc32(body)) + body


@kernel
def _quantise(
    samples: Samples,
) -> tuple[Samples, NDArray[np.int8], NDArray[np.uint16], NDArray[np.uint8]]:
    """Each channel's lowest value and exponent; each code's upper 16 bits, and its lower four."""
    channels, count = samples.shape
    lowest, exponents = np.empty(channels), np.empty(channels, np.int8)
    upper, nibbles = np.empty(samples.size, np.uint16), np.zeros(-(-samples.size // 2), np.uint8)
    for channel in range(channels):
        low, high = _LARGEST, -_LARGEST
        for i in range(count):
            value = samples[channel, i]
            if abs(value) < _LARGEST:
                low, high = min(low, value), max(high, value)
        _, exponent = math.frexp(max(high - low, 0.0) / (_MISSING - 1))
        exponent = max(exponent, -128)
        lowest[channel], exponents[channel], scale = low, exponent, math.ldexp(1.0, -exponent)
        for i in range(count):
            value, at = samples[channel, i], channel * count + i
            code = int(np.rint((value - low) * scale)) if abs(value) < _LARGEST else _MISSING
            upper[at] = code >> 4
            nibbles[at >> 1] |= (code & 15) << 4 * (at & 1)
    return lowest, exponents, upper, nibbles


def decode(descriptor: int, position: int, channels: int, count: int) -> Samples:
    """NaN throughout if the block is damaged."""
    size = _size(channels, count)
    block = os.pread(descriptor, size, position)
    body = block[_HEAD.size :]
    if len(block) < size or zlib.crc32(body) != _HEAD.unpack_from(block)[3]:
        return np.full((channels, count), np.nan)
    values = channels * count
    lowest = np.frombuffer(body, "<f8", channels)
    quantum = np.ldexp(1.0, np.frombuffer(body, np.int8, channels, 8 * channels))
    codes = np.frombuffer(body, "<u2", values, 9 * channels).astype(np.int32) << 4
    nibbles = np.frombuffer(body, np.uint8, offset=9 * channels + 2 * values)
    codes[::2] |= nibbles & 15
    codes[1::2] |= nibbles[: values // 2] >> 4
    grid = codes.reshape(channels, count)
    samples: Samples = grid * quantum[:, None] + lowest[:, None]
    samples[grid == _MISSING] = np.nan
    return samples


def scan(path: Path) -> tuple[EegLayout, list[BlockPlace]] | None:
    """A file's whole blocks, or None if it has none."""
    with past_header(path) as opened:
        if opened is None or (layout := _layout(opened[1])) is None:
            return None
        descriptor, position = opened[0].fileno(), opened[0].tell()
        length = os.fstat(descriptor).st_size
        places = []
        while len(head := os.pread(descriptor, _HEAD.size, position)) == _HEAD.size:
            time, count, follows_gap, _ = _HEAD.unpack(head)
            end = position + _size(len(layout.signals), count)
            # A power cut can leave zeros where the last blocks should be.
            if not count or end > length or not abs(time) < _LARGEST:
                break
            places.append(BlockPlace(time, count, bool(follows_gap), position))
            position = end
    return (layout, places) if places else None


def _size(channels: int, count: int) -> int:
    return _HEAD.size + 9 * channels + (5 * channels * count + 1) // 2


@lru_cache(maxsize=128)
def _layout(text: bytes) -> EegLayout | None:
    try:
        fields = json.loads(text)
        rate, described = fields["rate"], zip(fields["channels"], fields["units"], strict=True)
        return EegLayout(tuple(Signal(Channel(*one), rate, unit) for one, unit in described), rate)
    except (ValueError, KeyError, TypeError):
        return None
