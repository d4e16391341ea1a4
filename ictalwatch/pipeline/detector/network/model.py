"""A few trained networks and their threshold, and their arrays in a model file."""

import hashlib
import io
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ictalwatch.pipeline.detector.constants import constants
from ictalwatch.pipeline.detector.derivations import Derivations
from ictalwatch.pipeline.detector.network import layers
from ictalwatch.pipeline.detector.network.scorer import NetworkScorer

FORMAT = 3


@dataclass(frozen=True, eq=False)
class Ensemble:
    members: tuple[layers.Member, ...]
    threshold: float  # The networks' own log-odds at which the likelihood is one half.
    # Knows patting and ICU patterns better than the members, and can only lower their score.
    veto: layers.Member | None = None

    @cached_property
    def version(self) -> str:
        """The format, and a digest of the weights and of the constants that they run with."""
        digest = hashlib.sha256(constants().encode())
        for array in self._arrays().values():
            digest.update(array.tobytes())
        return f"{FORMAT}-{digest.hexdigest()[:8]}"

    def scorer(self, derivations: Derivations) -> NetworkScorer:
        return NetworkScorer(derivations, self._compiled, len(self.members), self.threshold)

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        np.savez(buffer, **self._arrays())
        return buffer.getvalue()

    @property
    def _networks(self) -> tuple[layers.Member, ...]:
        return (*self.members, self.veto) if self.veto else self.members

    @cached_property
    def _compiled(self) -> layers.Weights:
        return layers.compiled(self._networks)

    def _arrays(self) -> dict[str, Any]:
        """Each layer's array is (networks, inputs + 1, outputs). With `veto`, the last is that."""
        networks = self._networks
        return {
            "format": np.array(FORMAT, "<i8"),
            "threshold": np.array(self.threshold, "<f8"),
            "veto": np.array(self.veto is not None),
            **{name: np.array([one[name] for one in networks], "<f4") for name in layers.SIZES},
        }


def parse(arrays: Mapping[str, Any]) -> Ensemble:
    """Raises KeyError, TypeError or ValueError if the arrays are no such model."""
    count, vetoed = len(arrays["out"]), bool(arrays.get("veto", False))
    for name, (inputs, outputs) in layers.SIZES.items():
        if count <= vetoed or arrays[name].shape != (count, inputs + 1, outputs):
            raise ValueError
    networks = tuple(
        {name: arrays[name][k].astype(np.float32) for name in layers.SIZES} for k in range(count)
    )
    veto = networks[-1] if vetoed else None
    return Ensemble(networks[: count - vetoed], float(arrays["threshold"]), veto)
