"""Names for the columns of exports that have no row of names, from what their makers document."""

import re

from ictalwatch.recordings import numerals
from ictalwatch.recordings.delimiters import split

# Emotiv's one line of title holds `labels:COUNTER INTERPOLATED AF3 ...`.
_LISTED = re.compile(r"\b(?:labels|channels|columns|ch(?:annel)?[ _]?names)\s*[:=]\s*(.+)", re.I)
_NEXT_KEY = re.compile(r"[,;]\s*\w+\s*[:=]")
_CHANNEL_COUNT = re.compile(r"number of channels\W{1,6}(\d{1,4})", re.IGNORECASE)
# BrainFlow's EEG channels by the number of columns: Ganglion, Cyton, and Cyton with Daisy.
_BRAINFLOW_EEG = {15: 4, 24: 8, 32: 16}
_MOTION = ["Accel X", "Accel Y", "Accel Z"]


def listed_names(line: str, width: int) -> list[str]:
    """The names that a remark lists, if there is one for each column."""
    if found := _LISTED.search(line):
        listed = _NEXT_KEY.split(found[1])[0].strip(' ,;\t"[]')
        for separator in (",", ";", "\t", " "):
            if len(names := split(listed, separator)) == width > 1:
                return names
    return []


def brainflow_names(sample: list[list[str]]) -> list[str]:
    """A packet number, the EEG in microvolts, other signals, Unix time and a marker."""
    width = len(sample[0])
    eeg = _BRAINFLOW_EEG.get(width, 0)
    if not eeg or not all(len(row) == width and _is_brainflow(row) for row in sample[:20]):
        return []
    others = [f"Aux {number}" for number in range(1, width - eeg - 5)]
    channels = [f"Ch{number} (uV)" for number in range(1, eeg + 1)]
    return ["Sample Index", *channels, *_MOTION, *others, "Timestamp", "Marker"]


def _is_brainflow(row: list[str]) -> bool:
    try:
        packet, time = (numerals.number(row[at], numerals.decimal_mark(row)) for at in (0, -2))
    except ValueError:
        return False
    return packet.is_integer() and 0 <= packet < 256 and 9e8 < time < 4e9


def labels_after_eeg(count: int, preamble: str) -> list[str]:
    """For `count` unnamed signals. OpenBCI's older files have the EEG, then three of motion."""
    is_openbci = "openbci" in preamble.lower()
    if stated := _CHANNEL_COUNT.search(preamble):
        eeg = int(stated[1])
    else:
        eeg = max((size for size in (4, 8, 16) if size <= count and is_openbci), default=0)
    if not 0 < eeg < count:
        return []
    motion = _MOTION if count - eeg >= 3 and is_openbci else []
    return [*motion, *(f"Aux {number}" for number in range(1, count))][: count - eeg]
