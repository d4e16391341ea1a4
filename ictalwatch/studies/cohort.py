"""The recordings and seizures that a subject table points to."""

import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from ictalwatch.contract.channels import rows_named
from ictalwatch.contract.validation import suggest
from ictalwatch.errors import UserError
from ictalwatch.recordings import Recording, numerals, read
from ictalwatch.recordings.events import Event, read_events, unknown_types
from ictalwatch.recordings.options import Options
from ictalwatch.studies.subject_table import COLUMNS, Row, SubjectTable

Span = tuple[float, float]
Item = TypeVar("Item")

HOW_TO_MARK_SEIZURES = (
    "Mark them in a <name>_events.tsv beside each recording (columns onset, duration and "
    "eventType, which is sz), or as annotations that say seizure."
)

BLINK = re.compile(r"blink|eybl", re.IGNORECASE)
UNWANTED = re.compile(r"spike|sharp|\b(ied|swd|bad)s?\b|discharge|art[ei]f", re.IGNORECASE)

_LOWEST_RATE = 60
_CONTROL = re.compile(r"(healthy|control|normal|ctrl|hc)s?\b", re.IGNORECASE)
_SEIZURE_END = re.compile(r"(sz|seizure)[\W_]*(ends?|offset|stop)|end of seizure", re.IGNORECASE)
# Reading takes most of a study's time; statistics and figures take the rest.
_READING_SHARE = 0.9


@dataclass(frozen=True, eq=False)
class Entry:
    """One row of the table. Only the `span` of its recording is analysed."""

    row: Row
    file: str
    subject: str
    group: str
    recording: Recording
    span: Span
    events: list[Event]

    @property
    def seizures(self) -> list[Span]:
        """A seizure marked twice, as by an events file and an annotation, counts once."""
        merged: list[Span] = []
        for onset, duration, _ in sorted(event for event in self.events if event.is_seizure):
            if merged and onset <= merged[-1][1] + 1:
                merged[-1] = (merged[-1][0], max(merged[-1][1], onset + duration))
            else:
                merged.append((onset, onset + duration))
        return merged

    @property
    def seizing(self) -> list[Span]:
        """The parts of the span that lie in a seizure."""
        clipped = ((max(a, self.span[0]), min(b, self.span[1])) for a, b in self.seizures)
        return [(a, b) for a, b in clipped if a < b]

    def seizure_free(self, before_s: float, after_s: float) -> list[Span]:
        return without(self.span, [(a - before_s, b + after_s) for a, b in self.seizures])

    def text(self, column: str) -> str:
        return self.row.get(column, "")

    def number(self, column: str) -> float | None:
        return _number(self.row, column)

    def channel(self, asked: str) -> str:
        """The recording's name for a channel, which may be typed as T3, t7 or EEG T7-REF."""
        eeg = [each.channel for each in self.recording.signals if each.channel.kind == "eeg"]
        if rows := rows_named(asked, eeg):
            return eeg[rows[0]].name
        raise UserError(
            f"{self.file} has no channel {asked!r}. {suggest(asked, self.recording.channels)}"
        )


class Cohort:
    """A study's inputs, with its random numbers and what it must tell the user about them."""

    def __init__(
        self,
        table: SubjectTable,
        options: Options,
        seed: int,
        progress: Callable[[float], None],
    ) -> None:
        self.table, self.options, self.seed = table, options, seed
        self.random = np.random.default_rng(seed)
        self._progress = progress
        self._warnings: dict[str, list[str]] = {}
        self._spellings: dict[tuple[str, str], str] = {}
        self._uses: dict[tuple[Path, str], list[tuple[str, Span]]] = {}
        self.entries = [self._entry(place, row) for place, row in table.rows]
        self.groups = list(dict.fromkeys(entry.group for entry in self.entries))

    def warn(self, message: str, about: str | None = None) -> None:
        """The same message about many files or subjects is given once, with their names."""
        names = self._warnings.setdefault(message, [])
        if about is not None and about not in names:
            names.append(about)

    @property
    def warnings(self) -> list[str]:
        return [
            f"{listed(names, 3)}: {message}" if names else message
            for message, names in self._warnings.items()
        ]

    def working_through(self, items: Sequence[Item]) -> Iterator[Item]:
        self._progress(0.0)
        for done, item in enumerate(items, 1):
            yield item
            self._progress(_READING_SHARE * done / len(items))

    def shared_channels(self, asked: Sequence[str] = ()) -> list[str]:
        """The channels that were asked for, or else those that every recording has."""
        if asked:
            spellings = [{entry.channel(name) for entry in self.entries} for name in asked]
            pairs = zip(asked, spellings, strict=True)
            return list(dict.fromkeys(name if len(own) > 1 else min(own) for name, own in pairs))
        shared = list(self.entries[0].recording.channels)
        for entry in self.entries:
            common = [name for name in shared if name in entry.recording.channels]
            if not common:
                raise UserError(
                    f"The recordings have unequal channels: {entry.file} has "
                    f"{listed(entry.recording.channels)}, and those above it share "
                    f"{listed(shared)}. Use recordings with the same montage."
                )
            shared = common
        every = dict.fromkeys(name for entry in self.entries for name in entry.recording.channels)
        if left_out := [name for name in every if name not in shared]:
            self.warn(
                f"The recordings have unequal channels. The {len(shared)} that all of them have "
                f"are used, and not {listed(left_out)}."
            )
        return shared

    def two_groups(self, asked: tuple[str, str] | None, order: Sequence[str]) -> tuple[str, str]:
        """The groups that were asked for, or else the first two of `order`."""
        if len(self.groups) < 2:
            raise UserError(
                f"{self.table} has only the group {self.groups[0]!r}, and this study compares "
                "two. Give each recording's group in the column group."
            )
        if asked is None:
            if len(order) > 2:
                self.warn(
                    f"Of {len(order)} groups, {order[0]} and {order[1]} are compared. "
                    "To choose others, add --set groups=A,B."
                )
            return order[0], order[1]
        known = {group.casefold(): group for group in self.groups}
        for name in asked:
            if name.casefold() not in known:
                raise UserError(f"{self.table} has no group {name!r}. {suggest(name, self.groups)}")
        first, second = (known[name.casefold()] for name in asked)
        if first == second:
            raise UserError(f"groups names {first!r} twice. Give two different groups.")
        return first, second

    def warn_of_unequal_rates(self, groups: tuple[str, str]) -> None:
        rates = [{e.recording.rate for e in self.entries if e.group == group} for group in groups]
        if rates[0] != rates[1]:
            self.warn(
                "The groups were recorded at different rates, so the equipment may differ too."
            )

    @property
    def controls_last(self) -> list[str]:
        return sorted(self.groups, key=is_control)

    def _entry(self, place: str, row: Row) -> Entry:
        for column in COLUMNS:
            if not row.get(column, ""):
                raise row.mistake(f"the {column} is empty. Fill it in, or delete the row.")
        file = row.get("file", "")
        path = _locate(self.table.folder, file)
        options = self.options._replace(select=row.get("select", "") or None)
        if options.channels and row.get("channel", ""):
            options = options._replace(channels=None)  # The row's own may be another.
        try:
            recording = read(path, *options)
        except UserError as error:
            raise row.mistake(str(error)) from None
        if not recording.channels or recording.rate < _LOWEST_RATE:
            raise row.mistake(
                f"{file} has no EEG sampled at {_LOWEST_RATE} Hz or more. Delete the row."
            )
        start, stop = _number(row, "start") or 0.0, _number(row, "stop")
        span = (start, recording.duration if stop is None else min(stop, recording.duration))
        if not 0 <= span[0] < span[1]:
            raise row.mistake(
                f"start and stop leave nothing of the {recording.duration:g} s in {file}. "
                "Give them in seconds from its beginning."
            )
        uses = self._uses.setdefault((path.resolve(), row.get("select", "")), [])
        for other, (begins, ends) in uses:
            if span[0] < ends and begins < span[1]:
                raise row.mistake(
                    f"{file} is also on {other}, and would count twice. "
                    "Delete one row, or give each its own start and stop."
                )
        uses.append((place, span))
        events = _with_ends(self._events(path, recording, file))
        if any(event.is_seizure and event.duration == 0 for event in events):
            self.warn("a seizure has no duration, so what follows counts as seizure-free.", file)
        if any(event.is_seizure and event.onset >= recording.duration for event in events):
            self.warn("a seizure is marked after the end. Onsets must be in seconds.", file)
        for warning in recording.warnings:
            self.warn(warning, file)
        subject, group = self._spelt(row, "subject"), self._spelt(row, "group")
        return Entry(row, file, subject, group, recording, span, events)

    def _events(self, path: Path, recording: Recording, file: str) -> list[Event]:
        """The file's annotations, and the events file beside it, whose BIDS name has no `_eeg`."""
        events = [Event(each.onset, each.duration, each.text) for each in recording.annotations]
        for stem in (path.stem, path.stem.removesuffix("_eeg")):
            if (beside := path.with_name(f"{stem}_events.tsv")).exists():
                rows = read_events(beside, for_scoring=False)
                others = [each for each in rows if not _is_used(each.text)]
                for warning in unknown_types(others, "the events file"):
                    self.warn(warning, file)
                return events + rows
        return events

    def _spelt(self, row: Row, column: str) -> str:
        """`Control` and `control.` are one group, spelt as it first was."""
        text = " ".join(unicodedata.normalize("NFC", row.get(column, "")).split())
        key = unicodedata.normalize("NFKC", text).casefold().rstrip(".")
        return self._spellings.setdefault((column, key), text)


def is_control(group: str) -> bool:
    return _CONTROL.match(group.replace("_", " ")) is not None


def by_subject(entries: Iterable[Entry]) -> dict[str, list[Entry]]:
    subjects: dict[str, list[Entry]] = {}
    for entry in entries:
        subjects.setdefault(entry.subject, []).append(entry)
    return subjects


def without(span: Span, holes: Iterable[Span]) -> list[Span]:
    left, (start, stop) = [], span
    for begins, ends in sorted(holes):
        left.append((start, min(begins, stop)))
        start = max(start, ends)
    return [(a, b) for a, b in [*left, (start, stop)] if a < b]


def listed(names: Sequence[str], most: int = 6) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def _number(row: Row, column: str) -> float | None:
    return None if numerals.is_missing(row.get(column, "")) else row.number(column)


def _is_used(text: str) -> bool:
    """Whether a study gives this type of event a meaning, though it is no seizure."""
    words = text.replace("_", " ").strip()
    return any(kind.search(words) for kind in (BLINK, UNWANTED, _SEIZURE_END))


def _with_ends(events: list[Event]) -> list[Event]:
    """Review stations mark a seizure's start and its end as two instants."""
    joined: list[Event] = []
    latest = None
    for event in sorted(events):
        if not _SEIZURE_END.fullmatch(event.text.strip()):
            latest = len(joined) if event.is_seizure else latest
            joined.append(event)
        elif latest is not None and joined[latest].duration == 0:
            joined[latest] = joined[latest]._replace(duration=event.onset - joined[latest].onset)
    return joined


def _locate(folder: Path, name: str) -> Path:
    """A table may come from another system, with its own slashes and its own form of accents."""
    name = name.replace("\0", "")
    forms = [unicodedata.normalize(form, name.replace("\\", "/")) for form in ("NFC", "NFD")]
    paths = [folder / each for each in (name, *forms)]
    return next(filter(os.path.exists, paths), paths[0])
