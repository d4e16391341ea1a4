"""ApEn by epoch and by subject, and how early and how far it falls in each channel."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ictalwatch.pipeline.stage import Floats
from ictalwatch.studies import signals
from ictalwatch.studies.apen import blinks
from ictalwatch.studies.apen.recipe import MARGIN_S, Example, Parameters, Recipe
from ictalwatch.studies.cohort import Cohort, Entry, Span, by_subject
from ictalwatch.studies.statistics import known_mean, known_median

Kind = Literal["seizure", "background"]

_EXAMPLE_S, _EXAMPLE_LEAD_S = 70.0, 25.0
_FEWEST_BASELINE_EPOCHS = 3


class Epoch(NamedTuple):
    file: str
    kind: Kind
    start: float
    apen: Floats  # (channel,): the mean of the epoch's windows.


class Falls(NamedTuple):
    """By channel, as medians over a subject's seizures. Never falling is an infinite latency."""

    latency_s: Floats
    depth: Floats
    seizures: Floats
    background_below: Floats  # The share of background epochs that would count as a fall.

    @property
    def order(self) -> list[int]:
        """The earliest first; then, among equals and those that do not fall, the deepest."""
        return list(np.lexsort((-self.depth, self.latency_s)))

    @property
    def ranks(self) -> dict[int, int]:
        """Each channel's rank, by its row. One that falls in under half the seizures has none."""
        ranked = enumerate(self.order, 1)
        return {row: rank for rank, row in ranked if self.latency_s[row] < np.inf}


@dataclass(frozen=True)
class Subject:
    name: str
    group: str
    epochs: list[Epoch]
    variant_epochs: list[Epoch]
    falls: Falls | None
    example: Example
    blinking: blinks.Blinking | None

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

    @property
    def change(self) -> Floats:
        """By channel: the mean in seizures, less that of the background."""
        return known_mean(self.values("seizure"), 0) - known_mean(self.values("background"), 0)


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
        cohort.warn_of_unequal_rates(groups)
    members = [
        entries
        for group in cohort.groups
        for entries in by_subject(e for e in cohort.entries if e.group == group).values()
    ]
    subjects = [
        _subject(cohort, each, channels, parameters) for each in cohort.working_through(members)
    ]
    for subject, entries in zip(subjects, members, strict=True):
        for row in np.flatnonzero(np.isnan(subject.values(subject.kind)).all(axis=0)):
            cohort.warn(f"{channels[row]} is flat, and is left out of the means.", subject.name)
        if subject.kind == "background" and any(entry.seizures for entry in entries):
            cohort.warn("no seizure lasts a whole epoch, so the background is used.", subject.name)
    return Outcome(channels, subjects, groups)


def _subject(
    cohort: Cohort, entries: list[Entry], channels: list[str], parameters: Parameters
) -> Subject:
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
    channel = "F8" if "F8" in channels else channels[0]
    if falls and falls.ranks:
        channel = channels[falls.order[0]]
    example = _example(max(entries, key=lambda entry: bool(entry.seizures)), channel, main)
    blinking = blinks.measure(cohort, entries, main, variant)
    return Subject(first.subject, first.group, epochs, variant_epochs, falls, example, blinking)


def _epochs(entry: Entry, channels: list[str], recipe: Recipe) -> list[Epoch]:
    spans: dict[Kind, list[Span]] = {
        "seizure": entry.seizing,
        "background": entry.seizure_free(MARGIN_S, MARGIN_S),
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
            start = max(entry.span[0], onset - MARGIN_S)
            # An onset may be marked with no duration.
            stop = min(entry.span[1], max(end, onset + MARGIN_S), onset + parameters.fall_within_s)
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
    return Falls(
        latency, depth, np.isfinite(latencies).sum(axis=0), (background < level).mean(axis=0)
    )


def _example(entry: Entry, channel: str, recipe: Recipe) -> Example:
    onsets = [onset for onset, _ in entry.seizing]
    start = max(entry.span[0], min(onsets, default=0) - _EXAMPLE_LEAD_S)
    return recipe.example(entry, channel, (start, min(entry.span[1], start + _EXAMPLE_S)))
