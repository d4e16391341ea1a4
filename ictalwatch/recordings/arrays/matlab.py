"""A program that saves a MATLAB file's variables as 0.npy, 1.npy and so on, and prints their names.

It is a process of its own because SciPy loads a file whole, and crashes the interpreter on some
damaged ones. In the web server, an upload could otherwise stop the ward's pages.
"""

import errno
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

MAX_UNPACKED_BYTES = 2**32
MAX_VARIABLES = 10_000
TOO_LARGE = (
    f"holds over {MAX_UNPACKED_BYTES >> 30} GB or {MAX_VARIABLES:,} variables, or is damaged. "
    "Save the samples alone, or as EDF."
)
NO_ROOM = (errno.ENOSPC, errno.EDQUOT)
REFUSED = 3
_DEEPEST = 4
# A longer list of structs is one of events.
_MOST_STRUCTS = 100


def no_room(error: OSError) -> str:
    return (
        f"cannot be unpacked in {tempfile.gettempdir()}: {error.strerror}. Make room there, or "
        "set TMPDIR to another folder."
    )


def _load(path: str) -> Any:
    from scipy.io import loadmat

    try:
        return loadmat(path, appendmat=False, simplify_cells=True)
    except NotImplementedError:  # Version 7.3, which is HDF5.
        from pymatreader import read_mat

        return read_mat(path)


def _flattened(value: Any, name: str = "", depth: int = 0) -> Iterator[tuple[str, Any]]:
    """A struct's fields are named `struct.field`, and a cell's arrays `cell{1}`."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.ravel("F").tolist()
    if isinstance(value, dict):
        for field, inner in value.items() if depth <= _DEEPEST else ():
            if field.isprintable() and not field.startswith(("__", "#")):
                yield from _flattened(inner, f"{name}.{field}".lstrip("."), depth + 1)
    elif isinstance(value, list):
        if texts := [each for each in value if isinstance(each, str)]:
            yield name, np.array(texts)
        elif len(value) > 1 and all(isinstance(each, dict) and "labels" in each for each in value):
            yield f"{name}.labels", np.array([str(each["labels"]) for each in value])  # EEGLAB's.
            return
        for number, inner in enumerate(value, 1):
            is_small = np.isscalar(inner) or (
                isinstance(inner, dict) and len(value) > _MOST_STRUCTS
            )
            yield from () if is_small else _flattened(inner, f"{name}{{{number}}}", depth + 1)
    elif (array := np.asarray(value)).dtype.kind in "iufU" and array.size:
        is_logical = array.dtype == np.uint8 and array.max() <= 1
        yield from () if is_logical else [(name, array)]


def _unpack(path: str, folder: str) -> str | None:
    """What is wrong, unless it is damage."""
    with suppress(ImportError, ValueError):  # Not every system has this limit.
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (MAX_UNPACKED_BYTES * 5 // 4,) * 2)
    try:
        for number, (name, array) in enumerate(_flattened(_load(path))):
            if number == MAX_VARIABLES:
                return TOO_LARGE
            np.save(Path(folder, f"{number}.npy"), array, allow_pickle=False)
            print(name)
    except MemoryError:
        return TOO_LARGE
    except ImportError:
        return (
            "is in MATLAB's version 7.3, which needs a further library. Install it, in "
            'ictalwatch\'s folder, with: pip install ".[formats]"'
        )
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        return no_room(error)
    return None


if __name__ == "__main__" and (problem := _unpack(*sys.argv[1:])):
    print(problem)
    sys.exit(REFUSED)
