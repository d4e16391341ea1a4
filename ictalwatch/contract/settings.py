"""Everything that the settings file can say."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ictalwatch.contract.analysis import Analysis, Rules
from ictalwatch.contract.base import AnyCase, Name
from ictalwatch.contract.streams import Source


def _fits_in_a_link(bed: str) -> str:
    if "/" in bed or not bed.strip("."):
        raise ValueError("a bed's id is part of its page's address: use no / and not only dots")
    return bed


BedId = Annotated[Name, AfterValidator(_fits_in_a_link)]


class BedSettings(Source):
    id: BedId
    rules: Rules | None = None

    @property
    def source(self) -> Source:
        return Source(**self.model_dump(exclude={"id", "rules"}))


class Settings(Analysis):
    version: Literal[1] = 1
    host: str = "127.0.0.1"
    port: int = Field(8750, ge=1, le=65535)
    data_dir: Path | None = None
    redis: str | None = None
    workers: int = Field(1, ge=1, le=256)
    # "auto" stays on loopback while every bed is a replay or simulated.
    lsl: Annotated[Literal["auto", "loopback", "network"], AnyCase] = "auto"
    keep_hours: float = Field(72.0, gt=0)
    beds: tuple[BedSettings, ...] = ()

    @model_validator(mode="after")
    def _beds_are_distinct(self) -> Self:
        for index, bed in enumerate(self.beds):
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
