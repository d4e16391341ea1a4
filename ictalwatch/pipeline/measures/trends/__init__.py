"""The trends that clinicians know from other monitors. docs/trends.md defines them."""

from typing import Any

from ictalwatch.pipeline.measures.base import Measure
from ictalwatch.pipeline.measures.spectral import STUDY_MEASURES
from ictalwatch.pipeline.measures.trends.aeeg import AmplitudeIntegrated
from ictalwatch.pipeline.measures.trends.alpha_delta import AlphaDelta
from ictalwatch.pipeline.measures.trends.asymmetry import Asymmetry
from ictalwatch.pipeline.measures.trends.band_power import BandPower
from ictalwatch.pipeline.measures.trends.heart_rate import HeartRate
from ictalwatch.pipeline.measures.trends.inter_burst import InterBurst
from ictalwatch.pipeline.measures.trends.patterns import Patterns
from ictalwatch.pipeline.measures.trends.rhythmicity import Rhythmicity
from ictalwatch.pipeline.measures.trends.signal_quality import SignalQuality
from ictalwatch.pipeline.measures.trends.spectrogram import Spectrogram
from ictalwatch.pipeline.measures.trends.suppression import Suppression
from ictalwatch.pipeline.measures.trends.whole_head import WholeHead

TRENDS: tuple[type[Measure[Any]], ...] = (
    AmplitudeIntegrated,
    Rhythmicity,
    Spectrogram,
    Asymmetry,
    AlphaDelta,
    Suppression,
    HeartRate,
    SignalQuality,
    *STUDY_MEASURES,
    WholeHead,
    InterBurst,
    BandPower,
    Patterns,
)
