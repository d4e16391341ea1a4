"""The kinds of parameter that several studies take."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from ictalwatch.contract.base import Name


def as_list(value: Any) -> Any:
    """The command line gives a list as `a,b`."""
    if isinstance(value, str):
        return [part.strip() for part in value.strip("[]() ").split(",") if part.strip()]
    return [value] if isinstance(value, int | float) else value


def _check_band(band: tuple[float, float]) -> tuple[float, float]:
    if not 0.05 <= band[0] <= band[1] - 1:
        raise ValueError("give low,high in hertz, from 0.05 up and at least 1 Hz apart")
    return band


Listed = BeforeValidator(as_list)
Band = Annotated[tuple[float, float], Listed, AfterValidator(_check_band)]
Names = Annotated[tuple[Name, ...], Listed]
Pair = Annotated[tuple[Name, Name] | None, Listed]
Hertz = Annotated[float, Field(ge=60, le=5000)]
Level = Annotated[float, Field(gt=0, lt=0.5)]
