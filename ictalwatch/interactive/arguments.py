"""What `analyze` and `Analyzer` share: their settings, and messages in Python's own terms."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from pydantic import ValidationError

from ictalwatch.contract.analysis import Analysis
from ictalwatch.contract.validation import describe
from ictalwatch.errors import UserError

_FLAG = re.compile(
    r"(?<!\S)--(rate|unit|select|channels|labels)\b"
    r"(?: (\d+(?:\.\d+)?(?:uV)?|[um]?V|rows|columns|C3,C4)\b)?"
)


def checked(analysis: Analysis | Mapping[str, Any] | None) -> Analysis:
    if not isinstance(analysis, Analysis | Mapping | None):
        raise UserError(
            f"analysis is of type {type(analysis).__name__}. Give an Analysis, or its fields as "
            'a dict, such as {"rules": ["seizure_sensitive"]}.'
        )
    try:
        return Analysis.model_validate(analysis or {})
    except ValidationError as error:
        raise UserError(describe(error, Analysis)) from None


def for_python(message: str) -> str:
    """The readers word their advice for the command line: `--unit V` becomes `unit="V"`."""

    def argument(flag: re.Match[str]) -> str:
        name, value = flag.groups("")
        return f'{name}="{value}"' if value and name != "rate" else f"{name}={value or '…'}"

    return _FLAG.sub(argument, message)


@contextmanager
def worded_for_python() -> Iterator[None]:
    try:
        yield
    except UserError as error:
        error.args = (for_python(str(error)),)
        raise
