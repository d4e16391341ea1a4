"""Events files in SzCORE's and BIDS's form: an onset and a duration in seconds, and a type."""

import os
import re
from typing import NamedTuple

from ictalwatch.recordings import numerals
from ictalwatch.recordings.tables import Row, read_table

_TYPE_COLUMNS = ("eventType", "trial_type", "event", "type", "label", "description", "value")
_SEIZURE = re.compile(r"(sz|seiz|seizures?|ictal)([\W_].*)?|.*[\s_-]seizure", re.I | re.S)
_DENIED = re.compile(r"\b(no|non|not|pre|post|inter|free|end|offset)\b", re.IGNORECASE)
_SECONDS_OR_DASH = re.compile(r"[(\[]?(s|secs?|seconds|-|)[)\]]?", re.IGNORECASE)
# Terminal colours, HTML and Markdown that came along with pasted text.
_MARKUP = re.compile(r"\x1b\[[\d;]*m|</?\w{1,9}>|&nbsp;|[*`]")


class Event(NamedTuple):
    onset: float
    duration: float
    text: str

    @property
    def is_seizure(self) -> bool:
        """SzCORE's `sz` and its subtypes, such as `sz_foc_a`, or the plain word."""
        words = _MARKUP.sub("", self.text[:200]).replace("_", " ").strip()
        if re.match(r"sz\b", words, re.IGNORECASE):
            return True
        return _SEIZURE.fullmatch(words) is not None and _DENIED.search(words) is None


def read_events(path: str | os.PathLike[str], for_scoring: bool = True) -> list[Event]:
    """Every row in order of onset, SzCORE's `bckg` rows too.

    BIDS lets an event lack its type or duration. `for_scoring` refuses a row without a type and a
    seizure without a duration, either of which would quietly change a score.
    """
    rows = read_table(path, ["onset", "duration"])
    if rows and all(_SECONDS_OR_DASH.fullmatch(cell) for cell in rows[0].values()):
        del rows[0]  # A row of units.
    columns = [name for name in _TYPE_COLUMNS if rows and name in rows[0]]
    events = [_event(row, columns, for_scoring) for row in rows]
    return sorted(events, key=lambda event: event.onset)


def _event(row: Row, columns: list[str], for_scoring: bool) -> Event:
    text = next((row[name] for name in columns if not numerals.is_missing(row[name])), "")
    if for_scoring and not text:
        raise row.mistake("the event has no type. Write sz or bckg in a column named eventType.")
    event = Event(row.number("onset"), 0.0, text)
    if numerals.is_missing(row["duration"]) and not (for_scoring and event.is_seizure):
        return event
    duration = row.number("duration")
    if duration < 0:
        raise row.mistake(f"the duration is {duration:g} s. Write zero or more.")
    return event._replace(duration=duration)
