"""Recordings that a program already holds: an MNE `Raw`, or an array."""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictalwatch.contract.channels import NOT_EEG
from ictalwatch.errors import UserError
from ictalwatch.recordings.limits import MAX_SIGNALS
from ictalwatch.recordings.mne_raw import raw_source
from ictalwatch.recordings.options import Options, settled_rate
from ictalwatch.recordings.recording import Recording, Samples
from ictalwatch.recordings.sampled import SampledRecording, Source
from ictalwatch.recordings.signals import Column
from ictalwatch.recordings.timestamps import Timeline

# Messages name these in place of a file.
RAW, ARRAY = Path("The Raw"), Path("The array")


def is_raw(source: object) -> bool:
    # Whoever holds a Raw has imported MNE, and nobody else should have to.
    mne_io = sys.modules.get("mne.io.base")
    return mne_io is not None and isinstance(source, mne_io.BaseRaw)


def read_raw(raw: Any, options: Options, reject: bool = False) -> Recording:
    warnings: list[str] = []
    rate = settled_rate(float(raw.info["sfreq"]), options.rate, RAW, warnings)
    return SampledRecording(RAW, raw_source(raw, rate, {}, warnings, reject), options, warnings)


def read_samples(samples: object, options: Options) -> Recording:
    array = np.atleast_2d(as_numbers(samples, "The source"))
    if array.ndim > 2:
        raise UserError(
            f"The array's shape is {array.shape}, which may be epochs. Give one unbroken array of "
            "(channels, samples)."
        )
    (rows, length), labels = array.shape, options.labels
    if not array.size:
        raise UserError(f"The array's shape is {array.shape}, so it holds no samples.")
    if rows > min(length, MAX_SIGNALS) if labels is None else rows != len(labels) == length:
        raise UserError(
            f"The array's shape is {array.shape}, which looks like (samples, channels). Give "
            "(channels, samples): array.T"
        )
    if labels is not None and len(labels) != rows:
        raise UserError(
            f"There are {len(labels)} labels for an array of {rows} channels. Give one for each "
            "row, with - for a row that is not EEG."
        )
    if options.rate is None:
        raise UserError("An array does not give its sampling rate. Give it in hertz: rate=256")
    unit = options.unit or "uV"
    columns = [Column("" if one == NOT_EEG else one, unit) for one in labels or [""] * rows]

    def fetch(first: int, stop: int) -> Samples:
        return as_floats(array[:, first:stop])

    source = Source(columns, Timeline.unbroken(float(options.rate), length), fetch)
    return SampledRecording(ARRAY, source, options, [])


def as_numbers(samples: object, subject: str) -> NDArray[Any]:
    """An array is not copied, so that one mapped from a file stays on disk."""
    if hasattr(samples, "get_data"):
        raise UserError(
            f"{subject} is of type {type(samples).__name__}. Give unbroken EEG: a Raw to "
            "`analyze`, or an array of (channels, samples)."
        )
    try:
        array = np.asanyarray(samples)
    except ValueError:
        raise UserError(f"{subject} has rows of different lengths. Cut them to one.") from None
    if array.dtype.kind not in "iuf" or not array.ndim:
        found = f"holds {array.dtype}" if array.ndim else f"is of type {type(samples).__name__}"
        raise UserError(f"{subject} {found}. Give real numbers, as (channels, samples).")
    return array


def as_floats(array: NDArray[Any]) -> Samples:
    """What is masked is missing."""
    return np.asarray(np.ma.filled(array.astype(np.float64), np.nan))
