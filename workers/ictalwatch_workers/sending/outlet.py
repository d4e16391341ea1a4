"""Publishes blocks of signal, such as a simulated patient's, as an LSL stream."""

import math
import secrets
import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import numpy as np
import pylsl

from ictalwatch.contract.channels import Channel, describe_channels
from ictalwatch.contract.streams import Origin
from ictalwatch.errors import UserError
from ictalwatch.recordings import Block
from ictalwatch.simulator import Simulator
from ictalwatch_workers.acquisition.discovery import buffer_seconds

TURN_S = 0.03
# A sender that cannot keep its pace falls behind, and still hears commands.
_LONGEST_TURN_S = 0.2


@dataclass(frozen=True)
class Description:
    name: str
    source_id: str
    origin: Origin
    channels: Sequence[Channel]
    units: Sequence[str]
    rate: float
    speed: float = 1.0
    run: str = field(default_factory=lambda: secrets.token_hex(8))


class Sender:
    """Sends blocks at the pace of their own times, with exact timestamps.

    The stamps keep to the declared speed whatever the pace, so a pause leaves no gap in them.
    """

    def __init__(self, description: Description, blocks: Iterable[Block]) -> None:
        self._description = description
        steered = description.origin == "replay"
        self.outlet = open_outlet(_stream_info(description), math.inf if steered else 1)
        self._origin, self._pace = 0.0, description.speed
        self.limit = math.inf  # The position at which it waits.
        self.cue(blocks, 0.0)

    def cue(self, blocks: Iterable[Block], otherwise: float) -> None:
        """Go on from the first of these blocks or, if there is none, from `otherwise`."""
        self._blocks = iter(blocks)
        self._block: Block | None = next(self._blocks, None)
        self._sent = 0
        self.position = self._block.time if self._block else otherwise
        self.set_pace(self._pace)

    def set_pace(self, pace: float) -> None:
        """Seconds of signal a second. 0 is a pause."""
        self._pace, self._since = pace, (pylsl.local_clock(), self.position)

    def begin(self) -> None:
        self._origin = pylsl.local_clock() - self.position / self._description.speed
        self.set_pace(self._pace)

    def stamp(self, seconds: float) -> float:
        return self._origin + seconds / self._description.speed

    def send_due(self) -> bool:
        """False once everything has been sent."""
        rate, (since, position) = self._description.rate, self._since
        began = pylsl.local_clock()
        self.position = position + (began - since) * self._pace
        if self.position > self.limit:
            self.position = self.limit
            self.set_pace(self._pace)
        while block := self._block:
            if pylsl.local_clock() - began > _LONGEST_TURN_S:
                self.position = min(self.position, block.time)
                return True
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
    while not stop.wait(TURN_S):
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
    ours.append_child_value("run", description.run)
    return info


def open_outlet(info: Any, speed: float) -> Any:
    try:
        return pylsl.StreamOutlet(info, max_buffered=buffer_seconds(speed))
    except RuntimeError:
        raise UserError(
            f"LSL cannot open the stream {info.name()!r}: no port in its range is free. Stop "
            "other senders, or raise PortRange in the LSL settings."
        ) from None
