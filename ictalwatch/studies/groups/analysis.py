"""Finds the band and channels in which two groups differ, and tests what that is worth."""

from dataclasses import dataclass, replace
from math import comb

import numpy as np
from pydantic import Field

from ictalwatch.contract.base import Model
from ictalwatch.errors import UserError
from ictalwatch.pipeline.measures.spectral import formulas
from ictalwatch.pipeline.measures.spectral.narrow_entropy import EPOCH_S, PUBLISHED_BAND_HZ
from ictalwatch.pipeline.stage import Floats, Mask
from ictalwatch.studies import scalp, signals, statistics
from ictalwatch.studies.cohort import Cohort, Entry, by_subject
from ictalwatch.studies.groups import spectra
from ictalwatch.studies.groups.classifier import Choice, Classifier
from ictalwatch.studies.groups.clusters import Cluster, ClusterTest
from ictalwatch.studies.parameters import Band, Level, Names, Pair

_FEWEST_SUBJECTS, _FEWEST_EPOCHS = 3, 2
_SEIZURE_MARGIN_S = 30.0
_DAYS_COLUMNS = ("days", "days_since_seizure", "days_since_last_seizure")


class Parameters(Model):
    groups: Pair = None
    channels: Names = ()
    band_hz: Band = (0.5, 70.0)
    shortest_s: float = Field(120.0, ge=0)
    longest_s: float = Field(1200.0, gt=0)
    epoch_s: float = Field(EPOCH_S, ge=1, le=300)
    reject_sd: float = Field(3.0, ge=1)
    segment_s: float = Field(formulas.WELCH_SEGMENT_S, ge=0.5, le=10)
    overlap: float = Field(0.25, ge=0, le=0.9)
    width_hz: float = Field(5.0, ge=0.2, le=25)
    highest_start_hz: float = Field(44.9, ge=1, le=500)
    cell_p: Level = 0.05
    permutations: int = Field(5000, ge=19, le=1_000_000)
    alpha: Level = 0.05
    folds: int = Field(5, ge=3, le=1000)
    fixed_band_hz: Band = PUBLISHED_BAND_HZ

    @property
    def width(self) -> int:
        return max(2, round(self.width_hz * self.segment_s))


@dataclass(frozen=True)
class Subject:
    name: str
    group: str
    days: float | None
    power: Floats  # (channel, kept epoch, bin)
    rejected: int


@dataclass(frozen=True)
class Outcome:
    """`subjects` has the two compared groups first; `classifier` knows only those."""

    groups: tuple[str, str]
    channels: list[str]
    subjects: list[Subject]
    classifier: Classifier
    t: Floats
    clusters: list[Cluster]
    p_values: list[float]
    choice: Choice
    folds: list[Mask]
    fold_choices: list[Choice]

    def entropy(self, bins: range) -> Floats:
        return spectra.band_entropy([subject.power for subject in self.subjects], bins)


def analyse(cohort: Cohort, parameters: Parameters) -> Outcome:
    groups = cohort.two_groups(parameters.groups, cohort.controls_last)
    members = _members(cohort, groups, parameters)
    channels = cohort.shared_channels(parameters.channels)
    bins, starts = _bins(cohort, parameters)
    subjects = [
        _subject(cohort, entries, channels, bins, parameters)
        for entries in cohort.working_through(members)
    ]
    channels, subjects = _without_dead_channels(cohort, channels, subjects)
    if np.isnan(scalp.places(channels)).any():
        cohort.warn("Channels with no known place have no neighbours, and cluster alone.")

    compared = [subject for subject in subjects if subject.group in groups]
    is_first = np.array([subject.group == groups[0] for subject in compared])
    powers = [subject.power for subject in compared]
    local = np.array([spectra.local_entropy(power, parameters.width, starts) for power in powers])
    pairs = scalp.neighbours(channels)
    test = ClusterTest(local, pairs, parameters.cell_p)
    clusters = test.clusters(is_first)
    masses = [cluster.mass for cluster in clusters]
    p_values = test.p_values(is_first, masses, parameters.permutations, cohort.random)

    classifier = Classifier(powers, local, is_first, pairs, parameters.width, parameters.cell_p)
    folds = list(statistics.folds(is_first, parameters.folds, cohort.random))
    return Outcome(
        groups,
        channels,
        subjects,
        classifier,
        test.t(is_first),
        clusters,
        p_values,
        classifier.choose(np.ones(len(compared), bool)),
        folds,
        [classifier.choose(~fold) for fold in folds],
    )


def _members(cohort: Cohort, groups: tuple[str, str], parameters: Parameters) -> list[list[Entry]]:
    members = list(by_subject(cohort.entries).values())
    for first, *others in members:
        for entry in others:
            if entry.group != first.group:
                raise entry.row.mistake(
                    f"{entry.subject} is in both {first.group} and {entry.group}. This study needs "
                    "different people in each group; for the same people twice, use treatment."
                )
    sizes = [sum(entries[0].group == group for entries in members) for group in groups]
    if min(sizes) < _FEWEST_SUBJECTS:
        raise UserError(
            f"Too few subjects: {groups[0]} has {sizes[0]} and {groups[1]} has {sizes[1]}. "
            f"Each needs at least {_FEWEST_SUBJECTS}, and the paper had 10. Add subjects."
        )
    if 1 / comb(sum(sizes), sizes[0]) > parameters.alpha / 2:
        cohort.warn("There are too few subjects for any cluster to be significant. Add some.")
    cohort.warn_of_unequal_rates(groups)
    return sorted(members, key=lambda entries: entries[0].group not in groups)


def _bins(cohort: Cohort, parameters: Parameters) -> tuple[range, int]:
    """The spectrum's bins, which end at the filter's edge, and how many local windows they hold."""
    if parameters.segment_s > parameters.epoch_s:
        raise UserError("segment_s is longer than epoch_s. Shorten it, or lengthen the epochs.")
    top_hz = min(parameters.band_hz[1], *(entry.recording.rate / 2 for entry in cohort.entries))
    bins = formulas.bins_in((0, top_hz), parameters.segment_s)
    wanted = int(parameters.highest_start_hz * parameters.segment_s) + 1
    starts = min(wanted, len(bins) - parameters.width + 1)
    if starts < 1 or formulas.bins_in(parameters.fixed_band_hz, parameters.segment_s).stop > len(
        bins
    ):
        raise UserError(
            f"The spectrum ends at {top_hz:g} Hz, below width_hz or the end of fixed_band_hz. "
            "Lower those, or raise band_hz."
        )
    if starts < wanted:
        cohort.warn(f"The search ends at {top_hz:g} Hz, where the filter or the slowest rate does.")
    return bins, starts


def _subject(
    cohort: Cohort, entries: list[Entry], channels: list[str], bins: range, parameters: Parameters
) -> Subject:
    name, powers, total = entries[0].subject, [], 0
    for entry in entries:
        rate = entry.recording.rate
        epochs = _epochs(cohort, entry, channels, parameters)
        total += epochs.shape[1]
        # A channel that is dead throughout is dropped later, and must not cost every epoch.
        alive, whole = signals.whole_epochs(epochs)
        epochs = epochs[:, whole]
        if epochs.shape[1] > 1:
            epochs = epochs[:, ~spectra.outlying_epochs(epochs[alive], parameters.reject_sd)]
        powers.append(
            formulas.welch_power(epochs, rate, bins, parameters.segment_s, parameters.overlap)
        )
    power = np.concatenate(powers, axis=1)
    if power.shape[1] < _FEWEST_EPOCHS:
        raise entries[0].row.mistake(
            f"the recording of {name} is too short: {power.shape[1]} of its {total} seizure-free "
            f"epochs of {parameters.epoch_s:g} s can be used, and {_FEWEST_EPOCHS} are needed (the "
            "paper had 120 s). Give a longer or cleaner recording, or delete the row."
        )
    if (total + 1) * parameters.epoch_s <= parameters.shortest_s:
        cohort.warn(
            f"the recording is too short for a steady estimate, which takes "
            f"{parameters.shortest_s:g} s (shortest_s).",
            name,
        )
    return Subject(name, entries[0].group, _days(entries), power, total - power.shape[1])


def _epochs(cohort: Cohort, entry: Entry, channels: list[str], parameters: Parameters) -> Floats:
    rate = entry.recording.rate
    length = round(parameters.epoch_s * rate)
    spans = entry.seizure_free(_SEIZURE_MARGIN_S, _SEIZURE_MARGIN_S)
    if sum(stop - start for start, stop in spans) > parameters.longest_s:
        cohort.warn(f"only the first {parameters.longest_s:g} s are used (longest_s).", entry.file)
    band_pass = signals.zero_phase(parameters.band_hz)
    parts = [
        signals.cut(signals.load(entry, channels, piece, rate, band_pass), length)
        for piece in signals.pieces(spans, length / rate, parameters.longest_s)
    ]
    return np.concatenate([np.empty((len(channels), 0, length)), *parts], axis=1)


def _days(entries: list[Entry]) -> float | None:
    for entry in entries:
        for column in _DAYS_COLUMNS:
            if (days := entry.number(column)) is not None:
                if days < 0:
                    raise entry.row.mistake(f"the {column} is {days:g}. Write zero or more.")
                return days
    return None


def _without_dead_channels(
    cohort: Cohort, channels: list[str], subjects: list[Subject]
) -> tuple[list[str], list[Subject]]:
    alive = np.ones(len(channels), bool)
    for subject in subjects:
        good = (subject.power.sum(axis=2) > 0).all(axis=1)
        for row in np.flatnonzero(~good):
            cohort.warn(f"{channels[row]} is flat, so it is left out for everyone.", subject.name)
        alive &= good
    if not alive.any():
        raise UserError("Every channel is flat in some subject. Delete those subjects' rows.")
    kept = [name for name, good in zip(channels, alive, strict=True) if good]
    return kept, [replace(subject, power=subject.power[alive]) for subject in subjects]
