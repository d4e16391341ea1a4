"""A span of a stay as EDF+, SzCORE events, annotations and measures. All share one time 0."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, tzinfo
from functools import cached_property

import numpy as np

from ictalwatch.archive import Archive
from ictalwatch.archive.edf_export import EdfExport, export_edf
from ictalwatch.archive.trend_rows import STATISTICS
from ictalwatch.errors import UserError
from ictalwatch.pipeline.measures.trends.extras import SIDES
from ictalwatch.recordings.recording import Annotation
from ictalwatch.reports.annotations_tsv import annotations_tsv
from ictalwatch.reports.csv_rows import NumberRows, text_cell
from ictalwatch.reports.events_tsv import reviewed_tsv
from ictalwatch.ward.records import Record
from ictalwatch.ward.stay_records import StayRecords, event_in_words

_SEIZURE_TEXTS = {"seizure": "Seizure", "unsure": "Seizure, unsure", None: "Seizure, not reviewed"}


class StayExport:
    """Without `identity` nothing holds a name, an id, typed text, a date or a time of day.

    Time 0 is the span's first stored sample, or an earlier seizure whose EEG was not stored.
    Every call reads the disk, and raises before it gives the first byte.
    """

    def __init__(
        self,
        archive: Archive,
        records: Iterable[Record],
        start: float,
        end: float,
        *,
        identity: bool,
        zone: tzinfo = UTC,
    ) -> None:
        self._archive, self._asked = archive, (start, end)
        self._identity, self._zone = identity, zone
        self._records = StayRecords.gather(records, identity)
        self._recording = archive.recording(start, end)
        self._patient = self._records.stay.patient if self._records.stay else None

    @cached_property
    def span(self) -> tuple[float, float]:
        """What the EDF and the events cover, in UTC seconds."""
        if self._recording is None:
            return self._asked
        since, until = self._recording.origin, self._recording.origin + self._recording.duration
        found = self._records.seizures
        for seizure in found.seizures:
            if part := found.part(seizure, *self._asked):
                # Less than a sample is only where the span was cut.
                since = part[0] if since - part[0] > 1 / self._recording.rate else since
                if seizure.ended and part[1] - until > 1 / self._recording.rate:
                    until = part[1]
        return since, until

    def edf(self) -> EdfExport:
        if self._recording is None:
            raise UserError(
                "No EEG is stored for that time: it was not recorded, or is no longer kept. "
                "Choose another span."
            )
        since, until = (time - self._recording.origin for time in self.span)
        start = self._clock(self.span[0])
        return export_edf(
            self._recording, self._annotations(), self._patient, start, (since, until)
        )

    def events_tsv(self) -> str:
        return reviewed_tsv(self._records.seizures, *self.span, self._clock(self.span[0]))

    def annotations_tsv(self) -> str:
        return annotations_tsv(self._records, *self.span, self._zone if self._identity else None)

    def measures_csv(self) -> Iterator[bytes]:
        """A row for each stored second and side. `time` is the second's end."""
        layouts = (rows.layout for slot in self._archive.rows(*self._asked) for rows in slot)
        traces = list(dict.fromkeys(name for layout in layouts for name in layout.traces))
        if not traces:
            raise UserError(
                "No measures are stored for that time: it was not analysed, or is no longer "
                "kept. Choose another span."
            )
        return self._measures(traces)

    def _measures(self, traces: list[str]) -> Iterator[bytes]:
        columns = ["time", "side", "analysed"]
        columns += [f"{trace}_{statistic}" for trace in traces for statistic in STATISTICS]
        columns += ["clock", "patient", "patient_id"] if self._identity else []
        yield ",".join(columns).encode() + b"\n"
        formatter = NumberRows(SIDES)
        for slot in filter(None, self._archive.rows(*self._asked)):
            seconds = np.sort(np.concatenate([rows.seconds for rows in slot]))
            values = np.full((1 + len(STATISTICS) * len(traces), len(SIDES), len(seconds)), np.nan)
            for rows in slot:
                table, at = rows.table[rows.chosen], seconds.searchsorted(rows.seconds)
                values[0][:, at] = table["armed"]
                for index, trace in enumerate(rows.layout.traces):
                    if trace in traces:
                        first = 1 + len(STATISTICS) * traces.index(trace)
                        values[first : first + len(STATISTICS), :, at] = table["series"][:, index].T
            text = formatter.text(seconds + 1 - self.span[0], values)
            yield self._with_identity(text, seconds.tolist()) if self._identity else text

    def _with_identity(self, text: bytes, seconds: list[int]) -> bytes:
        named = (self._patient.name, self._patient.id) if self._patient else ("", "")
        who = ",".join(map(text_cell, named))
        clocks = (datetime.fromtimestamp(second + 1, self._zone).isoformat() for second in seconds)
        endings = (f",{clock},{who}\n".encode() for clock in clocks for _ in SIDES)
        return b"".join(line + end for line, end in zip(text.splitlines(), endings, strict=True))

    def _clock(self, time: float) -> datetime | None:
        return datetime.fromtimestamp(time, self._zone) if self._identity else None

    def _annotations(self) -> Iterator[Annotation]:
        since, until = self.span
        for onset, ended, label, detail in self._marks():
            if onset < until and ended >= since:
                text = f"{label}: {detail}" if detail else label
                yield Annotation(onset - since, ended - onset, text)

    def _marks(self) -> Iterator[tuple[float, float, str, str]]:
        records, until = self._records, self.span[1]
        for seizure in records.seizures.seizures:
            if part := records.seizures.part(seizure, *self.span):
                notes = " ".join(review.note for review in seizure.reviews).strip()
                yield *part, _SEIZURE_TEXTS[seizure.verdict], notes
        rejected = {review.id for review in records.reviews if review.verdict == "artefact"}
        for alarm in records.alarms:
            raised = alarm.raised.timestamp()
            if alarm.kind == "clinical":
                label = "Alarm, marked artefact" if alarm.id in rejected else "Alarm"
                yield raised, raised, label, "" if alarm.title == "Alarm" else alarm.title
        for review in records.reviews:
            if review.pattern:
                ends = (review.ended, *(one.ended for one in records.alarms if one.id == review.id))
                ended = next((one.timestamp() for one in ends if one), until)
                detail = f"{review.pattern}. {review.note}".removesuffix(". ")
                yield review.onset.timestamp(), ended, "Not a seizure, but a pattern", detail
        for event in records.events:
            time = event.time.timestamp()
            yield time, time + event.duration_s, event_in_words(event), ""
        for pause in records.standbys:
            yield pause.start, min(pause.end, until), "Standby", pause.reason
