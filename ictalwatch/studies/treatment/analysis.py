"""Each subject's features by region, in equally many epochs from before and from after."""

import re
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from ictalwatch.contract.base import Model
from ictalwatch.errors import UserError
from ictalwatch.pipeline.stage import Floats
from ictalwatch.studies import scalp, signals
from ictalwatch.studies.cohort import Cohort, Entry, by_subject
from ictalwatch.studies.parameters import Band, Hertz, Level, Names, Pair
from ictalwatch.studies.statistics import known_mean
from ictalwatch.studies.treatment import cleaning
from ictalwatch.studies.treatment.features import features

_FEWEST_EPOCHS = 5
_RESAMPLING_MARGIN = 64
_EARLIER = re.compile(r"before|pre|base|t0|untreated|rest", re.IGNORECASE)


class Parameters(Model):
    groups: Pair = None
    channels: Names = ()
    band_hz: Band = (0.5, 45.0)
    transition_hz: float = Field(0.22, ge=0.05, le=10)
    ica: bool = False
    ica_kurtosis: float = Field(5.0, gt=0)
    spike_sd: float = Field(6.0, gt=0)
    longest_s: float = Field(300.0, gt=0)
    epochs: int = Field(30, ge=_FEWEST_EPOCHS, le=10_000)
    epoch_s: float = Field(1.0, ge=0.25, le=30)
    analysis_hz: Hertz = 1000.0
    taps: int = Field(200, ge=2)
    columns: int = Field(21, ge=1, le=256)
    max_hz: float = Field(100.0, ge=25)
    permutations: int = Field(5000, ge=19, le=1_000_000)
    alpha: Level = 0.05
    # The paper sets no level. Its mean areas were 0.76 in the non-responder, 0.97 in a responder.
    response_auc: float = Field(0.8, gt=0.5, le=1)
    drawn_subjects: int = Field(12, ge=0, le=1000)

    @model_validator(mode="after")
    def _fits_an_epoch(self) -> Self:
        if max(self.taps, self.columns + 1) > self.epoch_samples:
            raise ValueError(f"taps and columns must fit an epoch's {self.epoch_samples} samples")
        if self.max_hz > self.analysis_hz / 2:
            raise ValueError("max_hz must be at most half of analysis_hz")
        return self

    @property
    def epoch_samples(self) -> int:
        return round(self.epoch_s * self.analysis_hz)


class Epoch(NamedTuple):
    file: str
    start: float
    eeg: Floats  # The stretch that holds it, at the recording's rate.
    rate: float
    offset_s: float  # Where in that stretch.


@dataclass(frozen=True)
class Subject:
    name: str
    places: list[list[tuple[str, float]]]  # Each condition's epochs, as a file and a time.
    values: Floats  # (condition, epoch, region, feature)


@dataclass(frozen=True)
class Outcome:
    groups: tuple[str, str]
    channels: list[str]
    regions: dict[str, list[int]]
    subjects: list[Subject]
    sources_removed: dict[str, int]


def analyse(cohort: Cohort, parameters: Parameters) -> Outcome:
    order = sorted(cohort.groups, key=lambda group: not _EARLIER.match(group))
    groups = cohort.two_groups(parameters.groups, order)
    channels = cohort.shared_channels(parameters.channels)
    regions, subjects = scalp.regions(channels), []
    removed: dict[str, int] = {}
    for name, conditions in cohort.working_through(_pairs(cohort, groups)):
        clean = [
            [
                epoch
                for entry in entries
                for epoch in _clean(cohort, entry, channels, parameters, removed)
            ]
            for entries in conditions
        ]
        count = min(parameters.epochs, *map(len, clean))
        if count < _FEWEST_EPOCHS:
            raise conditions[len(clean[1]) == count][0].row.mistake(
                f"the recording of {name} is too short or too spiky: it has {count} clean epochs "
                f"of {parameters.epoch_s:g} s, and {_FEWEST_EPOCHS} are needed. Give a longer one, "
                "raise spike_sd, or delete the subject's rows."
            )
        if count < parameters.epochs:
            cohort.warn(f"there are fewer than {parameters.epochs} clean epochs to compare.", name)
        chosen = [
            [each[index] for index in np.linspace(0, len(each) - 1, count).round().astype(int)]
            for each in clean
        ]
        values = np.array([_features(each, parameters) for each in chosen])
        # Both conditions must average the same electrodes.
        dead = np.isnan(values).any(axis=(0, 1, 3))
        values[:, :, dead] = np.nan
        for row in np.flatnonzero(dead):
            cohort.warn(f"{channels[row]} is flat, and is left out of its region.", name)
        by_region = np.stack([known_mean(values[:, :, rows], 2) for rows in regions.values()], 2)
        places = [[(epoch.file, epoch.start) for epoch in each] for each in chosen]
        subjects.append(Subject(name, places, by_region))
    if all(np.isnan(subject.values).all() for subject in subjects):
        raise UserError("Every channel is flat in some recording. Check the files and channels.")
    return Outcome(groups, channels, regions, subjects, removed)


def _pairs(cohort: Cohort, groups: tuple[str, str]) -> list[tuple[str, list[list[Entry]]]]:
    pairs = []
    for name, entries in by_subject(cohort.entries).items():
        conditions = [[entry for entry in entries if entry.group == group] for group in groups]
        if all(conditions):
            pairs.append((name, conditions))
        else:
            cohort.warn(f"without both {groups[0]} and {groups[1]}, the subject is left out.", name)
    if not pairs:
        raise UserError(
            f"Too few subjects: none has a recording in both {groups[0]} and {groups[1]}. Give "
            "each person two rows with the same subject; for different people, use groups."
        )
    return pairs


def _clean(
    cohort: Cohort,
    entry: Entry,
    channels: list[str],
    parameters: Parameters,
    removed: dict[str, int],
) -> list[Epoch]:
    rate, epochs = entry.recording.rate, []
    length = round(parameters.epoch_s * rate)
    band_pass = cleaning.sharp_band_pass(parameters.band_hz, parameters.transition_hz)
    for piece in signals.pieces([entry.span], length / rate, parameters.longest_s):
        eeg = signals.load(entry, channels, piece, rate, band_pass)
        if parameters.ica:
            seed = int(cohort.random.integers(2**31))
            count, converged = cleaning.remove_peaked_sources(eeg, parameters.ica_kurtosis, seed)
            removed[entry.file] = removed.get(entry.file, 0) + count
            if not converged:
                cohort.warn("the ICA did not converge, so artefacts may remain.", entry.file)
        clean = cleaning.spike_free(signals.cut(eeg, length), parameters.spike_sd)
        offsets = np.arange(len(clean)) * length / rate
        clean &= cleaning.unmarked(piece[0] + offsets, parameters.epoch_s, entry.events)
        epochs += [Epoch(entry.file, piece[0] + at, eeg, rate, at) for at in offsets[clean]]
    return epochs


def _features(epochs: list[Epoch], parameters: Parameters) -> Floats:
    """(epoch, channel, feature)."""
    p = parameters
    samples = np.array([_resampled(epoch, parameters) for epoch in epochs])
    return features(samples, p.analysis_hz, p.taps, p.columns, p.max_hz)


def _resampled(epoch: Epoch, parameters: Parameters) -> Floats:
    """With its neighbours in view, so that its ends are not bent."""
    first, length = round(epoch.offset_s * epoch.rate), round(parameters.epoch_s * epoch.rate)
    margin = min(first, _RESAMPLING_MARGIN)
    around = epoch.eeg[:, first - margin : first + length + _RESAMPLING_MARGIN]
    if np.isnan(around).any(axis=1).sum() > np.isnan(around[:, margin]).sum():
        margin, around = 0, around[:, margin : margin + length]  # A gap is next to it.
    eeg = signals.resampled(around, epoch.rate, parameters.analysis_hz)
    start = round(margin * parameters.analysis_hz / epoch.rate)
    eeg = eeg[:, start : start + parameters.epoch_samples]
    return np.pad(eeg, [(0, 0), (0, parameters.epoch_samples - eeg.shape[1])], "edge")
