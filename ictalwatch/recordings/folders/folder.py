"""Finds the recordings in a folder, and puts them in order on one timeline."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from ictalwatch.errors import UserError
from ictalwatch.recordings.bids import Sidecars, subject_of
from ictalwatch.recordings.folders.finding import is_bare, recordings_in, series_of
from ictalwatch.recordings.folders.joined import JoinedRecording, Part
from ictalwatch.recordings.formats import read_file
from ictalwatch.recordings.limits import NotEeg
from ictalwatch.recordings.options import Options
from ictalwatch.recordings.recording import Recording
from ictalwatch.recordings.vendors import refusal as closed_format
from ictalwatch.recordings.wording import listed

MAX_FILES = 2000

# Most headers give their start to the second, and then a shorter pause cannot be seen.
_START_SLACK_S, _FINE_SLACK_S = 1.0, 0.05


def read_bids_file(path: Path, options: Options) -> Recording:
    warnings: list[str] = []
    part = _part(path, options, Sidecars(warnings))
    return JoinedRecording(path, [part], part.recording.warnings + warnings)


def read_folder(folder: Path, options: Options) -> Recording:
    """`select` is part of the files' paths. If no path has it, it is passed on to each file."""
    if closed := closed_format(folder):
        raise closed
    files = recordings_in(folder)
    chosen = matching(files, folder, options.select) if options.select else files
    if chosen:
        options = options._replace(select=None)
    elif any(map(subject_of, files)):
        subjects = listed(sorted({subject_of(file) or file.name for file in files}), most=20)
        raise UserError(f"{folder} has no {options.select!r}. Give --select one of {subjects}.")
    files = chosen or files
    _check_one_subject(files, folder)
    if len(files) > MAX_FILES:
        raise UserError(f"{folder} has over {MAX_FILES:,} recordings. Give --select, or move some.")
    warnings: list[str] = []
    parts = _parts(files, options, warnings)
    _check_one_place([part.recording.path for part in parts], folder)
    parts = _placed(parts, warnings)
    return JoinedRecording(folder, parts, warnings + _warnings_of(parts))


def _parts(files: list[Path], options: Options, warnings: list[str]) -> list[Part]:
    """A damaged recording is an error. A file that is no part of the night is passed over."""
    sidecars = Sidecars(warnings)
    parts, refused = [], {}
    for file in files:
        try:
            parts.append(_part(file, options, sidecars))
        except UserError as error:
            if not (is_bare(file) or isinstance(error, NotEeg)):
                raise
            refused[file] = error
    placed = {series_of(part.recording.path) for part in parts if _has_electrodes(part)}
    for part in [*parts] if placed else ():
        path = part.recording.path
        if series_of(path) not in placed and (is_bare(path) or _is_simultaneous(part, parts)):
            parts.remove(part)
            refused[path] = NotEeg(f"{path} names no electrode, and the other files do.")
    read = {series_of(part.recording.path) for part in parts}
    size = max((part.recording.path.stat().st_size for part in parts), default=0)
    for file, refusal in sorted(refused.items(), key=lambda each: isinstance(each[1], NotEeg)):
        # The largest file is more likely the recording than a table beside it.
        is_main = not isinstance(refusal, NotEeg) and file.is_file() and file.stat().st_size > size
        if not parts or is_main or series_of(file) in read:
            raise refusal
    warnings += [f"Left out: {refusal}" for refusal in refused.values()]
    return parts


def _is_simultaneous(part: Part, parts: list[Part]) -> bool:
    """Whether another file was being recorded halfway through this one."""
    return any(
        0
        < (part.start - one.start).total_seconds() + part.recording.duration / 2
        < one.recording.duration
        for one in parts
        if one is not part and one.start and part.start
    )


def _has_electrodes(part: Part) -> bool:
    return any(signal.channel.electrode for signal in part.recording.signals)


def matching(files: list[Path], folder: Path, select: str) -> list[Path]:
    """`sub-1` must not match `sub-10`, and `01` is a subject before it is a run."""
    for wanted in (f"sub-{select}", select):
        whole = re.compile(rf"(?<![^\W_]){re.escape(wanted)}(?![^\W_])", re.IGNORECASE)
        if found := [file for file in files if whole.search(file.relative_to(folder).as_posix())]:
            return found
    return []


def _check_one_subject(files: list[Path], folder: Path) -> None:
    subjects = sorted({subject for file in files if (subject := subject_of(file))})
    if len(subjects) > 1:
        raise UserError(
            f"{folder} holds {len(subjects)} subjects, and a stay is one patient's. Give --select "
            f"one of {listed(subjects, most=20)}, or analyse them all with `analyze --each`."
        )


def _check_one_place(files: list[Path], folder: Path) -> None:
    places = sorted({file.parent.relative_to(folder).as_posix() for file in files})
    if len(places) > 1 and not any(map(subject_of, files)):
        raise UserError(
            f"{folder} has recordings in {len(places)} folders, which may be different patients'. "
            f"Give --select one of {listed(places, most=20)}, put one stay's files together, or "
            "analyse them all with `analyze --each`."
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
        pause, slack = 0.0, _START_SLACK_S
        if is_dated and part.start and before.start:
            pause = (part.start - before.start).total_seconds() - before.recording.duration
            slack = _FINE_SLACK_S if part.start.microsecond and before.start.microsecond else slack
        if pause < -_START_SLACK_S:
            overlapping.append(part.recording.path.name)
        end = placed[-1].time + before.recording.duration
        placed.append(replace(part, time=end + (pause if pause > slack else 0.0)))
    if len(parts) > 1:
        order = "start times" if is_dated else "names, end to end, for lack of distinct start times"
        names = listed([part.recording.path.name for part in parts])
        warnings.append(
            f"{len(parts)} files are read as one stay in order of their {order}: {names}. "
            "If they are not one patient's, analyse them apart with `analyze --each`."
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
