"""The published studies' measures, live. docs/studies.md defines them."""

from typing import Any

from ictalwatch.pipeline.measures.base import Measure
from ictalwatch.pipeline.measures.spectral.band_entropy import BandEntropy
from ictalwatch.pipeline.measures.spectral.narrow_entropy import NarrowEntropy
from ictalwatch.pipeline.measures.spectral.state import StateTrace

STUDY_MEASURES: tuple[type[Measure[Any]], ...] = (BandEntropy, NarrowEntropy, StateTrace)
