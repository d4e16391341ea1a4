"""What is known about an LSL stream, and how a bed names the one that it wants."""

import unicodedata
from contextlib import suppress
from typing import Annotated, Literal

from pydantic import AfterValidator

from ictalwatch.contract.base import Line, Model, Name
from ictalwatch.contract.channels import Channel, choose_channels, describe_channels
from ictalwatch.contract.units import microvolts_per
from ictalwatch.errors import UserError

Origin = Literal["amplifier", "replay", "simulated", "drill"]

# One thread analyses all of a worker's beds, so no stream may take more than a share of it.
MOST_CHANNELS = 300


def _voltage(unit: str) -> str:
    if microvolts_per(unit) is None:
        raise ValueError(f"{unit!r} is not a unit of voltage; use uV, mV or V")
    return unit


class Stream(Model):
    """The fields from `labels` on are known only once the stream has been asked for them."""

    uid: str
    name: str
    type: str
    source_id: str
    host: str
    rate: float
    channel_count: int
    format: str
    labels: tuple[str, ...] = ()
    kinds: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    origin: Origin = "amplifier"
    speed: float = 1.0
    run: str = ""

    @property
    def is_signal(self) -> bool:
        """False for marker streams, whatever rate they claim."""
        return self.format != "string" and self.rate > 0 and "marker" not in self.type.lower()

    @property
    def channels(self) -> tuple[Channel, ...]:
        # With too few labels nobody can tell which channels they belong to.
        if len(self.labels) != self.channel_count:
            return describe_channels([None] * self.channel_count)
        eeg = [label for label, kind in zip(self.labels, self.kinds, strict=False) if kind == "EEG"]
        if self.origin == "replay" and eeg:  # Its sender has decided already, perhaps as asked.
            with suppress(UserError):
                return choose_channels(self.labels, self.kinds, channels=eeg)
        return describe_channels(self.labels, self.kinds, self.units)

    def check_size(self) -> None:
        if self.channel_count > MOST_CHANNELS:
            raise UserError(
                f"The stream {self.name!r} has {self.channel_count:,} channels, and a bed takes at "
                f"most {MOST_CHANNELS}. Send fewer of them."
            )

    def summary(self) -> dict[str, object]:
        """What is known without connecting."""
        fields = {"uid", "name", "type", "source_id", "host", "rate", "channel_count", "format"}
        return {**self.model_dump(include=fields), "is_signal": self.is_signal}

    def differences(self, other: "Stream") -> list[str]:
        """How `other` departs from this stream's identity, in words."""
        fields = ("name", "source_id", "host", "rate", "channel_count", "labels", "units", "origin")
        return [
            field.replace("_", " ")
            for field in fields
            if getattr(self, field) != getattr(other, field)
        ]


class Source(Model):
    """Matches the streams with this name and, where given, this source id and host."""

    stream: Name
    source_id: Line | None = None
    host: Line | None = None
    # For a stream that gives no unit, or the wrong one.
    unit: Annotated[Line, AfterValidator(_voltage)] | None = None
    # The name of a marker stream whose markers are this bed's events.
    markers: Name | None = None

    def matches(self, stream: Stream) -> bool:
        return (
            same_text(stream.name, self.stream)
            and (self.source_id is None or same_text(stream.source_id, self.source_id))
            and (self.host is None or stream.host.casefold() == self.host.casefold())
        )

    def overlaps(self, other: "Source") -> bool:
        """Whether one stream could match both."""
        pairs = ((self.source_id, other.source_id), (self.host, other.host))
        return self.stream == other.stream and all(
            ours is None or theirs is None or ours == theirs for ours, theirs in pairs
        )


def same_text(sent: str, typed: str) -> bool:
    """Typed names are trimmed and normalised, so a sender's name must be too."""
    return unicodedata.normalize("NFC", sent).strip() == typed
