"""A text file as pages of whole rows, each of which can be read again from its position."""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ictalwatch.contract.text import encoding_of
from ictalwatch.errors import UserError
from ictalwatch.recordings.limits import MAX_HEADER_BYTES
from ictalwatch.recordings.recording import opened

_PAGE_CHARACTERS = 2**18
_PROBE_BYTES = 2**16
_MOST_NOTE_LINES = 20
_OPENING = re.compile(r'"(?<![^\n\t;,| ]")')
_QUOTED = re.compile(_OPENING.pattern + r'(?:[^"]++|"")*+"(?![^\n\t;,| ])')


class Page(NamedTuple):
    """`line` numbers the first line. A page is `cut` if the file ends within its last one."""

    position: int
    line: int
    cut: bool


def is_text(opening: bytes) -> bool:
    text = opening.decode(encoding_of(opening), errors="replace").rstrip("\0")
    odd = len(re.findall(r"[\0-\x08\x0e-\x1f\ufffd]", text))
    return odd <= 1 + len(text) // 50 and sum(map(str.isascii, text)) > len(text) // 4


class TextFile:
    def __init__(self, path: Path) -> None:
        self._path, self._file = path, path.absolute()
        with opened(path) as stream:
            self._encoding = encoding_of(stream.read(_PROBE_BYTES))

    def pages(self, position: int = 0, line: int = 1) -> Iterator[tuple[Page, list[str]]]:
        with opened(self._file) as raw, io.TextIOWrapper(raw, self._encoding, "replace") as stream:
            stream.seek(position)
            while text := stream.read(_PAGE_CHARACTERS):
                text += self._rest_of_row(stream, text, line)
                lines = _lines(text)
                yield Page(position, line, not text.endswith("\n")), lines
                position, line = stream.tell(), line + len(lines)

    def _rest_of_row(self, stream: io.TextIOWrapper, text: str, line: int) -> str:
        rest = stream.readline(MAX_HEADER_BYTES)
        if len(rest) == MAX_HEADER_BYTES:
            line += text.count("\n")
            raise UserError(
                f"{self._path}, line {line}: the line is over {MAX_HEADER_BYTES >> 20} MB long. "
                "Save a row for each sample and a column for each channel."
            )
        for _ in range(_MOST_NOTE_LINES if '"' in text or '"' in rest else 0):
            if not _OPENING.search(_QUOTED.sub("", text + rest)):
                break
            rest += stream.readline(MAX_HEADER_BYTES)
        return rest


def _lines(text: str) -> list[str]:
    """A row whose quoted note has line breaks is one line, and empty ones keep the numbering."""
    # Marks recur where files were joined; a crash leaves NULs; DOS ends a file with Ctrl-Z.
    for stray in "\ufeff\0\x1a":
        text = text.replace(stray, "")
    lines = text.removesuffix("\n").split("\n")
    number = done = 0
    for quoted in _QUOTED.finditer(text) if any(line.count('"') % 2 for line in lines) else ():
        if 0 < (breaks := quoted[0].count("\n")) <= _MOST_NOTE_LINES:
            number, done = number + text.count("\n", done, quoted.start()), quoted.start()
            row = " ".join(lines[number : number + breaks + 1])
            lines[number : number + breaks + 1] = [*[""] * breaks, row]
    return lines
