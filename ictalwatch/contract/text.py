"""Text as people save it, and text that must stay text in a spreadsheet."""

from json import detect_encoding

_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252")


def encoding_of(start: bytes) -> str:
    """The encoding of a file that begins with these bytes, among those that we promise."""
    import chardet  # Late, because the live path needs only `inert`.

    found = chardet.detect(start, include_encodings=_ENCODINGS, max_bytes=len(start) + 1)
    # To chardet, UTF-16 without its mark is binary.
    return found["encoding"] or detect_encoding(start)


def decode(content: bytes) -> str:
    """With every kind of line end made a newline."""
    text = content.decode(encoding_of(content), errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def inert(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return "'" + cell if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
