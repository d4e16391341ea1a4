"""Recognises leads that carry no EEG, so that they raise a technical alarm and nothing else."""

from enum import IntEnum

import numpy as np
from numba import njit

from ictalwatch.contract.analysis import HOP, HOP_S, RATE, Quality
from ictalwatch.pipeline.history import History
from ictalwatch.pipeline.stage import Counts, Flags, Floats, Stage

WINDOW = 5 * HOP
# Long enough for a fault to leave the entropy windows, and for the high-pass to stop ringing.
_SETTLE_HOPS = round(3 / HOP_S)
_CLIPPED_SHARE = 0.35
_RAIL_WIDTH = 0.002
_MAINS_OVER_EEG = 20.0
_SMALLEST_MAINS_UV = 20.0

_TAPER = np.hanning(WINDOW)
_PHASE = 2 * np.pi * np.outer([50, 60], np.arange(WINDOW)) / RATE
_MAINS = np.stack([np.cos(_PHASE), np.sin(_PHASE)], axis=1) * _TAPER * 2 / _TAPER.sum()


class Fault(IntEnum):
    """Why a channel is left out of the alarms."""

    NONE = 0
    SETTLING = 1
    MISSING = 2
    FLAT = 3
    CLIPPED = 4
    MAINS = 5
    TOO_LARGE = 6

    @property
    def text(self) -> str:
        return self.name.lower().replace("_", " ")


class LeadCheck(Stage):
    """Judges each channel at each hop from its last 0.6 s, mostly before filtering."""

    TRANSIENT = ("_settling",)

    def __init__(self, channels: int, settings: Quality) -> None:
        self._channels = channels
        self._settings = settings
        self.reset()

    def reset(self) -> None:
        self._settling: Counts = np.zeros(self._channels, np.int64)

    def push(self, raw: History, bridged: History) -> Flags:
        faults: Flags = _judge(
            np.ascontiguousarray(raw.with_past(WINDOW - HOP)),
            np.ascontiguousarray(bridged.with_past(WINDOW - HOP)),
            self._settings.flat_uv,
            self._settings.largest_uv,
            self._settling,
        )
        return faults


@njit(cache=True, nogil=True)
def _judge(raw: Floats, bridged: Floats, flat: float, largest: float, settling: Counts) -> Flags:
    faults = np.zeros((raw.shape[0], (raw.shape[1] - WINDOW) // HOP + 1), np.uint8)
    for channel in range(faults.shape[0]):
        for hop in range(faults.shape[1]):
            span = slice(hop * HOP, hop * HOP + WINDOW)
            if np.isnan(bridged[channel, hop * HOP]):
                faults[channel, hop] = Fault.SETTLING.value  # The segment has only just begun.
                continue
            fault = _fault(raw[channel, span], bridged[channel, span], flat, largest)
            if fault:
                settling[channel] = _SETTLE_HOPS
            elif settling[channel]:
                settling[channel] -= 1
                fault = Fault.SETTLING.value
            faults[channel, hop] = fault
    return faults


@njit(cache=True, nogil=True)
def _fault(raw: Floats, filtered: Floats, flat: float, largest: float) -> int:
    low, high = np.inf, -np.inf
    least_step, most_step = np.inf, -np.inf
    missing = 0
    for i in range(WINDOW):
        if np.isnan(raw[i]):
            missing += 1
            continue
        low, high = min(low, raw[i]), max(high, raw[i])
        if i and not np.isnan(raw[i - 1]):
            step = raw[i] - raw[i - 1]
            least_step, most_step = min(least_step, step), max(most_step, step)
    if missing > WINDOW * 3 // 4:
        return Fault.MISSING.value
    # A floating input drifts instead of lying still, but its slope hardly changes.
    if high - low < flat or most_step - least_step < flat / 4:
        return Fault.FLAT.value

    rail = _RAIL_WIDTH * (high - low)
    at_rail = 0
    power = peak = cos50 = sin50 = cos60 = sin60 = 0.0
    for i in range(WINDOW):
        at_rail += (raw[i] <= low + rail) | (raw[i] >= high - rail)
        power += filtered[i] ** 2
        peak = max(peak, abs(filtered[i]))
        if not np.isnan(raw[i]):
            centred = raw[i] - (low + high) / 2
            cos50 += centred * _MAINS[0, 0, i]
            sin50 += centred * _MAINS[0, 1, i]
            cos60 += centred * _MAINS[1, 0, i]
            sin60 += centred * _MAINS[1, 1, i]
    mains = np.sqrt(max(cos50**2 + sin50**2, cos60**2 + sin60**2))
    if mains > max(_SMALLEST_MAINS_UV, _MAINS_OVER_EEG * np.sqrt(power / WINDOW)):
        return Fault.MAINS.value
    if at_rail > _CLIPPED_SHARE * WINDOW:
        return Fault.CLIPPED.value
    if peak > largest:
        return Fault.TOO_LARGE.value
    return Fault.NONE.value
