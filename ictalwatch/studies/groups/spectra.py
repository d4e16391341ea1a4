"""From one subject's recordings to the spectra of their clean epochs."""

from collections.abc import Sequence

import numpy as np

from ictalwatch.pipeline.measures.spectral.formulas import shannon_bits
from ictalwatch.pipeline.stage import Floats, Mask

_HISTOGRAM_BINS = 1000


def outlying_epochs(epochs: Floats, limit_sd: float) -> Mask:
    """Which of (channel, epoch, sample) are improbable or peaked, in one channel or over all."""
    kurtosis = np.array([_kurtosis(channel) for channel in epochs])
    improbability = np.array([_improbability(channel) for channel in epochs])
    scores = np.vstack([kurtosis, kurtosis.mean(axis=0), improbability, improbability.sum(axis=0)])
    distance = np.abs(scores - scores.mean(axis=1, keepdims=True))
    outlying: Mask = np.any(distance > limit_sd * scores.std(axis=1, ddof=1, keepdims=True), 0)
    return outlying


def local_entropy(power: Floats, width: int, starts: int) -> Floats:
    """(channel, start): the entropy of `width` bins from each start, averaged over epochs."""
    windows = np.lib.stride_tricks.sliding_window_view(power, width, axis=-1)[:, :, :starts]
    local: Floats = shannon_bits(windows).mean(axis=1)
    return local


def band_entropy(powers: Sequence[Floats], bins: range) -> Floats:
    """(subject, channel): the entropy within `bins`, averaged over epochs."""
    return np.array([shannon_bits(power[..., bins.start : bins.stop]).mean(1) for power in powers])


def _kurtosis(channel: Floats) -> Floats:
    squares = np.square(channel - channel.mean(axis=1, keepdims=True))
    ratio: Floats = np.square(squares).mean(axis=1) / np.maximum(squares.mean(axis=1) ** 2, 1e-300)
    return ratio


def _improbability(channel: Floats) -> Floats:
    """Minus the log of each epoch's joint probability, under the channel's own histogram."""
    scaled = (channel - channel.min()) / (np.ptp(channel) or 1.0)
    bins = np.minimum((scaled * _HISTOGRAM_BINS).astype(int), _HISTOGRAM_BINS - 1)
    shares = np.maximum(np.bincount(bins.ravel()), 1) / bins.size
    total: Floats = -np.log(shares)[bins].sum(axis=1)
    return total
