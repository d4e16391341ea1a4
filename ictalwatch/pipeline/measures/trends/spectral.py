"""What the trends that come from a power spectrum share."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, ClassVar

import numpy as np
from numba import njit
from numpy.typing import NDArray
from pydantic import AfterValidator

from ictalwatch.contract.analysis import HOP, HOP_S, RATE
from ictalwatch.entropy._native import kernel, pointer, routine
from ictalwatch.pipeline.conditioning import summaries
from ictalwatch.pipeline.measures.base import Hops, Layout, Measure, Parameters
from ictalwatch.pipeline.measures.held import Held
from ictalwatch.pipeline.measures.trends.extras import SIDES, SPECTRA, sides_key
from ictalwatch.pipeline.measures.trends.hemispheres import Hemispheres, side_means
from ictalwatch.pipeline.stage import Counts, Floats, Mask, State

WINDOW = 2 * RATE
HOPS_PER_UPDATE = 8
UPDATE_S = HOPS_PER_UPDATE * HOP_S
STEP_HZ = RATE / WINDOW
HIGHEST_HZ = 30

_BINS = round(HIGHEST_HZ / STEP_HZ) + 1
_HANN = np.hanning(WINDOW + 1)[:-1]
# Scaled to give a one-sided density in µV²/Hz.
_TAPER = _HANN * np.sqrt(2 / (RATE * (_HANN**2).sum()))
_MOST_MISSING = WINDOW // 10
_WINDOW_HOPS = -(-WINDOW // HOP)


def _check_band(band: tuple[float, float]) -> tuple[float, float]:
    if not STEP_HZ <= band[0] <= band[1] - STEP_HZ <= HIGHEST_HZ - STEP_HZ:
        raise ValueError(
            f"give [low, high] between {STEP_HZ} and {HIGHEST_HZ} Hz, at least {STEP_HZ} Hz apart"
        )
    return band


Band = Annotated[tuple[float, float], AfterValidator(_check_band)]


def bins_of(band: tuple[float, float]) -> tuple[int, int]:
    """The first and the one past the last. Both ends of the band are included."""
    return round(band[0] / STEP_HZ), round(band[1] / STEP_HZ) + 1


def updates_in(seconds: float) -> int:
    return max(1, round(seconds / UPDATE_S))


class SpectralMeasure(Measure[Parameters]):
    """Takes the spectrum of the last two seconds about once a second, and holds its results."""

    TRANSIENT: ClassVar[tuple[str, ...]] = ("_last_bad",)
    SPECTRUM: ClassVar[str | None] = None  # Its entry in SPECTRA, if it gives one.

    def __init__(self, layout: Layout, parameters: Parameters) -> None:
        super().__init__(layout, parameters)
        self.hemispheres = Hemispheres(layout.eeg)
        traces = [trace.name for trace in self.traces(parameters)]
        shapes: dict[str, tuple[int, ...]] = {}
        for name in traces:
            shapes |= {name: (len(layout.eeg),), sides_key(name): (len(SIDES),)}
        if self.SPECTRUM:
            shapes[self.SPECTRUM] = len(SIDES), len(SPECTRA[self.SPECTRUM].frequencies)
        self._parts = Held(shapes, traces)

    @abstractmethod
    def update(self, power: Floats, number: int) -> Floats:
        """From the segment's `number`th (row, bin) spectrum, in which bad rows are NaN.

        It gives its traces as `with_sides` does, and then any spectrum, all in one flat array.
        """

    @property
    def past(self) -> int:
        return WINDOW - HOP

    def reset(self) -> None:
        self._last_bad: Counts = np.full(self.hemispheres.recorded, -1, np.int64)
        self._held: Floats = np.full(self._parts.size, np.nan)

    def save(self, transient: bool) -> State:
        parts = self._parts.parts(self._held.copy()) if transient else {}
        return super().save(transient) | {f"held {name}": part for name, part in parts.items()}

    def load(self, state: Mapping[str, NDArray[np.generic]]) -> None:
        super().load(state)
        self._held = self._held.copy()
        for name, part in self._parts.parts(self._held).items():
            part[:] = state.get(f"held {name}", part)

    def push(self, hops: Hops) -> Mapping[str, Floats]:
        count, start = len(hops.times), 0
        runs, lengths = [], []
        while start < count:
            number, phase = divmod(hops.first + start, HOPS_PER_UPDATE)
            stop = min(count, start + HOPS_PER_UPDATE - phase)
            if phase == 0:
                if start not in hops.spectra:
                    hops.spectra[start] = self._power(hops, start)
                self._held = self.update(hops.spectra[start], number)
            if not hops.all_usable:
                _note_faults(hops.usable, hops.first, start, stop, self._last_bad)
            runs.append(self._held)
            lengths.append(stop - start)
            start = stop
        traces, extras = self._parts.spread(runs, lengths)
        hops.extras.update(extras)
        return traces

    def _power(self, hops: Hops, hop: int) -> Floats:
        bridged, start = hops.bridged.in_place(self.past)
        filtered, _ = hops.filtered.in_place(self.past)
        tapered, bad = _tapered(
            bridged,
            filtered,
            start + hop * HOP,
            _TAPER,
            hops.usable,
            hop,
            self._last_bad,
            hops.first + hop - _WINDOW_HOPS,
        )
        return _row_powers(np.fft.rfft(tapered), bad, self.hemispheres.plus, self.hemispheres.minus)


@kernel
def recent_mean(recent: Floats, newest: Floats, number: int, fewest: int) -> Floats:
    """Put (row, n) into the ring and give its mean. NaN in rows that are bad now or too often."""
    # Summed afresh each time, because a running sum would drift.
    rows, slots, columns = recent.shape
    out = np.zeros((rows, columns))
    for row in range(rows):
        sums, own = pointer(out, row * columns), pointer(newest, row * columns)
        kept = pointer(recent, (row * slots + number % slots) * columns)
        for column in range(columns):
            kept[column] = own[column]
        count = 0
        for slot in range(slots):
            kept = pointer(recent, (row * slots + slot) * columns)
            if not np.isnan(kept[0]):
                count += 1
                for column in range(columns):
                    sums[column] += kept[column]
        share = 1 / count if count >= fewest and not np.isnan(newest[row, 0]) else np.nan
        for column in range(columns):
            sums[column] *= share
    return out


@kernel
def with_sides(values: Floats, members: Floats, recorded: int) -> Floats:
    """From (row, trace) to a flat array: for each trace, its recorded channels and its sides."""
    sides, each = side_means(values, members), recorded + len(members)
    out = np.empty(values.shape[1] * each)
    for trace in range(values.shape[1]):
        for row in range(each):
            value = values[row, trace] if row < recorded else sides[row - recorded, trace]
            out[trace * each + row] = value
    return out


@routine
def band_sum(power: Floats, row: int, bins: tuple[int, int]) -> float:
    total = 0.0
    for place in range(bins[0], bins[1]):
        total += power[row, place]
    return total


@kernel
def _tapered(
    bridged: Floats,
    filtered: Floats,
    start: int,
    taper: Floats,
    good: Mask,
    hop: int,
    last_bad: Counts,
    before_window: int,
) -> tuple[Floats, Mask]:
    """Each channel's window, and whether a fault or a loss has spoilt it."""
    tapered, bad = np.empty((len(bridged), WINDOW)), np.empty(len(bridged), np.bool_)
    for channel in range(len(bridged)):
        at = channel * bridged.shape[1] + start
        source, target = pointer(bridged, at), pointer(tapered, channel * WINDOW)
        for i in range(len(taper)):
            target[i] = source[i] * taper[i]
        seen = summaries.count_between(pointer(filtered, at), WINDOW, -np.inf, np.inf)
        faulty = not good[channel, hop] or last_bad[channel] > before_window
        bad[channel] = faulty or WINDOW - seen > _MOST_MISSING
    return tapered, bad


@njit(cache=True, nogil=True)
def _note_faults(good: Mask, first: int, start: int, stop: int, last_bad: Counts) -> None:
    for channel in range(len(good)):
        for hop in range(start, stop):
            if not good[channel, hop]:
                last_bad[channel] = first + hop


@kernel
def _row_powers(spectra: NDArray[np.complex128], bad: Mask, plus: Counts, minus: Counts) -> Floats:
    # The transform is linear, so a derived pair needs none of its own.
    power = np.empty((len(plus), _BINS))
    for row in range(len(plus)):
        for place in range(_BINS):
            value = spectra[plus[row], place]
            if minus[row] != plus[row]:
                value -= spectra[minus[row], place]
            size = value.real**2 + value.imag**2
            power[row, place] = np.nan if bad[plus[row]] or bad[minus[row]] or not size else size
    return power
