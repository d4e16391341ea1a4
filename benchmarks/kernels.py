"""Times the entropy kernels beside their peers, on one thread. Exits with 1 if a target is missed.

Run it as `python benchmarks/kernels.py`. Both sides get the same windows, and must agree on the
results. The peers get their windows ready cut and their tables ready made; ours pay for `push`.
"""

import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import antropy  # type: ignore[import-untyped]
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from scipy import signal
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

from ictalwatch import entropy

Floats = NDArray[np.float64]
Stream = entropy.SlidingApproximate | entropy.SlidingPermutation | entropy.SlidingTimeFrequency

CHANNELS, RATE, HOP = 23, 256, 30
HOPS = 400
STUDY_RATE, STUDY_TAPS, STUDY_COLUMNS, STUDY_MAX_HZ = 1000, 200, 21, 100


@dataclass(frozen=True)
class Row:
    """CPU microseconds for one push of 23 channels, or for one epoch of the study."""

    work: str
    peer: str
    ours_us: float
    peer_us: float
    target: float

    @property
    def ratio(self) -> float:
        return self.peer_us / self.ours_us

    @property
    def met(self) -> bool:
        return self.ratio >= self.target


def measure(repeats: int = 21) -> list[Row]:
    """One row for each target."""
    eeg = _eeg(CHANNELS, 512 + HOPS * HOP, RATE)
    templates = entropy.SlidingApproximate(CHANNELS)
    patterns = entropy.SlidingPermutation(CHANNELS)
    spectra = entropy.SlidingTimeFrequency(CHANNELS)
    compare = partial(_compare_stream, eeg, repeats)
    with threadpool_limits(1):
        return [
            Row("ApEn and SampEn", "antropy ApEn", *compare(templates, _apen, 2), 200),
            Row("ApEn and SampEn", "antropy SampEn", *compare(templates, _sampen, 10), 18),
            Row("PE, five scales", "antropy, 2-D", *compare(patterns, _permutation, 20), 50),
            Row(
                "Rényi, components, SVD", "NumPy DFT, SVD", *compare(spectra, _matrix_dft(), 50), 5
            ),
            Row("the same, 1 s in slices", "SciPy, SVD per slice", *_compare_study(repeats), 5),
        ]


def _eeg(channels: int, samples: int, rate: float) -> Floats:
    """1/f noise with an alpha rhythm, band-passed as in the monitor."""
    random = np.random.default_rng(0)
    hertz = np.fft.rfftfreq(samples + 4 * int(rate), 1 / rate)
    amplitude = 1 / np.sqrt(hertz + 0.5) + np.exp(-((hertz - 10) ** 2))
    spectrum = amplitude * (random.normal(size=(channels, len(hertz), 2)) @ [1, 1j])
    band = signal.butter(4, [0.5, 45], "bandpass", fs=rate, output="sos")
    filtered = signal.sosfilt(band, np.fft.irfft(spectrum))[:, -samples:]
    return np.ascontiguousarray(30 * filtered / filtered.std(), np.float64)


def _microseconds(work: Callable[[Floats], object], inputs: list[Floats]) -> float:
    started = time.thread_time()
    for each in inputs:
        work(each)
    return (time.thread_time() - started) / len(inputs) * 1e6


def _check_agreement(ours: dict[str, ArrayLike], theirs: dict[str, ArrayLike]) -> None:
    for name, values in theirs.items():
        np.testing.assert_allclose(
            np.squeeze(ours[name]), np.array(values), atol=1e-6, err_msg=name
        )


def _typical(pairs: Iterable[tuple[float, float]]) -> tuple[float, float]:
    """The pair of timings with the median ratio. Other load slows both halves of a pair alike."""
    ranked = sorted(pairs, key=lambda pair: pair[1] / pair[0])
    return ranked[(len(ranked) - 1) // 2]


def _compare_stream(
    eeg: Floats,
    repeats: int,
    stream: Stream,
    peer: Callable[[Floats], dict[str, ArrayLike]],
    peer_hops: int,
) -> tuple[float, float]:
    ends = [stream.window + hop * HOP for hop in range(HOPS + 1)]
    blocks = [eeg[:, end : end + HOP].copy() for end in ends[:-1]]
    windows = [eeg[:, end - stream.window : end].copy() for end in ends[:: HOPS // peer_hops]]

    def time_both() -> tuple[float, float]:
        stream.reset()
        _check_agreement({**stream.push(windows[0])}, peer(windows[0]))
        return _microseconds(stream.push, blocks), _microseconds(peer, windows[1:])

    return _typical(time_both() for _ in range(repeats))


def _apen(windows: Floats) -> dict[str, ArrayLike]:
    pairs = zip(windows, 0.25 * windows.std(axis=1), strict=True)
    return {"apen": [antropy.app_entropy(x, 2, r) for x, r in pairs]}


def _sampen(windows: Floats) -> dict[str, ArrayLike]:
    pairs = zip(windows, 0.25 * windows.std(axis=1), strict=True)
    return {"sampen": [antropy.sample_entropy(x, 2, r) for x, r in pairs]}


def _permutation(windows: Floats) -> dict[str, ArrayLike]:
    results = {"pe1": antropy.perm_entropy(windows, 4, normalize=True)}
    for scale in range(2, 6):
        # Strided sums are several times faster than a mean over a short last axis.
        stop = windows.shape[1] // scale * scale
        total = windows[:, :stop:scale].copy()
        for offset in range(1, scale):
            total += windows[:, offset:stop:scale]
        results[f"pe{scale}"] = antropy.perm_entropy(total / scale, 4, normalize=True)
    return results


def _hann(taps: int) -> Floats:
    return np.hanning(taps + 2)[1:-1].astype(np.float64)


def _renyi(power: Floats) -> Floats:
    concentration = (power**2).sum(axis=(-2, -1)) / power.sum(axis=(-2, -1)) ** 2
    return np.asarray(-np.log2(concentration))


def _slice_entropies(power: Floats, reference_bits: Floats) -> dict[str, ArrayLike]:
    singular = np.linalg.svd(power, compute_uv=False)
    shares = singular / singular.sum(axis=-1, keepdims=True)
    renyi = _renyi(power)
    return {
        "renyi": renyi,
        "components": 2 ** (renyi - reference_bits),
        "svd": -(shares * np.log2(shares)).sum(axis=-1),
    }


def _matrix_dft() -> Callable[[Floats], dict[str, ArrayLike]]:
    taps, rows, columns = 51, 46, 5
    phase = 2 * np.pi / RATE * np.outer(np.arange(taps), np.arange(rows))
    # One real product for the whole bed is NumPy's fastest form of this transform.
    matrix = _hann(taps)[:, None] * np.hstack([np.cos(phase), np.sin(phase)])
    frame_indices = np.arange(columns)[:, None] + np.arange(taps)

    def power(windows: Floats) -> Floats:
        parts = (windows[:, frame_indices].reshape(-1, taps) @ matrix) ** 2
        return np.reshape(parts[:, :rows] + parts[:, rows:], (-1, columns, rows)).mT

    tone = np.cos(2 * np.pi * 25 / RATE * np.arange(taps + columns - 1))
    reference_bits = _renyi(power(tone[None]))
    return lambda windows: _slice_entropies(power(windows), reference_bits)


def _compare_study(repeats: int) -> tuple[float, float]:
    def slices(x: Floats) -> Floats:
        power = signal.spectrogram(
            x,
            STUDY_RATE,
            _hann(STUDY_TAPS),
            noverlap=STUDY_TAPS - 1,
            nfft=STUDY_RATE,
            detrend=False,
        )[2][: STUDY_MAX_HZ + 1]
        power[0] *= 2  # SciPy doubles every other row.
        return sliding_window_view(power, STUDY_COLUMNS, axis=1).swapaxes(0, 1)

    tone = np.cos(2 * np.pi * 25 / STUDY_RATE * np.arange(STUDY_TAPS + STUDY_COLUMNS - 1))
    reference_bits = _renyi(slices(tone))

    def peer(epoch: Floats) -> dict[str, ArrayLike]:
        wrapped = np.pad(epoch, (STUDY_TAPS // 2, (STUDY_TAPS - 1) // 2), "wrap")
        return _slice_entropies(slices(wrapped), reference_bits)

    def ours(epoch: Floats) -> dict[str, ArrayLike]:
        settings = STUDY_RATE, STUDY_TAPS, STUDY_COLUMNS, STUDY_MAX_HZ
        return {**entropy.time_frequency(epoch, *settings, periodic=True)}

    epochs = list(_eeg(3, STUDY_RATE, STUDY_RATE))
    _check_agreement(ours(epochs[0]), peer(epochs[0]))
    return _typical(
        (_microseconds(ours, epochs), _microseconds(peer, epochs)) for _ in range(repeats)
    )


def main() -> int:
    rows = measure()
    print(f"{'work':<25}{'ours, µs':>10}  {'peer':<21}{'peer, µs':>10}{'ratio':>8}{'target':>8}")
    for row in rows:
        print(
            f"{row.work:<25}{row.ours_us:>10.1f}  {row.peer:<21}{row.peer_us:>10.1f}"
            f"{row.ratio:>8.1f}{row.target:>8g}  {'ok' if row.met else 'MISSED'}"
        )
    return 0 if all(row.met for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
