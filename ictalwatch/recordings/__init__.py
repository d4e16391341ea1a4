"""Recordings on disk. `read` opens any supported format as a `Recording`."""

import os
from pathlib import Path

from ictalwatch.contract.units import is_counts, microvolts_per
from ictalwatch.errors import UserError
from ictalwatch.recordings.folders import is_bids_file, read_bids_file, read_folder
from ictalwatch.recordings.formats import read_file
from ictalwatch.recordings.limits import RATES, is_usable
from ictalwatch.recordings.options import Options
from ictalwatch.recordings.recording import Annotation, Block, Recording, Signal

__all__ = ["Annotation", "Block", "Recording", "Signal", "read"]


def read(
    path: str | os.PathLike[str],
    rate: float | None = None,
    unit: str | None = None,
    select: str | None = None,
) -> Recording:
    """Open a recording, or a folder of them as one stay. Samples stay on disk until asked for.

    `rate` in hertz and `unit` (uV, mV, V, or the size of a count such as 0.022uV) are for files
    that do not say. `select` chooses among several: an XDF stream, a variable, whether an array's
    `rows` or `columns` are its channels, or a folder's subject.
    """
    file = Path(path)
    if rate is not None and not is_usable(rate):
        raise UserError(
            f"The rate {rate:g} is not possible. Give --rate in hertz, from {RATES[0]:g} to "
            f"{RATES[1]:g}, such as 256."
        )
    if unit is not None and microvolts_per(unit) is None and not is_counts(unit):
        raise UserError(
            f"The unit {unit!r} is not known. Give --unit as uV, mV or V, as counts, or as the "
            "size of one count, such as 0.022uV."
        )
    options = Options(rate, unit, select or None)
    if os.path.isdir(file):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        return read_folder(file, options)
    return read_bids_file(file, options) if is_bids_file(file) else read_file(file, options)
