"""One stream of an XDF file: its description, where its chunks lie, and its clock offsets."""

import math
from array import array
from dataclasses import dataclass, field
from functools import cached_property
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from ictalwatch.recordings.recording import Samples
from ictalwatch.recordings.signals import Column

_TYPES = {
    "int8": "i1",
    "int16": "<i2",
    "int32": "<i4",
    "int64": "<i8",
    "float32": "<f4",
    "double64": "<f8",
    "string": None,
}


@dataclass
class Stream:
    """`dtype` is None for text. `chunks` holds position, size and sample count in turn."""

    number: int
    name: str
    type: str
    rate: float
    width: int
    dtype: np.dtype[np.generic] | None
    columns: list[Column]
    length: int = 0
    chunks: "array[int]" = field(default_factory=lambda: array("q"))
    _offsets: "array[float]" = field(default_factory=lambda: array("d"))

    @classmethod
    def described_by(cls, number: int, xml: bytes) -> "Stream":
        """ValueError or KeyError if the description is unusable."""
        text = xml.decode(errors="replace")
        if "<!DOCTYPE" in text:  # Its entities could expand without bound.
            raise ValueError
        try:
            info = ElementTree.fromstring(text)
        except ElementTree.ParseError:
            raise ValueError from None

        def part(element: ElementTree.Element, name: str) -> str:
            return (element.findtext(name) or "").strip()

        width, kind = int(part(info, "channel_count")), _TYPES[part(info, "channel_format")]
        rate = float(part(info, "nominal_srate").replace(",", ".") or 0)
        if not 0 < width < 2**31:
            raise ValueError
        # Neuroelectrics leaves out the element "channels".
        columns = [
            Column(
                part(each, "label") or part(each, "name"), part(each, "unit"), part(each, "type")
            )
            for each in info.findall("desc/channels/channel") or info.findall("desc/channel")
        ]
        rate = rate if math.isfinite(rate) and rate > 1e-6 else 0.0
        dtype = np.dtype(kind) if kind else None
        return cls(number, part(info, "name"), part(info, "type"), rate, width, dtype, columns)

    def add_chunk(self, position: int, size: int, count: int) -> None:
        """ValueError if the chunk cannot hold the samples that it promises."""
        least = count * (1 + self.width * (self.dtype.itemsize if self.dtype else 2))
        if size < least or (self.dtype and (size > least + 8 * count or (size - least) % 8)):
            raise ValueError
        if count:
            self.chunks.extend((position, size, count))
            self.length += count

    def add_offset(self, time: float, offset: float) -> None:
        self._offsets.extend((self.length, time, offset))

    @cached_property
    def _measured(self) -> tuple[Samples, Samples, Samples]:
        samples_before, times, offsets = np.array(self._offsets).reshape(-1, 3).T
        # A running median drops a stray measurement, and keeps the step of a clock's reset.
        padded = np.pad(offsets, 1, mode="edge")
        return samples_before, times, np.median([padded[:-2], offsets, padded[2:]], axis=0)

    def on_recorder_clock(self, stamps: Samples, indices: NDArray[np.int64]) -> Samples:
        """Add the offset measured nearest in time, of those written near each sample.

        Time alone would not do: after a restart the sender's clock repeats its times.
        """
        if not self._offsets:
            return stamps
        samples_before, times, offsets = self._measured
        near = samples_before.searchsorted(indices, "right") + np.arange(-2, 2)[:, None]
        near = near.clip(0, len(times) - 1)
        nearest = np.nan_to_num(np.abs(times[near] - stamps), nan=np.inf).argmin(axis=0)
        corrected: Samples = stamps + offsets[near[nearest, np.arange(stamps.size)]]
        return corrected
