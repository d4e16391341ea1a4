"""Tells a file's format, by content where that is possible, and opens it."""

from pathlib import Path

from ictalwatch.errors import UserError
from ictalwatch.recordings import arrays, vendors, xdf
from ictalwatch.recordings.edf import EdfRecording, looks_like_edf
from ictalwatch.recordings.limits import EXPORT_AGAIN
from ictalwatch.recordings.options import Options
from ictalwatch.recordings.recording import Recording, opened
from ictalwatch.recordings.text import read_text
from ictalwatch.recordings.text.pages import is_text

_ZIP = b"PK\x03\x04"
_SAVE_AS_CSV = "is a workbook. Save its sheet as CSV."
_UNPACK = "is compressed. Unpack it first."
_ADVICE_BY_SUFFIX = {
    ".xlsx": _SAVE_AS_CSV,
    ".xls": _SAVE_AS_CSV,
    ".ods": _SAVE_AS_CSV,
    ".pkl": "is a pickle, which can run code and is never opened. Save it with numpy.save.",
}
_ADVICE_BY_OPENING = {_ZIP: _UNPACK, b"\x1f\x8b": _UNPACK, b"7z\xbc\xaf": _UNPACK}


def read_file(path: Path, options: Options) -> Recording:
    opening = _opening(path)
    suffix = path.suffix.lower()
    if opening.startswith(xdf.MAGIC):
        return xdf.read_xdf(path, options)
    if opening.startswith(arrays.NPY_MAGIC):
        return arrays.read_array(path, arrays.npy_variables(path), options)
    if opening.startswith(_ZIP) and suffix == ".npz":
        return arrays.read_array(path, arrays.npz_variables(path), options)
    # MATLAB's version 4 has no mark of its own.
    if (arrays.looks_like_mat(opening) and suffix != ".set") or (
        suffix == ".mat" and 0 in opening[:4]
    ):
        return arrays.read_array(path, arrays.mat_variables(path), options)
    recording = _read_single(path, opening, options)
    if options.select is not None:
        recording.warnings.append("The file holds one recording, so --select is ignored.")
    return recording


def _opening(path: Path) -> bytes:
    with opened(path) as stream:
        opening = stream.read(1024)
    if not opening:
        raise UserError(f"{path} is empty. {EXPORT_AGAIN}")
    return opening


def _read_single(path: Path, opening: bytes, options: Options) -> Recording:
    main = vendors.main_file(path)
    if main == path and looks_like_edf(opening[:256]):
        return EdfRecording(path, options)
    suffix = main.suffix.lower()
    # Plain columns of numbers are also saved under these two names.
    is_plain = suffix in (".data", ".eeg") and main == path and is_text(opening)
    refusal = vendors.refusal(main, opening) if main == path else None
    if refusal and not is_text(opening):
        raise refusal
    if (maker := vendors.vendor_of(main)) and not is_plain:
        return vendors.read_vendor(main, maker, options)
    if suffix == ".xdf":
        raise UserError(f"{path} is damaged or is not XDF: it lacks XDF's opening. {EXPORT_AGAIN}")
    if is_text(opening):
        return read_text(path, options)
    known = (text for start, text in _ADVICE_BY_OPENING.items() if opening.startswith(start))
    unknown = (
        "is not an EDF, BDF, XDF, text, NumPy or MATLAB file, nor named as a BrainVision, FIF, "
        "EEGLAB, GDF, Micromed, Nihon Kohden, Persyst or Nicolet one. "
        "Export the recording as EDF+."
    )
    raise UserError(f"{path} {_ADVICE_BY_SUFFIX.get(suffix) or next(known, unknown)}")
