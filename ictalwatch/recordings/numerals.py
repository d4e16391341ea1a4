"""Numbers as spreadsheets write them, with either decimal mark and with grouped thousands."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

Mark = Literal[".", ","]

_MISSING = re.compile(
    r"|[+-]?(nan|inf|infinity)|n/?a|null|none|#(?-i:[A-Z/0]+)[!?]?|-+|\?", re.IGNORECASE
)
_SPACED = re.compile(r"[+-]?\d{1,3}([ '’]\d{3})+([.,]\d*)?")
# 1,234 is a thousand in one country and one in the next.
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_FORMS: dict[Mark, re.Pattern[str]] = {
    ".": re.compile(r"[+-]?((\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?|\.\d+)([eE][+-]?\d+)?"),
    ",": re.compile(r"[+-]?((\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?|,\d+)([eE][+-]?\d+)?"),
}


def is_missing(cell: str) -> bool:
    """Blank, or one of the words that programs and spreadsheets write for no value."""
    return _MISSING.fullmatch(_plain(cell)) is not None


def is_number(cell: str) -> bool:
    text = _plain(cell)
    return any(form.fullmatch(text) for form in _FORMS.values())


def decimal_mark(cells: Iterable[str]) -> Mark | None:
    """The decimal mark that these cells prove, or None if they prove neither or both."""
    proven: set[Mark] = set()
    for text in map(_plain, cells):
        marks = [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
        if len(marks) == 1:
            proven.update(marks)
    return proven.pop() if len(proven) == 1 else None


def number(cell: str, mark: Mark | None) -> float:
    """The cell's value in a table with this decimal mark. A ValueError says what is wrong."""
    text = _plain(cell)
    if _EITHER.fullmatch(text):
        if (mark or ".") not in text:
            raise ValueError(
                "could have a decimal mark or a thousands separator. Save the numbers with a "
                "decimal point and no thousands separators"
            )
        return float(text.replace(",", "."))
    if _FORMS["."].fullmatch(text):
        return float(text.replace(",", ""))
    if _FORMS[","].fullmatch(text):
        return float(text.replace(".", "").replace(",", "."))
    raise ValueError("is not a number. Write one such as 12.5")


def _plain(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
    text = cell.strip(" \t\0")
    return re.sub("[ '’]", "", text) if _SPACED.fullmatch(text) else text
