"""Plays a recording as an LSL stream, and lets the monitor pause it, seek and change its speed."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import count
from typing import Any

import pylsl
from pylsl.util import LostError

from ictalwatch.contract.gaps import LONGEST_LOSS_S
from ictalwatch.recordings import Annotation, Block, Recording
from ictalwatch.ward import replays
from ictalwatch.ward.replays import Command, Order, ReplayState
from ictalwatch.ward.status import SILENCE_S
from ictalwatch_workers.acquisition.discovery import Unreachable, open_inlet, subscribe
from ictalwatch_workers.acquisition.markers import companion_id
from ictalwatch_workers.acquisition.replay_link import control_info, newest
from ictalwatch_workers.sending.outlet import TURN_S, Description, Sender, open_outlet

# Samples that an inlet has not pulled when its sender closes are lost.
_LINGER_S, _LAST_WORD_S = 2.0, 1.0
_OTHER_READERS_S = 1.5
_TELL_S = 0.25
_LOW_PRIORITY = 10
# A monitor that has said nothing for this long is no longer waited for.
_PATIENCE_S = 5.0
# The end of a recording does not run on into its start, so a loop's seam is a gap. So is a seek.
_SEAM_S = LONGEST_LOSS_S + 0.25


class _Control:
    """The replay's side of a `ReplayLink`."""

    def __init__(self, run: str) -> None:
        self._run = run
        self.outlet = open_outlet(control_info("ictalwatch replay state", replays.state_id(run)), 1)
        self._resolver: Any = None
        self._inlet: Any = None
        self._heard = 0.0

    def tell(self, state: ReplayState) -> None:
        self.outlet.push_sample([state.model_dump_json()])

    def command(self) -> Order | None:
        if self._inlet is None:
            self._connect()
            return None
        with suppress(LostError, ValueError):
            if message := newest(self._inlet):
                self._heard = time.monotonic()
                return Order.model_validate_json(message)
        if time.monotonic() - self._heard > SILENCE_S:  # Another worker may have the bed.
            self._inlet = None
        return None

    def _connect(self) -> None:
        if not self.outlet.have_consumers():
            self._resolver = None
            return
        if self._resolver is None:
            self._resolver = pylsl.ContinuousResolver("source_id", replays.commands_id(self._run))
        for handle in self._resolver.results()[:1]:
            self._resolver = None
            with suppress(Unreachable):
                inlet, _ = open_inlet(handle)
                subscribe(inlet)
                self._inlet, self._heard = inlet, time.monotonic()


class Replay:
    def __init__(
        self,
        recording: Recording,
        name: str,
        source_id: str,
        speed: float,
        start: float,
        loop: bool,
    ) -> None:
        self._recording, self._start, self._loop, self._speed = recording, start, loop, speed
        self._lap_s = recording.duration - start + _SEAM_S
        self._shift = 0.0  # The sender's time less the recording's, until the first seam.
        self._obeyed, self._more = Command(), True
        self._lead_s, self._waits_until = replays.FIRST_LEAD_S, -math.inf
        channels = [signal.channel for signal in recording.signals]
        units = [signal.unit for signal in recording.signals]
        description = Description(name, source_id, "replay", channels, units, recording.rate, speed)
        # First, so that whoever has found the signal can find this too.
        self._control = _Control(description.run)
        self._markers: Any = None
        if recording.annotations:
            info = pylsl.StreamInfo(
                f"{name} markers", "Markers", 1, 0, "string", companion_id(source_id)
            )
            self._markers = open_outlet(info, 1)
        self._sender = Sender(description, self._blocks(start, 0.0))
        self._note: Annotation | None = None
        self._cue_notes(start)

    def wait_for_reader(self, stop: threading.Event) -> None:
        """A new inlet gets no history, so a reader that came later would miss the start."""
        while not stop.is_set() and not self._sender.outlet.wait_for_consumers(0.2):
            pass
        deadline = time.monotonic() + _OTHER_READERS_S
        for outlet in filter(None, (self._markers, self._control.outlet)):
            outlet.wait_for_consumers(max(0.0, deadline - time.monotonic()))

    def play(
        self, stop: threading.Event, on_progress: Callable[[float], object], hold: bool = False
    ) -> None:
        """With `hold` it stays at the end until it is stopped, so that a person can go back."""
        self._sender.begin()
        told = -math.inf
        if self._control.outlet.have_consumers():
            self._keep_to_monitor(0.0)
        while (self._more or hold) and not stop.wait(TURN_S):
            if (command := self._control.command()) and command.number > self._obeyed.number:
                self._obey(command)
                told = -math.inf
            if command and command.unread_s is not None:
                if self._sender.position >= self._sender.limit:
                    self._lead_s = replays.next_lead_s(self._lead_s, command.unread_s)
                self._keep_to_monitor(command.unread_s)
            if self._more:
                self._send_due()
            on_progress(self._position)
            if time.monotonic() - told > _TELL_S:
                told = time.monotonic()
                self._control.tell(self._state(steerable=True))
        self._more, deadline = False, time.monotonic() + _LINGER_S
        if stop.is_set():
            deadline = time.monotonic() + _LAST_WORD_S * self._control.outlet.have_consumers()
        while time.monotonic() < deadline:
            self._control.tell(self._state(steerable=False))
            time.sleep(_TELL_S)

    @property
    def _position(self) -> float:
        position, duration = self._sender.position - self._shift, self._recording.duration
        if self._loop and position > duration:
            return self._start + max(0.0, (position - duration) % self._lap_s - _SEAM_S)
        return min(position, duration)

    def _state(self, steerable: bool) -> ReplayState:
        return ReplayState(
            phase="ended" if not self._more else "paused" if self._obeyed.paused else "playing",
            position=round(self._position, 2),
            duration=self._recording.duration,
            speed=self._obeyed.speed or self._speed,
            steerable=steerable,
            obeyed=self._obeyed.number,
            sought=self._obeyed.sought,
        )

    def _obey(self, command: Command) -> None:
        if command.sought != self._obeyed.sought:
            position = min(command.position, self._recording.duration)
            self._shift = self._sender.position + _SEAM_S - position
            self._sender.cue(self._blocks(position, self._shift), position + self._shift)
            self._cue_notes(position)
            self._more = True
        self._obeyed = command
        self._sender.set_pace(0.0 if command.paused else command.speed or self._speed)

    def _keep_to_monitor(self, unread_s: float) -> None:
        """What it cannot analyse would be lost, and sending that would take live beds' time."""
        self._sender.limit = self._sender.position + max(0.0, self._lead_s - unread_s)
        self._waits_until = time.monotonic() + _PATIENCE_S

    def _send_due(self) -> None:
        sender = self._sender
        if fast := (self._obeyed.speed or self._speed) > replays.FAST:
            os.nice(max(0, _LOW_PRIORITY - os.nice(0)))
        if not fast or time.monotonic() > self._waits_until:
            sender.limit = math.inf
        self._more = sender.send_due()
        while self._note and self._note.onset <= sender.position and not self._obeyed.paused:
            self._markers.push_sample([self._note.text], sender.stamp(self._note.onset))
            self._note = next(self._notes, None)

    def _laps(self, first: float, shift: float) -> Iterator[tuple[float, float]]:
        """Where each begins in the recording, and by how much its times are shifted."""
        yield first, shift
        for lap in count(1) if self._loop else ():
            yield self._start, shift + lap * self._lap_s

    def _blocks(self, first: float, first_shift: float) -> Iterator[Block]:
        for begin, shift in self._laps(first, first_shift):
            for block in self._recording.blocks(begin):
                yield block._replace(time=block.time + shift)

    def _cue_notes(self, first: float) -> None:
        self._notes = self._annotations(first, self._shift)
        self._note = next(self._notes, None)

    def _annotations(self, first: float, first_shift: float) -> Iterator[Annotation]:
        annotations, duration = self._recording.annotations, self._recording.duration
        for lap, (begin, shift) in enumerate(self._laps(first, first_shift)):
            notes = [note for note in annotations if begin <= note.onset <= duration]
            if lap and not notes:
                return
            yield from (note._replace(onset=note.onset + shift) for note in notes)
