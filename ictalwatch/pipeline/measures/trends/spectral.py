"""What the trends that come from a power spectrum share."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, ClassVar

import numpy as np
from numba import njit
from numpy.typing import NDArray
from pydantic import AfterValidator

from ictalwatch.contract.analysis import HOP, HOP_S, RATE
from ictalwatch.pipeline.measures.base import Hops, Layout, Measure, Parameters
from ictalwatch.pipeline.measures.trends.hemispheres import Hemispheres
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


def bins_of(band: tuple[float, float]) -> slice:
    """Both ends are included."""
    return slice(round(band[0] / STEP_HZ), round(band[1] / STEP_HZ) + 1)


def updates_in(seconds: float) -> int:
    return max(1, round(seconds / UPDATE_S))


class SpectralMeasure(Measure[Parameters]):
    """Takes the spectrum of the last two seconds about once a second, and holds its results."""

    TRANSIENT: ClassVar[tuple[str, ...]] = ("_last_bad",)

    def __init__(self, layout: Layout, parameters: Parameters) -> None:
        super().__init__(layout, parameters)
        self.hemispheres = Hemispheres(layout.eeg)
        self._traces = [trace.name for trace in self.traces(parameters)]

    @abstractmethod
    def update(self, power: Floats, number: int) -> dict[str, Floats]:
        """Traces and extras from the segment's `number`th (row, bin) spectrum; bad rows are NaN."""

    @property
    def past(self) -> int:
        return WINDOW - HOP

    def reset(self) -> None:
        self._last_bad: Counts = np.full(self.hemispheres.recorded, -1, np.int64)
        self._held = self.update(np.full((len(self.hemispheres.rows), _BINS), np.nan), 0)

    def save(self, transient: bool) -> State:
        held = {f"held {name}": values.copy() for name, values in self._held.items()}
        return super().save(transient) | (held if transient else {})

    def load(self, state: Mapping[str, NDArray[np.generic]]) -> None:
        super().load(state)
        for name, values in self._held.items():
            self._held[name] = np.array(state.get(f"held {name}", values), float)

    def push(self, hops: Hops) -> Mapping[str, Floats]:
        count, good = len(hops.times), hops.usable
        pieces, start = [], 0
        while start < count:
            number, phase = divmod(hops.first + start, HOPS_PER_UPDATE)
            stop = min(count, start + HOPS_PER_UPDATE - phase)
            if phase == 0:
                if start not in hops.spectra:
                    hops.spectra[start] = self._power(hops, good, start)
                self._held = self.update(hops.spectra[start], number)
            _note_faults(good, hops.first, start, stop, self._last_bad)
            pieces.append(
                {n: one[..., None].repeat(stop - start, -1) for n, one in self._held.items()}
            )
            start = stop
        out = pieces[0]
        if len(pieces) > 1:
            out = {name: np.concatenate([piece[name] for piece in pieces], -1) for name in out}
        values = {name: out.pop(name) for name in self._traces}
        hops.extras.update(out)
        return values

    def _power(self, hops: Hops, good: Mask, hop: int) -> Floats:
        span = slice(hop * HOP, hop * HOP + WINDOW)
        spectra = np.fft.rfft(hops.bridged.with_past(self.past)[:, span] * _TAPER)[:, :_BINS]
        missing = np.isnan(hops.filtered.with_past(self.past)[:, span])
        bad = ~good[:, hop] | (self._last_bad > hops.first + hop - _WINDOW_HOPS)
        if missing.any():
            bad |= missing.sum(axis=1) > _MOST_MISSING
        power: Floats = _row_powers(
            np.ascontiguousarray(spectra), bad, self.hemispheres.plus, self.hemispheres.minus
        )
        return power


@njit(cache=True, nogil=True)
def recent_mean(recent: Floats, newest: Floats, number: int, fewest: int) -> Floats:
    """Put (row, n) into the ring and give its mean. NaN in rows that are bad now or too often."""
    # Summed afresh each time, because a running sum would drift.
    out = np.zeros(newest.shape)
    for row in range(newest.shape[0]):
        for column in range(newest.shape[1]):
            recent[row, number % recent.shape[1], column] = newest[row, column]
        count = 0
        for slot in range(recent.shape[1]):
            if not np.isnan(recent[row, slot, 0]):
                count += 1
                for column in range(newest.shape[1]):
                    out[row, column] += recent[row, slot, column]
        share = 1 / count if count >= fewest and not np.isnan(newest[row, 0]) else np.nan
        for column in range(newest.shape[1]):
            out[row, column] *= share
    return out


@njit(cache=True, nogil=True)
def _note_faults(good: Mask, first: int, start: int, stop: int, last_bad: Counts) -> None:
    for channel in range(len(good)):
        for hop in range(start, stop):
            if not good[channel, hop]:
                last_bad[channel] = first + hop


@njit(cache=True, nogil=True)
def _row_powers(spectra: NDArray[np.complex128], bad: Mask, plus: Counts, minus: Counts) -> Floats:
    # The transform is linear, so a derived pair needs none of its own.
    power = np.empty((len(plus), spectra.shape[1]))
    for row in range(len(plus)):
        for place in range(spectra.shape[1]):
            value = spectra[plus[row], place]
            if minus[row] != plus[row]:
                value -= spectra[minus[row], place]
            size = value.real**2 + value.imag**2
            power[row, place] = np.nan if bad[plus[row]] or bad[minus[row]] or not size else size
    return power
