"""Recordings on disk. `read` opens any supported format as a `Recording`."""

import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ictalwatch.contract.units import microvolts_per
from ictalwatch.errors import UserError
from ictalwatch.recordings.edf import EdfRecording
from ictalwatch.recordings.edf_header import looks_like_edf
from ictalwatch.recordings.recording import Annotation, Block, Recording, Signal, opened

__all__ = ["Annotation", "Block", "Recording", "Signal", "read"]


class _Format(NamedTuple):
    name: str
    recognises: Callable[[bytes], bool]
    open: Callable[[Path, float | None, str | None], Recording]


_FORMATS = (_Format("EDF, EDF+ or BDF", looks_like_edf, EdfRecording),)


def read(
    path: str | os.PathLike[str], rate: float | None = None, unit: str | None = None
) -> Recording:
    """Open a recording, recognised by its content. Samples stay on disk until asked for.

    `rate` in hertz and `unit` (uV, mV or V) are for files that do not say.
    """
    file = Path(path)
    if rate is not None and not (math.isfinite(rate) and rate > 0):
        raise UserError(f"The rate {rate} is not possible. Give --rate in hertz, such as 256.")
    if unit is not None and microvolts_per(unit) is None:
        raise UserError(f"The unit {unit!r} is not known. Give --unit as uV, mV or V.")
    with opened(file) as stream:
        opening = stream.read(256)
    if not opening:
        raise UserError(f"{file} is empty. Copy or export the recording again.")
    for candidate in _FORMATS:
        if candidate.recognises(opening):
            return candidate.open(file, rate, unit)
    formats = ", ".join(candidate.name for candidate in _FORMATS)
    raise UserError(f"{file} is not an {formats} file. Export the recording as EDF+.")
