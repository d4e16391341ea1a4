"""What each column of a text recording holds, and what the lines above them declare."""

import re
from dataclasses import dataclass

import numpy as np

from ictalwatch.contract.channels import Channel, describe_channels
from ictalwatch.contract.units import is_counts, is_other_unit, microvolts_per
from ictalwatch.recordings import numerals
from ictalwatch.recordings.recording import Samples
from ictalwatch.recordings.signals import Column
from ictalwatch.recordings.text.layout import Layout
from ictalwatch.recordings.text.makers import labels_after_eeg
from ictalwatch.recordings.text.times import is_time, seconds_of
from ictalwatch.recordings.timestamps import usual_step
from ictalwatch.recordings.wording import listed

_TIME_NAME = re.compile(
    r"(.* )?(\w*time ?stamps?|(date|unix|epoch)?times?|clock|zeit|temps|tiempo|tempo)( .*)?"
    r"|t|ts|t [mun]?s|(milli)?sec(ond)?s?|ms|elapsed.*"
)
_INDEX_NAME = re.compile(
    r"(sample|row|frame|pack(et|age))s? ?(index|number|num|no|nr|id|count(er)?)?"
    r"|index|idx|(eeg )?counter|sequence|n|no|nr|i|unnamed 0|not used"
)
_NOTE_NAME = re.compile(r"elements|annotations?|events?|markers?|comments?|notes?|labels?")
_CODE_NAME = re.compile(
    r"(.* )?(label|class|target|seizure|ictal|state|stage|subject|patient|session|trial|epoch|"
    r"condition|id|date|rate|fs)( .*)?|y"
)
# Band powers and the scores of consumer headsets.
_DERIVED_NAME = re.compile(
    r"(delta|theta|alpha|beta|gamma|pow|eq|pm|mc|fe|mot) .+|.+ (delta|theta|alpha|beta|gamma)"
    r"|mellow|concentration|attention|meditation"
)
_UNIT_IN_NAME = re.compile(r"(.+?)(?:\s*[(\[]([^()\[\]]+)[)\]]|(?:\s+in\s+|[ _/])([^\W\d_]+))")
_SECONDS_PER = {
    "s|secs?|seconds": 1.0,
    "ms|msecs?|millis(econds)?": 1e-3,
    "[uµμ]s|[uµμ]secs?|micros(econds)?": 1e-6,
    "ns|nanos(econds)?": 1e-9,
    "min(ute)?s?": 60.0,
}
_RATE = re.compile(
    r"(?:\bsampl(?:e|ing)[ _]?(?:rate|freq\w*)|\b(?:srate|sfreq|fs|sampling(?=:))|^\W*rate)"
    r"(?:\W{0,3}hz)?[^\w-]{0,8}(?:eeg_)?(\d{1,9}(?:[.,]\d{1,12})?) ?(k?)",
    re.IGNORECASE | re.MULTILINE,
)
_UNIT = re.compile(r"\bunits?\W{1,6}([^\s,;\"]+)|\bin (\w*volts)", re.IGNORECASE)
_MOST_CODES = 12
_MUSE_ELECTRODES = {"TP9", "AF7", "AF8", "TP10"}


@dataclass(frozen=True)
class TimeColumn:
    """`seconds_per` is None for dates and times of day."""

    place: int
    seconds_per: float | None


@dataclass(frozen=True)
class Columns:
    """A row must have `needed` cells: only notes may be left off its end.

    Or it has just `short` cells, if many rows lack some last columns that are no EEG.
    """

    signals: dict[int, Column]
    time: TimeColumn | None
    notes: list[int]
    counters: list[int]
    needed: int
    short: int
    rate: float | None
    unit: str


def find_columns(layout: Layout, warnings: list[str]) -> Columns:
    preamble = "\n".join(layout.preamble)
    signals: dict[int, Column] = {}
    clocks: dict[int, Samples] = {}
    notes, counters, left_out, needed = [], [], [], 1
    for place, name in enumerate(layout.names):
        cells = [row[place] for row in layout.sample]
        values = np.array([_value(cell, layout.mark) for cell in cells])
        role = _role(name[:200], cells, values, len(layout.names) == 1, place == 0)
        if role == "signal":
            signals[place] = _column(name[:200], layout.units[place], values)
        elif role == "clock":
            clocks[place] = values
        elif role == "note":
            notes.append(place)
        elif role != "empty":
            left_out.append(name or f"column {place + 1}")
            counters += [place] if role == "counter" else []
        if role not in ("note", "empty", "text"):
            needed = place + 1
    if left_out:
        warnings.append(f"Left out as counters or text: {listed(list(dict.fromkeys(left_out)))}.")
    if not any(layout.names):
        signals = _unnamed(signals, preamble, warnings)
    channels = describe_channels(
        [c.label for c in signals.values()], [c.kind for c in signals.values()]
    )
    time = _time_column(layout, clocks, warnings)
    eeg = [place for place, c in zip(signals, channels, strict=True) if c.kind == "eeg"]
    last = max([*eeg, *clocks], default=0)
    short = min([needed, *(length for length in layout.lengths if length > last)])
    return Columns(
        signals,
        time,
        notes,
        counters,
        needed,
        short,
        _stated_rate(preamble),
        _stated_unit(preamble, channels),
    )


def _value(cell: str, mark: numerals.Mark | None) -> float:
    try:
        value = numerals.number(cell, mark or ("," if "," in cell else "."))
    except ValueError:
        return seconds_of(cell)
    return value if abs(value) < 1e30 else np.nan


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", name.lower()))


def _role(name: str, cells: list[str], values: Samples, alone: bool, leads: bool) -> str:
    words = _words(name)
    present = [cell for cell in cells if not numerals.is_missing(cell)]
    known = values[np.isfinite(values)]
    is_electrode = describe_channels([name])[0].electrode is not None
    if is_electrode or (alone and not _TIME_NAME.fullmatch(words)):
        return "signal"
    if present and 2 * sum(map(is_time, present)) > len(present):
        return "clock"
    # A bookkeeper's (12.5) is refused by its line, so that no channel is dropped as text.
    numbers = sum(numerals.is_number(cell.strip("()").rstrip("-")) for cell in present)
    if _NOTE_NAME.fullmatch(words) and 2 * numbers <= len(cells):
        return "note"
    if 2 * numbers < len(present):
        return "text"
    steps = np.diff(known)
    if _wanders(known):  # Whatever it is called.
        return "signal"
    if _TIME_NAME.fullmatch(words):
        return "clock"
    counts = steps.size > 2 and np.mean(steps == 1) > 0.9
    # An unbroken rise is no EEG. Later columns must be later than 2001, so as to spare a drift.
    rises = steps.size > 2 and np.mean(steps >= 0) > 0.98 and known[-1] > known[0]
    if counts or (_INDEX_NAME.fullmatch(words) and (rises or len(words) > 2)):
        return "counter"
    if rises and ((leads and _is_even(steps)) or known[0] > 1e9):
        return "clock"
    return "signal" if present or name else "empty"


def _wanders(values: Samples) -> bool:
    """Up and down all the time, and with no trend as a jittery clock has."""
    steps, quarter = np.diff(values), values.size // 4
    if quarter < 8 or min(np.mean(steps > 0), np.mean(steps < 0)) < 0.2:
        return False
    return bool(abs(values[-quarter:].mean() - values[:quarter].mean()) < 1.5 * values.std())


def _is_even(steps: Samples) -> bool:
    middle = np.median(steps)
    return bool(np.mean(np.abs(steps - middle) <= 0.51 * middle) > 0.9)


def _column(name: str, unit: str, values: Samples) -> Column:
    if parts := _UNIT_IN_NAME.fullmatch(name):
        own = (parts[2] or parts[3]).strip()
        is_voltage = microvolts_per(own) and not numerals.is_number(own)
        if is_voltage or (parts[2] and (is_counts(own) or is_other_unit(own))):
            name, unit = parts[1], own
    words = _words(name)
    # "Subject" holds a code, but "Subject 1" may hold that subject's EEG.
    is_code = _CODE_NAME.fullmatch(words) and np.unique(values).size <= _MOST_CODES
    is_other = _DERIVED_NAME.fullmatch(words) or (
        is_code and not describe_channels([name])[0].electrode
    )
    return Column(name, unit, "other" if is_other else "")


def _unnamed(signals: dict[int, Column], preamble: str, warnings: list[str]) -> dict[int, Column]:
    if labels := labels_after_eeg(len(signals), preamble):
        warnings.append(
            f"The columns have no names. The first {len(signals) - len(labels)} signals are taken "
            f"as EEG, and the other {len(labels)} are not."
        )
    last = zip(reversed(signals), reversed(labels), strict=False)
    return signals | {place: Column(label, signals[place].unit) for place, label in last}


def _stated_rate(preamble: str) -> float | None:
    stated = _RATE.search(preamble)
    if stated is None:
        return None
    if re.fullmatch(r"[1-9][.,]\d{3}", stated[1]) and not stated[2]:
        return float(re.sub("[.,]", "", stated[1]))  # No EEG is sampled at under 10 Hz.
    return float(stated[1].replace(",", ".")) * (1000 if stated[2] else 1)


def _stated_unit(preamble: str, channels: tuple[Channel, ...]) -> str:
    for stated in _UNIT.finditer(preamble):
        unit = stated[1] or stated[2]
        if (microvolts_per(unit) and not numerals.is_number(unit)) or is_counts(unit):
            return unit
    eeg = {c.name for c in channels if c.kind == "eeg"}
    is_muse = eeg == _MUSE_ELECTRODES and any("aux" in c.label.lower() for c in channels)
    return "uV" if is_muse or "openbci" in preamble.lower() else ""


def _time_column(
    layout: Layout, clocks: dict[int, Samples], warnings: list[str]
) -> TimeColumn | None:
    """Numbers before text. A spreadsheet may have rounded one column until it stands still."""
    found: list[tuple[bool, bool, int, float | None, str]] = []
    for place, stamps in clocks.items():
        step = abs(usual_step(stamps))
        if any(is_time(row[place]) for row in layout.sample[:20]):
            found.append((not step > 0, True, place, None, ""))
            continue
        name = layout.names[place] or f"column {place + 1}"
        words = [*_words(name).split(), layout.units[place].lower()]
        stated = [n for unit, n in _SECONDS_PER.items() for w in words if re.fullmatch(unit, w)]
        if stated:
            found.append((not step > 0, False, place, stated[0], ""))
        elif guess := _guessed_unit(float(np.nan_to_num(stamps).max()), step):
            seconds_per, unit = guess
            note = f"The times in {name!r} are taken as {unit}." if unit else ""
            found.append((not step > 0, False, place, seconds_per, note))
    if not found:
        return None
    *_, place, size, note = min(found, key=lambda each: each[:3])
    if note:
        warnings.append(note)
    return TimeColumn(place, size)


def _guessed_unit(latest: float, step: float) -> tuple[float, str] | None:
    """By the size of a date since 1970, or else by which unit gives a rate that EEG can have."""
    for seconds_per in (1.0, 1e-3, 1e-6, 1e-9):
        if 9e8 < latest * seconds_per < 4e9 and not step * seconds_per > 10:
            return seconds_per, ""
    if 2e4 < latest < 8e4 and step < 1e-6:
        return 86_400.0, "a spreadsheet's days"
    if not step >= 0.11:
        return 1.0, ""
    if abs(step - 1) < 1e-6:
        return None  # Milliseconds at 1000 Hz, or a count of samples at any rate.
    return (1e-3, "milliseconds") if step < 100 else (1e-6, "microseconds")
