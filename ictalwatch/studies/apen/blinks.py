"""ApEn during eye blinks, which the paper's Fig. 4 tries as a source of false positives."""

from typing import NamedTuple

import numpy as np
from scipy import signal, stats

from ictalwatch.contract.channels import describe_channels
from ictalwatch.pipeline.stage import Floats
from ictalwatch.studies import scalp, signals
from ictalwatch.studies.apen.recipe import MARGIN_S, Example, Recipe
from ictalwatch.studies.cohort import BLINK, Cohort, Entry, Span
from ictalwatch.studies.statistics import known

FEWEST = 3

_ABOVE_THE_EYES = ("Fp1", "Fp2", "Fpz", "AF3", "AF4", "AF7", "AF8")
_LONGEST_MARK_S = 1.5  # A longer one marks a stretch of blinking, and not where each blink is.
_BAND_HZ = (1.0, 10.0)
_WIDTH_S = (0.07, 0.4)  # At half of the height.
_FLANK_S = 0.3  # From the peak to where a blink is over.
_APART_S = 0.5
_EXAMPLE_S = 30.0


class Blink(NamedTuple):
    """`apen` is that of the window centred on it, by the variant; `main` by the main settings."""

    entry: Entry
    channel: str
    time: float
    marked: bool
    apen: float
    main: float


class Blinking(NamedTuple):
    blinks: list[Blink]
    between: Floats  # The variant's ApEn in the windows that hold no blink.
    example: Example


def measure(cohort: Cohort, entries: list[Entry], main: Recipe, variant: Recipe) -> Blinking | None:
    """One subject's blinks outside seizures. None if there are too few."""
    blinks: list[Blink] = []
    between: list[float] = []
    for entry in entries:
        if (channel := _channel(cohort, entry, main.parameters.blink_channel)) is None:
            continue
        spans = entry.seizure_free(MARGIN_S, MARGIN_S)
        for piece in signals.pieces(spans, 1.0, main.parameters.longest_s):
            if (piece[1] - piece[0]) > 2 * max(main.window_s, variant.window_s):
                found, rest = _in_piece(entry, channel, piece, main, variant)
                blinks += found
                between += list(rest)
    if len(blinks) < FEWEST:
        return None
    return Blinking(blinks, known(between), _example(blinks, variant))


def find(frontal: Floats, posterior: Floats | None, rate: float, limit_sd: float) -> Floats:
    """When, in seconds, a frontal channel has a tall, brief wave that a posterior one lacks."""
    band_pass, frontal = signals.zero_phase(_BAND_HZ), np.nan_to_num(frontal)
    wave = band_pass(frontal, rate)
    sd = np.median(np.abs(wave)) / stats.norm.ppf(0.75)
    # Blinks all point one way, but which way depends on the reference.
    sign = np.sign(np.sum(np.clip(wave, -4 * limit_sd * sd, 4 * limit_sd * sd) ** 3))
    wave *= sign
    widths = np.multiply(_WIDTH_S, rate)
    peaks, _ = signal.find_peaks(
        wave, limit_sd * sd, distance=_APART_S * rate, width=tuple(widths), wlen=round(rate)
    )
    # The band-pass makes a wave of a step too, as from a glance or a loose lead. A blink returns.
    smooth, flank = (
        sign * signals.zero_phase((0.1, _BAND_HZ[1]))(frontal, rate),
        round(_FLANK_S * rate),
    )
    heights = smooth[peaks] - smooth.take([peaks - flank, peaks + flank], mode="clip")
    peaks = peaks[heights.min(axis=0) > heights.max(axis=0) / 2]
    if posterior is not None:
        peaks = peaks[wave[peaks] > 2 * np.abs(band_pass(np.nan_to_num(posterior), rate)[peaks])]
    times: Floats = peaks / rate
    return times


def _channel(cohort: Cohort, entry: Entry, asked: str | None) -> str | None:
    if asked:
        return entry.channel(asked)
    channels = describe_channels(entry.recording.channels)
    frontal = (each for name in _ABOVE_THE_EYES for each in channels if each.electrode == name)
    if (channel := next(frontal, None)) is None and len(_marks(entry)):
        cohort.warn(
            "blinks are marked, but no channel lies above the eyes. Name one with "
            "--set blink_channel=NAME.",
            entry.file,
        )
    return channel.name if channel else None


def _marks(entry: Entry) -> Floats:
    marks = [each for each in entry.events if BLINK.search(each.text)]
    return np.array([at + lasts / 2 for at, lasts, _ in marks if lasts <= _LONGEST_MARK_S])


def _in_piece(
    entry: Entry, channel: str, piece: Span, main: Recipe, variant: Recipe
) -> tuple[list[Blink], Floats]:
    forward = np.nan_to_num(scalp.places(entry.recording.channels)[:, 1])
    behind = [entry.recording.channels[forward.argmin()]] if forward.min() < 0 else []
    eeg = variant.load(entry, [channel, *(name for name in behind if name != channel)], piece)
    times = marks = _marks(entry)
    if len(marks) == 0:
        posterior = eeg[1] if len(eeg) > 1 else None
        times = piece[0] + find(eeg[0], posterior, variant.rate, main.parameters.blink_sd)
    apen = variant.apen(eeg[:1])[0]
    centres = variant.centres(piece[0], len(apen))
    clear = (np.abs(centres[:, None] - times) > (variant.window_s + _APART_S) / 2).all(axis=1)
    times = times[(centres[0] <= times) & (times <= centres[-1])]
    if len(times) == 0:
        return [], apen[clear]
    by_main = main.apen(main.load(entry, [channel], piece))[0]
    values = (
        np.interp(times, centres, apen),
        np.interp(times, main.centres(piece[0], len(by_main)), by_main),
    )
    blinks = [
        Blink(entry, channel, time, len(marks) > 0, own, other)
        for time, own, other in zip(times, *values, strict=True)
        if np.isfinite(own + other)
    ]
    return blinks, apen[clear]


def _example(blinks: list[Blink], variant: Recipe) -> Example:
    """Around the middle blink."""
    entry, channel, time, *_ = blinks[len(blinks) // 2]
    start = max(entry.span[0], time - _EXAMPLE_S / 2)
    return variant.example(entry, channel, (start, min(entry.span[1], start + _EXAMPLE_S)))
