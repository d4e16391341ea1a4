"""Puts a marker stream's markers on record, at their place in the bed's signal."""

import math
import secrets
from datetime import datetime

from ictalwatch.contract.base import moment
from ictalwatch.ward.records import Event
from ictalwatch_bus.clock import Clock
from ictalwatch_workers.acquisition.markers import Marker
from ictalwatch_workers.bed.analyser import Analyser


def marker_event(stay: str, marker: Marker, analyser: Analyser | None, clock: Clock) -> Event:
    when = clock.utc()
    fresh = analyser and clock.monotonic() - analyser.analysed_at < 2
    if analyser and (fresh or analyser.stream.origin == "replay"):
        ahead = math.nan if marker.stamp is None else marker.stamp - analyser.last_stamp
        # A sender may stamp its markers on another clock than its samples.
        when = analyser.signal_time + (ahead * analyser.stream.speed if abs(ahead) < 60 else 0)
    return Event(
        id=f"{stay}-{secrets.token_hex(5)}",
        stay=stay,
        at=clock.now(),
        by="marker stream",
        kind=marker.kind,
        text=marker.text,
        time=moment(when),
    )


def setup_event(stay: str, time: datetime, clock: Clock) -> Event:
    """Tells a reader why the stored EEG changes its names or its size here."""
    text = "Channels or unit changed"
    event = f"{stay}-{secrets.token_hex(5)}"
    return Event(id=event, stay=stay, at=clock.now(), kind="marker", text=text, time=time)
