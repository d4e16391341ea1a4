"""Which bedside event a marker or an annotation is. Streams and files share this rule."""

import re

from ictalwatch.ward.records import EventKind

_LONGEST_TEXT = 200
_PREFIX = re.compile(r"(drug|care|seizure[ _-]seen)\s*(?::|$)\s*(.*)", re.IGNORECASE)
_KINDS: dict[str, EventKind] = {"d": "drug", "c": "care", "s": "seizure_seen"}


def event_in(marker: str) -> tuple[EventKind, str]:
    """`drug: lorazepam 2 mg`, `care: suction` and `seizure seen` are those events."""
    words = "".join(c if c.isprintable() else " " for c in marker).split()
    text = " ".join(words)[:_LONGEST_TEXT]
    if match := _PREFIX.fullmatch(text):
        return _KINDS[match[1][0].casefold()], match[2]
    return "marker", text
