"""The study's parameters, and how ApEn is taken from a recording with them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from pydantic import Field

from ictalwatch import entropy
from ictalwatch.contract.base import Model, Name
from ictalwatch.pipeline.stage import Floats
from ictalwatch.studies import signals
from ictalwatch.studies.cohort import Entry, Span
from ictalwatch.studies.parameters import Band, Hertz, Names, Pair

# Background keeps this far from a marked seizure, whose edges are never exact.
MARGIN_S = 5.0


class Parameters(Model):
    groups: Pair = None
    channels: Names = ()
    band_hz: Band = (0.1, 50.0)
    analysis_hz: Hertz = 256.0
    window: int = Field(250, ge=30, le=5000)
    hop: int = Field(30, ge=1, le=5000)
    m: int = Field(2, ge=1, le=10)
    r: float = Field(0.25, gt=0, le=5)
    epoch_windows: int = Field(17, ge=1, le=200)
    level: float = Field(0.5, gt=0)
    variant_hz: Hertz = 102.5
    variant_window: int = Field(125, ge=30, le=5000)
    variant_hop: int = Field(15, ge=1, le=5000)
    longest_s: float = Field(600.0, gt=0)
    fall_sd: float = Field(3.0, gt=0)
    fall_within_s: float = Field(60.0, ge=1, le=600)
    folds: int = Field(5, ge=2, le=1000)
    blink_channel: Name | None = None
    blink_sd: float = Field(5.0, gt=0)


class Example(NamedTuple):
    entry: Entry
    channel: str
    times: Floats
    eeg: Floats
    centres: Floats
    apen: Floats


@dataclass(frozen=True)
class Recipe:
    """The paper's main settings, or its variant's."""

    rate: float
    window: int
    hop: int
    parameters: Parameters

    @property
    def epoch(self) -> int:
        return self.window + (self.parameters.epoch_windows - 1) * self.hop

    @property
    def window_s(self) -> float:
        return self.window / self.rate

    def load(self, entry: Entry, channels: list[str], span: Span) -> Floats:
        band_pass = signals.zero_phase(self.parameters.band_hz)
        return signals.load(entry, channels, span, self.rate, band_pass)

    def apen(self, rows: Floats) -> Floats:
        m, r = self.parameters.m, self.parameters.r
        return entropy.SlidingApproximate(len(rows), self.window, self.hop, m=m, r=r).push(rows)[
            "apen"
        ]

    def centres(self, start: float, count: int) -> Floats:
        return start + (np.arange(count) * self.hop + self.window / 2) / self.rate

    def example(self, entry: Entry, channel: str, span: Span) -> Example:
        eeg = self.load(entry, [channel], span)
        apen = self.apen(eeg)[0]
        times = span[0] + np.arange(eeg.shape[1]) / self.rate
        return Example(entry, channel, times, eeg[0], self.centres(span[0], len(apen)), apen)
