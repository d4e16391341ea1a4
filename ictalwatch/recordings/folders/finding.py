"""Tells the recordings in a folder from the files that lie beside them."""

import os
import re
from pathlib import Path

from ictalwatch.errors import UserError
from ictalwatch.recordings.vendors import VENDORS, main_file, refusal

MAX_ENTRIES = 200_000

# Where one recording is there in several formats, the earliest here is read.
_RECORDINGS = (".edf", ".bdf", ".rec", ".xdf", *VENDORS)
_BARE_SAMPLES = (".npy", ".npz", ".mat", ".csv", ".tsv", ".txt")
_SMALLEST_EXPORT_BYTES = 2**14
_NOT_SAMPLES = re.compile(
    r"(.*[_-])?(events|channels|electrodes|scans|sessions|participants|summary|annotations?|"
    r"readme|license|changes|notes?|index|measures|records|\w*sums)\.\w+",
    re.IGNORECASE,
)
_NOT_RAW = {"derivatives", "sourcedata", "code", "stimuli", "__MACOSX"}
# BIDS gives each other kind of signal a folder and an ending of its own, and MNE its results.
_OTHER_SIGNALS = r"ecg|ekg|emg|eog|mov|motion|acc|physio|stim|beh|meg|nirs|resp|video"
_OTHER_FOLDER = re.compile(_OTHER_SIGNALS, re.IGNORECASE)
_OTHER_FILE = re.compile(
    rf"sub-.*_({_OTHER_SIGNALS})\.\w+|.*[_-](ica|epo|ave|eve|annot|cov|fwd|inv|proj|trans)\.fif.*"
)
# MNE reads on into the later files of a split recording by itself.
_LATER_SPLIT = re.compile(r"-\d+(?=\.fif)|(?<=_split-)\d\d(?=_\w+\.fif)")


def recordings_in(folder: Path) -> list[Path]:
    """In order of name. Text and arrays count only where there is no other kind."""
    found = files_in(folder)
    for suffixes in (_RECORDINGS, _BARE_SAMPLES):
        by_stem: dict[str, Path] = {}
        for suffix in suffixes:
            for path in found:
                if path.name.lower().endswith(suffix) and not _is_table(path):
                    by_stem.setdefault(str(path)[: -len(suffix)], main_file(path))
        if files := set(by_stem.values()):
            return _main_ones(files, folder)
        # The notes and logs of a format that is not read must not be taken for the recording.
        closed = next(filter(None, map(refusal, sorted(found))), None)
        if closed and not any(map(_may_be_export, found)):
            raise closed
    raise _none_in(folder)


def every_recording(folder: Path, found: list[Path]) -> list[Path]:
    """Of every format, even one that is not read, so that none is passed over in silence."""
    files = {
        main_file(path)
        for path in found
        if path.name.lower().endswith((*_RECORDINGS, *_BARE_SAMPLES)) or refusal(path)
        if not _is_table(path)
    }
    if not files:
        raise _none_in(folder)
    return _main_ones(files, folder)


def series_of(path: Path) -> str:
    """What the parts of one night have in common: their name without its numbers."""
    return re.sub(r"\d+", "", path.name.lower())


def is_bare(path: Path) -> bool:
    """Whether the file's ending leaves open that it is no recording. TUH's .rec is a table."""
    return path.suffix.lower() in (*_BARE_SAMPLES, ".rec", ".data", ".set")


def _none_in(folder: Path) -> UserError:
    return UserError(f"{folder} is a folder with no recording in it. Give a recording's file.")


def _is_table(path: Path) -> bool:
    return path.suffix.lower() in _BARE_SAMPLES and bool(_NOT_SAMPLES.fullmatch(path.name))


def _main_ones(files: set[Path], folder: Path) -> list[Path]:
    wanted = [file for file in files if not _accompanies(file, folder, files)]
    return sorted(wanted or files, key=_as_people_count)


def _may_be_export(path: Path) -> bool:
    is_samples = path.suffix.lower() in _BARE_SAMPLES and path.is_file()
    return is_samples and path.stat().st_size >= _SMALLEST_EXPORT_BYTES


def files_in(folder: Path) -> list[Path]:
    def refuse(error: OSError) -> None:
        raise UserError(
            f"{error.filename} cannot be read: {error.strerror}. Check its permissions."
        )

    found: list[Path] = []
    for visited, (parent, folders, names) in enumerate(os.walk(folder, onerror=refuse)):
        folders[:] = [name for name in folders if name not in _NOT_RAW and name[0] != "."]
        found += [Path(parent, name) for name in names if name[0] not in ".~"]
        if visited + len(found) > MAX_ENTRIES:
            raise UserError(f"{folder} holds over {MAX_ENTRIES:,} files. Give a folder inside it.")
    return found


def _accompanies(file: Path, folder: Path, files: set[Path]) -> bool:
    if _OTHER_FILE.fullmatch(file.name) or (
        file.parent != folder and _OTHER_FOLDER.fullmatch(file.parent.name)
    ):
        return True
    if file.name.startswith("BrainFlow-RAW"):  # The OpenBCI GUI saves each session twice.
        return any(one.parent == file.parent and "OpenBCI-RAW" in one.name for one in files)
    first = _LATER_SPLIT.sub(lambda part: "" if part[0][0] == "-" else "01", file.name)
    return first != file.name and file.with_name(first) in files


def _as_people_count(path: Path) -> list[str]:
    """So that part 10 follows part 9."""
    return [re.sub(r"\d+", lambda digits: digits[0].zfill(20), p.lower()) for p in path.parts]
