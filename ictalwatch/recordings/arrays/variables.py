"""The variables of a NumPy or MATLAB file. Large arrays stay on disk, mapped into memory."""

import mmap
import os
import shutil
import subprocess
import sys
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictalwatch.errors import UserError
from ictalwatch.recordings.arrays import matlab
from ictalwatch.recordings.limits import EXPORT_AGAIN, MAX_HEADER_BYTES, NotEeg
from ictalwatch.recordings.recording import Samples

Array = NDArray[Any]
# Numbers, or the texts of a list of strings.
Variables = dict[str, Array | list[str]]

NPY_MAGIC = b"\x93NUMPY"
# Each mapped array holds a file open.
_LARGEST_IN_MEMORY = 2**17


def looks_like_mat(opening: bytes) -> bool:
    return opening.startswith(b"MATLAB") and opening[126:128] in (b"IM", b"MI")


def npy_variables(path: Path) -> Variables:
    with _explained(path):
        variables = _loaded({path.stem: path})
    if not variables:
        raise NotEeg(
            f"{path} holds Python objects or records, not plain numbers, and is not opened: "
            "unpickling can run code. Save the samples with numpy.save as an array of floats."
        )
    return variables


def npz_variables(path: Path) -> Variables:
    """`numpy.load` would hold a whole night in memory, so the arrays are unpacked to disk."""
    with _explained(path), _scratch() as folder, zipfile.ZipFile(path) as archive:
        members = [each for each in archive.infolist() if each.filename.endswith(".npy")]
        size = sum(member.file_size for member in members)
        if len(members) > matlab.MAX_VARIABLES or size > matlab.MAX_UNPACKED_BYTES:
            raise UserError(f"{path} {matlab.TOO_LARGE}")
        files = {}
        for number, member in enumerate(members):
            files[member.filename.removesuffix(".npy")] = file = Path(folder, f"{number}.npy")
            with archive.open(member) as packed, file.open("wb") as unpacked:
                shutil.copyfileobj(packed, unpacked)
        return _loaded(files)


def mat_variables(path: Path) -> Variables:
    with _explained(path), _scratch() as folder:
        done = subprocess.run(
            [sys.executable, "-P", matlab.__file__, path.absolute(), folder],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONIOENCODING": "utf-8"},
        )
        said = done.stdout.decode(errors="replace").splitlines()
        if done.returncode == matlab.REFUSED:
            raise UserError(f"{path} {said[-1]}")
        if done.returncode:
            raise ValueError(done.stderr.decode(errors="replace").strip().rpartition("\n")[2])
        return _loaded({name: Path(folder, f"{number}.npy") for number, name in enumerate(said)})


def stretch(array: Array, first: int, stop: int) -> Samples:
    """Samples of a (channels, samples) array. What was mapped for them does not stay resident."""
    mapped: object = array
    while isinstance(mapped, np.ndarray):
        mapped = mapped.base
    if isinstance(mapped, mmap.mmap) and mapped.size() < len(mapped):
        raise UserError("The array's file became shorter while it was being read. Open it again.")
    with np.errstate(invalid="ignore", over="ignore"):
        samples = np.array(array[:, first:stop], np.float64)
    if isinstance(mapped, mmap.mmap) and sys.platform != "win32":
        mapped.madvise(mmap.MADV_DONTNEED)
    return samples


def _scratch() -> "tempfile.TemporaryDirectory[str]":
    """Removed as soon as its arrays are mapped, so that no crash leaves a patient's EEG there."""
    return tempfile.TemporaryDirectory(prefix="ictalwatch-", ignore_cleanup_errors=True)


def _loaded(files: dict[str, Path]) -> Variables:
    variables: Variables = {}
    for name, file in files.items():
        try:
            array = np.lib.format.open_memmap(file, mode="r")
        except ValueError as error:
            if "Python objects" in str(error):
                continue
            raise
        if array.dtype.kind in "iuf":
            variables[name] = array if array.nbytes > _LARGEST_IN_MEMORY else np.array(array)
        elif array.dtype.kind == "U" and 0 < array.nbytes <= MAX_HEADER_BYTES:
            variables[name] = [text.strip("\0 ") for text in array.ravel().tolist()]
    return variables


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except UserError:
        raise
    except Exception as error:  # The libraries raise every kind on a damaged file.
        if isinstance(error, OSError) and error.errno in matlab.NO_ROOM:
            raise UserError(f"{path} {matlab.no_room(error)}") from None
        cause = " ".join(str(error).split())[:200] or "a variable is unreadable"
        raise UserError(f"{path} is cut or damaged ({cause}). {EXPORT_AGAIN}") from None
