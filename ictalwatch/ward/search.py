"""Finds a name however it was typed: any case or order, and with or without accents."""

import re
import unicodedata

from ictalwatch.ward.records import Stay

# Letters that are not a plain one with an accent, and apostrophes.
_LETTERS = str.maketrans(
    {"æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "\u0131": "i"}
    | dict.fromkeys("'\u2019`", "")
)
# How these are written where there are no accents.
_SPELT_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"})


def words_of(text: str) -> list[str]:
    """A stay is found if each of these is in its `searchable` text."""
    parts = unicodedata.normalize("NFKD", text).casefold()
    letters = (c for c in parts if not unicodedata.category(c).startswith(("M", "Cf")))
    return re.findall(r"[^\W_]+", "".join(letters).translate(_LETTERS))


def searchable(stay: Stay) -> str:
    texts = [stay.bed, stay.patient.name, stay.patient.id]
    texts += [unicodedata.normalize("NFC", text).lower().translate(_SPELT_OUT) for text in texts]
    return " ".join(dict.fromkeys("".join(words_of(text)) for text in texts))
