"""The amplifier makers' formats, read through MNE."""

import math
import re
import threading
import warnings as python_warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ictalwatch.contract.text import decode
from ictalwatch.errors import UserError
from ictalwatch.recordings.limits import EXPORT_AGAIN, MAX_HEADER_BYTES, check_signal_count
from ictalwatch.recordings.options import Options, settled_rate
from ictalwatch.recordings.recording import Annotation, Recording, Samples, opened
from ictalwatch.recordings.sampled import SampledRecording, Source
from ictalwatch.recordings.signals import Column
from ictalwatch.recordings.timestamps import Timeline


class Vendor(NamedTuple):
    name: str
    function: str


VENDORS = {
    ".vhdr": Vendor("BrainVision", "read_raw_brainvision"),
    ".fif": Vendor("FIF", "read_raw_fif"),
    ".fif.gz": Vendor("FIF", "read_raw_fif"),
    ".set": Vendor("EEGLAB", "read_raw_eeglab"),
    ".eeg": Vendor("Nihon Kohden", "read_raw_nihon"),
    ".lay": Vendor("Persyst", "read_raw_persyst"),
    ".data": Vendor("Nicolet", "read_raw_nicolet"),
}
# A recording of several files is opened through one of them.
_OPENED_THROUGH = {
    ".eeg": (".vhdr",),
    ".vmrk": (".vhdr",),
    ".dat": (".vhdr", ".lay"),
    ".fdt": (".set",),
    ".head": (".data",),
    ".pnt": (".eeg",),
    ".21e": (".eeg",),
}
_TYPES = ("eeg", "seeg", "ecog", "dbs", "ecg", "eog", "emg", "stim")
_FIFF_VOLT = 107
_BREAK = re.compile(r"(edge )?boundary|new segment/?|bad_acq_skip", re.IGNORECASE)
_ADVICE_ON_NAMES = "naming conventions"


def main_file(path: Path) -> Path:
    """The file through which the recording that `path` belongs to is opened."""
    for suffix in _OPENED_THROUGH.get(path.suffix.lower(), ()):
        for spelt in (suffix, suffix.upper()):
            if path.with_suffix(spelt).is_file():
                return path.with_suffix(spelt)
    return path


def vendor_of(path: Path) -> Vendor | None:
    name = path.name.lower()
    return next((vendor for suffix, vendor in VENDORS.items() if name.endswith(suffix)), None)


def read_vendor(path: Path, vendor: Vendor, options: Options) -> Recording:
    if path.suffix.lower() in (".vhdr", ".lay"):
        _check_text_header(path)
    try:
        io = import_module("mne.io")
    except ImportError:
        raise UserError(
            f"{path} is a {vendor.name} file, which is read through MNE. Install it, in "
            'ictalwatch\'s folder, with: pip install ".[formats]"'
        ) from None
    arguments = {"ch_type": "eeg"} if vendor.name == "Nicolet" else {}
    with _explained(path, vendor), python_warnings.catch_warnings(record=True) as caught:
        python_warnings.simplefilter("always")
        raw = getattr(io, vendor.function)(path.absolute(), verbose="warning", **arguments)
    remarks = [str(each.message) for each in caught if each.category is RuntimeWarning]
    warnings = [f"MNE: {' '.join(r.split())[:300]}" for r in remarks if _ADVICE_ON_NAMES not in r]
    rate = settled_rate(float(raw.info["sfreq"]), options.rate, path, warnings)
    marks = raw.annotations
    notes = [
        Annotation(round(float(onset - raw.first_time), 6), float(duration), str(text))
        for onset, duration, text in zip(
            marks.onset, marks.duration, marks.description, strict=True
        )
        if math.isfinite(onset + duration)
    ]
    breaks = sorted({math.ceil(n.onset * rate - 0.01) for n in notes if _BREAK.fullmatch(n.text)})
    if breaks := [index for index in breaks if 0 < index < raw.n_times]:
        warnings.append(
            f"The recording was paused or cut in {len(breaks)} places, first at "
            f"{breaks[0] / rate:g} s. The parts are joined, so later times of day may be early."
        )
    lock = threading.Lock()

    def fetch(first: int, stop: int) -> Samples:
        # MNE misplaces Nihon Kohden samples when one read crosses a pause.
        edges = [first, *(index for index in breaks if first < index < stop), stop]
        with lock, _explained(path, vendor):
            pieces = [raw.get_data(start=a, stop=b, verbose="error") for a, b in pairwise(edges)]
        return np.hstack(pieces)

    start = raw.info["meas_date"]
    if start is not None:
        start = start.replace(tzinfo=None) + timedelta(seconds=raw.first_time)
    timeline = Timeline.unbroken(rate, int(raw.n_times))
    if raw.n_times:
        fetch(raw.n_times - 1, raw.n_times)  # A cut file fails now, and not hours into a replay.
    source = Source(_columns(raw, vendor), timeline, fetch, notes, start)
    return SampledRecording(path, source, options, warnings)


def _columns(raw: Any, vendor: Vendor) -> list[Column]:
    columns = []
    for channel, kind in zip(raw.info["chs"], raw.get_channel_types(), strict=True):
        # MNE only guesses Nihon Kohden's types, and takes CZ for an impedance.
        kind = "eeg" if vendor.name == "Nihon Kohden" else kind
        unit = "V" if channel["unit"] == _FIFF_VOLT or kind == "eeg" else ""
        columns.append(Column(channel["ch_name"], unit, kind if kind in _TYPES else "other"))
    return columns


def _check_text_header(path: Path) -> None:
    """MNE makes room for as many channels as the header claims."""
    with opened(path) as stream:
        header = decode(stream.read(MAX_HEADER_BYTES))
    for count in re.findall(r"(?im)^(?:NumberOfChannels|WaveformCount) *= *(\d{1,30})", header):
        check_signal_count(int(count), path)


@contextmanager
def _explained(path: Path, vendor: Vendor) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # MNE's readers raise every kind on a damaged file.
        cause = " ".join(str(error).split())[:300] or type(error).__name__
        raise UserError(
            f"{path} cannot be read as {vendor.name}: {cause.rstrip('.')}. Keep all of the "
            f"recording's files together, under their own names. {EXPORT_AGAIN}"
        ) from error
