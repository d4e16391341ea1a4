"""The base model and the field types that settings and records share."""

import unicodedata
from datetime import UTC, datetime
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field


class Model(BaseModel):
    """Immutable, and strict about unknown keys: a misspelt setting must not pass unnoticed."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def _fold_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _one_line(text: str) -> str:
    if any(unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") for character in text):
        raise ValueError("must be one line of text, without tabs or control characters")
    return text


def _trim(value: Any) -> Any:
    if isinstance(value, int) and not isinstance(value, bool):
        return str(value)  # `id = 7` means bed "7".
    return unicodedata.normalize("NFC", value).strip() if isinstance(value, str) else value


def _paragraphs(text: str) -> str:
    """However an editor ends its lines, they end in a newline."""
    text = "\n".join(text.splitlines()).strip()
    if any(unicodedata.category(one) in ("Cc", "Cs") for one in set(text) - {"\n", "\t"}):
        raise ValueError("holds a control character; paste it again as plain text")
    return text


AnyCase = BeforeValidator(_fold_case)
Line = Annotated[str, Field(max_length=200), BeforeValidator(_trim), AfterValidator(_one_line)]
Name = Annotated[Line, Field(min_length=1)]
Text = Annotated[str, BeforeValidator(_trim), AfterValidator(_paragraphs)]
Priority = Annotated[Literal["high", "medium", "low"], AnyCase]
PRIORITY_RANK = {"high": 0, "medium": 1, "low": 2}


def moment(utc_seconds: float) -> datetime:
    return datetime.fromtimestamp(utc_seconds, UTC)


def iso(utc_seconds: float) -> str:
    return moment(utc_seconds).isoformat(timespec="microseconds")
