"""Walks the chunks of an XDF file, believing no length that the file cannot hold."""

import math
import os
import struct
from pathlib import Path
from typing import BinaryIO

from ictalwatch.errors import UserError
from ictalwatch.recordings.limits import MAX_HEADER_BYTES
from ictalwatch.recordings.xdf.stream import Stream

MAGIC = b"XDF:"
MAX_STREAMS = 256
MAX_CHUNK_BYTES = 2**31

_FILE_HEADER, _STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _BOUNDARY, _FOOTER = range(1, 7)
_BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_MOST_HEADERS_BYTES = 8 * MAX_HEADER_BYTES
_MOST_DAMAGED_PLACES = 1000
_SEARCH_BYTES = 2**16


def counted(raw: bytes, at: int) -> tuple[int, int]:
    """XDF's integer of 1, 4 or 8 bytes, and the position after it. ValueError if it is none."""
    width = raw[at] if at < len(raw) else 0
    end = at + 1 + width
    if width not in (1, 4, 8) or end > len(raw):
        raise ValueError
    return int.from_bytes(raw[at + 1 : end], "little"), end


def index_chunks(file: BinaryIO, path: Path) -> tuple[list[Stream], bool]:
    """The streams with the places of their chunks, and whether part of the file is unreadable."""
    size = os.fstat(file.fileno()).st_size
    streams: dict[int, Stream] = {}
    position, damaged, header_bytes = len(MAGIC), 0, 0
    while position < size and damaged <= _MOST_DAMAGED_PLACES:
        file.seek(position)
        head = file.read(32)
        try:
            length, at = counted(head, 0)
            tag, end = int.from_bytes(head[at : at + 2], "little"), position + at + length
            if not 2 <= length <= MAX_CHUNK_BYTES or end > size or not _FILE_HEADER <= tag < 256:
                raise ValueError
            number, body = int.from_bytes(head[at + 2 : at + 6], "little"), position + at + 6
            if tag == _STREAM_HEADER:
                header_bytes += length
                _check_header(length, header_bytes, len(streams), path)
                file.seek(body)
                stream = Stream.described_by(number, file.read(max(0, end - body)))
                streams.setdefault(number, stream)
            elif tag == _SAMPLES:
                count, first = counted(head, at + 6)
                streams[number].add_chunk(position + first, end - position - first, count)
            elif tag == _CLOCK_OFFSET and length == 22:
                time, offset = struct.unpack_from("<dd", head, at + 6)
                if math.isfinite(time + offset) and max(abs(time), abs(offset)) < 1e12:
                    streams[number].add_offset(time, offset)
            position = end
        except UserError:
            raise
        except (ValueError, KeyError):
            damaged += 1
            position = _after_next_boundary(file, position + 1, size)
    return list(streams.values()), damaged > 0


def _check_header(length: int, total: int, streams: int, path: Path) -> None:
    if length > MAX_HEADER_BYTES or total > _MOST_HEADERS_BYTES:
        raise UserError(
            f"{path} describes its streams in more than the limit of {MAX_HEADER_BYTES >> 20} MB "
            f"each or {_MOST_HEADERS_BYTES >> 20} MB in all. Record fewer streams."
        )
    if streams >= MAX_STREAMS:
        raise UserError(f"{path} has over {MAX_STREAMS} streams. Record fewer of them.")


def _after_next_boundary(file: BinaryIO, position: int, size: int) -> int:
    while position < size:
        file.seek(position)
        found = file.read(_SEARCH_BYTES + len(_BOUNDARY_MARK)).find(_BOUNDARY_MARK)
        if found >= 0:
            return position + found + len(_BOUNDARY_MARK)
        position += _SEARCH_BYTES
    return size
