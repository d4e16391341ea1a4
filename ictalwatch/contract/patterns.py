"""The rhythmic and periodic patterns of critical care, which are not seizures."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ictalwatch.contract.base import AnyCase, Model

NAMES = {
    "LPD": "Lateralised periodic discharges",
    "GPD": "Generalised periodic discharges",
    "LRDA": "Lateralised rhythmic delta",
    "GRDA": "Generalised rhythmic delta",
    "BIRDs": "Brief potentially ictal rhythmic discharges",
}
_DELTA_HZ = 4.0
# As the detector words a finding.
_FINDING = re.compile(r"\((LPD|GPD|LRDA|GRDA)\), (?:(left|right), )?(\d+\.\d) Hz")


def _spelt(name: Any) -> Any:
    """`lpds` is `LPD`, and `BIRDS` is `BIRDs`."""
    spellings = {known.lower().removesuffix("s"): known for known in NAMES}
    return spellings.get(str(name).strip().lower().removesuffix("s"), name)


class Pattern(Model):
    """`frequency_hz` is the rate of repetition."""

    name: Annotated[Literal["LPD", "GPD", "LRDA", "GRDA", "BIRDs"], BeforeValidator(_spelt)]
    side: Annotated[Literal["left", "right", "bilateral"] | None, AnyCase] = None
    frequency_hz: float | None = Field(None, ge=0.05, le=40)

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.name.startswith("G") and self.side in ("left", "right"):
            raise ValueError(
                f"{self.name} is generalised; leave the side out, or choose L{self.name[1:]}"
            )
        if self.frequency_hz and self.name.endswith("RDA") and self.frequency_hz > _DELTA_HZ:
            raise ValueError("rhythmic delta is at most 4 Hz; a brief faster run is BIRDs")
        if self.frequency_hz and self.name == "BIRDs" and self.frequency_hz <= _DELTA_HZ:
            raise ValueError("BIRDs are faster than 4 Hz; check the frequency, or the pattern")
        return self

    @classmethod
    def in_finding(cls, text: str) -> "Pattern | None":
        if found := _FINDING.search(text):
            named = cls.model_validate({"name": found[1], "side": found[2]})
            return named.model_copy(update={"frequency_hz": float(found[3])})
        return None

    def __str__(self) -> str:
        parts = (self.name, self.side, self.frequency_hz and f"{self.frequency_hz:g} Hz")
        return ", ".join(str(part) for part in parts if part)
