"""The same EEG as other patients, amplifiers and wards might have given it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from ictalwatch.contract.analysis import HIGHEST_RATE, LOWEST_RATE
from ictalwatch.contract.channels import Channel, describe_channels
from ictalwatch.contract.montage import POSITIONS
from ictalwatch.pipeline.stage import Floats
from ictalwatch.simulator import Event, Simulator
from ictalwatch.training.cases import Span
from ictalwatch.training.montages import HEADBAND, rows_of

# Seeds from here on are used for training, so tests of simulated signal use lower ones.
FIRST_SIMULATOR_SEED = 1_000_000
ARTEFACTS = (
    *("chewing", "patting", "ventilator", "ecg", "loose_reference"),
    *("electrode_pop", "movement", "muscle"),
)
STATES = ("eyes_closed", "spindles", "slow_wave_sleep", "burst_suppression")
# The slowing that a seizure leaves, with the seizure cut out. It must not keep an alarm going.
POSTICTAL = "postictal"


@dataclass(frozen=True)
class Excerpt:
    """A few unbroken minutes of EEG in microvolts. Times are from its first sample."""

    channels: tuple[Channel, ...]
    rate: float
    samples: Floats
    seizures: tuple[Span, ...]
    # From then on the baseline learns nothing, as during an alarm.
    shut_from: float = np.inf

    @property
    def duration(self) -> float:
        return float(self.samples.shape[1] / self.rate)


def varied(excerpt: Excerpt, rng: Generator) -> Excerpt:
    if not excerpt.seizures and rng.random() < 0.3:
        excerpt = _with_change_of_state(excerpt, rng)
    if rng.random() < (0.15 if excerpt.seizures else 0.3):
        excerpt = _with_artefact(excerpt, rng)
    return _fewer_channels(_other_amplifier(_other_pace(excerpt, rng), rng), rng)


def transplanted(excerpt: Excerpt, rng: Generator) -> Excerpt:
    """The first seizure's rhythm alone, laid on a quiet background and perhaps kept to its focus.

    Most recorded seizures come with muscle and movement. A sedated patient's do not, and a model
    that never sees one without them waits for them.
    """
    rate = excerpt.rate
    onset, end = (round(time * rate) for time in excerpt.seizures[0])
    centred = np.nan_to_num(excerpt.samples - excerpt.samples[:, :1])
    seizure, lead_in = centred[:, onset:end], round(45 * rate)
    count = lead_in + seizure.shape[1]
    host = _simulated_rows(Simulator(_seed(rng), rate), excerpt.channels, count)
    if onset > 20 * rate and (rng.random() < 0.5 or not host.any(axis=1).all()):
        host = np.pad(centred[:, :onset], ((0, 0), (0, max(count - onset, 0))), "reflect")[
            :, :count
        ]
    cutoff = rng.uniform(9, 18)
    rhythm = _filtered(seizure, rate, lambda hertz: _band(hertz, 1.2, cutoff))
    if not any(channel.reference for channel in excerpt.channels):
        rhythm -= np.median(rhythm, axis=0) * (len(rhythm) > 3)
    sizes = np.median(np.abs(_filtered(rhythm, rate, lambda hertz: _band(hertz, 3, 9))), axis=1)
    usual = np.median(np.abs(_filtered(host, rate, lambda hertz: _band(hertz, 3, 9))))
    places = np.array([POSITIONS.get(one.electrode or "", (0, 0)) for one in excerpt.channels])
    apart = np.linalg.norm(places - places[sizes.argmax()], axis=1)
    field = np.exp(-((apart / rng.uniform(0.6, 2.0)) ** 2))[:, None]
    gain = 2 ** rng.uniform(1, 2.8) * usual / max(sizes.max(), 1e-9) if usual else 1.0
    host[:, lead_in:] *= 1 - 0.5 * field * np.minimum(np.arange(seizure.shape[1]) / rate, 1)
    host[:, lead_in:] += gain * field * rhythm
    moved = replace(excerpt, samples=host, seizures=((lead_in / rate, count / rate),))
    return _fewer_channels(_other_amplifier(_other_pace(moved, rng), rng), rng)


def simulated(kind: str, rng: Generator) -> Excerpt:
    """A simulated patient who shows one artefact or state, and has no seizure."""
    start = rng.choice([0, 30], p=[0.2, 0.8])
    simulator = Simulator(
        _seed(rng),
        events=[_event("seizure" if kind == POSTICTAL else kind, start, 40, rng)],
        background="awake" if rng.random() < 0.5 else "still",
    )
    channels = describe_channels(simulator.labels)
    rows = [row for row, channel in enumerate(channels) if channel.kind == "eeg"]
    cut_s = 41 if kind == POSTICTAL else 0
    cut_from, cut_to, end = (round((start + s) * simulator.rate) for s in (0, cut_s, cut_s + 50))
    samples = np.delete(simulator.read(end)[rows], slice(cut_from, cut_to), axis=1)
    excerpt = Excerpt(tuple(channels[row] for row in rows), simulator.rate, samples, ())
    # These two raise enough doubt to shut the baseline, so it will not come to their rescue.
    if kind in (POSTICTAL, "patting"):
        excerpt = replace(excerpt, shut_from=30)
    return _fewer_channels(_other_amplifier(excerpt, rng), rng)


def _seed(rng: Generator) -> int:
    return int(rng.integers(FIRST_SIMULATOR_SEED, 2**31))


def _event(kind: str, start: float, duration: float, rng: Generator) -> Event:
    side = "left" if rng.random() < 0.5 else "right"
    return Event(kind, float(start), duration, side, gain=2 ** rng.uniform(-0.7, 0.7))  # type: ignore[arg-type]


def _with_artefact(excerpt: Excerpt, rng: Generator) -> Excerpt:
    """A simulated artefact on real EEG, so that the simulator's background is no clue."""
    kind = "muscle" if excerpt.seizures else str(rng.choice(ARTEFACTS))
    count = min(excerpt.samples.shape[1], round(40 * excerpt.rate))
    seed, event = _seed(rng), _event(kind, 0, count / excerpt.rate, rng)
    spoilt, plain = (
        _simulated_rows(Simulator(seed, excerpt.rate, events, "still"), excerpt.channels, count)
        for events in ([event], [])
    )
    samples = excerpt.samples.copy()
    start = rng.integers(samples.shape[1] - count + 1)
    samples[:, start : start + count] += spoilt - plain
    return replace(excerpt, samples=samples)


def _simulated_rows(simulator: Simulator, channels: Sequence[Channel], count: int) -> Floats:
    """The simulator's signal in these channels; zero at electrodes that it does not have."""
    signal = dict(zip(simulator.labels, simulator.read(count), strict=True))
    zero = np.zeros(count)
    return np.array(
        [
            signal.get(one.electrode or "", zero) - signal.get(one.reference or "", zero)
            for one in channels
        ]
    )


def _band(hertz: Floats, low: float, high: float) -> Floats:
    return 1 / np.hypot(1, (low / hertz) ** 2) / np.hypot(1, (hertz / high) ** 4)


def _with_change_of_state(excerpt: Excerpt, rng: Generator) -> Excerpt:
    """Ordinary EEG that grows or slows, as on waking or dozing. Size alone is no seizure."""
    before = np.nan_to_num(excerpt.samples - excerpt.samples[:, :1])
    gain, slowing = 2 ** rng.uniform(-1, 1.2), rng.uniform(0, 2)
    after = _filtered(before, excerpt.rate, lambda hertz: 1 + slowing / (1 + (hertz / 5) ** 2))
    time = np.arange(before.shape[1]) / excerpt.rate
    change = np.clip((time - rng.uniform(0.3, 0.7) * excerpt.duration) / rng.uniform(1, 10), 0, 1)
    return replace(excerpt, samples=before + change * (gain * after - before))


def _filtered(samples: Floats, rate: float, response: Callable[[Floats], Floats]) -> Floats:
    count = samples.shape[1]
    padded = -(-count // 2048) * 2048
    hertz = np.maximum(np.fft.rfftfreq(padded, 1 / rate), 1e-3)
    return np.fft.irfft(np.fft.rfft(samples, padded) * response(hertz))[:, :count]


def _other_pace(excerpt: Excerpt, rng: Generator) -> Excerpt:
    """Played slower or faster. Seizures differ in frequency more than backgrounds do."""
    octaves = rng.uniform(-0.7, 0.4) if excerpt.seizures else rng.uniform(-0.35, 0.2)
    rate = float(min(round(excerpt.rate * 2**octaves), HIGHEST_RATE))
    rate = max(rate, LOWEST_RATE)
    longer = excerpt.rate / rate
    seizures = tuple((onset * longer, end * longer) for onset, end in excerpt.seizures)
    return replace(excerpt, rate=rate, seizures=seizures)


def _other_amplifier(excerpt: Excerpt, rng: Generator) -> Excerpt:
    """Other filters, gains and noise."""
    tilt, low, high = rng.uniform(-0.25, 0.25), rng.uniform(0.1, 1.6), rng.uniform(25, 90)

    def response(hertz: Floats) -> Floats:
        edges = np.hypot(1, low / hertz) * np.hypot(1, (hertz / high) ** 4)
        return np.asarray((np.maximum(hertz, 1) / 8) ** tilt / edges)

    centred = np.nan_to_num(excerpt.samples - excerpt.samples[:, :1])
    samples = _filtered(centred, excerpt.rate, response)
    samples += rng.uniform(0, 3) * rng.standard_normal(samples.shape)
    gains = 2 ** (rng.uniform(-1, 1) + rng.normal(0, 0.03, (len(samples), 1)))
    return replace(excerpt, samples=samples * gains)


def _fewer_channels(excerpt: Excerpt, rng: Generator) -> Excerpt:
    count, draw = len(excerpt.channels), rng.random()
    rows = list(range(count))
    if draw < 0.15:
        rows = rows_of(excerpt.channels, HEADBAND) or rows
    elif draw < 0.3:
        rows = sorted(rng.permutation(count)[: max(1, round(count * rng.uniform(0.6, 0.9)))])
    elif draw < 0.42:
        rows = sorted(rng.permutation(count)[: rng.integers(1, 4)])
    channels = tuple(excerpt.channels[row] for row in rows)
    if rng.random() < 0.08:
        channels = describe_channels([None] * len(rows))
    return replace(excerpt, channels=channels, samples=excerpt.samples[rows])
