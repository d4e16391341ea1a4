"""Signals from the body, the bedside and the electrodes."""

import numpy as np

from ictalwatch.simulator.background import COUNT, FRONTALIS, MUSCLE_BAND, TEMPORALIS
from ictalwatch.simulator.event import Event
from ictalwatch.simulator.scalp import FORWARD, RIGHTWARD, Frame, Painter, field, mixing, only
from ictalwatch.simulator.waveforms import (
    Randomness,
    Recurring,
    Samples,
    Wander,
    band,
    cycle_bump,
    plateau,
    ramp,
    transient,
)


def chewing(event: Event, random: Randomness) -> Painter:
    """Bursts from both jaw muscles, each on a slow wave from the tongue."""
    hertz = event.frequency or random.between(1.1, 1.8)
    bites = Recurring(random, 1 / hertz, lasts=1 / hertz, jitter=0.2)
    jaw = 0.08 + 0.7 * sum(TEMPORALIS.values()) + 0.4 * TEMPORALIS[event.side]
    tongue = field("F7", 0.5) + field("F8", 0.5) + random.each(-0.15, 0.15, COUNT)
    size = event.gain * random.between(45, 85)
    fibres, vigour = random.noise(MUSCLE_BAND, COUNT), Wander(random, 0.15)

    def paint(frame: Frame, time: Samples) -> None:
        force, swing = np.zeros_like(time), np.zeros_like(time)
        for since, own in bites.during(time):
            force += own.between(0.7, 1.3) * plateau(since, own.between(0.4, 0.55) / hertz, 0.1)
            lobe = plateau(since, 1 / hertz, 0.15 / hertz) * np.sin(2 * np.pi * hertz * since)
            swing += own.between(0.4, 0.9) * lobe
        active = size * plateau(time, event.duration, 0.3) * np.exp(0.2 * vigour(time))
        frame.added += active * (jaw * force * next(fibres) + tongue * swing)

    return paint


def patting(event: Event, random: Randomness) -> Painter:
    """A hand rocks the head on the pillow: rhythmic and sharp, with no orderly field or trend."""
    hertz = event.frequency or random.between(2, 4.5)
    polarity = random.rng.choice([-1, 1], (COUNT, 1))
    spread = polarity * random.each(0.5, 1.2, COUNT) * field(event.place("P7"), 0.6)
    spread *= event.gain * random.between(80, 150)
    lag, ringing = random.each(0, 0.15, COUNT), random.each(0.2, 0.8, COUNT)
    pace, strength = Wander(random, 0.4), Wander(random, 0.6)

    def paint(frame: Frame, time: Samples) -> None:
        cycles = hertz * (time + 0.04 * pace.integral(time))
        phase = cycles - lag
        shape = cycle_bump(phase, 0.2, 0.06, 0.13) - ringing * cycle_bump(phase, 0.55, 0.1, 0.15)
        active = plateau(time, event.duration, 0.3) * np.exp(0.2 * strength(time))
        frame.added += active * spread * shape
        frame.ecg += active * 150 * cycle_bump(cycles, 0.2, 0.08, 0.15)

    return paint


def ventilator(event: Event, random: Randomness) -> Painter:
    """A slow swing at each machine breath, and a run of waves as water rattles in the tubing."""
    hertz = event.frequency or random.between(12, 20) / 60
    breaths = Recurring(random, 1 / hertz, lasts=2.5, jitter=0)
    spread = event.gain * field(event.place("Fp1"), 0.6) * random.each(0.5, 1.3, COUNT)
    swing_uv, rattle_uv = random.between(50, 100), random.between(35, 70)
    rattle_hz = random.between(4, 9)

    def paint(frame: Frame, time: Samples) -> None:
        shape = swing_uv * cycle_bump(hertz * time, 0.2, 0.08, 0.14)
        for since, own in breaths.during(time):
            turns = 2 * np.pi * rattle_hz * own.between(0.95, 1.05) * since
            rattle = np.sin(turns) + 0.3 * np.sin(2 * turns + 1)
            shape += own.between(0.8, 1.2) * rattle_uv * transient(since, 0.35) * rattle
        frame.added += plateau(time, event.duration, 0.5) * spread * shape

    return paint


def ecg(event: Event, random: Randomness) -> Painter:
    """The heart's field across the head: periodic sharp waves of opposite sign on the two sides."""
    axis = -RIGHTWARD - 0.5 * FORWARD + random.each(-0.35, 0.35, COUNT) + 0.3
    spread = event.gain * random.between(0.06, 0.11) * axis

    def paint(frame: Frame, time: Samples) -> None:
        frame.added += plateau(time, event.duration, 0.5) * spread * frame.ecg

    return paint


def loose_reference(event: Event, random: Randomness) -> Painter:
    """The same large, partly rhythmic signal in every channel, which a bipolar montage cancels."""
    hertz = event.frequency or random.between(2, 6)
    sway, wobble = random.noise(band(0.3, 2, order=2)), random.noise(band(hertz, 1.1 * hertz, 12))
    hiss, contact = random.noise(band(10, 70)), Wander(random, 0.2)
    size = event.gain * random.between(40, 80) * random.each(0.98, 1.02, COUNT)

    def paint(frame: Frame, time: Samples) -> None:
        common = next(sway) + 0.8 * next(wobble) + 0.08 * next(hiss)
        common += 0.2 * _hum(time, 50, random.rate)
        active = plateau(time, event.duration, 0.2) * np.exp(0.3 * contact(time))
        frame.added += active * size * common

    return paint


def electrode_pop(event: Event, random: Randomness) -> Painter:
    """Steps that decay, at one electrode and none of its neighbours."""
    hertz = event.frequency or random.between(0.5, 2)
    pops = Recurring(random, 1 / hertz, lasts=3, jitter=min(0.8, event.duration * hertz / 2))
    spread = event.gain * random.rng.choice([-1, 1]) * only(event.place("C3"))
    decay = random.between(0.08, 0.3)

    def paint(frame: Frame, time: Samples) -> None:
        for since, own in pops.during(time):
            if time[0] - since[0] < event.duration:
                step = ramp(since, 0.008) * np.exp(-np.maximum(since, 0) / decay)
                frame.added += own.between(100, 350) * spread * step

    return paint


def movement(event: Event, random: Randomness) -> Painter:
    """Large irregular swings as leads are pulled, with muscle, on the ECG too."""
    pull, jolt = random.noise(band(0.3, 1.8, order=2), COUNT + 1), random.noise(band(2, 8), COUNT)
    fibres, effort = random.noise(MUSCLE_BAND, COUNT), Wander(random, 0.5)
    size = event.gain * random.between(60, 120) * random.each(0.4, 1.5, COUNT)
    blend, tense = mixing(0.3), 6 + 16 * (sum(TEMPORALIS.values()) + FRONTALIS)

    def paint(frame: Frame, time: Samples) -> None:
        active = plateau(time, event.duration, 0.4) * np.exp(0.45 * effort(time))
        swings = next(pull)
        frame.added += active * size * (blend @ (swings[1:] + 0.15 * next(jolt)))
        frame.added += active * event.gain * tense * next(fibres)
        frame.ecg += active * event.gain * 200 * swings[0]

    return paint


def muscle(event: Event, random: Randomness) -> Painter:
    """Sustained tension of the jaw and forehead, with single motor units standing out."""
    spread = 0.08 + 0.5 * (sum(TEMPORALIS.values()) + TEMPORALIS[event.side] + FRONTALIS)
    spread *= event.gain * random.between(25, 50) * random.each(0.7, 1.3, COUNT)
    fibres, effort = random.noise(MUSCLE_BAND, COUNT), Wander(random, 0.4)

    def paint(frame: Frame, time: Samples) -> None:
        firing = next(fibres)
        active = plateau(time, event.duration, 0.2) * np.exp(0.3 * effort(time))
        frame.added += active * spread * firing * (0.6 + 0.25 * np.abs(firing))

    return paint


def mains(event: Event, random: Randomness) -> Painter:
    """Hum everywhere, and most at one electrode with a poor contact."""
    hertz = (event.frequency or 50) + random.between(-0.04, 0.04)
    spread = random.each(0.05, 0.4, COUNT) + only(event.place("F3"))
    spread *= event.gain * random.between(50, 110)
    lag, coupling = random.each(0, 0.004, COUNT), Wander(random, 0.1)

    def paint(frame: Frame, time: Samples) -> None:
        active = plateau(time, event.duration, 0.1) * np.exp(0.1 * coupling(time))
        frame.added += active * spread * _hum(time - lag, hertz, random.rate)

    return paint


def flat_lead(event: Event, random: Randomness) -> Painter:
    lead = only(event.place("T7"))

    def paint(frame: Frame, time: Samples) -> None:
        _replace(frame, lead * _within(time, event), 0.0)

    return paint


def clipping(event: Event, random: Randomness) -> Painter:
    """A lead swings beyond the amplifier's range and rests on its rails."""
    lead, rail = only(event.place("T7")), event.gain * round(random.between(300, 800))
    swing = random.noise(band(0.2, 1.2))

    def paint(frame: Frame, time: Samples) -> None:
        driven = frame.total() + 2 * rail * plateau(time, event.duration, 0.2) * next(swing)
        _replace(frame, lead * _within(time, event), np.clip(driven, -rail, rail))

    return paint


def _within(time: Samples, event: Event) -> Samples:
    return ((time >= 0) & (time < event.duration)).astype(np.float64)


def _replace(frame: Frame, where: Samples, samples: Samples | float) -> None:
    for layer in (frame.cortex, frame.alpha, frame.eyes, frame.muscle):
        layer *= 1 - where
    frame.added = np.where(where, samples, frame.added)


def _hum(time: Samples, hertz: float, rate: float) -> Samples:
    hum = np.zeros_like(time)
    for harmonic, size in ((1, 1.0), (2, 0.05), (3, 0.12)):
        if harmonic * hertz < rate / 2:
            hum += size * np.sin(2 * np.pi * harmonic * hertz * time)
    return hum
