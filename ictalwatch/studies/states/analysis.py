"""Permutation and sample entropy of each epoch, at each scale."""

from dataclasses import dataclass
from math import ceil
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ictalwatch import entropy
from ictalwatch.contract.analysis import RATE
from ictalwatch.contract.base import Name
from ictalwatch.errors import UserError
from ictalwatch.pipeline.conditioning.filters import BandPass
from ictalwatch.pipeline.measures.spectral.state_model import STATES, Features, StateName
from ictalwatch.pipeline.stage import Floats
from ictalwatch.studies import signals
from ictalwatch.studies.cohort import HOW_TO_MARK_SEIZURES, Cohort, by_subject
from ictalwatch.studies.parameters import Band, Level, Listed
from ictalwatch.studies.states import epochs
from ictalwatch.studies.states.epochs import Slot

LABELS: dict[str, str] = {"free": "seizure-free", "pre": "pre-seizure", "seizure": "seizure"}


class Parameters(Features):
    band_hz: Band = Features().band_hz
    channel: Name | None = None
    states: Annotated[tuple[StateName, ...], Listed] = Field(STATES, min_length=2)
    m: int = Field(2, ge=1, le=10)
    r: float = Field(0.2, gt=0, le=5)
    curve_scales: int = Field(10, ge=1, le=20)
    free_epochs: int = Field(60, ge=1, le=100_000)
    epochs_per_seizure: int = Field(1, ge=1, le=100)
    fewest_epochs: int = Field(5, ge=2)
    gap_s: float = Field(15.0, ge=0)
    largest_uv: float = Field(2000.0, gt=0)
    alpha: Level = 0.05


@dataclass(frozen=True)
class Outcome:
    slots: list[Slot]
    channels: list[str]
    eeg: Floats  # (epoch, sample)
    entropies: dict[str, Floats]  # "pe" and "sampen", each (epoch, scale)

    @property
    def labels(self) -> NDArray[np.str_]:
        return np.array([slot.state for slot in self.slots])

    @property
    def subjects(self) -> NDArray[np.str_]:
        return np.array([slot.entry.subject for slot in self.slots])

    @property
    def states(self) -> list[StateName]:
        return [state for state in STATES if any(slot.state == state for slot in self.slots)]


def analyse(cohort: Cohort, parameters: Parameters) -> Outcome:
    channels = {
        entry: epochs.channel_to_read(cohort, entry, parameters.channel) for entry in cohort.entries
    }
    kept: list[tuple[Slot, Floats]] = []
    for slot in cohort.working_through(_slots(cohort, parameters)):
        eeg = _read(slot, channels[slot.entry], parameters)
        if len(eeg) == parameters.window and 0 < np.abs(eeg).max() <= parameters.largest_uv:
            kept.append((slot, eeg))
        else:
            cohort.warn(
                f"epochs that are flat, incomplete or over {parameters.largest_uv:g} µV "
                "(largest_uv) are left out.",
                slot.entry.file,
            )
    slots = [slot for slot, _ in kept]
    _check_states(cohort, slots, parameters)
    eeg = np.array([samples for _, samples in kept])
    scales = range(1, max(parameters.scales, parameters.curve_scales) + 1)
    # With the epoch at unit SD, one absolute r is the same share of it at every scale.
    standard = eeg / eeg.std(axis=1, keepdims=True)
    entropies = {
        "pe": [entropy.permutation(eeg, parameters.order, scale) for scale in scales],
        "sampen": [
            entropy.sample(_coarse(standard, scale), parameters.m, parameters.r, absolute=True)
            for scale in scales
        ],
    }
    by_epoch = {name: np.array(values).T for name, values in entropies.items()}
    return Outcome(slots, [channels[slot.entry] for slot in slots], eeg, by_epoch)


def _slots(cohort: Cohort, parameters: Parameters) -> list[Slot]:
    if not any(entry.seizures for entry in cohort.entries):
        raise UserError(f"No recording has a marked seizure. {HOW_TO_MARK_SEIZURES}")
    epoch_s, count, gap_s = (
        parameters.window / RATE,
        parameters.epochs_per_seizure,
        parameters.gap_s,
    )
    patients = []
    for name, entries in by_subject(cohort.entries).items():
        if any(entry.seizures for entry in entries):
            patients.append(entries)
        else:
            # Their epochs would all be free, and a model could learn the person for the state.
            cohort.warn("no seizure is marked, so the subject is left out.", name)
    each = ceil(parameters.free_epochs / len(patients))
    slots = []
    for entries in patients:
        free_gap_s = max(gap_s, count * epoch_s)
        slots += epochs.seizure_free(entries, epoch_s, each, free_gap_s, cohort.random)
        for entry in entries:
            slots += epochs.around_onsets(entry, epoch_s, count, gap_s)
    return [slot for slot in slots if slot.state in parameters.states]


def _read(slot: Slot, channel: str, parameters: Parameters) -> Floats:
    def as_at_the_bedside(eeg: Floats, rate: float) -> Floats:
        return BandPass(len(eeg), parameters.sections()).push(eeg)

    span = (slot.start, slot.start + parameters.window / RATE)
    samples: Floats = signals.load(slot.entry, [channel], span, RATE, as_at_the_bedside)[0]
    return samples


def _check_states(cohort: Cohort, slots: list[Slot], parameters: Parameters) -> None:
    present = {slot.state for slot in slots}
    absent = " or ".join(LABELS[state] for state in parameters.states if state not in present)
    if len(present) < 2 or len(slots) < len(present) + 2:
        raise UserError(
            f"The recordings are too short, or flat: they give {len(slots)} usable epochs"
            f"{f', and none that is {absent}' if absent else ''}. Give recordings that start "
            f"well over {parameters.gap_s:g} s before a seizure."
        )
    if absent:
        cohort.warn(f"The recordings hold no {absent} epoch, so only two states are compared.")


def _coarse(eeg: Floats, scale: int) -> Floats:
    means: Floats = signals.cut(eeg, scale).mean(axis=2)
    return means
