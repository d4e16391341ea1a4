"""A text file as pages of whole lines, each of which can be read again from its position."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from ictalwatch.contract.text import encoding_of
from ictalwatch.errors import UserError
from ictalwatch.recordings.limits import MAX_HEADER_BYTES

_PAGE_BYTES = 2**18
_WIDE_CODES = {"utf-16-le": "<u2", "utf-16-be": ">u2", "utf-32-le": "<u4", "utf-32-be": ">u4"}


class Page(NamedTuple):
    """`line` numbers the first line. A page is `cut` if the file ends within its last one."""

    position: int
    size: int
    line: int
    cut: bool


def find_encoding(stream: BinaryIO) -> str:
    """An encoding that needs no byte-order mark, since a page may begin anywhere."""
    stream.seek(0)
    start = stream.read(2**16)
    encoding = encoding_of(start)
    if encoding in ("utf-16", "utf-32"):
        return encoding + ("-le" if start.startswith(codecs.BOM_UTF16_LE) else "-be")
    return encoding.removesuffix("-sig")


def is_text(opening: bytes) -> bool:
    text = opening.decode(encoding_of(opening), errors="replace").rstrip("\0")
    odd = len(re.findall(r"[\0-\x08\x0e-\x1f\ufffd]", text))
    return odd <= 1 + len(text) // 50 and sum(map(str.isascii, text)) > len(text) // 4


def pages(stream: BinaryIO, encoding: str, path: Path) -> Iterator[tuple[Page, list[str]]]:
    code = np.dtype(_WIDE_CODES.get(encoding, "u1"))
    position, line, size = 0, 1, _PAGE_BYTES
    while True:
        stream.seek(position)
        raw = stream.read(size)
        if not raw:
            return
        codes = np.frombuffer(raw, code, len(raw) // code.itemsize)
        if len(raw) == size:
            # A carriage return at the very end may be half of a line end.
            ends = np.flatnonzero((codes[:-1] == 10) | ((codes[:-1] == 13) & (codes[1:] != 10)))
            if not ends.size:
                if size > MAX_HEADER_BYTES:
                    raise UserError(
                        f"{path}, line {line}: the line is over {MAX_HEADER_BYTES >> 20} MB long. "
                        "Save a row for each sample and a column for each channel."
                    )
                size += _PAGE_BYTES
                continue
            raw = raw[: (int(ends[-1]) + 1) * code.itemsize]
            cut = False
        else:
            cut = bool(codes.size) and codes[-1] not in (10, 13)
        lines = lines_of(raw, encoding)
        yield Page(position, len(raw), line, cut), lines
        position, line, size = position + len(raw), line + len(lines), _PAGE_BYTES


def lines_of(raw: bytes, encoding: str) -> list[str]:
    text = raw.decode(encoding, errors="replace")
    # Marks recur where files were joined; a crash leaves NULs; DOS ends a file with Ctrl-Z.
    for stray in "\ufeff\0\x1a":
        text = text.replace(stray, "")
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\n").split("\n")
