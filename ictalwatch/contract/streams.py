"""What is known about an LSL stream, and how a bed names the one that it wants."""

import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field

from ictalwatch.contract.analysis import LOWEST_RATE
from ictalwatch.contract.base import Line, Model, Name
from ictalwatch.contract.channels import Channel, choose_channels, describe_channels
from ictalwatch.contract.labels import kind_of_type
from ictalwatch.contract.units import microvolts_per
from ictalwatch.errors import UserError

Origin = Literal["amplifier", "replay", "simulated", "drill"]

# One thread analyses all of a worker's beds, so no stream may take more than a share of it.
MOST_CHANNELS = 300


def _voltage(unit: str) -> str:
    if microvolts_per(unit) is None:
        raise ValueError(f"{unit!r} is not a unit of voltage; use uV, mV or V")
    return unit


def _split(value: Any) -> Any:
    """`"Fp1, Fp2"` is a list, as on the command line."""
    return value.split(",") if isinstance(value, str) else value


def _without_blanks(names: tuple[str, ...]) -> tuple[str, ...]:
    if not any(names):
        raise ValueError("name at least one channel, or leave it out")
    return tuple(filter(None, names))


_Names = Annotated[tuple[Line, ...], Field(max_length=MOST_CHANNELS), BeforeValidator(_split)]


class Setup(Model):
    """A person's word on how a stream is to be read. What they leave out is as the stream says."""

    unit: Annotated[Line, AfterValidator(_voltage)] | None = None
    # As in `choose_channels`: a name for each signal, and the only ones that are EEG.
    labels: _Names | None = None
    channels: Annotated[_Names, AfterValidator(_without_blanks)] | None = None

    @property
    def setup(self) -> "Setup":
        """These three alone, of a model that has more."""
        return Setup.model_construct(unit=self.unit, labels=self.labels, channels=self.channels)

    def with_setup(self, setup: "Setup") -> Self:
        return self.model_copy(update=dict(setup.setup))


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
    started: float = 0.0  # On its sender's clock, so it only orders the streams of one computer.
    labels: tuple[str, ...] = ()
    kinds: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    origin: Origin = "amplifier"
    speed: float = 1.0
    run: str = ""
    # Set once a bed reads it.
    setup: Setup | None = None

    @property
    def is_signal(self) -> bool:
        """False for marker streams, whatever rate they claim."""
        return self.format != "string" and self.rate > 0 and "marker" not in self.type.lower()

    @property
    def may_be_eeg(self) -> bool:
        """False for a headset's motion and pulse streams too, which may share its EEG's name."""
        plausible = self.rate >= LOWEST_RATE and kind_of_type(self.type) is None
        return self.is_signal and (plausible or self.type.upper() == "EEG")

    @property
    def is_labelled(self) -> bool:
        """With too few labels nobody can tell which channels they belong to."""
        return len(self.labels) == self.channel_count and any(self.labels)

    @property
    def channels(self) -> tuple[Channel, ...]:
        """Raises UserError if `setup` does not fit, which `set_up` rules out."""
        whole, setup = len(self.labels) == self.channel_count, self.setup or Setup()
        said = (self.labels, self.kinds, self.units) if whole else ([""] * self.channel_count,)
        if setup.labels is not None or setup.channels:
            return choose_channels(*said, labels=setup.labels, channels=setup.channels)
        eeg = [label for label, kind in zip(self.labels, self.kinds, strict=False) if kind == "EEG"]
        if self.origin == "replay" and eeg:  # Its sender has decided already, perhaps as asked.
            with suppress(UserError):
                return choose_channels(self.labels, self.kinds, channels=eeg)
        return describe_channels(*said)

    def set_up(self, setup: Setup) -> "Stream":
        """This stream as a person wants it read. Raises UserError if that does not fit."""
        stream = self.model_copy(update={"setup": setup.setup})
        _ = stream.channels
        return stream

    def check_size(self) -> None:
        if self.channel_count > MOST_CHANNELS:
            raise UserError(
                f"The stream {self.name!r} has {self.channel_count:,} channels, and a bed takes at "
                f"most {MOST_CHANNELS}. Send fewer of them."
            )

    def summary(self) -> dict[str, object]:
        """What is known without connecting."""
        fields = {"uid", "name", "type", "source_id", "host", "rate", "channel_count", "format"}
        kinds = {"is_signal": self.is_signal, "may_be_eeg": self.may_be_eeg}
        return {**self.model_dump(include={*fields, "started"}), **kinds}

    def differences(self, other: "Stream") -> list[str]:
        """How `other` departs from this stream's identity, in words."""
        fields = ("name", "source_id", "host", "rate", "channel_count", "labels", "units", "origin")
        return [
            field.replace("_", " ")
            for field in fields
            if getattr(self, field) != getattr(other, field)
        ]

    def resembles(self, other: "Stream") -> bool:
        """Alike but for the source id, which some senders make up anew at each start."""
        return set(self.differences(other)) <= {"source id"}


class Source(Setup):
    """Matches the streams with this name and, where given, this source id and host."""

    stream: Name
    source_id: Line | None = None
    host: Line | None = None
    # The name of a marker stream whose markers are this bed's events.
    markers: Name | None = None

    def matches(self, stream: Stream) -> bool:
        return (
            same_text(stream.name, self.stream)
            and (self.source_id is None or same_text(stream.source_id, self.source_id))
            and (self.host is None or stream.host.casefold() == self.host.casefold())
        )

    def among(self, streams: Iterable[Stream]) -> list[Stream]:
        """The signal streams that match; if any of them may be EEG, only those."""
        signals = [one for one in streams if self.matches(one) and one.is_signal]
        return [one for one in signals if one.may_be_eeg] or signals

    def overlaps(self, other: "Source") -> bool:
        """Whether one stream could match both."""
        pairs = ((self.source_id, other.source_id), (self.host, other.host))
        return self.stream == other.stream and all(
            ours is None or theirs is None or ours == theirs for ours, theirs in pairs
        )


def same_text(sent: str, typed: str) -> bool:
    """Typed names are trimmed and normalised, so a sender's name must be too."""
    return unicodedata.normalize("NFC", sent).strip() == typed
