"""ApEn by epoch and by subject, and how early and how far it falls in each channel."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from ictalwatch import entropy
from ictalwatch.contract.base import Model
from ictalwatch.pipeline.stage import Floats
from ictalwatch.studies import signals
from ictalwatch.studies.cohort import Cohort, Entry, Span, by_subject
from ictalwatch.studies.parameters import Band, Hertz, Names, Pair
from ictalwatch.studies.statistics import known_mean, known_median

Kind = Literal["seizure", "background"]

# Background keeps this far from a marked seizure, whose edges are never exact.
_MARGIN_S = 5.0
_EXAMPLE_S, _EXAMPLE_LEAD_S = 70.0, 25.0
_FEWEST_BASELINE_EPOCHS = 3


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


class Epoch(NamedTuple):
    file: str
    kind: Kind
    start: float
    apen: Floats  # (channel,): the mean of the epoch's windows.


class Example(NamedTuple):
    entry: Entry
    channel: str
    times: Floats
    eeg: Floats
    centres: Floats
    apen: Floats


class Falls(NamedTuple):
    """By channel, as medians over a subject's seizures. Never falling is an infinite latency."""

    latency_s: Floats
    depth: Floats
    seizures: Floats

    @property
    def order(self) -> list[int]:
        """The earliest first; then, among equals and those that do not fall, the deepest."""
        return list(np.lexsort((-self.depth, self.latency_s)))


@dataclass(frozen=True)
class Subject:
    name: str
    group: str
    epochs: list[Epoch]
    variant_epochs: list[Epoch]
    falls: Falls | None
    example: Example

    @property
    def kind(self) -> Kind:
        """The paper takes patients' discharges, and controls' background."""
        return "seizure" if any(epoch.kind == "seizure" for epoch in self.epochs) else "background"

    def values(self, kind: Kind, variant: bool = False) -> Floats:
        """(epoch, channel)."""
        epochs = self.variant_epochs if variant else self.epochs
        chosen = [epoch.apen for epoch in epochs if epoch.kind == kind]
        return np.reshape(chosen, (len(chosen), len(self.epochs[0].apen)))

    def mean(self, kind: Kind, variant: bool = False) -> float:
        return float(known_mean(known_mean(self.values(kind, variant))))


@dataclass(frozen=True)
class Outcome:
    channels: list[str]
    subjects: list[Subject]
    groups: tuple[str, str] | None


def analyse(cohort: Cohort, parameters: Parameters) -> Outcome:
    channels = cohort.shared_channels(parameters.channels)
    groups = None
    if len(cohort.groups) > 1 or parameters.groups:
        seizing = {entry.group for entry in cohort.entries if entry.seizures}
        order = sorted(cohort.controls_last, key=lambda group: group not in seizing)
        groups = cohort.two_groups(parameters.groups, order)
    members = [
        entries
        for group in cohort.groups
        for entries in by_subject(e for e in cohort.entries if e.group == group).values()
    ]
    subjects = [_subject(each, channels, parameters) for each in cohort.working_through(members)]
    for subject, entries in zip(subjects, members, strict=True):
        for row in np.flatnonzero(np.isnan(subject.values(subject.kind)).all(axis=0)):
            cohort.warn(f"{channels[row]} is flat, and is left out of the means.", subject.name)
        if subject.kind == "background" and any(entry.seizures for entry in entries):
            cohort.warn("no seizure lasts a whole epoch, so the background is used.", subject.name)
    return Outcome(channels, subjects, groups)


def _subject(entries: list[Entry], channels: list[str], parameters: Parameters) -> Subject:
    p, first = parameters, entries[0]
    main = Recipe(p.analysis_hz, p.window, p.hop, p)
    variant = Recipe(p.variant_hz, p.variant_window, p.variant_hop, p)
    epochs, variant_epochs = (
        [epoch for entry in entries for epoch in _epochs(entry, channels, recipe)]
        for recipe in (main, variant)
    )
    if not epochs:
        raise first.row.mistake(
            f"the recording of {first.subject} is too short, or flat: it holds no epoch of "
            f"{main.epoch / main.rate:.3g} s. Give a longer one, or delete the row."
        )
    background = np.array([epoch.apen for epoch in epochs if epoch.kind == "background"])
    falls = _falls(entries, channels, background, main)
    channel = channels[falls.order[0]] if falls else "F8" if "F8" in channels else channels[0]
    example = _example(max(entries, key=lambda entry: bool(entry.seizures)), channel, main)
    return Subject(first.subject, first.group, epochs, variant_epochs, falls, example)


def _epochs(entry: Entry, channels: list[str], recipe: Recipe) -> list[Epoch]:
    spans: dict[Kind, list[Span]] = {
        "seizure": entry.seizing,
        "background": entry.seizure_free(_MARGIN_S, _MARGIN_S),
    }
    epochs, seconds = [], recipe.epoch / recipe.rate
    for kind, stretches in spans.items():
        for piece in signals.pieces(stretches, seconds, recipe.parameters.longest_s):
            eeg = signals.cut(recipe.load(entry, channels, piece), recipe.epoch)
            if eeg.size == 0:
                continue
            means = recipe.apen(eeg.reshape(-1, recipe.epoch)).mean(axis=1).reshape(eeg.shape[:2])
            epochs += [
                Epoch(entry.file, kind, piece[0] + index * seconds, values)
                for index, values in enumerate(means.T)
                if np.isfinite(values).any()
            ]
    return epochs


def _falls(
    entries: list[Entry], channels: list[str], background: Floats, recipe: Recipe
) -> Falls | None:
    """A channel falls when an epoch's worth of ApEn first lies `fall_sd` under its background."""
    if len(background) < _FEWEST_BASELINE_EPOCHS:
        return None
    parameters, usual = recipe.parameters, known_mean(background, axis=0)
    level = usual - parameters.fall_sd * np.sqrt(known_mean((background - usual) ** 2, axis=0))
    latencies, depths = [], []
    for entry in entries:
        for onset, end in entry.seizures:
            start = max(entry.span[0], onset - _MARGIN_S)
            # An onset may be marked with no duration.
            stop = min(entry.span[1], max(end, onset + _MARGIN_S), onset + parameters.fall_within_s)
            if onset < entry.span[0] or (stop - start) * recipe.rate <= recipe.epoch + 1:
                continue
            apen = recipe.apen(recipe.load(entry, channels, (start, stop)))
            smooth = sliding_window_view(apen, parameters.epoch_windows, axis=1).mean(axis=2)
            times = sliding_window_view(
                recipe.centres(start, apen.shape[1]), parameters.epoch_windows
            )
            below = smooth < level[:, None]
            first = times.mean(axis=1)[below.argmax(axis=1)] - onset
            latencies.append(np.where(below.any(axis=1), first, np.inf))
            depths.append(usual - np.fmin.reduce(smooth, axis=1))
    if not depths:
        return None
    # Never falling counts as latest, so that one early fall in many seizures does not rank first.
    latency = np.sort(latencies, axis=0)[(len(latencies) - 1) // 2]
    depth = np.array([known_median(column) for column in np.transpose(depths)])
    return Falls(latency, depth, np.isfinite(latencies).sum(axis=0))


def _example(entry: Entry, channel: str, recipe: Recipe) -> Example:
    onsets = [onset for onset, _ in entry.seizing]
    start = max(entry.span[0], min(onsets, default=0) - _EXAMPLE_LEAD_S)
    eeg = recipe.load(entry, [channel], (start, min(entry.span[1], start + _EXAMPLE_S)))
    apen = recipe.apen(eeg)[0]
    times = start + np.arange(eeg.shape[1]) / recipe.rate
    return Example(entry, channel, times, eeg[0], recipe.centres(start, len(apen)), apen)
