"""Reading, filtering and cutting EEG. A missing sample stays NaN throughout."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction

import numpy as np
from scipy import signal

from ictalwatch.errors import UserError
from ictalwatch.pipeline.stage import Floats, Mask
from ictalwatch.studies.cohort import Entry, Span

Filter = Callable[[Floats, float], Floats]

# Read on either side of a span, for the filters to settle in.
_MARGIN_S = 10.0
_LONGEST_READ_S = 300.0


def load(
    entry: Entry, channels: Sequence[str], span: Span, rate: float, filtered: Filter
) -> Floats:
    """The `span` of these channels, resampled to `rate` and then filtered.

    Samples that are missing, or in a channel that is flat throughout, are NaN.
    """
    recording = entry.recording
    first = max(0.0, span[0] - _MARGIN_S)
    rows = [recording.channels.index(entry.channel(name)) for name in channels]
    eeg = recording.samples(first, span[1] + _MARGIN_S)[rows]
    missing = ~np.isfinite(eeg)
    for row, gaps in zip(eeg, missing, strict=True):
        known = np.flatnonzero(~gaps)
        if len(known) == 0 or np.ptp(row[known]) == 0:
            row[:], gaps[:] = 0.0, True
        elif len(known) < len(row):
            row[gaps] = np.interp(np.flatnonzero(gaps), known, row[known])
    eeg = filtered(resampled(eeg - eeg.mean(axis=1, keepdims=True), recording.rate, rate), rate)
    for row, gaps in zip(eeg, missing, strict=True):
        if gaps.any():
            sources = np.arange(len(row)) * recording.rate / rate
            row[gaps[np.minimum(sources.astype(int), len(gaps) - 1)]] = np.nan
    start = round((span[0] - first) * rate)
    return eeg[:, start : start + round((span[1] - span[0]) * rate)]


def resampled(eeg: Floats, rate: float, new_rate: float) -> Floats:
    ratio = Fraction(new_rate / rate).limit_denominator(2000)
    if ratio == 1:
        return eeg
    out: Floats = signal.resample_poly(
        eeg, ratio.numerator, ratio.denominator, axis=-1, window=("kaiser", 8.0), padtype="edge"
    )
    return out


def zero_phase(band_hz: tuple[float, float]) -> Filter:
    """A Butterworth band-pass, run both ways. An edge beyond half the rate is left out."""

    def run(eeg: Floats, rate: float) -> Floats:
        low, high = band_hz
        check_reaches(rate, low + 1)
        sections = [signal.butter(2, low, "highpass", fs=rate, output="sos")]
        if high < rate / 2:
            sections.append(signal.butter(4, high, fs=rate, output="sos"))
        padding = min(eeg.shape[-1] - 1, round(rate / low))
        out: Floats = signal.sosfiltfilt(np.vstack(sections), eeg, padtype="even", padlen=padding)
        return out

    return run


def check_reaches(rate: float, frequency_hz: float) -> None:
    if frequency_hz >= rate / 2:
        raise UserError(
            f"A signal at {rate:g} Hz holds nothing at {frequency_hz:g} Hz. Give a lower band_hz."
        )


def cut(eeg: Floats, length: int) -> Floats:
    """Whole epochs that do not overlap, as (channel, epoch, sample)."""
    count = eeg.shape[1] // length
    return eeg[:, : count * length].reshape(len(eeg), count, length)


def whole_epochs(epochs: Floats) -> tuple[Mask, Mask]:
    """Which channels have any signal, and which epochs are whole in all of those."""
    whole = np.isfinite(epochs.sum(axis=2))
    alive = whole.any(axis=1)
    return alive, whole[alive].all(axis=0) & alive.any()


def pieces(spans: Sequence[Span], epoch_s: float, most_s: float = np.inf) -> Iterator[Span]:
    """The first `most_s` of the spans, in whole epochs and in parts that fit in memory."""
    per_read, left = max(1, int(_LONGEST_READ_S / epoch_s)), most_s / epoch_s
    for start, stop in spans:
        count = int(min((stop - start) / epoch_s, left) + 1e-6)
        left -= count
        for done in range(0, count, per_read):
            yield start + done * epoch_s, start + min(count, done + per_read) * epoch_s
