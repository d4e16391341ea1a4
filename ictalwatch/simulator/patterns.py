"""The rhythmic and periodic patterns of critical care. They keep their rate, and are no seizure."""

from collections.abc import Callable

import numpy as np

from ictalwatch.contract.montage import POSITIONS
from ictalwatch.simulator.background import COUNT
from ictalwatch.simulator.event import Event
from ictalwatch.simulator.scalp import FORWARD, Frame, Painter, distance, field, mixing
from ictalwatch.simulator.waveforms import (
    Randomness,
    Recurring,
    Samples,
    Wander,
    band,
    bump,
    cycle_bump,
    plateau,
)


def lpd(event: Event, random: Randomness) -> Painter:
    """Lateralised periodic discharges: a sharp wave and its slow wave, over one temporal lobe."""
    return _discharges(event, random, *_one_side(event, random))


def gpd(event: Event, random: Randomness) -> Painter:
    """Generalised periodic discharges, largest and earliest at the front."""
    return _discharges(event, random, *_both_sides(random))


def lrda(event: Event, random: Randomness) -> Painter:
    """Lateralised rhythmic delta activity: smooth waves, with no interval between them."""
    return _delta(event, random, *_one_side(event, random))


def grda(event: Event, random: Randomness) -> Painter:
    """Generalised rhythmic delta activity, largest at the front."""
    return _delta(event, random, *_both_sides(random))


def _one_side(event: Event, random: Randomness) -> tuple[Samples, Samples]:
    """Each electrode's share of the pattern, and its lag in seconds."""
    focus = event.place("T7")
    shift = np.array([0.25 * POSITIONS[focus][0], random.between(-0.2, 0.25)])
    spread = field(focus, random.between(0.45, 0.7), shift)
    return spread / spread.max(), 0.015 * distance(focus, shift)


def _both_sides(random: Randomness) -> tuple[Samples, Samples]:
    width = random.between(0.5, 0.7)
    spread = (0.1 + field("F3", width) + field("F4", width)) * random.each(0.92, 1.08, COUNT)
    return spread / spread.max(), -random.between(0, 0.03) * FORWARD


def _discharges(event: Event, random: Randomness, spread: Samples, lag: Samples) -> Painter:
    hertz = event.frequency or random.between(0.7, 2.2)
    discharges = Recurring(random, 1 / hertz, lasts=1, jitter=random.between(0.05, 0.2))
    size = event.gain * random.between(130, 230)
    sharp, trough, wave = (
        random.between(*ends) for ends in ((0.014, 0.03), (0.3, 0.7), (0.2, 0.5))
    )
    # A discharge leaves at least a third of its cycle empty.
    length = min(random.between(0.3, 0.45), 0.6 / hertz)

    def shape(time: Samples) -> Samples:
        waves = np.zeros((COUNT, len(time)))
        for since, own in discharges.during(time):
            at = since - lag - 0.1
            one = trough * bump(at, 0.22 * length, 0.1 * length) - bump(at, 0, sharp)
            waves += own.between(0.75, 1.2) * (one - wave * bump(at, 0.6 * length, 0.16 * length))
        return size * spread * waves

    return _on_slow_background(event, random, spread, shape)


def _delta(event: Event, random: Randomness, spread: Samples, lag: Samples) -> Painter:
    hertz = event.frequency or random.between(1, 2.3)
    size, lean = event.gain * random.between(130, 220), random.between(-0.04, 0.04)
    stumble, swell = Wander(random, 0.6), Wander(random, 0.3)

    def shape(time: Samples) -> Samples:
        cycles = hertz * (time - 2 * lag + 0.05 * stumble.integral(time))
        wave = cycle_bump(cycles, 0.5, 0.21 + lean, 0.21 - lean)
        return -size * spread * wave * np.exp(0.15 * swell(time))

    return _on_slow_background(event, random, spread, shape)


def _on_slow_background(
    event: Event, random: Randomness, spread: Samples, shape: Callable[[Samples], Samples]
) -> Painter:
    slow, blend = random.noise(band(1, 5), COUNT), mixing(0.45)
    slowing = random.between(4, 9)

    def paint(frame: Frame, time: Samples) -> None:
        active = plateau(time, event.duration, 1)
        frame.added += active * (shape(time) + slowing * np.sqrt(spread) * (blend @ next(slow)))
        frame.alpha *= 1 - 0.7 * active
        frame.eyes *= 1 - 0.8 * active

    return paint
