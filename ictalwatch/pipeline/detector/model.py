"""The trained part of the detector, and its file: a zip of plain arrays."""

import hashlib
import io
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np
from numba import njit

from ictalwatch.errors import UserError
from ictalwatch.pipeline import model_files
from ictalwatch.pipeline.detector import features
from ictalwatch.pipeline.stage import Floats

# For each format, how many of the features its `settled` network reads. Features may be
# added at the end; any other change to them, or to the descriptors, voids older weights.
_SETTLED_INPUTS = {1: features.WITHOUT_SPREAD, 2: features.COUNT}
FORMAT = max(_SETTLED_INPUTS)
SHIPPED = Path(__file__).with_name("model.npz")
# Standardised features are cut off here, so that a wild input cannot run away with the score.
FURTHEST = 5.0
_NETWORKS = ("settled", "cold")
_LARGEST_FILE = 1 << 24


class Network(NamedTuple):
    """One hidden layer of rectifiers, shared by all derivations. It gives log-odds."""

    centre: Floats
    scale: Floats
    hidden: Floats  # (inputs + 1, units); the last row is the bias.
    output: Floats  # (units + 1,)

    def __call__(self, inputs: Floats) -> Floats:
        scores: Floats = _forward(inputs, *self)
        return scores


@dataclass(frozen=True, eq=False)
class Model:
    settled: Network  # For a derivation that has a baseline.
    cold: Network  # Sees no baseline.
    threshold: float  # The evidence at which the likelihood is one half.

    @property
    def format(self) -> int:
        inputs = len(self.settled.centre)
        return next(number for number, count in _SETTLED_INPUTS.items() if count == inputs)

    @cached_property
    def version(self) -> str:
        """The format, and a digest of the weights."""
        digest = hashlib.sha256()
        for array in self._arrays().values():
            digest.update(array.tobytes())
        return f"{self.format}-{digest.hexdigest()[:8]}"

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        np.savez(buffer, **self._arrays())
        return buffer.getvalue()

    def _arrays(self) -> dict[str, Any]:
        arrays = {
            "format": np.array(self.format, "<i8"),
            "threshold": np.array(self.threshold, "<f8"),
        }
        for name in _NETWORKS:
            for part, array in getattr(self, name)._asdict().items():
                arrays[f"{name}_{part}"] = array.astype("<f8")
        return arrays


def load(path: Path | None = None) -> Model:
    """The model in a file from `ictalwatch train`, or the shipped one."""
    file = (path or SHIPPED).expanduser()
    try:
        return _parse(model_files.content(file, _LARGEST_FILE))
    except OSError as error:
        problem = error.strerror
    except (BadZipFile, EOFError, KeyError, TypeError, ValueError) as error:
        problem = str(error) if isinstance(error, UserError) else "it is damaged, or is no model"
    raise UserError(
        f"Cannot use the detector model {file}: {problem}. Name a file that `ictalwatch train` "
        "wrote with this release, or leave the setting out to use the shipped model."
    )


@lru_cache(maxsize=4)
def _parse(content: bytes) -> Model:
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        arrays = {name: archive[name].astype(np.float64, order="C") for name in archive}
    number = arrays["format"].item()
    if number not in _SETTLED_INPUTS:
        raise UserError(f"its format is {number:g}, and this release reads 1 to {FORMAT}")
    networks = []
    for name, inputs in zip(
        _NETWORKS, (_SETTLED_INPUTS[number], features.WITHOUT_BASELINE), strict=True
    ):
        network = Network(*(arrays[f"{name}_{part}"] for part in Network._fields))
        units = network.output.size - 1
        shapes = [(inputs,), (inputs,), (inputs + 1, units), (units + 1,)]
        if [part.shape for part in network] != shapes or not network.scale.min() > 0:
            raise ValueError
        networks.append(network)
    if not all(np.isfinite(array).all() for array in arrays.values()):
        raise ValueError
    return Model(networks[0], networks[1], float(arrays["threshold"]))


@njit(cache=True, nogil=True)
def _forward(
    inputs: Floats, centre: Floats, scale: Floats, hidden: Floats, output: Floats
) -> Floats:
    # Plain loops: a BLAS product may round differently from one call to the next.
    rows, count, units = len(inputs), len(centre), hidden.shape[1]
    x, sums = np.empty((rows, count)), np.empty((rows, units))
    for row in range(rows):
        for unit in range(units):
            sums[row, unit] = hidden[-1, unit]
        for k in range(count):
            x[row, k] = min(max((inputs[row, k] - centre[k]) / scale[k], -FURTHEST), FURTHEST)
    # Four inputs a pass, for every row, so that the weights are fetched only once.
    for k in range(0, count - 3, 4):
        w0, w1, w2, w3 = hidden[k], hidden[k + 1], hidden[k + 2], hidden[k + 3]
        for row in range(rows):
            a, b, c, d, own = x[row, k], x[row, k + 1], x[row, k + 2], x[row, k + 3], sums[row]
            for unit in range(units):
                own[unit] = own[unit] + a * w0[unit] + b * w1[unit] + c * w2[unit] + d * w3[unit]
    scores = np.empty(rows)
    for row in range(rows):
        for k in range(count - count % 4, count):
            for unit in range(units):
                sums[row, unit] += x[row, k] * hidden[k, unit]
        score = output[-1]
        for unit in range(units):
            score += max(sums[row, unit], 0.0) * output[unit]
        scores[row] = score
    return scores
