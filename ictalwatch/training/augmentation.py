"""The same EEG as other patients, amplifiers and wards might have given it.

Whatever is done to seizures is done to calm EEG too, so that it cannot be taken for one.
"""

import numpy as np
from numba import njit
from numpy.random import Generator

from ictalwatch.pipeline.detector.network.inputs import WAVE_RATE
from ictalwatch.pipeline.stage import Counts, Floats, Singles
from ictalwatch.training import crops
from ictalwatch.training.crops import SAMPLE_TIMES, Crop
from ictalwatch.training.pools import SEIZURES, Pool, Pools, Stretch

# The share of crops that get each.
_TRANSPLANTED, _MIXED, _NEW_STATE, _POOR_CONTACT, _LOSSY = 0.33, 0.38, 0.25, 0.2, 0.12
_CUT_SHORT, _WITH_BURSTS, _RESIZED = 0.2, 0.15, 0.5
_SHORTEST_RUN_UP_S = 5.0
_GAIN_SPREAD = 0.4
# Most seizures on record are children's, whose EEG is large. So that size does not stand for a
# seizure, a background is often given a new one, with this mean and spread of its logarithm.
_LOG_ANY_UV, _LOG_LARGE_UV = (2.6, 0.5), (3.1, 0.4)
_BURST_S = (1.0, 4.0)
# The networks' windows hold a seizure for this long after it has stopped.
_FADING_S = 2.5


def vary(crop: Crop, pools: Pools, lookalikes: bool, rng: Generator) -> None:
    calm = int(np.searchsorted(SAMPLE_TIMES, crop.change_s))
    has_run_up = crop.change_s > _SHORTEST_RUN_UP_S
    size = _size(crop.wave[:, :calm]) if has_run_up else _size(crop.wave) / 2
    if crop.slowed:
        # Slowing leaves no fast activity, so some is put back.
        crop.wave += _background(crop, crop.rows, pools, rng, size * rng.uniform(0.2, 0.6))
    elif has_run_up and rng.random() < _TRANSPLANTED:
        # Another person's background, into which this EEG comes at the onset.
        host = _background(crop, crop.rows, pools, rng, size * np.exp(rng.normal(0, 0.25)))
        arrived = _ramp(crop.change_s, rng.uniform(0.5, 3))
        crop.wave = crop.wave * arrived + host * (1 - rng.uniform(0.3, 1) * arrived)
    elif rng.random() < _MIXED:
        crop.wave += _background(crop, crop.rows, pools, rng, size * rng.uniform(0, 0.8))
    if crop.stretch.pool in SEIZURES:
        if lookalikes and has_run_up and rng.random() < _CUT_SHORT:
            _cut_short(crop, pools, rng, size)
    elif lookalikes and rng.random() < _WITH_BURSTS:
        _add_bursts(crop, pools, rng, size)
    if not crop.seizure.any() and rng.random() < _NEW_STATE:
        # Ordinary EEG that grows or slows, as on waking or dozing. Size alone is no seizure.
        gains = np.full(len(crop.rows), np.exp(rng.uniform(-0.6, 0.8)))
        changed = _filtered(crop.wave, rng.uniform(-0.5, 0.5), rng.uniform(-0.5, 1.5), gains)
        crop.wave += _ramp(crop.change_s, rng.uniform(0.5, 8)) * (changed - crop.wave)
    if len(crop.rows) > 2 and rng.random() < _POOR_CONTACT:
        _spoil_one_electrode(crop, pools, rng, size * rng.uniform(1.5, 6))
    if rng.random() < _LOSSY:
        packet = int(rng.integers(2, WAVE_RATE // 3))
        kept = rng.random(len(SAMPLE_TIMES)) > rng.uniform(0.02, 0.15)
        crop.wave *= kept[np.arange(len(SAMPLE_TIMES)) // packet]
    # Another amplifier: its filters, its gain, and each derivation either way round.
    gains = np.exp(rng.normal(0, _GAIN_SPREAD) + rng.normal(0, 0.1, len(crop.rows)))
    if lookalikes and has_run_up and (crop.slowed or rng.random() < _RESIZED):
        gains *= np.exp(rng.normal(*_LOG_LARGE_UV if crop.slowed else _LOG_ANY_UV)) / size
    gains *= np.sign(rng.random(len(gains)) - 0.5)
    crop.wave = _filtered(crop.wave, rng.uniform(-0.4, 0.4), rng.uniform(-0.4, 0.4), gains)


def _size(wave: Singles) -> float:
    return float(np.median(np.abs(wave[:, ::16]))) + 0.1


def _ramp(start_s: float, seconds: float) -> Singles:
    ramp: Singles = np.clip((SAMPLE_TIMES - float(start_s)) / seconds, 0, 1)
    return ramp


def _background(crop: Crop, rows: Counts, pools: Pools, rng: Generator, size: float) -> Singles:
    """Someone's calm EEG of this size, from the derivations that lie nearest to `rows`."""
    sources = (Pool.OTHER_SITE, Pool.SAME_SITE, Pool.CALM_IN_ONE)
    host = pools.draw(sources[rng.integers(3 if len(crop.rows) <= 2 else 2)], rng, hard=False)
    nearest = _nearest(crop, rows, host, rng)
    start = max(min(rng.uniform(*host.span) - 20, host.within[1] - crops.SECONDS), host.within[0])
    wave, _ = crops.signal(host, nearest, start, float(np.exp(rng.uniform(-0.2, 0.15))))
    scaled: Singles = wave * np.float32(size / _size(wave))
    return scaled


def _nearest(crop: Crop, rows: Counts, other: Stretch, rng: Generator) -> Counts:
    places = crop.stretch.example.derivations.places[rows]
    apart = np.linalg.norm(places[:, None] - other.example.derivations.places, axis=2)
    nearest: Counts = np.where(np.isnan(apart), 9 + rng.random(apart.shape), apart).argmin(axis=1)
    return nearest


def _cut_short(crop: Crop, pools: Pools, rng: Generator, size: float) -> None:
    """The seizure stops and calm EEG returns, so the score must fall at once."""
    end_s = crop.change_s + rng.uniform(5, 20)
    calm = _background(crop, crop.rows, pools, rng, size * np.exp(rng.normal(0, 0.3)))
    crop.wave += _ramp(end_s, rng.uniform(0.3, 1)) * (calm - crop.wave)
    crop.seizure &= end_s >= crops.STEP_TIMES
    crop.weight[(end_s < crops.STEP_TIMES) & (end_s + _FADING_S > crops.STEP_TIMES)] = 0


def _add_bursts(crop: Crop, pools: Pools, rng: Generator, size: float) -> None:
    """A few seconds of someone's seizure, as people with epilepsy have between seizures."""
    source = pools.draw(Pool.SEIZURE, rng, hard=False)
    first, last = source.span
    start = rng.uniform(first, max(first, last - crops.SECONDS))
    wave, _ = crops.signal(source, _nearest(crop, crop.rows, source, rng), start, 1.0)
    shown, at = np.zeros_like(SAMPLE_TIMES), rng.uniform(3, 30)
    while at < crops.SECONDS:
        seconds = rng.uniform(*_BURST_S)
        shown += _ramp(at, 0.3) - _ramp(at + seconds, 0.3)
        at += seconds + rng.uniform(5, 30)
    crop.wave += shown * wave * np.float32(size * rng.uniform(1, 4) / _size(wave))


def _spoil_one_electrode(crop: Crop, pools: Pools, rng: Generator, size: float) -> None:
    """Noise, or a rhythm that would be a seizure if its neighbours shared it."""
    contacts = [crop.stretch.example.derivations.contacts[row] for row in crop.rows]
    spoilt = rng.choice(contacts[rng.integers(len(contacts))])
    signs = [(one[0] == spoilt) - (len(one) > 1 and one[-1] == spoilt) for one in contacts]
    if rng.random() < 0.65:
        noise = _background(crop, crop.rows[:1], pools, rng, size)[0]
    else:
        hertz = np.exp(
            np.interp(SAMPLE_TIMES, np.linspace(0, crops.SECONDS, 4), rng.uniform(0.5, 2.4, 4))
        )
        phase, fading = 2 * np.pi * np.cumsum(hertz) / WAVE_RATE, rng.uniform(0.1, 0.8)
        phase += rng.uniform(0, 0.08) * np.cumsum(rng.normal(size=len(phase)))
        harmonics = np.arange(1, 5)[:, None]
        audible = fading ** (harmonics - 1) * (harmonics * hertz < WAVE_RATE / 2)
        noise = size * (audible * np.cos(harmonics * phase + rng.uniform(0, 6))).sum(axis=0)
    crop.wave += np.outer(signs, noise * _ramp(rng.uniform(-10, crops.SECONDS), 1))


@njit(cache=True, nogil=True)
def _filtered(wave: Singles, echo: float, slow: float, gains: Floats) -> Singles:
    """Adds `echo` of the sample before, and `slow` of what lies under 3 Hz."""
    out, low = np.empty_like(wave), np.zeros(len(wave))
    for i in range(wave.shape[1]):
        for row in range(len(wave)):
            low[row] += (wave[row, i] - low[row]) / 4
            out[row, i] = gains[row] * (
                wave[row, i] + echo * wave[row, max(i - 1, 0)] + slow * low[row]
            )
    return out
