"""Lists the variables of a MATLAB file of version 5 to 7, and where their numbers lie.

SciPy would load each whole, and allocates whatever a damaged header asks for.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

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

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBERS = {
    **{1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4"},
    **{7: "f4", 9: "f8", 12: "i8", 13: "u8"},
}
_TEXTS = {1: "latin-1", 2: "latin-1", 4: "utf-16", 16: "utf-8", 17: "utf-16", 18: "utf-32"}
_CELL, _STRUCT, _CHAR, _NUMERIC = 1, 2, 4, range(6, 16)
_COMPLEX_OR_LOGICAL = 0x0A00
_DEEPEST = 4
_MOST_ELEMENTS = 5 * MAX_VARIABLES


class _Element(NamedTuple):
    storage: Plain | Unpacked
    type: int
    position: int
    size: int


def looks_like_mat(opening: bytes) -> bool:
    return opening.startswith(b"MATLAB") and opening[126:128] in (b"IM", b"MI")


def mat_variables(path: Path) -> Variables:
    """A struct's fields are named `struct.field`, and a cell's arrays `cell{1}`."""
    header = Plain(path).read([0], _HEADER_BYTES)
    order = "<" if header[126:] == b"IM" else ">"
    if struct.unpack_from(order + "H", header, 124)[0] == 0x0200:
        raise UserError(
            f"{path} is in MATLAB's version 7.3, which is HDF5 and is not read. In MATLAB, save it "
            "again with save(name, '-v7'), or export it as EDF."
        )
    try:
        return _Walk(path, order).variables()
    except UserError:
        raise
    except (ValueError, LookupError, struct.error, zlib.error):
        raise UserError(f"{path} is damaged: a variable is unreadable. {EXPORT_AGAIN}") from None


class _Walk:
    def __init__(self, path: Path, order: str) -> None:
        self._path, self._order = path, order
        self._unpacked = Unpacked(path)
        self._found: Variables = {}
        self._count = self._text_bytes = 0

    def variables(self) -> Variables:
        size = self._path.stat().st_size - _HEADER_BYTES
        for element in self._inside(_Element(Plain(self._path), 0, _HEADER_BYTES, size)):
            self._visit(self._inflated(element) if element.type == _COMPRESSED else element, "", 0)
        return self._found

    def _inside(self, parent: _Element) -> Iterator[_Element]:
        at, end = parent.position, parent.position + parent.size
        while at + 8 <= end:
            self._count += 1
            if self._count > _MOST_ELEMENTS:
                raise UserError(
                    f"{self._path} has over {MAX_VARIABLES:,} variables and fields. Save the "
                    "samples alone."
                )
            kind, size = struct.unpack(self._order + "II", parent.storage.read([at], 8))
            if kind >> 16:  # Up to four bytes share the tag's own eight.
                yield _Element(parent.storage, kind & 0xFFFF, at + 4, min(4, kind >> 16))
                at += 8
                continue
            if at + 8 + size > end:
                raise promises_too_much(self._path)
            yield _Element(parent.storage, kind, at + 8, size)
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _inflated(self, element: _Element) -> _Element:
        pieces = _inflate(element)
        first = next(pieces, b"")
        kind, size = struct.unpack_from(self._order + "II", first)
        position = self._unpacked.append(chain([first[8:]], pieces), size, element.size)
        return _Element(self._unpacked, kind, position, size)

    def _bytes(self, element: _Element, most: int = 2**16) -> bytes:
        return element.storage.read([element.position], min(most, element.size))

    def _visit(self, matrix: _Element, name: str, depth: int) -> None:
        if matrix.type != _MATRIX or not matrix.size or depth > _DEEPEST:
            return
        parts = self._inside(matrix)
        flags, sizes, own_name = islice(parts, 3)
        (bits,) = struct.unpack(self._order + "I", self._bytes(flags, 4))
        kind = bits & 0xFF
        if kind not in (_CELL, _STRUCT, _CHAR, *_NUMERIC):
            return
        shape = tuple(np.frombuffer(self._bytes(sizes, 128), self._order + "u4").tolist())
        name = name or self._bytes(own_name, 64).decode("latin-1")
        if not name or not math.prod(shape):
            return
        if kind == _STRUCT:
            self._struct(parts, name, shape, depth)
        elif kind == _CELL:
            self._cell(parts, name, depth)
        elif kind == _CHAR:
            (text,) = islice(parts, 1)
            self._found[name] = self._rows_of_text(text, shape)
        elif not bits & _COMPLEX_OR_LOGICAL:
            (numbers,) = islice(parts, 1)
            dtype = np.dtype(self._order + _NUMBERS[numbers.type])
            if math.prod(shape) * dtype.itemsize != numbers.size:
                raise promises_too_much(self._path)
            self._found[name] = StoredArray(numbers.storage, numbers.position, dtype, shape, True)

    def _struct(
        self, parts: Iterator[_Element], name: str, shape: tuple[int, ...], depth: int
    ) -> None:
        length, names = islice(parts, 2)
        (step,) = struct.unpack(self._order + "I", self._bytes(length, 4))
        raw = self._bytes(names)
        fields = [raw[at : at + step].partition(b"\0")[0][:64] for at in range(0, len(raw), step)]
        if math.prod(shape) == 1:
            for field, part in zip(fields, parts, strict=False):
                self._visit(part, f"{name}.{field.decode('latin-1')}", depth + 1)

    def _cell(self, parts: Iterator[_Element], name: str, depth: int) -> None:
        texts = []
        for number, part in enumerate(parts, 1):
            self._visit(part, f"{name}{{{number}}}", depth + 1)
            if isinstance(own := self._found.get(f"{name}{{{number}}}"), list):
                texts += own
                del self._found[f"{name}{{{number}}}"]
        if texts:
            self._found[name] = texts

    def _rows_of_text(self, element: _Element, shape: tuple[int, ...]) -> list[str]:
        self._text_bytes += element.size
        if self._text_bytes > MAX_HEADER_BYTES:
            return []
        encoding = _TEXTS[element.type]
        if encoding in ("utf-16", "utf-32"):
            encoding += "-le" if self._order == "<" else "-be"
        text = self._bytes(element, MAX_HEADER_BYTES).decode(encoding, "replace")
        return [text[row :: shape[0]].strip("\0 ") for row in range(min(shape[0], len(text)))]


def _inflate(element: _Element) -> Iterator[bytes]:
    inflater = zlib.decompressobj()
    for at in range(0, element.size, 2**14):
        packed = element.storage.read([element.position + at], min(2**14, element.size - at))
        yield inflater.decompress(packed)
