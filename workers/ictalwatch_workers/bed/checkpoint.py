"""What a bed's next owner needs in order to go on: the pipeline's state and the stay's clock."""

import json
from dataclasses import dataclass
from typing import Self

VERSION = 1


@dataclass(frozen=True)
class Checkpoint:
    offset: float  # UTC less pipeline time.
    signal_end: float  # UTC of the next sample due.
    pipeline: bytes

    def encode(self) -> bytes:
        header = {
            "version": VERSION,
            "offset": self.offset,
            "signal_end": self.signal_end,
            "bytes": len(self.pipeline),
        }
        return json.dumps(header).encode() + b"\n" + self.pipeline

    @classmethod
    def decode(cls, content: bytes) -> Self | None:
        """None if it is cut short, or from a later release."""
        line, _, pipeline = content.partition(b"\n")
        try:
            header = json.loads(line)
            if header["version"] > VERSION or header["bytes"] != len(pipeline):
                return None
            return cls(header["offset"], header["signal_end"], pipeline)
        except (ValueError, KeyError, TypeError):
            return None
