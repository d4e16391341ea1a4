"""Everything that the settings file can say."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ictalwatch.contract.analysis import Analysis, Rules
from ictalwatch.contract.base import AnyCase, Model, Name
from ictalwatch.contract.notification import Notification, WebAddress
from ictalwatch.contract.profiles import Key, Profile, named, with_built_in
from ictalwatch.contract.streams import Source


def _fits_in_a_link(bed: str) -> str:
    if "/" in bed or not bed.strip("."):
        raise ValueError("a bed's id is part of its page's address: use no / and not only dots")
    return bed


BedId = Annotated[Name, AfterValidator(_fits_in_a_link)]
# The measures that a bed sends as an LSL stream.
Published = Annotated[tuple[Annotated[Name, AnyCase], ...], Field(max_length=64)]


class BedSettings(Source):
    id: BedId
    rules: Rules | None = None
    profile: Key | None = None
    publish: Published | None = None
    # Each table here replaces the ward's table of that name.
    measures: dict[str, dict[str, Any]] = Field(default_factory=dict)

    @property
    def source(self) -> Source:
        return Source(**self.model_dump(include=set(Source.model_fields)))


class Tls(Model):
    certificate: Path
    key: Path


class Settings(Analysis):
    version: Literal[1] = 1
    host: str = "127.0.0.1"
    port: int = Field(8750, ge=1, le=65535)
    # The names by which browsers reach the monitor, and the address that messages link to.
    hosts: tuple[Annotated[Name, AnyCase], ...] = ()
    link: WebAddress | None = None
    tls: Tls | None = None
    data_dir: Path | None = None
    redis: str | None = None
    workers: int = Field(1, ge=1, le=256)
    # "auto" stays on loopback while every bed is a replay or simulated.
    lsl: Annotated[Literal["auto", "loopback", "network"], AnyCase] = "auto"
    publish: Published = ()
    keep_hours: float = Field(72.0, gt=0)
    erase_after_days: float | None = Field(None, gt=0)
    history_dir: Path | None = None
    largest_upload_mb: int = Field(4096, ge=1)
    notify: Notification = Notification()
    beds: tuple[BedSettings, ...] = ()
    profiles: Annotated[dict[str, Profile], BeforeValidator(with_built_in)] = Field(
        default_factory=dict, validate_default=True
    )

    @model_validator(mode="after")
    def _beds_are_distinct(self) -> Self:
        for index, bed in enumerate(self.beds):
            if bed.profile and named(bed.profile, self.profiles).rules and bed.rules:
                raise ValueError(f"bed {bed.id!r} has rules, which its profile's would replace")
            for earlier in self.beds[:index]:
                if bed.id == earlier.id:
                    raise ValueError(f"two beds have the id {bed.id!r}; give each its own")
                if bed.overlaps(earlier):
                    raise ValueError(
                        f"beds {earlier.id!r} and {bed.id!r} could both take the stream "
                        f"{bed.stream!r}; give each its own source_id"
                    )
        return self

    @property
    def analysis(self) -> Analysis:
        return Analysis(**{name: getattr(self, name) for name in Analysis.model_fields})

    def analysis_of(self, bed: BedSettings) -> Analysis:
        own = {"rules": bed.rules or self.rules, "measures": self.measures | bed.measures}
        return self.analysis.model_copy(update=own)
