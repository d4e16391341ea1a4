"""NumPy's .npy and .npz. Only headers are parsed, and only plain numbers and text are read."""

import io
import math
import tokenize
import warnings
import zipfile
import zlib
from functools import partial
from pathlib import Path

from numpy.lib import format as npy_format

from ictalwatch.errors import UserError
from ictalwatch.recordings.arrays.stored import (
    MAX_VARIABLES,
    Plain,
    StoredArray,
    Unpacked,
    Variables,
    promises_too_much,
)
from ictalwatch.recordings.limits import EXPORT_AGAIN, MAX_HEADER_BYTES

NPY_MAGIC = b"\x93NUMPY"
_HEADER_BYTES = 10_240
_BAD_HEADER = (ValueError, TypeError, LookupError, SyntaxError, RecursionError, MemoryError)
_BAD_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, UnicodeError)


def npy_variables(path: Path) -> Variables:
    variable = _variable(Plain(path), 0, path.stat().st_size, path)
    if variable is None:
        raise UserError(
            f"{path} holds Python objects or records, not plain numbers, and is not opened: "
            "unpickling can run code. Save the samples with numpy.save as an array of floats."
        )
    return {path.stem: variable}


def npz_variables(path: Path) -> Variables:
    storage, variables = Unpacked(path), {}
    size = path.stat().st_size
    try:
        with zipfile.ZipFile(path) as archive:
            members = [each for each in archive.infolist() if each.filename.endswith(".npy")]
            if len(members) > MAX_VARIABLES:
                raise UserError(f"{path} has over {MAX_VARIABLES:,} arrays. Save the EEG alone.")
            for member in members:
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise zipfile.BadZipFile
                with archive.open(member) as packed:
                    pieces = iter(partial(packed.read, 2**20), b"")
                    at = storage.append(pieces, member.file_size, min(size, member.compress_size))
                if variable := _variable(storage, at, member.file_size, path):
                    variables[member.filename.removesuffix(".npy")] = variable
    except UserError:
        raise
    except (*_BAD_ARCHIVE, ValueError) as error:
        raise UserError(f"{path} cannot be unpacked ({error}). {EXPORT_AGAIN}") from None
    return variables


def _variable(
    storage: Plain | Unpacked, position: int, size: int, path: Path
) -> StoredArray | list[str] | None:
    header = io.BytesIO(storage.read([position], min(size, _HEADER_BYTES)))
    try:
        with warnings.catch_warnings(action="ignore"):
            is_first_version = npy_format.read_magic(header) == (1, 0)
            shape, by_column, dtype = (
                npy_format.read_array_header_1_0(header)
                if is_first_version
                else npy_format.read_array_header_2_0(header)
            )
    except (*_BAD_HEADER, OverflowError, tokenize.TokenError):
        raise UserError(
            f"{path} is damaged: an array's header is unreadable. {EXPORT_AGAIN}"
        ) from None
    if dtype.kind not in "iufU":
        return None
    needed, start = math.prod(shape) * dtype.itemsize, position + header.tell()
    if min(shape, default=0) < 0 or header.tell() + needed > size:
        raise promises_too_much(path)
    if dtype.kind != "U":
        return StoredArray(storage, start, dtype, tuple(map(int, shape)), by_column)
    if not 0 < needed <= MAX_HEADER_BYTES:
        return []
    raw, step = storage.read([start], needed), dtype.itemsize
    encoding = "utf-32-be" if dtype.byteorder == ">" else "utf-32-le"
    texts = (raw[at : at + step].decode(encoding, "replace") for at in range(0, needed, step))
    return [text.strip("\0 ") for text in texts]
