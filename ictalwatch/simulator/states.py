"""Brain activity that is rhythmic or large, and is not a seizure."""

import numpy as np

from ictalwatch.simulator.background import COUNT
from ictalwatch.simulator.event import Event
from ictalwatch.simulator.scalp import Frame, Painter, field, mixing
from ictalwatch.simulator.waveforms import (
    Randomness,
    Recurring,
    Samples,
    Wander,
    band,
    bump,
    plateau,
    transient,
)


def eyes_closed(event: Event, random: Randomness) -> Painter:
    """The person's own alpha, several times larger, after the swing of the closing eyes."""
    boost = event.gain * random.between(2, 3.2)
    forehead = field("Fpz", 0.45)

    def paint(frame: Frame, time: Samples) -> None:
        closed = plateau(time, event.duration, 0.6)
        frame.alpha *= 1 + boost * closed
        frame.eyes *= 1 - closed
        swing = transient(time, 0.25, 1.5) - 0.7 * transient(time - event.duration, 0.2, 1.5)
        frame.added += 130 * forehead * swing

    return paint


def spindles(event: Event, random: Randomness) -> Painter:
    """Stage 2 sleep: central spindles and K-complexes on theta."""
    hertz = event.frequency or random.between(12, 14)
    trains = Recurring(random, random.between(3.5, 6), lasts=2.2, jitter=0.7)
    complexes = Recurring(random, random.between(18, 30), lasts=2.2)
    theta, blend = random.noise(band(1.5, 6), COUNT), mixing(0.45)
    vertex = field("FCz", 0.65)

    def paint(frame: Frame, time: Samples) -> None:
        activity = 11 * blend @ next(theta)
        for since, own in trains.during(time):
            spread = field("Cz", 0.5, own.rng.uniform(-0.2, 0.2, 2))
            cycles = (hertz + own.between(-0.4, 0.8)) * since - 0.25 * since**2
            length = own.between(0.8, 2.2)
            rhythm = np.sin(2 * np.pi * (cycles + own.each(0, 0.12, COUNT)))
            activity += own.between(30, 55) * spread * plateau(since, length, length) * rhythm
        for since, own in complexes.during(time):
            shape = 0.65 * bump(since, 1.0, 0.19) - bump(since, 0.55, 0.1)
            activity += own.between(90, 160) * vertex * shape
        asleep = plateau(time, event.duration, 2)
        _unconscious(frame, asleep)
        frame.added += event.gain * asleep * activity

    return paint


def slow_wave_sleep(event: Event, random: Randomness) -> Painter:
    hertz = event.frequency or random.between(0.8, 1.2)
    delta, theta = (
        random.noise(band(0.6 * hertz, 1.7 * hertz), COUNT),
        random.noise(band(2, 6), COUNT),
    )
    size = event.gain * random.between(45, 65) * (0.45 + 0.55 * field("Fz", 0.8))
    blend, depth = mixing(0.55), Wander(random, 0.1)

    def paint(frame: Frame, time: Samples) -> None:
        asleep = plateau(time, event.duration, 4)
        _unconscious(frame, asleep)
        waves = next(delta) * np.exp(0.2 * depth(time)) + 0.3 * next(theta)
        frame.added += asleep * size * (blend @ waves)

    return paint


def burst_suppression(event: Event, random: Randomness) -> Painter:
    """Deep sedation: a few microvolts, broken by generalised bursts of slow and sharp waves."""
    every = 1 / event.frequency if event.frequency else random.between(6, 10)
    bursts = Recurring(random, every, lasts=3, jitter=0.55)
    slow, fast = random.noise(band(1, 4), COUNT), random.noise(band(6, 15), COUNT)
    size = event.gain * random.between(40, 65) * (0.5 + 0.5 * field("Fz", 0.8))
    blend = mixing(0.55)

    def paint(frame: Frame, time: Samples) -> None:
        sedated = plateau(time, event.duration, 1)
        _unconscious(frame, sedated)
        frame.cortex *= 1 - 0.92 * sedated
        frame.alpha *= 1 - sedated
        waves = blend @ (next(slow) + 0.45 * next(fast))
        for since, own in bursts.during(time):
            fading = plateau(since, own.between(1, 3), 0.12) * np.exp(-0.3 * np.abs(since))
            opening = 1.5 * bump(since, 0.35, 0.09) - 2 * bump(since, 0.15, 0.028)
            frame.added += own.between(0.8, 1.3) * sedated * size * (fading * waves + opening)

    return paint


def _unconscious(frame: Frame, depth: Samples) -> None:
    frame.alpha *= 1 - 0.85 * depth
    frame.eyes *= 1 - depth
    # What is left stands for the amplifier's own noise.
    frame.muscle += depth * (0.5 * np.tanh(frame.muscle) - frame.muscle)
