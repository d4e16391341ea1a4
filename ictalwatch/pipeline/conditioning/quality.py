"""Recognises leads that carry no EEG, which are left out, and artefacts, which are only shown."""

from collections.abc import Sequence
from enum import IntEnum
from math import ceil

import numpy as np
from numba import njit

from ictalwatch.contract.analysis import HOP, HOP_S, RATE, Quality
from ictalwatch.contract.channels import Channel
from ictalwatch.contract.gaps import LONGEST_LOSS_S
from ictalwatch.contract.montage import POSITIONS
from ictalwatch.entropy._native import Pointer, kernel, pointer, routine
from ictalwatch.pipeline.conditioning import summaries
from ictalwatch.pipeline.conditioning.history import History
from ictalwatch.pipeline.stage import Counts, Flags, Floats, Mask, Stage

WINDOW = 5 * HOP
# Long enough for a fault to leave the entropy windows, and for the high-pass to stop ringing.
_SETTLE_HOPS = round(3 / HOP_S)
# Signal that is lost in every channel at once is the link's doing, and for this long no fault.
_LONGEST_LOSS_HOPS = ceil(LONGEST_LOSS_S / HOP_S)
_CLIPPED_SHARE = 0.35
_RAIL_WIDTH = 0.002
_MAINS_OVER_EEG = 20.0
_SMALLEST_MAINS_UV = 20.0
# Hum is shared if what is left between two channels is under this share of the limit.
_SHARED_HUM = 0.5
# Under it there must be more than an amplifier's own noise, which is all that open inputs give.
_LEAST_EEG_UNDER_HUM_UV = 2.0
_FEWEST_TO_COMPARE = 4

# A pop is a step that rises within this many samples and stays, in one electrode alone.
_POP_RISE, _POP_STAY = 4, 8
_SMALLEST_POP_UV = 70.0
_POP_OVER_EEG, _POP_OVER_OTHERS = 8.0, 5.0
# Artefacts are judged against the channel's usual size, which follows it over about a minute.
_USUAL_HOPS = round(30 / HOP_S)
_MUSCLE_OVER_USUAL, _BLINK_OVER_USUAL, _MOVEMENT_OVER_USUAL = 2.5, 2.0, 4.0
_SMALLEST_BLINK_UV, _SMALLEST_MOVEMENT_UV = 50.0, 120.0
_MUSCLE_HZ, _BLINK_HZ, _MOVEMENT_HZ = 13.0, 6.0, 4.0

_TAPER = np.hanning(WINDOW)
_PHASE = 2 * np.pi * np.outer([50, 60], np.arange(WINDOW)) / RATE
_MAINS = np.stack([np.cos(_PHASE), np.sin(_PHASE)], axis=1) * _TAPER * 2 / _TAPER.sum()


class Fault(IntEnum):
    """What is wrong with a channel. SETTLING to POP leave it out of the alarms."""

    NONE = 0
    SETTLING = 1
    MISSING = 2
    FLAT = 3
    CLIPPED = 4
    MAINS = 5
    TOO_LARGE = 6
    POP = 7
    # These pass by themselves, and a convulsion brings them too, so they never veto an alarm.
    MUSCLE = 8
    BLINK = 9
    MOVEMENT = 10

    @property
    def text(self) -> str:
        return "electrode pop" if self is Fault.POP else self.name.lower().replace("_", " ")

    @property
    def needs_attention(self) -> bool:
        """Whether someone must see to the lead if this lasts."""
        return Fault.SETTLING < self < Fault.MUSCLE


_USABLE = np.array([fault is Fault.NONE or fault >= Fault.MUSCLE for fault in Fault])
_NEEDS_ATTENTION = np.array([fault.needs_attention for fault in Fault])


def usable(faults: Flags) -> Mask:
    """Where a channel counts towards the alarms."""
    return _USABLE.take(faults)


def needs_attention(faults: Flags) -> Mask:
    """`Fault.needs_attention`, for a whole array."""
    return _NEEDS_ATTENTION.take(faults)


def is_near_eyes(channel: Channel) -> bool:
    return any(POSITIONS[name][1] > 0.58 for name in (channel.electrode, channel.reference) if name)


class LeadCheck(Stage):
    """Judges each channel at each hop from its last 0.6 s, mostly before filtering."""

    TRANSIENT = ("_settling", "_usual", "_lost")

    def __init__(self, channels: Sequence[Channel], settings: Quality) -> None:
        self._near_eyes = np.array([is_near_eyes(channel) for channel in channels])
        self._settings = settings
        self.reset()

    def reset(self) -> None:
        self._settling: Counts = np.zeros(len(self._near_eyes), np.int64)
        self._lost: Counts = np.zeros(1, np.int64)
        # Per channel: hops seen, then the logarithms of its usual size and slope.
        self._usual: Floats = np.zeros((len(self._near_eyes), 3))

    def push(self, raw: History, bridged: History) -> Flags:
        """The two histories are equally long, and have been given the same hops."""
        faults: Flags = _judge(
            raw.in_place(WINDOW - HOP)[0],
            *bridged.in_place(WINDOW - HOP),
            raw.new.shape[1] // HOP,
            self._settings.flat_uv,
            self._settings.largest_uv,
            self._near_eyes,
            self._settling,
            self._usual,
            self._lost,
        )
        return faults


@kernel
def _judge(
    raw: Floats,
    bridged: Floats,
    first: int,
    hops: int,
    flat: float,
    largest: float,
    near_eyes: Mask,
    settling: Counts,
    usual: Floats,
    lost: Counts,
) -> Flags:
    faults, energies = np.empty((len(raw), hops), np.uint8), np.empty((len(raw), 3))
    for hop in range(hops):
        start = first + hop * HOP
        if np.isnan(bridged[0, start]):
            for channel in range(len(raw)):
                faults[channel, hop] = Fault.SETTLING.value  # The segment has only just begun.
            continue
        missing = 0
        for channel in range(len(raw)):
            filtered = pointer(bridged, channel * bridged.shape[1] + start)
            power, steepness, peak = summaries.energy(filtered, WINDOW)
            energies[channel, 0], energies[channel, 1] = power, steepness
            energies[channel, 2] = peak
            size = np.sqrt((power + filtered[0] ** 2) / WINDOW)
            fault = _fault(raw, bridged, channel, start, flat, size)
            if not fault and max(peak, abs(filtered[0])) > largest:
                fault = Fault.TOO_LARGE.value
            faults[channel, hop] = fault
            missing += fault == Fault.MISSING.value
        lost[0] = lost[0] + 1 if missing == len(raw) else 0
        for channel in range(len(raw)):
            fault = int(faults[channel, hop])
            if 0 < lost[0] <= _LONGEST_LOSS_HOPS:
                faults[channel, hop] = Fault.SETTLING.value if settling[channel] else 0
                continue
            if not fault and _pops(raw, channel, start + WINDOW):
                fault = Fault.POP.value
            if fault:
                settling[channel] = _SETTLE_HOPS
            elif settling[channel]:
                settling[channel] -= 1
                fault = Fault.SETTLING.value
            else:
                own, known = pointer(energies, 3 * channel), pointer(usual, 3 * channel)
                fault = _artefact(own[0] + 1e-30, own[1] + 1e-30, own[2], near_eyes[channel], known)
            faults[channel, hop] = fault
    return faults


@routine
def _pops(raw: Floats, channel: int, end: int) -> bool:
    """Whether the window before `end` holds a step that at most one other channel shares."""
    if len(raw) < _FEWEST_TO_COMPARE:
        return False  # Too few channels to tell a pop from a spike.
    x = pointer(raw, channel * raw.shape[1])
    first, stop = end - WINDOW + 2 * _POP_STAY, end - _POP_RISE - _POP_STAY
    least, most = summaries.extreme_changes(pointer(x, first), stop - first, _POP_RISE)
    if not max(-least, most) > _SMALLEST_POP_UV:
        return False
    for at in range(first, stop):
        jump = x[at + _POP_RISE] - x[at]
        if not abs(jump) > _SMALLEST_POP_UV:
            continue
        unrest = 0.0
        for i in range(_POP_STAY):
            before, after = at - i - 2, at + _POP_RISE + i
            unrest += abs(x[before] - x[before - _POP_RISE]) + abs(x[after + 1] - x[after])
        stays = (x[at + _POP_RISE + _POP_STAY] - x[at - _POP_STAY]) / jump
        if abs(jump) > _POP_OVER_EEG * unrest / (2 * _POP_STAY) and 0.5 < stays < 1.3:
            sharing = 0
            for row in range(len(raw)):
                sharing += abs(raw[row, at + _POP_RISE] - raw[row, at]) > abs(
                    jump / _POP_OVER_OTHERS
                )
            # In a bipolar montage one electrode is in two channels.
            if sharing <= 2:
                return True
    return False


@routine
def _artefact(power: float, steepness: float, peak: float, near_eyes: bool, usual: Pointer) -> int:
    hertz = np.sqrt(steepness / power) * RATE / (2 * np.pi)
    larger, steeper = np.log(power) / 2 - usual[1], np.log(steepness) / 2 - usual[2]
    usual[0] = min(usual[0] + 1, _USUAL_HOPS)
    limit = np.inf if usual[0] == 1 else 0.5
    usual[1] += min(max(larger, -limit), limit) / usual[0]
    usual[2] += min(max(steeper, -limit), limit) / usual[0]
    if usual[0] == 1:
        return Fault.NONE.value
    if hertz > _MUSCLE_HZ and steeper > np.log(_MUSCLE_OVER_USUAL):
        return Fault.MUSCLE.value
    blink_sized = peak > _SMALLEST_BLINK_UV and larger > np.log(_BLINK_OVER_USUAL)
    if near_eyes and blink_sized and hertz < _BLINK_HZ:
        return Fault.BLINK.value
    swings = peak > _SMALLEST_MOVEMENT_UV and larger > np.log(_MOVEMENT_OVER_USUAL)
    if swings and hertz < _MOVEMENT_HZ:
        return Fault.MOVEMENT.value
    return Fault.NONE.value


@routine
def _fault(
    signal: Floats, bridged: Floats, channel: int, start: int, flat: float, size: float
) -> int:
    """`size` is the root mean square of the filtered window."""
    raw = pointer(signal, channel * signal.shape[1] + start)
    seen = summaries.count_between(raw, WINDOW, -np.inf, np.inf)
    if WINDOW - seen > WINDOW * 3 // 4:
        return Fault.MISSING.value
    low, high = summaries.extremes(raw, WINDOW)
    least_step, most_step = summaries.extreme_changes(raw, WINDOW - 1, 1)
    # A floating input drifts instead of lying still, but its slope hardly changes.
    if high - low < flat or most_step - least_step < flat / 4:
        return Fault.FLAT.value

    loudest = max(_SMALLEST_MAINS_UV, _MAINS_OVER_EEG * size)
    if high - low > loudest and _hums(signal, bridged, channel, start, loudest):
        return Fault.MAINS.value
    rail = _RAIL_WIDTH * (high - low)
    at_rail = seen - summaries.count_between(raw, WINDOW, low + rail, high - rail)
    return Fault.CLIPPED.value if at_rail > _CLIPPED_SHARE * WINDOW else Fault.NONE.value


@njit(cache=True, nogil=True)
def _hums(raw: Floats, filtered: Floats, channel: int, start: int, loudest: float) -> bool:
    """Hum that the next channels share comes from the reference, and leaves EEG between them."""
    span = slice(start, start + WINDOW)
    if not _hum(raw[channel, span]) > loudest:
        return False
    for ahead in range(1, _FEWEST_TO_COMPARE if len(raw) >= _FEWEST_TO_COMPARE else 0):
        other = (channel + ahead) % len(raw)
        shared = _hum(raw[channel, span] - raw[other, span]) < _SHARED_HUM * loudest
        between = filtered[channel, span] - filtered[other, span]
        if shared and between.std() > _LEAST_EEG_UNDER_HUM_UV:
            return False
    return True


@njit(cache=True, nogil=True)
def _hum(window: Floats) -> float:
    """The amplitude at 50 or 60 Hz, whichever is larger; NaN if every sample is lost."""
    total = count = 0.0
    for sample in window:
        if not np.isnan(sample):
            total, count = total + sample, count + 1
    cos50 = sin50 = cos60 = sin60 = 0.0 if count else np.nan
    for i in range(WINDOW):
        if not np.isnan(window[i]):
            centred = window[i] - total / count
            cos50 += centred * _MAINS[0, 0, i]
            sin50 += centred * _MAINS[0, 1, i]
            cos60 += centred * _MAINS[1, 0, i]
            sin60 += centred * _MAINS[1, 1, i]
    return float(np.sqrt(max(cos50**2 + sin50**2, cos60**2 + sin60**2)))
