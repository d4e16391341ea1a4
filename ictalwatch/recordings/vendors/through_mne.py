"""The formats that MNE reads, with what it overlooks: pauses, and parts that it leaves unread."""

import re
import warnings as python_warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from ictalwatch.contract.text import decode
from ictalwatch.errors import UserError
from ictalwatch.recordings.limits import MAX_HEADER_BYTES, check_signal_count
from ictalwatch.recordings.mne_raw import breaks_of, raw_source
from ictalwatch.recordings.options import settled_rate
from ictalwatch.recordings.recording import Samples, opened
from ictalwatch.recordings.sampled import Source
from ictalwatch.recordings.signals import Column
from ictalwatch.recordings.vendors.catalogue import (
    BRAINVISION,
    NICOLET,
    NIHON_KOHDEN,
    PERSYST,
    Vendor,
)

_ADVICE_ON_NAMES = "naming conventions"
_NEW_SEGMENT = re.compile(r"^Mk\d+=New Segment,[^,]*,(\d{1,15}),\d+,-?\d+,(\d{20})", re.MULTILINE)
_NIHON_KOHDEN_HEADER_BYTES, _BLOCK_HEADER_BYTES = 0x1800, 0x27
_DAY_S = 86_400


def source_of(path: Path, vendor: Vendor, given: float | None, warnings: list[str]) -> Source:
    header = _text_header(path) if vendor in (BRAINVISION, PERSYST) else ""
    reader = vendor.load_reader(path)
    arguments = {"ch_type": "eeg"} if vendor is NICOLET else {}
    with vendor.explaining(path), python_warnings.catch_warnings(record=True) as caught:
        python_warnings.simplefilter("always")
        raw = reader(path.absolute(), verbose="warning", **arguments)
    remarks = [str(each.message) for each in caught if each.category is RuntimeWarning]
    warnings += [f"MNE: {' '.join(r.split())[:300]}" for r in remarks if _ADVICE_ON_NAMES not in r]
    rate, length = settled_rate(float(raw.info["sfreq"]), given, path, warnings), int(raw.n_times)
    _check_whole(path, vendor, header, raw, len(breaks_of(raw, rate)) + 1, warnings)
    times = _sample_times(header) if vendor is PERSYST else _segment_times(path, header)
    source = raw_source(raw, rate, times, warnings)

    def fetch(first: int, stop: int) -> Samples:
        with vendor.explaining(path):
            return source.fetch(first, stop)

    if length:
        fetch(length - 1, length)  # A cut file fails now, and not hours into a replay.
    return replace(source, columns=_corrected(source.columns, vendor, header), fetch=fetch)


def _corrected(columns: Sequence[Column], vendor: Vendor, header: str) -> Sequence[Column]:
    # MNE only guesses Nihon Kohden's types, and takes CZ for an impedance.
    if vendor is NIHON_KOHDEN:
        return [replace(column, unit="V", kind="eeg") for column in columns]
    # MNE takes Persyst's labels in the order of their lines, and not of their numbers.
    numbers = [int(n) for n in re.findall(r"(?m)= *(\d{1,9}) *$", _section(header, "ChannelMap"))]
    if sorted(numbers) == list(range(1, len(columns) + 1)):
        return [columns[row] for row in np.argsort(numbers)]
    return columns


def _text(path: Path) -> str:
    with opened(path) as stream:
        return decode(stream.read(16 * MAX_HEADER_BYTES))


def _text_header(path: Path) -> str:
    """MNE makes room for as many channels as the header claims."""
    header = _text(path)
    for count in re.findall(r"(?im)^(?:NumberOfChannels|WaveformCount) *= *(\d{1,30})", header):
        check_signal_count(int(count), path)
    kind, skipped = _setting(header, "FileType").lower(), _setting(header, "HeaderLength")
    if kind not in ("", "interleaved", "32bitinterleaved") or skipped.strip("0"):
        raise UserError(
            f"{path} only points into a file of another format, {_setting(header, 'File')[:200]}. "
            "Give that file, or export the recording as EDF+."
        )
    return header


def _setting(header: str, key: str) -> str:
    found = re.search(rf"(?im)^{key} *=(.*)", header)
    return found[1].strip() if found else ""


def _section(header: str, name: str) -> str:
    found = re.search(rf"(?ims)^\[{name}\](.*?)(?=^\[|\Z)", header)
    return found[1] if found else ""


def _sample_times(header: str) -> dict[int, float]:
    """Persyst's seconds since midnight, by sample."""
    rows = re.findall(r"(?m)^(\d{1,15}) *= *(\d{1,9}\.?\d*)", _section(header, "SampleTimes"))
    times = np.array([float(time) for _, time in rows])
    times += _DAY_S * np.cumsum(np.diff(times, prepend=times[:1]) < -_DAY_S / 2)
    return {int(sample): time for (sample, _), time in zip(rows, times.tolist(), strict=True)}


def _segment_times(path: Path, header: str) -> dict[int, float]:
    """When each of BrainVision's segments began, by sample."""
    times = {}
    markers = path.parent / _setting(header, "MarkerFile")
    with suppress(UserError, ValueError):
        for sample, stamp in _NEW_SEGMENT.findall(_text(markers)) if header else ():
            moment = datetime.strptime(stamp, "%Y%m%d%H%M%S%f").replace(tzinfo=UTC)
            times[int(sample) - 1] = moment.timestamp()
    return times


def _check_whole(
    path: Path, vendor: Vendor, header: str, raw: Any, blocks: int, warnings: list[str]
) -> None:
    """MNE believes Nihon Kohden's header and ignores BrainVision's, and says nothing of either."""
    rate, length, count = raw.info["sfreq"], raw.n_times, len(raw.ch_names)
    stated = _setting(header, "DataPoints")
    if stated.isdecimal() and int(stated[:15]) > length:
        warnings.append(
            f"The header promises {int(stated[:15]) / rate:g} s, and the file is cut after "
            f"{length / rate:g} s."
        )
    if vendor is not NIHON_KOHDEN:
        return
    size, per_sample = path.stat().st_size, 2 * (count + 1)
    headers = _NIHON_KOHDEN_HEADER_BYTES + blocks * (_BLOCK_HEADER_BYTES + 10 * count)
    unread = size - headers - length * per_sample
    if unread > max(length * per_sample, _NIHON_KOHDEN_HEADER_BYTES):
        raise UserError(
            f"{path} is a Nihon Kohden file of which only {length / rate:g} s of {count} channels "
            "can be read. It is unfinished, or in the layout of the EEG-1200. Export the recording "
            "as EDF+ from Nihon Kohden's software."
        )
    if unread > rate * per_sample:
        warnings.append(
            f"The header does not cover the last {unread:,} bytes, so up to "
            f"{unread / per_sample / rate:.0f} s are not read. An export as EDF+ would have them."
        )
