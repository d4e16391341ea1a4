"""Cuts the EEG into the detector's steps: filtered derivations, about two steps a second."""

from typing import NamedTuple

import numpy as np
from numba import njit

from ictalwatch.contract.analysis import HOP, HOP_S, RATE
from ictalwatch.pipeline.conditioning import quality
from ictalwatch.pipeline.conditioning.filters import BandPass, butterworth, notch
from ictalwatch.pipeline.detector import lost_samples
from ictalwatch.pipeline.detector.derivations import NONE, Derivations
from ictalwatch.pipeline.measures.base import Hops
from ictalwatch.pipeline.stage import Counts, Flags, Floats, Mask, Stage

STEP_HOPS = 4
STEP_S = STEP_HOPS * HOP_S
STEP_RATE = RATE // 2
STEP_SAMPLES = STEP_HOPS * HOP // 2
# Samples at the analysis rate that a step needs from before its last hop.
PAST = (STEP_HOPS - 1) * HOP + lost_samples.CONTEXT
# These steps of a segment only fill the windows.
FILLING_STEPS = 4

# Nothing above 40 Hz is used, because amplifiers differ most there.
_SECTIONS = np.vstack(
    [butterworth(2, 1.0, high_pass=True), butterworth(4, 40.0, high_pass=False), notch(50.0)]
)
# Two electrodes bridged by gel give no signal between them.
_SMALLEST_UV = 1e-9
_MOST_LOST_SHARE = 0.5
_USABLE = quality.usable(np.arange(len(quality.Fault), dtype=np.uint8))


class Steps(NamedTuple):
    """Consecutive steps, each of STEP_SAMPLES samples at STEP_RATE."""

    signal: Floats  # (derivations, steps × STEP_SAMPLES): 1 to 40 Hz, microvolts, always finite.
    usable: Mask  # (derivations, steps): where the leads carry EEG.
    clean: Mask  # The same shape: free of muscle, blinks and movement too.
    times: Floats  # (steps,): the end of each, in seconds.

    def part(self, start: int, stop: int) -> "Steps":
        if start == 0 and stop >= len(self.times):
            return self
        return Steps(
            self.signal[:, start * STEP_SAMPLES : stop * STEP_SAMPLES].copy(),
            self.usable[:, start:stop].copy(),
            self.clean[:, start:stop].copy(),
            self.times[start:stop],
        )


class Stepper(Stage):
    """It has its own filter, so that no setting of the other measures can change an alarm."""

    def __init__(self, derivations: Derivations, channels: int) -> None:
        self._derivations = derivations
        self._band_pass = BandPass(channels, _SECTIONS)

    def parts(self) -> dict[str, Stage]:
        return {"band_pass": self._band_pass}

    def push(self, hops: Hops) -> tuple[Steps, Counts] | None:
        """The steps that these hops complete, and the place of each among the hops.

        A step whose samples were mostly lost is left out, so that it counts for nothing.
        """
        begun = hops.first % STEP_HOPS
        count = (begun + len(hops.times)) // STEP_HOPS
        if not count:
            return None
        raw = hops.raw.with_past(begun * HOP) if begun else hops.raw.new
        raw = np.ascontiguousarray(raw[:, : count * STEP_HOPS * HOP])
        bridged = raw
        # Few steps have lost anything, and the first channel tells.
        if np.isnan(raw[0].sum()):
            with_context = hops.raw.with_past(begun * HOP + lost_samples.CONTEXT)
            bridged = lost_samples.filled(with_context, count, STEP_HOPS * HOP)
        signal, usable, clean, places = _cut(
            raw,
            self._band_pass.push(bridged),
            hops.faults,
            hops.first,
            self._derivations.plus,
            self._derivations.minus,
        )
        return (Steps(signal, usable, clean, hops.times[places]), places) if len(places) else None


@njit(cache=True, nogil=True)
def _cut(
    raw: Floats, filtered: Floats, faults: Flags, first: int, plus: Counts, minus: Counts
) -> tuple[Floats, Mask, Mask, Counts]:
    length, last_hop = 2 * STEP_SAMPLES, STEP_HOPS - 1 - first % STEP_HOPS
    kept, count = np.empty(raw.shape[1] // length, np.int64), 0
    for step in range(len(kept)):
        if not _is_lost(raw, step * length, faults, last_hop + step * STEP_HOPS):
            kept[count] = step
            count += 1
    signal = np.empty((len(plus), count * STEP_SAMPLES))
    usable, clean = np.empty((len(plus), count), np.bool_), np.empty((len(plus), count), np.bool_)
    places = np.empty(count, np.int64)
    for k in range(count):
        hop = places[k] = last_hop + kept[k] * STEP_HOPS
        for row in range(len(plus)):
            one, other = plus[row], plus[row] if minus[row] == NONE else minus[row]
            size = 0.0
            for i in range(STEP_SAMPLES):
                at = kept[k] * length + 2 * i + 1
                sample = filtered[one, at] - (0.0 if minus[row] == NONE else filtered[other, at])
                signal[row, k * STEP_SAMPLES + i] = sample
                size += abs(sample)
            filled = (first + hop) // STEP_HOPS >= FILLING_STEPS
            good = _USABLE[faults[one, hop]] and _USABLE[faults[other, hop]]
            usable[row, k] = filled and good and size > _SMALLEST_UV
            clean[row, k] = usable[row, k] and not (faults[one, hop] or faults[other, hop])
    return signal, usable, clean, places


@njit(cache=True, nogil=True)
def _is_lost(raw: Floats, start: int, faults: Flags, hop: int) -> bool:
    """Whether there are good leads, and each lacks most of this step."""
    lost = False
    for channel in range(len(raw)):
        if _USABLE[faults[channel, hop]]:
            missing = 0
            for i in range(start, start + 2 * STEP_SAMPLES):
                missing += np.isnan(raw[channel, i])
            if missing <= _MOST_LOST_SHARE * 2 * STEP_SAMPLES:
                return False
            lost = True
    return lost
