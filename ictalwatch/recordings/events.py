"""Events files in SzCORE's and BIDS's form: an onset and a duration in seconds, and a type."""

import os
import re
from collections.abc import Iterable
from typing import NamedTuple

from ictalwatch.recordings import numerals
from ictalwatch.recordings.tables import Row, read_table
from ictalwatch.recordings.wording import listed

_TYPE_COLUMNS = ("eventType", "trial_type", "event", "type", "label", "description", "value")
_SEIZURE = re.compile(r"(sz|seiz|seizures?|ictal)([\W_].*)?|.*[\s_-]seizure", re.I | re.S)
# TUH's types, such as fnsz and tcsz, and those of SeizeIT1 and Siena, such as FIA and FBTC.
_SEIZURE_CODE = re.compile(
    r"(fn|gn|sp|cp|ab|tn|cn|tc|at|my)sz|fia|fa|fu?as?|fias|w?ias|f[ -]?btcs?|gtcs?|"
    r"status epilepticus|ncse",
    re.IGNORECASE,
)
# Background, artefacts and interictal patterns, as SzCORE, SeizeIT2 and TUH write them.
_NO_SEIZURE = re.compile(
    r"bckg|background|normal|null|(inter|pre|post)[ -]?ictal|impd|impedance.*|art[ei]fact.*|artf|"
    r"eyem|eybl|chew|shiv|musc|elpp|elst|elec|calb|hphs|trip|intr|slow|spsw|gped|pled|nesz|"
    r"[lg](pd|rda)s?|eyes (open|closed)|(bad |edge )?boundary|new segment/?",
    re.IGNORECASE,
)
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
        """SzCORE's `sz` and its subtypes such as `sz_foc_a`, a corpus's code, or the word."""
        if re.match(r"sz\b", self._words, re.IGNORECASE) or _SEIZURE_CODE.fullmatch(self._words):
            return True
        return _SEIZURE.fullmatch(self._words) is not None and _DENIED.search(self._words) is None

    @property
    def is_known(self) -> bool:
        """Whether it is known to be a seizure, or known to be none."""
        is_denied = re.match(r"(no|non|not)[ -](sz|seiz|ictal)", self._words, re.IGNORECASE)
        return bool(self.is_seizure or is_denied or _NO_SEIZURE.fullmatch(self._words))

    @property
    def _words(self) -> str:
        return _MARKUP.sub("", self.text[:200]).replace("_", " ").strip()


def unknown_types(events: Iterable[Event], path: str | os.PathLike[str]) -> list[str]:
    """A warning if some events might be seizures under a name that we do not know."""
    unknown = dict.fromkeys(repr(one.text) for one in events if one.text and not one.is_known)
    advice = "They are not counted as seizures; write sz for one that is, and bckg for the rest."
    return [f"{path} has unknown event types: {listed([*unknown])}. {advice}"] if unknown else []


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
