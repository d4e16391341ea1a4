"""Publishes a recording or a simulated patient as an LSL stream."""

import secrets
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
import pylsl

from ictalwatch.contract.channels import Channel, describe_channels
from ictalwatch.contract.gaps import LONGEST_LOSS_S
from ictalwatch.contract.streams import Origin
from ictalwatch.errors import UserError
from ictalwatch.recordings import Annotation, Block, Recording
from ictalwatch.simulator import Simulator
from ictalwatch_workers.acquisition.discovery import buffer_seconds
from ictalwatch_workers.acquisition.markers import companion_id

_TURN_S = 0.03
# Samples that an inlet has not pulled when its sender closes are lost.
_LINGER_S = 2.0
_MARKER_READER_S = 1.5
# The end of a recording does not run on into its start, so a loop's seam is a gap.
_SEAM_S = LONGEST_LOSS_S + 0.25


@dataclass(frozen=True)
class Description:
    name: str
    source_id: str
    origin: Origin
    channels: Sequence[Channel]
    units: Sequence[str]
    rate: float
    speed: float = 1.0


class Sender:
    """Sends blocks at the pace of their own times, with exact timestamps."""

    def __init__(self, description: Description, blocks: Iterable[Block]) -> None:
        self._description, self._blocks = description, iter(blocks)
        self.outlet = open_outlet(_stream_info(description), description.speed)
        self._block: Block | None = next(self._blocks, None)
        self._sent = 0
        self._origin = 0.0
        self.position = self._block.time if self._block else 0.0

    def begin(self) -> None:
        self._origin = pylsl.local_clock() - self.position / self._description.speed

    def stamp(self, seconds: float) -> float:
        return self._origin + seconds / self._description.speed

    def send_due(self) -> bool:
        """False once everything has been sent."""
        rate = self._description.rate
        self.position = (pylsl.local_clock() - self._origin) * self._description.speed
        while block := self._block:
            due = min(block.samples.shape[1], int((self.position - block.time) * rate))
            if due > self._sent:
                chunk = block.samples[:, self._sent : due].T
                times = block.time + np.arange(self._sent, due) / rate
                stamps = self._origin + times / self._description.speed
                self.outlet.push_chunk(chunk, stamps.tolist())
                self._sent = due
            if due < block.samples.shape[1]:
                return True
            self._block, self._sent = next(self._blocks, None), 0
        return False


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
        self._recording, self._start, self._loop = recording, start, loop
        channels = [signal.channel for signal in recording.signals]
        units = [signal.unit for signal in recording.signals]
        description = Description(name, source_id, "replay", channels, units, recording.rate, speed)
        self._sender = Sender(description, self._blocks())
        self._notes = [note for note in recording.annotations if start <= note.onset]
        self._markers: Any = None
        if self._notes:
            info = pylsl.StreamInfo(
                f"{name} markers", "Markers", 1, 0, "string", companion_id(source_id)
            )
            self._markers = open_outlet(info, 1)

    def wait_for_reader(self, stop: threading.Event) -> None:
        """A new inlet gets no history, so a reader that came later would miss the start."""
        while not stop.is_set() and not self._sender.outlet.wait_for_consumers(0.2):
            pass
        if self._markers:
            self._markers.wait_for_consumers(_MARKER_READER_S)

    def play(self, stop: threading.Event, on_progress: Callable[[float], object]) -> None:
        sender, notes = self._sender, self._annotations()
        note = next(notes, None)
        sender.begin()
        more = True
        while more and not stop.wait(_TURN_S):
            more = sender.send_due()
            while note and note.onset <= sender.position:
                self._markers.push_sample([note.text], sender.stamp(note.onset))
                note = next(notes, None)
            on_progress(sender.position)
        stop.wait(_LINGER_S)

    def _shifts(self) -> Iterator[float]:
        length = self._recording.duration - self._start + _SEAM_S
        return (lap * length for lap in (count() if self._loop else [0]))

    def _blocks(self) -> Iterator[Block]:
        for shift in self._shifts():
            for block in self._recording.blocks(self._start):
                yield block._replace(time=block.time + shift)

    def _annotations(self) -> Iterator[Annotation]:
        notes = [note for note in self._notes if note.onset <= self._recording.duration]
        for shift in self._shifts() if notes else ():
            yield from (note._replace(onset=note.onset + shift) for note in notes)


def simulated_sender(
    name: str, source_id: str, simulator: Simulator, origin: Origin = "simulated"
) -> Sender:
    channels = describe_channels(simulator.labels)
    units = ["uV"] * len(channels)
    length = int(simulator.rate)
    blocks = (Block(n * length / simulator.rate, simulator.read(length), False) for n in count())
    return Sender(Description(name, source_id, origin, channels, units, simulator.rate), blocks)


def send_until(senders: Sequence[Sender], stop: threading.Event) -> None:
    """Each begins when it is first read, so that nobody misses the start of its story."""
    waiting, sending = list(senders), []
    while not stop.wait(_TURN_S):
        for sender in [one for one in waiting if one.outlet.have_consumers()]:
            waiting.remove(sender)
            sending.append(sender)
            sender.begin()
        for sender in sending:
            sender.send_due()


def _stream_info(description: Description) -> Any:
    # Doubles, so that a replay gives bit for bit what `analyze` gives.
    info = pylsl.StreamInfo(
        description.name,
        "EEG",
        len(description.channels),
        description.rate,
        "double64",
        description.source_id,
    )
    listing = info.desc().append_child("channels")
    for channel, unit in zip(description.channels, description.units, strict=True):
        entry = listing.append_child("channel")
        entry.append_child_value("label", channel.name)
        entry.append_child_value("unit", "microvolts" if unit == "uV" else unit)
        entry.append_child_value(
            "type", "MISC" if channel.kind == "other" else channel.kind.upper()
        )
    ours = info.desc().append_child("ictalwatch")
    ours.append_child_value("origin", description.origin)
    ours.append_child_value("speed", repr(description.speed))
    ours.append_child_value("run", secrets.token_hex(8))
    return info


def open_outlet(info: Any, speed: float) -> Any:
    try:
        return pylsl.StreamOutlet(info, max_buffered=buffer_seconds(speed))
    except RuntimeError:
        raise UserError(
            f"LSL cannot open the stream {info.name()!r}: no port in its range is free. Stop "
            "other senders, or raise PortRange in the LSL settings."
        ) from None
