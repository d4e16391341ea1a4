"""The simulator: a background and its events, drawn a frame at a time."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Literal

import numpy as np

from ictalwatch.errors import UserError
from ictalwatch.simulator import artefacts, patterns, seizures, states
from ictalwatch.simulator.background import Background
from ictalwatch.simulator.event import Event
from ictalwatch.simulator.scalp import ELECTRODES, Frame, Painter
from ictalwatch.simulator.waveforms import Randomness, Samples

# Painted in this order, so that the amplifier's faults act on everything else.
_PAINTERS: dict[str, Callable[[Event, Randomness], Painter]] = {
    painter.__name__: painter
    for painter in (
        states.eyes_closed,
        states.spindles,
        states.slow_wave_sleep,
        states.burst_suppression,
        patterns.lpd,
        patterns.gpd,
        patterns.lrda,
        patterns.grda,
        seizures.seizure,
        seizures.spike_wave,
        artefacts.ecg,
        artefacts.chewing,
        artefacts.patting,
        artefacts.ventilator,
        artefacts.loose_reference,
        artefacts.electrode_pop,
        artefacts.movement,
        artefacts.muscle,
        artefacts.mains,
        artefacts.clipping,
        artefacts.flat_lead,
    )
}
KINDS = tuple(_PAINTERS)
_BACKGROUNDS = ("awake", "still", "asleep")
_RATES = (50, 20_000)
_FADING_SECONDS = 3.0


class Simulator:
    """19 referential electrodes and an ECG, in microvolts, without end.

    An `awake` background has blinks, glances and muscle bursts, a `still` one has none, and
    `asleep` is stage 2 sleep. The same arguments give the same samples however they are read.
    """

    def __init__(
        self,
        seed: int,
        rate: float = 256,
        events: Sequence[Event] = (),
        background: Literal["awake", "still", "asleep"] = "awake",
    ) -> None:
        if seed < 0:
            raise UserError(f"The seed {seed} is negative. Give 0 or more.")
        if not _RATES[0] <= rate <= _RATES[1]:
            raise UserError(f"Cannot simulate {rate} Hz. Give {_RATES[0]} to {_RATES[1]} Hz.")
        if background not in _BACKGROUNDS:
            raise UserError(f"No background is {background!r}. Use {', '.join(_BACKGROUNDS)}.")
        if unknown := [event.kind for event in events if event.kind not in KINDS]:
            raise UserError(f"No kind of event is {unknown[0]!r}. Use {', '.join(KINDS)}.")
        self.labels = [*ELECTRODES, "ECG"]
        self.rate = float(rate)
        self.events = tuple(events)
        shown = [*events, Event("spindles", 0, math.inf)] if background == "asleep" else events
        self._tracks = [
            _Track(event, (seed, number), self.rate) for number, event in enumerate(shown, 1)
        ]
        self._tracks.sort(key=lambda track: KINDS.index(track.event.kind))
        random = Randomness(np.random.default_rng(seed), self.rate)
        self._background = Background(random, restless=background == "awake")
        self._frame_length = random.frame_length
        self._drawn = 0
        self._unread = np.empty((len(self.labels), 0))

    def read(self, n: int) -> Samples:
        """The next `n` samples, as (channels, n)."""
        samples = np.empty((len(self.labels), n))
        filled = 0
        while filled < n:
            if not self._unread.size:
                self._unread = self._draw()
            count = min(n - filled, self._unread.shape[1])
            samples[:, filled : filled + count] = self._unread[:, :count]
            self._unread = self._unread[:, count:]
            filled += count
        return samples

    def _draw(self) -> Samples:
        time = (self._drawn + np.arange(self._frame_length)) / self.rate
        self._drawn += self._frame_length
        frame = self._background.frame(time)
        for track in self._tracks:
            track.paint(frame, time)
        return np.vstack([frame.total(), frame.ecg])


class _Track:
    """The occurrences of one event. Each has a painter only while it shows."""

    def __init__(self, event: Event, seed: tuple[int, int], rate: float) -> None:
        self.event = event
        self._seed, self._rate = seed, rate
        aftermath = seizures.POSTICTAL_SECONDS if event.kind == "seizure" else _FADING_SECONDS
        self._lasts = event.duration + aftermath
        self._begun = 0
        self._next_start = event.start
        self._showing: list[tuple[float, Painter]] = []

    def paint(self, frame: Frame, time: Samples) -> None:
        self._showing = [each for each in self._showing if time[0] < each[0] + self._lasts]
        self._showing += self._beginning_by(time[-1])
        for start, painter in self._showing:
            painter(frame, time - start)

    def _beginning_by(self, now: float) -> Iterator[tuple[float, Painter]]:
        while self._next_start <= now:
            random = Randomness(np.random.default_rng([*self._seed, self._begun]), self._rate)
            yield self._next_start, _PAINTERS[self.event.kind](self.event, random)
            self._begun += 1
            self._next_start += self.event.every or math.inf
