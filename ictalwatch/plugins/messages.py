"""What passes between our process and a plugin's. Only plain values do, and arrays."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Kind = Literal["measure", "scorer", "onnx"]
RATES: dict[Kind, int] = {"measure": 256, "scorer": 128, "onnx": 128}


class Plugin(NamedTuple):
    kind: Kind
    name: str
    source: str | bytes  # An entry point's `module:Class`, or the content of an ONNX file.
    package: str = ""  # With its version.
    settings: str = "{}"  # As JSON, so that the whole can be a key.


class Description(NamedTuple):
    window: int  # In samples.
    version: str
    label: str = ""
    unit: str = ""
    axis: tuple[float, float] = (0.0, 1.0)
    settings: tuple[str, ...] | None = None  # None if it takes any.


class Windows(NamedTuple):
    """The first starts at the signal's start, and each further one `step` samples later."""

    signal: NDArray[np.float64]
    step: int
    names: tuple[str, ...]


class Reply(NamedTuple):
    values: NDArray[np.float64]  # (rows, windows), up to the one that failed.
    seconds: float
    failure: str | None = None


class Failure(Exception):
    """Its text follows the word "it": "raised ValueError: …"."""
