"""Rényi entropy, number of components and SVD entropy of a spectrogram (Colominas et al. 2017)."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from ictalwatch.entropy import _spectrogram
from ictalwatch.entropy._inputs import (
    Floats,
    flag,
    float_if_single,
    map_rows,
    number_above,
    real_signal,
    whole_number,
)
from ictalwatch.entropy._native import LANES, aligned_zeros
from ictalwatch.entropy._sliding import Sliding

_NAMES = ("renyi", "components", "svd")
_REFERENCE_HZ = 25
_WINDOW_SECONDS = 0.2
_SLICE_SECONDS = 0.021
_COLUMNS_PER_PASS = 2048
# The kernels' work grows with the cube of a slice's width, so LAPACK takes wider batch slices.
_WIDEST_KERNEL_SLICE = 256
_QR_BLOCK = 32


def time_frequency(
    x: ArrayLike,
    rate: float,
    taps: int | None = None,
    columns: int | None = None,
    max_hz: float = 45,
    periodic: bool = False,
) -> dict[str, float | Floats]:
    """The spectrogram's "renyi" and "svd" entropies in bits, and its number of "components".

    The spectrogram has a row per hertz up to `max_hz`, and a column per position of a Hann window
    of `taps` samples (200 ms by default). With `periodic`, the signal is wrapped around its ends
    to give a column per sample. Results describe the whole spectrogram; given `columns`, they
    describe every slice of that width, along a new last axis. NaN where the samples are flat,
    fewer than `taps`, or not all finite.

    >>> t = np.arange(1000) / 1000
    >>> tones = np.cos(2 * np.pi * 25 * t) + np.cos(2 * np.pi * 75 * t)
    >>> round(time_frequency(tones, 1000, max_hz=100, periodic=True)["components"], 3)
    2.0
    """
    transform = _Transform(rate, taps, max_hz)
    periodic = flag("periodic", periodic)
    signal = real_signal("x", x)
    n = signal.shape[-1]
    # Columns are numbered by their first sample, which is negative where they wrap around.
    first = -(transform.taps // 2) if periodic else 0
    width = n if periodic else n - transform.taps + 1

    if columns is not None:
        columns = whole_number("columns", columns, 1)
        slices = max(0, width - columns + 1)
        slicer = _Slicer(transform, columns)
        results = map_rows(
            lambda rows: np.array([slicer.measure(row, first, slices) for row in rows]),
            signal,
            (len(_NAMES), slices),
        )
        return {name: results[..., index, :].copy() for index, name in enumerate(_NAMES)}

    if n < transform.taps:
        results = np.full((*signal.shape[:-1], len(_NAMES)), np.nan)
    else:
        reference = transform.reference_bits(n, first, width)
        results = map_rows(
            lambda rows: np.array(
                [transform.measure(row, first, width, reference) for row in rows]
            ),
            signal,
            (len(_NAMES),),
        )
    return {name: float_if_single(results[..., index].copy()) for index, name in enumerate(_NAMES)}


def whole_and_sliced(
    epochs: Floats, rate: float, taps: int, columns: int, max_hz: float
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Periodic `time_frequency` without and with `columns`, from one spectrogram of each epoch."""
    transform = _Transform(rate, taps, max_hz)
    slicer = _Slicer(transform, whole_number("columns", columns, 1))
    n, first = epochs.shape[-1], -(transform.taps // 2)
    slices = max(0, n - columns + 1)
    reference = transform.reference_bits(n, first, n)

    def measure(epoch: Floats) -> Floats:
        samples, power = transform.power(epoch, first, n)
        whole = transform.entropies([(epoch, power[:, :n])], reference)
        return np.column_stack([whole, slicer.of_power(samples, power, slices)])

    results = map_rows(
        lambda rows: np.array([measure(row) for row in rows]), epochs, (len(_NAMES), 1 + slices)
    )
    if n < transform.taps:
        results[..., 0] = np.nan
    return (
        {name: results[..., index, 0] for index, name in enumerate(_NAMES)},
        {name: results[..., index, 1:] for index, name in enumerate(_NAMES)},
    )


class SlidingTimeFrequency(Sliding):
    """`time_frequency` of the newest `columns` columns (21 ms by default), not averaged."""

    def __init__(
        self,
        channels: int,
        rate: float = 256,
        hop: int = 30,
        taps: int | None = None,
        columns: int | None = None,
        max_hz: float = 45,
    ) -> None:
        transform = _Transform(rate, taps, max_hz)
        if columns is None:
            columns = round(_SLICE_SECONDS * transform.rate)
        columns = whole_number("columns", columns, 1)
        super().__init__(_NAMES, channels, transform.taps + columns - 1, hop)
        self._taps = transform.taps
        self._reference_bits = transform.slice_reference_bits(columns)
        self._workspace = (
            transform.table,
            _spectrogram.polynomial_basis(columns),
            _spectrogram.window_scratch(transform.taps, transform.table.shape[2], columns),
            _spectrogram.slice_scratch(columns),
        )

    def _measure(self, start: int, hops_done: int, results: Floats) -> None:
        table, basis, for_windows, for_slices = self._workspace
        _spectrogram.measure_windows(
            self._buffer,
            start,
            self._hop,
            self._taps,
            self._reference_bits,
            table,
            basis,
            for_windows,
            for_slices,
            results,
        )


class _Transform:
    """A short-time Fourier transform, and the entropies of any run of its columns."""

    def __init__(self, rate: float, taps: int | None, max_hz: float) -> None:
        self.rate = number_above("rate", rate, 2 * _REFERENCE_HZ)
        if taps is None:
            taps = round(_WINDOW_SECONDS * self.rate)
        self.taps = whole_number("taps", taps, 2)
        if not _REFERENCE_HZ <= number_above("max_hz", max_hz, 0) <= self.rate / 2:
            raise ValueError(
                f"max_hz must be from {_REFERENCE_HZ} (the tone that counts as one component) "
                f"to {self.rate / 2:g} (half the rate), not {max_hz!r}."
            )
        self.table = _spectrogram.fourier_table(self.rate, self.taps, math.floor(max_hz) + 1)

    def power(self, x: Floats, first: int, width: int) -> tuple[Floats, Floats]:
        """The samples and the power of `width` columns, with the spare ones that kernels read."""
        width += LANES + -width % LANES
        samples = x.take(np.arange(first, first + width + self.taps - 1) % len(x))
        power = np.empty((self.table.shape[2], width))
        folded = aligned_zeros((self.taps + 1) * LANES)
        _spectrogram.fill_spectrogram(samples, self.taps, self.table, folded, power)
        return samples, power

    def measure(self, x: Floats, first: int, width: int, reference_bits: float) -> Floats:
        return self.entropies(self._passes(x, first, width), reference_bits)

    def entropies(self, passes: Iterable[tuple[Floats, Floats]], reference_bits: float) -> Floats:
        """Of the columns of all `passes`, each being the samples and their power."""
        total = squares = 0.0
        varies = False
        # The triangle of a QR factorisation has the singular values of all the columns so far.
        triangle = np.empty((0, self.table.shape[2]))
        for samples, power in passes:
            with np.errstate(over="ignore"):
                total, squares = total + power.sum(), squares + np.square(power).sum()
            if not math.isfinite(squares):
                return np.full(len(_NAMES), np.nan)
            varies = varies or bool(samples.min() < samples.max())
            triangle = _qr_triangle(np.hstack([triangle.T, power]).T)
        if not varies or squares == 0:
            return np.full(len(_NAMES), np.nan)
        renyi = 2 * math.log2(total) - math.log2(squares)
        singular = np.linalg.svd(triangle, compute_uv=False)
        shares = singular[singular > 0] / singular.sum()
        return np.array([renyi, 2 ** (renyi - reference_bits), 0 - shares @ np.log2(shares)])

    def reference_bits(self, n: int, first: int, width: int) -> float:
        """The Rényi entropy of one component: a tone of `n` samples, treated like the signal."""
        total = squares = 0.0
        for _, power in self._passes(self._tone(n), first, width):
            total, squares = total + power.sum(), squares + np.square(power).sum()
        return 2 * math.log2(total) - math.log2(squares)

    def slice_reference_bits(self, columns: int) -> float:
        """`reference_bits` of one slice, in NumPy: a stream need not compile the batch kernel."""
        frames = np.lib.stride_tricks.sliding_window_view(
            self._tone(self.taps + columns - 1), self.taps
        )
        half = self.table.shape[1]
        early, late = frames[:, :half], frames[:, ::-1][:, :half]
        parts = np.einsum("pct,ptr->pcr", np.stack([early + late, early - late]), self.table)
        power = np.square(parts).sum(axis=0)
        return 2 * math.log2(power.sum()) - math.log2(np.square(power).sum())

    def _tone(self, n: int) -> Floats:
        return np.asarray(np.cos(2 * np.pi * _REFERENCE_HZ / self.rate * np.arange(n)))

    def _passes(self, x: Floats, first: int, width: int) -> Iterator[tuple[Floats, Floats]]:
        for done in range(0, width, _COLUMNS_PER_PASS):
            count = min(_COLUMNS_PER_PASS, width - done)
            samples, power = self.power(x, first + done, count)
            yield samples[: count + self.taps - 1], power[:, :count]


class _Slicer:
    """The entropies of every slice of `columns` neighbouring columns."""

    def __init__(self, transform: _Transform, columns: int) -> None:
        self._transform = transform
        self._columns = columns
        self._reference_bits = transform.slice_reference_bits(columns)
        if columns <= _WIDEST_KERNEL_SLICE:
            self._basis = _spectrogram.polynomial_basis(columns)
            self._scratch = _spectrogram.slice_scratch(columns)

    def measure(self, x: Floats, first: int, slices: int) -> Floats:
        """(measure, slice) for the slices that start at the columns from `first` on."""
        results = np.empty((len(_NAMES), slices))
        for done in range(0, slices, _COLUMNS_PER_PASS):
            count = min(_COLUMNS_PER_PASS, slices - done)
            samples, power = self._transform.power(x, first + done, count + self._columns - 1)
            results[:, done : done + count] = self.of_power(samples, power, count)
        return results

    def of_power(self, samples: Floats, power: Floats, slices: int) -> Floats:
        """(measure, slice) from what `_Transform.power` gave."""
        taps, columns, reference = self._transform.taps, self._columns, self._reference_bits
        results = np.empty((len(_NAMES), slices))
        if columns <= _WIDEST_KERNEL_SLICE:
            _spectrogram.measure_slices(
                samples, taps, power, reference, self._basis, self._scratch, results
            )
            return results
        for start in range(slices):
            own = samples[start : start + columns + taps - 1], power[:, start : start + columns]
            results[:, start] = self._transform.entropies([own], reference)
        return results


def _qr_triangle(matrix: Floats) -> Floats:
    """Overwrites `matrix`. This routine is three times as fast on a tall one as NumPy's."""
    from scipy.linalg.lapack import dgeqrt

    size = min(matrix.shape)
    factors: Floats = dgeqrt(min(_QR_BLOCK, size), matrix, overwrite_a=True)[0]
    return np.triu(factors[:size])
