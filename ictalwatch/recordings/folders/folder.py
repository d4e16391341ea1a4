"""Finds the recordings in a folder, and puts them in order on one timeline."""

import os
import re
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from ictalwatch.errors import UserError
from ictalwatch.recordings.bids import Sidecars, subject_of
from ictalwatch.recordings.folders.joined import JoinedRecording, Part
from ictalwatch.recordings.formats import read_file
from ictalwatch.recordings.options import Options
from ictalwatch.recordings.recording import Recording
from ictalwatch.recordings.vendor import VENDORS, main_file
from ictalwatch.recordings.wording import listed

MAX_FILES = 2000
MAX_ENTRIES = 200_000

# Where one recording is there in several formats, the earliest here is read.
_RECORDINGS = (".edf", ".bdf", ".rec", ".xdf", *VENDORS)
_BARE_SAMPLES = (".npy", ".npz", ".mat", ".csv", ".tsv", ".txt")
_NOT_SAMPLES = re.compile(
    r"(.*[_-])?(events|channels|electrodes|scans|sessions|participants|summary|annotations?|"
    r"readme|license|changes|notes?|index|measures|records|\w*sums)\.\w+",
    re.IGNORECASE,
)
_NOT_RAW = {"derivatives", "sourcedata", "code", "stimuli", "__MACOSX"}
# Headers give their start to the second.
_START_SLACK_S = 1.0


def read_bids_file(path: Path, options: Options) -> Recording:
    warnings: list[str] = []
    part = _part(path, options, Sidecars(warnings))
    return JoinedRecording(path, [part], part.recording.warnings + warnings)


def read_folder(folder: Path, options: Options) -> Recording:
    """`select` is part of the files' paths. If no path has it, it is passed on to each file."""
    files = _recordings_in(folder)
    chosen = _matching(files, folder, options.select) if options.select else files
    if chosen:
        options = options._replace(select=None)
    elif any(map(subject_of, files)):
        subjects = listed(sorted({subject_of(file) or file.name for file in files}), most=20)
        raise UserError(f"{folder} has no {options.select!r}. Give --select one of {subjects}.")
    files = chosen or files
    _check_one_patient(files, folder)
    if len(files) > MAX_FILES:
        raise UserError(f"{folder} has over {MAX_FILES:,} recordings. Give --select, or move some.")
    warnings: list[str] = []
    sidecars = Sidecars(warnings)
    parts = _placed([_part(file, options, sidecars) for file in files], warnings)
    return JoinedRecording(folder, parts, warnings + _warnings_of(parts))


def _recordings_in(folder: Path) -> list[Path]:
    def refuse(error: OSError) -> None:
        raise UserError(
            f"{error.filename} cannot be read: {error.strerror}. Check its permissions."
        )

    found: list[Path] = []
    for visited, (parent, folders, names) in enumerate(os.walk(folder, onerror=refuse)):
        folders[:] = [name for name in folders if name not in _NOT_RAW and name[0] != "."]
        found += [Path(parent, name) for name in names if name[0] != "."]
        if visited + len(found) > MAX_ENTRIES:
            raise UserError(f"{folder} holds over {MAX_ENTRIES:,} files. Give a folder inside it.")
    for suffixes in (_RECORDINGS, _BARE_SAMPLES):
        by_stem: dict[str, Path] = {}
        for suffix in suffixes:
            for path in found:
                is_table = suffixes is _BARE_SAMPLES and _NOT_SAMPLES.fullmatch(path.name)
                if path.name.lower().endswith(suffix) and not is_table:
                    by_stem.setdefault(str(path)[: -len(suffix)], main_file(path))
        if by_stem:
            return sorted(by_stem.values(), key=_as_people_count)
    raise UserError(f"{folder} is a folder with no recording in it. Give a recording's file.")


def _as_people_count(path: Path) -> list[str]:
    """So that part 10 follows part 9."""
    return [re.sub(r"\d+", lambda digits: digits[0].zfill(20), p.lower()) for p in path.parts]


def _matching(files: list[Path], folder: Path, select: str) -> list[Path]:
    """`sub-1` must not match `sub-10`, and `01` is a subject before it is a run."""
    for wanted in (f"sub-{select}", select):
        whole = re.compile(rf"(?<![^\W_]){re.escape(wanted)}(?![^\W_])", re.IGNORECASE)
        if found := [file for file in files if whole.search(file.relative_to(folder).as_posix())]:
            return found
    return []


def _check_one_patient(files: list[Path], folder: Path) -> None:
    subjects = sorted({subject for file in files if (subject := subject_of(file))})
    places = sorted({file.parent.relative_to(folder).as_posix() for file in files})
    if len(subjects) > 1:
        raise UserError(
            f"{folder} holds {len(subjects)} subjects, and a stay is one patient's. Give --select "
            f"one of {listed(subjects, most=20)}."
        )
    if not subjects and len(places) > 1:
        raise UserError(
            f"{folder} has recordings in {len(places)} folders, which may be different patients'. "
            f"Give --select one of {listed(places, most=20)}, or put one stay's files together."
        )


def _part(path: Path, options: Options, sidecars: Sidecars) -> Part:
    recording = read_file(path, options)
    start = sidecars.start(path) or recording.start
    start = start and start.replace(tzinfo=None)
    return Part(recording, start, sidecars.events(path))


def _placed(parts: list[Part], warnings: list[str]) -> list[Part]:
    starts = {part.start for part in parts}
    is_dated = None not in starts and len(starts) == len(parts)
    if is_dated:
        parts = sorted(parts, key=lambda part: part.start.isoformat() if part.start else "")
    placed, overlapping = parts[:1], []
    for before, part in pairwise(parts):
        pause = 0.0
        if is_dated and part.start and before.start:
            pause = (part.start - before.start).total_seconds() - before.recording.duration
        if pause < -_START_SLACK_S:
            overlapping.append(part.recording.path.name)
        end = placed[-1].time + before.recording.duration
        placed.append(replace(part, time=end + (pause if pause > _START_SLACK_S else 0.0)))
    if len(parts) > 1:
        order = "start times" if is_dated else "names, end to end, for lack of distinct start times"
        names = listed([part.recording.path.name for part in parts])
        warnings.append(
            f"{len(parts)} files are read as one stay in order of their {order}: {names}."
        )
    if overlapping:
        warnings.append(f"Put after the previous file, which they overlap: {listed(overlapping)}.")
    return placed


def _warnings_of(parts: list[Part]) -> list[str]:
    files = defaultdict(list)
    for part in parts:
        for warning in dict.fromkeys(part.recording.warnings):
            files[warning].append(part.recording.path.name)
    return [
        warning if len(names) == len(parts) else f"{listed(names, most=3)}: {warning}"
        for warning, names in files.items()
    ]
