"""Recordings on disk. `read` opens any supported format as a `Recording`."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ictalwatch.contract.units import is_counts, microvolts_per
from ictalwatch.errors import UserError
from ictalwatch.recordings import memory
from ictalwatch.recordings.bids import is_bids_file
from ictalwatch.recordings.folders import read_bids_file, read_folder
from ictalwatch.recordings.formats import read_file
from ictalwatch.recordings.limits import RATES, is_usable
from ictalwatch.recordings.options import Options
from ictalwatch.recordings.recording import Annotation, Block, Recording, Signal

__all__ = ["Annotation", "Block", "Recording", "Signal", "read"]


def read(
    path: Any,
    rate: float | None = None,
    unit: str | None = None,
    select: str | None = None,
    channels: str | Sequence[str] | None = None,
    labels: str | Sequence[str] | None = None,
) -> Recording:
    """Open a recording, or a folder of them as one stay. Samples stay on disk until asked for.

    In place of a path it also takes an `mne.io.Raw`, or a (channels, samples) array in microvolts.

    `rate` in hertz and `unit` (uV, mV, V, or the size of a count such as 0.022uV) are for files
    that do not say. `select` chooses among several: an XDF stream, a variable, whether an array's
    `rows` or `columns` are its channels, or a folder's subject.

    `labels` names the signals in order, with `-` for one that is not EEG. If `channels` is given,
    only those are EEG. Each is a list, or one text with commas.

    >>> import numpy as np, ictalwatch
    >>> eeg = np.random.default_rng(0).normal(0, 20, (3, 2500))
    >>> recording = ictalwatch.read(eeg, rate=250, labels="EEG T3-REF,T4,EKG")
    >>> recording.channels, recording.duration, recording.samples(start=2, stop=4).shape
    (['T7', 'T8'], 10.0, (2, 500))
    """
    options = options_of(rate, unit, select, channels, labels)
    if memory.is_raw(path):
        return memory.read_raw(path, options)
    if not isinstance(path, str | os.PathLike):
        return memory.read_samples(path, options)
    file = Path(path)
    if os.path.isdir(file):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        return read_folder(file, options)
    return read_bids_file(file, options) if is_bids_file(file) else read_file(file, options)


def options_of(
    rate: float | None = None,
    unit: str | None = None,
    select: str | None = None,
    channels: str | Sequence[str] | None = None,
    labels: str | Sequence[str] | None = None,
) -> Options:
    """The arguments of `read`, checked."""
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
    chosen = None if channels is None else list(filter(None, _names(channels)))
    if chosen == []:
        raise UserError("--channels is empty. List the EEG channels, as in --channels C3,C4.")
    return Options(rate, unit, select or None, chosen, None if labels is None else _names(labels))


def _names(given: str | Sequence[str]) -> list[str]:
    return [str(name).strip() for name in (given.split(",") if isinstance(given, str) else given)]
