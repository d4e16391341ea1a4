"""The paper's filter, and automatic stand-ins for what its neurophysiologist did by eye."""

import warnings

import mne
import numpy as np
from scipy import stats
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning

from ictalwatch.pipeline.stage import Floats, Mask
from ictalwatch.recordings.events import Event
from ictalwatch.studies import signals
from ictalwatch.studies.cohort import UNWANTED

_EVENT_MARGIN_S = 0.25
# Directions with less of the variance than this are rounding, as after an average reference.
_LEAST_VARIANCE = 1e-7


def sharp_band_pass(band_hz: tuple[float, float], transition_hz: float) -> signals.Filter:
    def run(eeg: Floats, rate: float) -> Floats:
        low, high = band_hz
        signals.check_reaches(rate, low + 1)
        out: Floats = mne.filter.filter_data(
            eeg,
            rate,
            low,
            high if high + transition_hz < rate / 2 else None,
            l_trans_bandwidth=min(low, transition_hz),
            h_trans_bandwidth=transition_hz,
            verbose="error",
        )
        return out

    return run


def remove_peaked_sources(eeg: Floats, limit: float, seed: int) -> tuple[int, bool]:
    """Takes out, in place, the ICA sources whose excess kurtosis passes `limit`, as blinks' does.

    Gives how many went, and whether the ICA converged. At most half of the sources go.
    """
    alive = np.isfinite(eeg).any(axis=1)
    part = np.ix_(alive, np.isfinite(eeg[alive]).all(axis=0))
    samples = eeg[part].T
    if not 1 < samples.shape[1] < len(samples):
        return 0, True
    variances = np.linalg.eigvalsh(np.cov(samples.T))
    count = int(np.sum(variances > _LEAST_VARIANCE * variances.sum()))
    ica = FastICA(count, max_iter=300, tol=1e-3, random_state=seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        sources = ica.fit_transform(samples)
    kurtosis = stats.kurtosis(sources)
    peaked = [each for each in np.argsort(-kurtosis)[: count // 2] if kurtosis[each] > limit]
    eeg[part] -= ica.mixing_[:, peaked] @ sources[:, peaked].T
    return len(peaked), ica.n_iter_ < ica.max_iter


def spike_free(epochs: Floats, limit_sd: float) -> Mask:
    """Which of (channel, epoch, sample) are whole, with no outlying height or slope anywhere."""
    alive, clean = signals.whole_epochs(epochs)
    if clean.any():
        usable = epochs[alive][:, clean]
        calm = np.ones(usable.shape[1], bool)
        for sizes in (np.abs(usable), np.abs(np.diff(usable))):
            # From the median, which the spikes themselves hardly move.
            sd = np.median(sizes, axis=(1, 2)) / stats.norm.ppf(0.75)
            calm &= (sizes.max(axis=2) <= limit_sd * sd[:, None]).all(axis=0)
        clean[clean] = calm
    return clean


def unmarked(starts: Floats, epoch_s: float, events: list[Event]) -> Mask:
    """Which epochs are clear of every marked seizure, spike and artefact."""
    clear = np.ones(len(starts), bool)
    for event in events:
        if event.is_seizure or UNWANTED.search(event.text.replace("_", " ")):
            end = event.onset + event.duration + _EVENT_MARGIN_S
            clear &= (starts >= end) | (starts + epoch_s <= event.onset - _EVENT_MARGIN_S)
    return clear
