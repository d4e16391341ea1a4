"""Focal and generalised seizures. Their sharp waves are negative at the scalp."""

import numpy as np

from ictalwatch.contract.montage import POSITIONS
from ictalwatch.simulator.background import COUNT, MUSCLE_BAND, TEMPORALIS
from ictalwatch.simulator.event import Event
from ictalwatch.simulator.scalp import FORWARD, Frame, Painter, distance, field, mixing
from ictalwatch.simulator.waveforms import (
    Randomness,
    Samples,
    Wander,
    band,
    cycle_bump,
    plateau,
    ramp,
)

POSTICTAL_SECONDS = 60.0


def seizure(event: Event, random: Randomness) -> Painter:
    """A temporal theta rhythm that slows, grows, sharpens and spreads, then leaves slow waves."""
    focus, shift = event.place("T7"), np.array([0, random.between(0.02, 0.12)])
    # Temporal sources lie below the ring of electrodes, so the parasagittal chain sees less.
    shift[0] = 0.25 * POSITIONS[focus][0]
    near, far = field(focus, 0.55, shift), field(focus, 0.9, shift)
    sharp_field = field(focus, 0.5, shift + np.array([0, 0.15]))
    # Each electrode sees the wave a little later than the focus, and with a shape of its own.
    lag = 0.1 * distance(focus, shift) + random.each(-0.02, 0.02, COUNT)
    first_hz = event.frequency or random.between(5.8, 7.5)
    last_hz = min(random.between(2.7, 3.2), 0.7 * first_hz)
    course = min(event.duration, 90.0)
    size = event.gain * random.between(115, 140)
    stumble, drift = Wander(random, 1.3), Wander(random, 0.03)
    swell, flicker, spikiness = Wander(random, 0.25), Wander(random, 1.7), Wander(random, 1.2)
    ragged, slow = random.noise(band(1.2, 6), COUNT), random.noise(band(0.8, 2.6), COUNT)
    fibres, straining = random.noise(MUSCLE_BAND, COUNT), Wander(random, 0.3)
    jaw, blend = sum(TEMPORALIS.values()), mixing(0.4)

    def paint(frame: Frame, time: Samples) -> None:
        progress = np.clip(time / course, 0, 1)
        slowing = (first_hz - last_hz) * course * (1 - (1 - progress) ** 2.5) / 2.5
        cycles = last_hz * time + slowing + 0.55 * stumble.integral(time)
        cycles += 0.15 * drift.integral(time)
        phase = cycles - lag
        wave = cycle_bump(phase, 0.55, 0.19, 0.14) - 0.55 * cycle_bump(phase, 0.08, 0.08, 0.12)
        spike = cycle_bump(phase, 0.05, 0.04, 0.06) * (1 + np.tanh(spikiness(time)))

        active = ramp(time, min(2.0, course / 4)) * ramp(event.duration - time, 0.5)
        growth = 0.4 + 0.45 * ramp(time, min(7.0, course / 3)) + 0.25 * progress
        amplitude = size * active * growth * np.exp(0.13 * swell(time) + 0.17 * flicker(time))
        spread = near + (far - near) * ramp(progress - 0.1, 0.6)
        sharpening = 0.45 * ramp(progress - 0.2, 0.5)
        unrest = (0.1 + 0.16 * progress) * (blend @ next(ragged))
        frame.added += amplitude * (spread * (wave + unrest) - sharpening * sharp_field * spike)
        frame.added += (
            7
            * active
            * ramp(progress - 0.45, 0.2)
            * jaw
            * next(fibres)
            * (np.exp(0.6 * straining(time)))
        )

        after = time - event.duration
        recovery = min(POSTICTAL_SECONDS, 1.5 * event.duration)
        spent = ramp(after + 0.5, 0.5) * (1 - ramp(after, recovery))
        frame.added += 30 * event.gain * spent * ramp(after, 4) * far * (blend @ next(slow))
        taken = np.maximum(active, spent)
        frame.cortex *= 1 - 0.7 * taken * far
        frame.alpha *= 1 - 0.8 * taken
        frame.eyes *= 1 - 0.7 * taken
        frame.muscle *= 1 - 0.75 * taken

    return paint


def spike_wave(event: Event, random: Randomness) -> Painter:
    """An absence: abrupt, largest frontally, a little faster in its first second."""
    hertz = event.frequency or random.between(2.8, 3.2)
    spread = (0.15 + field("F3", 0.55) + field("F4", 0.55)) * random.each(0.88, 1.12, COUNT)
    spread *= event.gain * random.between(230, 340) / spread.max()
    lag = -0.025 * FORWARD + random.each(-0.006, 0.006, COUNT)
    stumble, spikiness, swell = Wander(random, 0.8), Wander(random, 1.1), Wander(random, 0.7)
    ragged, blend = random.noise(band(1.5, 12), COUNT), mixing(0.4)

    def paint(frame: Frame, time: Samples) -> None:
        fresh = np.exp(-np.maximum(time, 0) / 1.5)
        phase = hertz * time + 0.9 * (1 - fresh) + 0.12 * stumble.integral(time) - lag
        spike = cycle_bump(phase, 0.15, 0.028, 0.032) * (0.9 + 0.3 * fresh)
        trough = cycle_bump(phase, 0.26, 0.04, 0.07)
        wave = cycle_bump(phase, 0.62, 0.16, 0.14)
        shape = 0.45 * trough - spike * np.exp(0.25 * spikiness(time)) - 0.85 * wave
        active = plateau(time, event.duration, 0.2)
        unrest = 0.06 * (blend @ next(ragged))
        frame.added += active * spread * (shape * np.exp(0.1 * swell(time)) + unrest)
        frame.alpha *= 1 - active
        frame.eyes *= 1 - active

    return paint
