"""Seizures as public corpora list them: TUH's annotation files, and Siena's seizure lists."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ictalwatch.errors import UserError
from ictalwatch.recordings import read
from ictalwatch.recordings.events import Event, unknown_types
from ictalwatch.recordings.tables import read_table, small_text

Span = tuple[float, float]

# Where a recording has several, the first of these is read.
_TUH_SUFFIXES = (".csv_bi", ".tse_bi", ".csv", ".tse")
_TUH_COLUMNS = ("start_time", "stop_time", "label")
_TSE_ROW = re.compile(r"\s*(\d+\.?\d*)\s+(\d+\.?\d*)\s+(\S+).*")
_PATIENT = re.compile(r"(?:[a-z]{8}|\d{8})(?=_s\d{3}_t\d{3})|PN\d\d(?=[-.])")
_SIENA_LIST = re.compile(r"seizures?-list.*\.txt", re.IGNORECASE)
_SIENA_FIELD = re.compile(
    r"(file *name|(?:registration|seizure|) *(?:start|end) *time)\W*(.*)", re.I
)
_SIENA_TIME = re.compile(r"(\d ?\d?)[.:](\d\d)[.:](\d\d)")
_DAY_S = 86_400
_CLOCKS_AGREE_S = 2


def patient_of(recording: Path) -> str | None:
    """By the file's name, if that is TUH's or Siena's."""
    found = _PATIENT.match(recording.name)
    return found[0] if found else None


def listed_seizures(files: Iterable[Path], warnings: list[str]) -> dict[Path, tuple[Span, ...]]:
    """The seizures of each EDF among `files` that such a list covers, in seconds from its start."""
    present = {str(file).lower(): file for file in files}
    recordings: dict[Path, list[Path]] = defaultdict(list)
    found: dict[Path, tuple[Span, ...]] = {}
    for file in present.values():
        if file.suffix.lower() == ".edf":
            recordings[file.parent].append(file)
            beside = (present.get(str(file.with_suffix(s)).lower()) for s in _TUH_SUFFIXES)
            if table := next(filter(_is_tuh, filter(None, beside)), None):
                found[file] = _tuh(table, warnings)
    for file in present.values():
        if _SIENA_LIST.fullmatch(file.name):
            found |= _siena(file, recordings[file.parent], warnings)
    return found


def _is_tuh(table: Path) -> bool:
    if table.suffix.lower() != ".csv":
        return True
    try:
        return _TUH_COLUMNS[1] in small_text(table)
    except UserError:  # Such as the same samples, exported as text.
        return False


def _tuh(table: Path, warnings: list[str]) -> tuple[Span, ...]:
    """Rows of single channels overlap, and are merged."""
    events = sorted(_tse_events(table) if "tse" in table.suffix.lower() else _csv_events(table))
    warnings += unknown_types(events, table)
    spans: list[Span] = []
    for onset, duration, _ in (event for event in events if event.is_seizure):
        if onset < 0 or duration <= 0:
            raise UserError(f"{table}: the seizure at {onset:g} s must stop after it starts.")
        end = round(onset + duration, 6)
        if spans and onset <= spans[-1][1]:
            onset, end = spans[-1][0], max(end, spans.pop()[1])
        spans.append((onset, end))
    return tuple(spans)


def _csv_events(table: Path) -> Iterator[Event]:
    for row in read_table(table, _TUH_COLUMNS):
        start = row.number("start_time")
        if not row["label"]:
            raise row.mistake("the event has no label. Write seiz or bckg.")
        yield Event(start, row.number("stop_time") - start, row["label"])


def _tse_events(table: Path) -> Iterator[Event]:
    for number, line in enumerate(small_text(table).splitlines(), 1):
        if row := _TSE_ROW.fullmatch(line):
            yield Event(float(row[1]), float(row[2]) - float(row[1]), row[3])
        elif line.strip() and not line.startswith(("version", "#")):
            raise UserError(f"{table}, line {number}: write a start, a stop and a label.")


@dataclass
class _Entry:
    """What a Siena list says of one file, in seconds since midnight."""

    began: list[int] = field(default_factory=list)
    ended: list[int] = field(default_factory=list)
    onsets: list[int] = field(default_factory=list)
    ends: list[int] = field(default_factory=list)


def _siena(table: Path, beside: list[Path], warnings: list[str]) -> dict[Path, tuple[Span, ...]]:
    entries = _siena_entries(table, warnings)
    by_name = {_spelling(file.name): file for file in beside}
    unnamed = [file for name, file in by_name.items() if name not in entries]
    found = {}
    for name, entry in entries.items():
        # The published lists say PN01.edf and PN11-.edf for PN01-1.edf and PN11-1.edf.
        stem = name.removesuffix(".edf").rstrip("-") + "-"
        near = [file for file in unnamed if _spelling(file.name).startswith(stem)]
        if file := by_name.get(name) or (near[0] if len(near) == 1 else None):
            found[file] = _siena_spans(table, file, entry, warnings)
        else:
            warnings.append(f"{table} lists seizures of {name}, which is not beside it.")
    return found


def _spelling(name: str) -> str:
    return name.strip().upper().replace("PNO", "PN0").replace(".EDF", ".edf")


def _siena_entries(table: Path, warnings: list[str]) -> dict[str, _Entry]:
    entries: dict[str, _Entry] = defaultdict(_Entry)
    entry = None
    for number, line in enumerate(small_text(table).splitlines(), 1):
        if (named := _SIENA_FIELD.search(line)) is None:
            continue
        key, value = named[1].lower(), named[2].strip()
        if key.startswith("file"):
            entry = entries[_spelling(value)]
            continue
        times = _SIENA_TIME.findall(value)
        if entry is None or not times:
            raise UserError(
                f"{table}, line {number}: it needs a time such as 19.58.36, below a file name."
            )
        # Of a clinical and an electric onset, the EEG can show only the second.
        chosen = times[-1] if re.search(r"electr\w* onset\W*$", value, re.I) else times[0]
        if times[1:]:
            warnings.append(f"{table}, line {number}: of its times, {'.'.join(chosen)} is used.")
        hours, minutes, seconds = (int(part.replace(" ", "")) for part in chosen)
        starts, ends = (entry.began, entry.ended) if "reg" in key else (entry.onsets, entry.ends)
        (starts if "start" in key else ends).append(3600 * hours + 60 * minutes + seconds)
    if not entries:
        raise UserError(f"{table} names no file. Each seizure needs a line such as 'File name: '.")
    return entries


def _siena_spans(table: Path, file: Path, entry: _Entry, warnings: list[str]) -> tuple[Span, ...]:
    if not entry.onsets or len(entry.onsets) != len(entry.ends):
        raise UserError(f"{table}: each seizure of {file.name} needs a start and an end time.")
    try:
        recording = read(file)
    except UserError:  # Whoever opens it next will say why.
        return ()
    start = recording.start
    in_header = 3600 * start.hour + 60 * start.minute + start.second if start else None
    began = entry.began[0] if entry.began else in_header
    if began is None:
        raise UserError(f"{table}: {file.name} needs a registration start time.")
    if in_header is not None and not _agree(began, in_header):
        if entry.ended and _agree(entry.ended[0], in_header + recording.duration):
            began = in_header
        warnings.append(
            f"{table} and the header of {file.name} give different start times. That of the "
            + (
                "header is used, since it fits the listed end."
                if began == in_header
                else "list is used."
            )
        )
    spans = []
    for onset, end in zip(entry.onsets, entry.ends, strict=True):
        first = float((onset - began) % _DAY_S)
        last = first + (end - onset) % _DAY_S
        if not 0 < last - first < _DAY_S / 2:
            raise UserError(f"{table}: a seizure of {file.name} must end after it starts.")
        if first < recording.duration < last - _CLOCKS_AGREE_S:
            warnings.append(
                f"{table}: the seizure at {first:g} s ends after {file.name} does, so its end "
                "time is probably mistyped. It is taken to last until the file ends."
            )
            last = recording.duration
        spans.append((first, last))
    return tuple(sorted(spans))


def _agree(one: float, other: float) -> bool:
    return (one - other + _CLOCKS_AGREE_S) % _DAY_S <= 2 * _CLOCKS_AGREE_S
