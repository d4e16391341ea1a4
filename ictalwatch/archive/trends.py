"""Trends over equal bins of time, as the pages and reports draw them."""

import base64
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from ictalwatch.archive.trend_rows import NO_DATA, to_bytes
from ictalwatch.pipeline.measures.trends.extras import SpectrumScale
from ictalwatch.pipeline.stage import Floats

_DECIMALS = 4


class Series(NamedTuple):
    min: Floats
    mean: Floats
    max: Floats


@dataclass(frozen=True)
class Trends:
    """`series` and `spectra` go by name, then side. NaN is no data."""

    start: float
    end: float
    series: dict[str, dict[str, Series]]
    spectra: dict[str, dict[str, Floats]]  # (bins, frequencies)
    scales: dict[str, SpectrumScale]
    analysed: Floats  # The share of each bin in which the alarm could fire.

    @property
    def frequencies(self) -> dict[str, Floats]:
        return {name: np.array(scale.frequencies) for name, scale in self.scales.items()}

    def to_json(self) -> dict[str, Any]:
        return {
            "start": self.start,
            "end": self.end,
            "bins": len(self.analysed),
            "analysed": _listed(self.analysed),
            "series": {
                name: {
                    side: {key: _listed(values) for key, values in series._asdict().items()}
                    for side, series in sides.items()
                }
                for name, sides in self.series.items()
            },
            "spectra": {name: self._spectrum_json(name) for name in self.spectra},
        }

    def _spectrum_json(self, name: str) -> dict[str, Any]:
        scale = self.scales[name]
        sides = {
            side: base64.b64encode(to_bytes(values, scale).tobytes()).decode()
            for side, values in self.spectra[name].items()
        }
        described = asdict(scale) | {"frequencies": list(scale.frequencies)}
        return described | {"no_data": NO_DATA, "sides": sides}


def _listed(values: Floats) -> list[float | None]:
    listed: list[float | None] = values.round(_DECIMALS).tolist()
    for index in np.flatnonzero(~np.isfinite(values)).tolist():
        listed[index] = None
    return listed
