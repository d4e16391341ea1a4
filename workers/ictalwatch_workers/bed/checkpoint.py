"""What a bed's next owner needs in order to go on: the pipeline's state and the stay's clock."""

import json
from dataclasses import dataclass
from typing import Self

from ictalwatch.contract.streams import Setup

VERSION = 1


@dataclass(frozen=True)
class Checkpoint:
    offset: float  # UTC less pipeline time.
    signal_end: float  # UTC of the next sample due.
    pipeline: bytes
    setup: Setup | None = None  # With which the state was learnt. Older checkpoints do not say.

    def is_outdated_by(self, setup: Setup | None) -> bool:
        return self.setup is not None and self.setup != setup

    def encode(self) -> bytes:
        header = {
            "version": VERSION,
            "offset": self.offset,
            "signal_end": self.signal_end,
            "bytes": len(self.pipeline),
            "setup": self.setup and self.setup.model_dump(),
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
            setup = Setup(**header["setup"]) if header.get("setup") else None
            return cls(header["offset"], header["signal_end"], pipeline, setup)
        except (ValueError, KeyError, TypeError):
            return None
