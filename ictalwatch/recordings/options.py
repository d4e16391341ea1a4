"""What the user can say about a file, and how that is weighed against what the file says."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ictalwatch.errors import UserError
from ictalwatch.recordings.limits import RATES, is_usable


class Options(NamedTuple):
    """The arguments of `read` after the path, in its order."""

    rate: float | None = None
    unit: str | None = None
    select: str | None = None
    channels: Sequence[str] | None = None
    labels: Sequence[str] | None = None


def settled_rate(
    stated: float | None, given: float | None, path: Path, warnings: list[str]
) -> float:
    """A usable rate in the file wins over the user's, which is for files that do not say."""
    if stated is not None and is_usable(stated):
        if given is not None and not math.isclose(given, stated):
            warnings.append(f"The file gives its rate as {stated:g} Hz; {given:g} Hz is ignored.")
        return stated
    if given is None:
        found = f"gives the rate {stated:g} Hz" if stated else "does not give its sampling rate"
        raise UserError(
            f"{path} {found}. Give one from {RATES[0]:g} to {RATES[1]:g} Hz with --rate, "
            "such as --rate 256."
        )
    if stated:
        warnings.append(f"The file has no usable rate. It is read at {given:g} Hz, as asked.")
    return float(given)
