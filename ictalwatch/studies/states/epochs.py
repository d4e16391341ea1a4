"""Chooses the seizure-free, pre-seizure and seizure epochs, and the channel to read."""

from typing import NamedTuple

import numpy as np

from ictalwatch.pipeline.measures.spectral.state_model import StateName
from ictalwatch.studies import scalp
from ictalwatch.studies.cohort import Cohort, Entry

PAPER_CHANNEL = "C3"


class Slot(NamedTuple):
    entry: Entry
    state: StateName
    start: float


def around_onsets(entry: Entry, epoch_s: float, count: int, gap_s: float) -> list[Slot]:
    """Up to `count` epochs on each side of every onset; none soon after an earlier seizure."""
    slots, calm_from = [], entry.span[0]
    for onset, end in entry.seizures:
        # An onset marked with no duration still has its first epoch.
        last = min(entry.span[1], end if end > onset else onset + epoch_s)
        for index in range(count):
            before, after = onset - (index + 1) * epoch_s, onset + index * epoch_s
            if calm_from <= before and onset <= entry.span[1]:
                slots.append(Slot(entry, "pre", before))
            if entry.span[0] <= after <= last - epoch_s + 1e-6:
                slots.append(Slot(entry, "seizure", after))
        calm_from = max(calm_from, end + gap_s)
    return slots


def seizure_free(
    entries: list[Entry], epoch_s: float, count: int, gap_s: float, random: np.random.Generator
) -> list[Slot]:
    """`count` of one subject's epochs, drawn from those over `gap_s` from any seizure."""
    slots = [
        Slot(entry, "free", start + index * epoch_s)
        for entry in entries
        for start, stop in entry.seizure_free(gap_s, gap_s)
        for index in range(int((stop - start) / epoch_s))
    ]
    return [slots[index] for index in np.sort(random.permutation(len(slots))[:count])]


def channel_to_read(cohort: Cohort, entry: Entry, asked: str | None) -> str:
    """The row's channel, or the study's, or the nearest to the paper's."""
    if asked := entry.text("channel") or asked:
        return entry.channel(asked)
    channels = entry.recording.channels
    distances = np.linalg.norm(scalp.places(channels) - scalp.places([PAPER_CHANNEL]), axis=1)
    nearest = channels[int(np.nan_to_num(distances, nan=np.inf).argmin())]
    if nearest != PAPER_CHANNEL and len(cohort.options.channels or ()) != 1:
        cohort.warn(f"there is no {PAPER_CHANNEL}, so {nearest} is used.", entry.file)
    return nearest
