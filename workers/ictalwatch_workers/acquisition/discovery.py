"""Finds LSL streams, and opens them without mistaking one for another."""

import math
import secrets
import time
from typing import Any, get_args
from xml.etree import ElementTree

import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeout

from ictalwatch.contract.streams import Origin, Stream
from ictalwatch_bus.process import background

# Two resolver waves: long enough for a twin to have answered as well.
SETTLE_S = 1.1
BUFFER_S = 30
_FORGET_S = 2.5
_LOOK_S = 0.2
_TIMEOUT_S = 2.0
_FORMATS = ("undefined", "float32", "double64", "string", "int32", "int16", "int8", "int64")


class Unreachable(Exception):
    """The stream has gone, does not answer, or its port now belongs to another."""


class Directory:
    """The streams on the network, kept fresh by one resolver on a thread of its own."""

    def __init__(self) -> None:
        self.streams: dict[str, Stream] = {}
        self._handles: dict[str, Any] = {}
        self._first_seen: dict[str, float] = {}
        self._resolver = pylsl.ContinuousResolver(forget_after=_FORGET_S)
        background("stream directory", self._look_forever)

    def first_seen(self, uid: str) -> float:
        return self._first_seen.get(uid, math.inf)

    def open(self, uid: str) -> tuple[Any, Stream]:
        """Blocks for up to a few seconds."""
        if (handle := self._handles.get(uid)) is None:
            raise Unreachable(uid)
        return open_inlet(handle)

    def _look_forever(self) -> None:
        while True:
            handles = {info.uid(): info for info in self._resolver.results()}
            now = time.monotonic()
            self._handles = handles
            self._first_seen = {uid: self._first_seen.get(uid, now) for uid in handles}
            self.streams = {
                uid: self.streams.get(uid) or summarise(info) for uid, info in handles.items()
            }
            time.sleep(_LOOK_S)


def buffer_seconds(speed: float) -> int:
    """The signal that liblsl holds for a slow reader. Past it the oldest samples are lost."""
    return int(BUFFER_S * min(max(speed, 1), 20))


def list_streams() -> list[Stream]:
    """The streams that answer now."""
    found = map(summarise, pylsl.resolve_streams(SETTLE_S))
    return sorted(found, key=lambda stream: (stream.name, stream.host, stream.uid))


def round_trip() -> bool:
    """Whether a stream of our own can be found and read."""
    source_id = f"ictalwatch-check-{secrets.token_hex(4)}"
    try:
        outlet = pylsl.StreamOutlet(pylsl.StreamInfo("check", "Markers", 1, 0, "int8", source_id))
        (handle,) = pylsl.resolve_byprop("source_id", source_id, timeout=2 * _TIMEOUT_S)
        inlet, _ = open_inlet(handle)
        subscribe(inlet)
    except (RuntimeError, ValueError, Unreachable):
        return False
    outlet.push_sample([1])
    arrived = inlet.pull_sample(_TIMEOUT_S)[0] == [1]
    del inlet  # Before its outlet, or liblsl logs a broken connection.
    return bool(arrived)


def summarise(info: Any) -> Stream:
    rate, started = info.nominal_srate(), info.created_at()
    return Stream(
        uid=info.uid(),
        name=info.name(),
        type=info.type(),
        source_id=info.source_id(),
        host=info.hostname(),
        rate=rate if math.isfinite(rate) else 0,
        channel_count=info.channel_count(),
        format=_FORMATS[info.channel_format()],
        started=started if math.isfinite(started) else 0,
    )


def open_inlet(handle: Any) -> tuple[Any, Stream]:
    """An inlet that has not yet subscribed to the samples, and the stream's full description."""
    try:
        # With `recover`, liblsl would silently attach to any sender with the same source id.
        inlet = pylsl.StreamInlet(handle, max_buflen=BUFFER_S, recover=False)
        full = inlet.info(_TIMEOUT_S)
    except (LostError, LslTimeout) as error:
        raise Unreachable(handle.uid()) from error
    if full.uid() != handle.uid():
        raise Unreachable(handle.uid())
    stream = _described(summarise(handle), full.as_xml())
    if stream.origin == "replay":  # It may be sped up at any time.
        inlet = pylsl.StreamInlet(handle, max_buflen=buffer_seconds(math.inf), recover=False)
    return inlet, stream


def subscribe(inlet: Any) -> None:
    try:
        inlet.open_stream(_TIMEOUT_S)
    except (LostError, LslTimeout) as error:
        raise Unreachable from error


def _described(stream: Stream, xml: str) -> Stream:
    try:
        root = ElementTree.fromstring(xml)
    except ElementTree.ParseError:
        return stream
    channels = root.findall("desc/channels/channel") or root.findall("desc/channel")

    def column(*tags: str) -> tuple[str, ...]:
        texts = (next(filter(None, map(one.findtext, tags)), "").strip() for one in channels)
        return tuple(texts)

    origins: dict[str | None, Origin] = {name: name for name in get_args(Origin)}
    try:
        speed = float(root.findtext("desc/ictalwatch/speed") or 1)
    except ValueError:
        speed = 1.0
    return stream.model_copy(
        update={
            "labels": column("label", "name"),
            "kinds": column("type"),
            "units": column("unit", "units"),
            "origin": origins.get(root.findtext("desc/ictalwatch/origin"), "amplifier"),
            "speed": speed if 0 < speed < math.inf else 1.0,
            "run": root.findtext("desc/ictalwatch/run") or "",
        }
    )
