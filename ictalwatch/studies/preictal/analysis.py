"""Band entropy through the minutes before each seizure, and through spans with none."""

from dataclasses import dataclass
from math import ceil
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from ictalwatch.contract.analysis import RATE
from ictalwatch.contract.base import Model
from ictalwatch.errors import UserError
from ictalwatch.pipeline.conditioning.filters import BandPass
from ictalwatch.pipeline.measures.spectral import band_entropy, formulas
from ictalwatch.pipeline.stage import Floats
from ictalwatch.studies import signals
from ictalwatch.studies.cohort import HOW_TO_MARK_SEIZURES, Cohort, Entry
from ictalwatch.studies.parameters import Listed, Names
from ictalwatch.studies.statistics import known_mean

FEWEST_WINDOWS = 4
_LIVE = band_entropy.Parameters()
_ENVELOPE_POINTS = 1200


class Parameters(Model):
    channels: Names = ()
    start_min: float = Field(32.0, gt=0, le=1440)
    stop_min: float = Field(4.0, ge=0)
    mean_min: float = Field(4.0, gt=0, le=1440)
    window: int = Field(band_entropy.WINDOW, ge=64, le=65536)
    edges_hz: Annotated[band_entropy.Edges, Listed] = _LIVE.edges_hz
    notch_hz: Annotated[band_entropy.Notches, Listed] = _LIVE.notch_hz
    taps: int = Field(41, ge=3, le=1001)
    recovery_min: float = Field(5.0, ge=0)
    controls_per_recording: int = Field(3, ge=0, le=1000)

    @model_validator(mode="after")
    def _leaves_a_line_to_fit(self) -> Self:
        if self.taps % 2 == 0:
            raise ValueError("taps must be odd, or there can be no high-pass filter")
        if self.start_min - self.stop_min < FEWEST_WINDOWS * self.window_min:
            raise ValueError(
                f"start_min must exceed stop_min by {FEWEST_WINDOWS} windows, which is "
                f"{FEWEST_WINDOWS * self.window_min:.3g} minutes; change one, or lower window"
            )
        return self

    @property
    def window_min(self) -> float:
        return self.window / RATE / 60


class Stretch(NamedTuple):
    """The `windows` that end at `end`, an onset or its stand-in. The first `fitted` are fitted."""

    entry: Entry
    kind: Literal["preictal", "control"]
    end: float
    windows: int
    fitted: int


@dataclass(frozen=True)
class Course:
    stretch: Stretch
    channels: list[str]
    minutes: Floats  # Each window's middle, counted from the end.
    entropy: Floats  # (band, window): the mean over the channels.
    envelope: Floats  # (lowest and highest, point): the first channel's EEG.

    def fit(self) -> tuple[Floats, Floats]:
        """Each band's slope per minute, and its r."""
        fitted = self.stretch.fitted
        return formulas.line_fits(self.minutes[:fitted], self.entropy[:, :fitted])

    @property
    def points(self) -> int:
        return int(np.isfinite(self.entropy[0, : self.stretch.fitted]).sum())


def analyse(cohort: Cohort, parameters: Parameters) -> list[Course]:
    preictal = _before_seizures(cohort, parameters)
    # Slopes from short spans scatter more, so the controls are as long as the usual seizure's.
    usual = sorted(preictal, key=lambda stretch: stretch.windows)[(len(preictal) - 1) // 2]
    controls = [each for entry in cohort.entries for each in _controls(entry, usual, parameters)]
    courses = []
    for stretch in cohort.working_through(preictal + controls):
        course = _course(cohort, stretch, parameters)
        if course.points >= FEWEST_WINDOWS:
            courses.append(course)
        else:
            cohort.warn("a span is flat or has too many gaps, and is left out.", stretch.entry.file)
    if not any(course.stretch.kind == "preictal" for course in courses):
        raise UserError("The EEG before every seizure is flat or missing. Choose other channels.")
    return courses


def _before_seizures(cohort: Cohort, parameters: Parameters) -> list[Stretch]:
    leads = [lead for entry in cohort.entries for lead in _leads(entry, parameters)]
    if not leads:
        raise UserError(f"No recording has a marked seizure. {HOW_TO_MARK_SEIZURES}")
    skipped = ceil(parameters.stop_min / parameters.window_min - 1e-9)
    stretches = [Stretch(e, "preictal", onset, count, count - skipped) for e, onset, count in leads]
    longest = max(stretch.windows for stretch in stretches)
    if longest - skipped < FEWEST_WINDOWS and "stop_min" not in parameters.model_fields_set:
        share = parameters.stop_min / parameters.start_min
        stretches = [s._replace(fitted=s.windows - round(share * s.windows)) for s in stretches]
        cohort.warn(
            f"No seizure has enough EEG over {parameters.stop_min:g} minutes before it, so each "
            f"fit leaves out only the last {share:.0%} of what there is, to the nearest window, "
            "which may be none. This is not the paper's span."
        )
    usable = [stretch for stretch in stretches if stretch.fitted >= FEWEST_WINDOWS]
    if not usable:
        raise UserError(
            f"The recordings are too short: the most before any seizure is {longest} windows of "
            f"{parameters.window / RATE:g} s, and a line needs {FEWEST_WINDOWS} besides those "
            "within stop_min. Give longer recordings, or add --set window=1024 --set stop_min=0."
        )
    for stretch in stretches:
        if stretch.fitted < FEWEST_WINDOWS:
            cohort.warn(
                "a seizure has too little EEG before it, and is left out.", stretch.entry.file
            )
        elif (stretch.windows + 1) * parameters.window_min <= parameters.start_min + 1e-9:
            cohort.warn(
                f"a seizure has under {parameters.start_min:g} minutes of EEG before it, so a "
                "shorter span is fitted.",
                stretch.entry.file,
            )
    return usable


def _leads(entry: Entry, parameters: Parameters) -> list[tuple[Entry, float, int]]:
    """Each onset, with the whole windows before it that are clear of the last seizure."""
    leads, calm_from = [], entry.span[0]
    for onset, end in entry.seizures:
        if entry.span[0] <= onset <= entry.span[1]:
            minutes = min(parameters.start_min, max(0, onset - calm_from) / 60)
            leads.append((entry, onset, int(minutes / parameters.window_min + 1e-9)))
        calm_from = max(calm_from, end + 60 * parameters.recovery_min)
    return leads


def _controls(entry: Entry, like: Stretch, parameters: Parameters) -> list[Stretch]:
    seconds = like.windows * parameters.window / RATE
    ends = [
        start + count * seconds
        for start, stop in entry.seizure_free(
            60 * parameters.start_min, 60 * parameters.recovery_min
        )
        for count in range(1, int((stop - start) / seconds) + 1)
    ]
    count = min(len(ends), parameters.controls_per_recording)
    chosen = np.linspace(0, len(ends) - 1, count).round().astype(int)
    return [like._replace(entry=entry, kind="control", end=ends[index]) for index in chosen]


def _course(cohort: Cohort, stretch: Stretch, parameters: Parameters) -> Course:
    entry, window, lead = stretch.entry, parameters.window, parameters.taps - 1
    asked = [entry.text("channel")] if entry.text("channel") else parameters.channels
    channels = [entry.channel(name) for name in asked] or entry.recording.channels
    if entry.recording.rate < 0.95 * RATE:
        half = entry.recording.rate / 2
        cohort.warn(f"the rate leaves nothing of the high band above {half:g} Hz.", entry.file)
    filters = formulas.band_filters(parameters.edges_hz, parameters.taps)

    def notched(eeg: Floats, rate: float) -> Floats:
        return BandPass(len(eeg), formulas.mains_notches(parameters.notch_hz)).push(eeg)

    entropies, envelope = [], []
    span = (max(0, stretch.end - stretch.windows * window / RATE), stretch.end)
    for start, stop in signals.pieces([span], window / RATE):
        eeg = signals.load(entry, channels, (max(0, start - lead / RATE), stop), RATE, notched)
        count = round((stop - start) * RATE / window)
        # At the recording's very start, the first sample stands in for the filters' lead.
        eeg = np.pad(eeg, [(0, 0), (max(0, lead + count * window - eeg.shape[1]), 0)], "edge")
        for first in range(0, count * window, window):
            samples = eeg[:, first : first + lead + window]
            entropies.append(known_mean(formulas.band_entropies(samples, filters)))
            parts = np.array_split(
                samples[0, lead:], min(window, ceil(_ENVELOPE_POINTS / stretch.windows))
            )
            envelope += [(part.min(), part.max()) for part in parts]
    minutes = (np.arange(-stretch.windows, 0) + 0.5) * parameters.window_min
    return Course(stretch, channels, minutes, np.array(entropies).T, np.array(envelope).T)
