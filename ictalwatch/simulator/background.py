"""An adult at rest: 1/f activity, posterior alpha, eyes, scalp muscles and the heart."""

import numpy as np

from ictalwatch.simulator.scalp import ELECTRODES, FORWARD, Frame, field, mixing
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

COUNT = len(ELECTRODES)
MUSCLE_BAND = band(22, 85, order=2)
TEMPORALIS = {
    "left": field("T7", 0.3, np.array([0, 0.1])),
    "right": field("T8", 0.3, np.array([0, 0.1])),
}
_FOREHEAD = np.array([0, 0.15])
FRONTALIS = field("Fp1", 0.3, _FOREHEAD) + field("Fp2", 0.3, _FOREHEAD)
FRONTALIS /= FRONTALIS.max()
_GAZE = field("F8", 0.3, _FOREHEAD) - field("F7", 0.3, _FOREHEAD)
# The waves P, Q, R, S and T: seconds into the beat, width in seconds, and microvolts.
_HEARTBEAT = (
    (0.09, 0.022, 110),
    (0.222, 0.008, -100),
    (0.25, 0.010, 1000),
    (0.278, 0.010, -240),
    (0.46, 0.055, 150),
    (0.51, 0.032, 150),
)


def _one_over_f(hertz: Samples) -> Samples:
    return band(0.4, 65, order=2)(hertz) / (1 + (hertz / 1.5) ** 2) ** 0.28


class Background:
    """The seed sets the person: amplitude, alpha frequency, heart rate and how often they blink."""

    def __init__(self, random: Randomness, restless: bool) -> None:
        self._restless = restless
        self._cortex = random.noise(_one_over_f, COUNT)
        self._cortex_mix = random.between(9.5, 11.5) * random.each(0.9, 1.1, COUNT) * mixing(0.42)
        self._vigilance = Wander(random, 0.08)
        self._beta = random.noise(band(16, 32), 3)
        self._beta_mix = random.between(2, 3) * np.hstack(
            [field(name, 0.5) for name in ("F3", "F4", "Cz")]
        )

        alpha_hz = random.between(9, 10.8)
        self._alpha = random.noise(lambda hz: 1 / (1 + ((hz - alpha_hz) / 0.65) ** 2), 5)
        self._alpha_mix = random.between(7, 9.5) * np.hstack(
            [
                field("Oz", 0.7),
                0.6 * field("O1", 0.4),
                0.7 * field("O2", 0.4),
                0.45 * field("CP3", 0.4),
                0.45 * field("CP4", 0.4),
            ]
        )
        self._waxing = Wander(random, 0.15)

        self._blinks = Recurring(random, random.between(4, 7), lasts=2.5, jitter=2)
        self._glances = Recurring(random, random.between(8, 14), lasts=4, jitter=2)
        self._fibres = random.noise(MUSCLE_BAND, COUNT)
        self._tone = 2.6 + random.each(3, 6, COUNT) * (sum(TEMPORALIS.values()) + FRONTALIS)
        self._clenches = Recurring(random, random.between(12, 20), lasts=2.5, jitter=2)

        self._beats = Recurring(random, 60 / random.between(60, 84), lasts=0.8, jitter=0.03)
        self._breath = Wander(random, 0.25)
        self._chest = random.noise(band(0.2, 40, order=1))

    def frame(self, time: Samples) -> Frame:
        cortex = self._cortex_mix @ next(self._cortex) * np.exp(0.12 * self._vigilance(time))
        cortex += self._beta_mix @ next(self._beta)
        alpha = self._alpha_mix @ next(self._alpha) * np.exp(0.3 * self._waxing(time))
        eyes, effort = np.zeros_like(cortex), np.zeros_like(cortex) + self._tone
        if self._restless:
            self._move_eyes(eyes, time)
            self._clench(effort, time)
        muscle = effort * next(self._fibres)
        return Frame(cortex, alpha, eyes, muscle, np.zeros_like(cortex), self._heart(time))

    def _move_eyes(self, eyes: Samples, time: Samples) -> None:
        # The cornea is positive, so a blink is positive at the forehead.
        spread = 0.9 * FRONTALIS + 0.1 * np.clip(FORWARD + 0.3, 0, 1)
        for since, random in self._blinks.during(time):
            peak = random.between(0.08, 0.12)
            lid = transient(since, peak, 3) - 0.08 * transient(since, 3.5 * peak)
            eyes += random.between(110, 210) * spread * lid
        for since, random in self._glances.during(time):
            held = random.between(0.4, 1.5)
            step = plateau(since, held, 0.05) * np.exp(-np.clip(since, 0, held))
            eyes += random.between(-50, 50) * _GAZE * step

    def _clench(self, effort: Samples, time: Samples) -> None:
        for since, random in self._clenches.during(time):
            spread = sum(random.between(4, 22) * side for side in TEMPORALIS.values())
            effort += spread * plateau(since, random.between(0.4, 2.2), 0.25)

    def _heart(self, time: Samples) -> Samples:
        breath = self._breath(time)
        ecg = np.zeros_like(time)
        # Breathing stretches the heart's time a little, which is sinus arrhythmia.
        for since, _ in self._beats.during(time + 0.03 * self._breath.integral(time)):
            for centre, width, size in _HEARTBEAT:
                ecg += size * bump(since, centre, width)
        chest: Samples = next(self._chest)[0]
        return ecg * (1 + 0.04 * breath) + 20 * breath + 8 * chest
